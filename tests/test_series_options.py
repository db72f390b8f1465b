"""A series whose ends meet, or whose noise is correlated."""

import numpy as np
import pytest
from scipy.signal import lfilter

from modulo_nbdev import recover
from modulo_nbdev.experiments.errors import max_error, rmse


def coverage(fit, truth):
    lower, upper = fit.band(0.95)
    truth = truth + np.round(np.median(fit.values - truth))
    return np.mean((lower <= truth) & (truth <= upper))


@pytest.mark.parametrize(("n", "winding"), [(40, 0), (300, -2), (301, 11), (6000, 3)])
def test_a_cyclic_series_does_not_depend_on_where_it_is_cut(n, winding):
    rng, turn = np.random.default_rng(n), np.arange(n) / n
    truth = winding * turn + 0.4 * np.sin(4 * np.pi * turn)
    y = (truth + 0.06 * rng.standard_normal(n)) % 1
    fit, rolled = recover(y, cyclic=0), recover(np.roll(y, n // 3), cyclic=True)
    apart = np.roll(fit.values, n // 3) - rolled.values
    assert np.abs(apart - np.rint(apart)).max() < 0.7 * n**-0.5
    assert rmse(fit.values, truth) < 0.3 * n**-0.5 and coverage(fit, truth) > 0.8
    assert fit.confidence > 0.95 and set(fit.regions) == {1}


@pytest.mark.filterwarnings("ignore::modulo_nbdev.UnreliableWarning")
@pytest.mark.parametrize("n", [2, 3, 5, 50])
def test_clean_cyclic_samples_come_back_as_they_are(n):
    truth = 0.2 * np.sin(2 * np.pi * np.arange(n) / n)
    assert max_error(recover(truth % 1, cyclic=0).unwrapped, truth) < 1e-12


@pytest.mark.parametrize("correlation", [3.5, "auto"])
@pytest.mark.parametrize("missing", [0.0, 0.2])
def test_sigma_and_band_are_right_in_filtered_noise(correlation, missing):
    rng, truth = np.random.default_rng(1), 2 * np.sin(np.arange(1500) / 150)
    y = (truth + 0.08 * lfilter(np.ones(6) / 6**0.5, 1, rng.standard_normal(1500))) % 1
    y[rng.uniform(size=1500) < missing] = np.nan
    fit = recover(y, correlation=correlation)
    assert rmse(fit.values, truth) < 0.03 and coverage(fit, truth) > 0.85
    assert fit.sigma == pytest.approx(0.08, rel=0.15)


def test_independent_noise_is_found_to_be_independent():
    rng, t = np.random.default_rng(2), np.arange(800)
    y = (np.sin(t / 90) + np.exp(-(((t - 300) / 6) ** 2)) + 0.08 * rng.standard_normal(800)) % 1
    fit = recover(y, correlation="auto")
    assert fit.method.correlation == 0
    np.testing.assert_array_equal(fit.values, recover(y).values)


def test_too_few_samples_for_a_correlation_are_refused():
    with pytest.raises(ValueError, match="at least 20 samples"):
        recover(np.arange(12) / 50, correlation=2)

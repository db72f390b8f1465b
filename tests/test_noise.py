"""A noise law's expectations match closed forms and its own draws, and bad laws are refused."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

from modulo_nbdev.paper.noise import noise_law

LAWS = [
    (0, lambda w: np.ones_like(w)),
    (0.12, lambda w: np.exp(-((0.12 * w) ** 2) / 2)),
    (stats.norm(0.1, 0.05), lambda w: np.exp(0.1j * w - (0.05 * w) ** 2 / 2)),
    (stats.cauchy(scale=1e-4), lambda w: np.exp(-1e-4 * w)),
    (stats.cauchy(scale=1), lambda w: np.exp(-w)),
    (stats.laplace(1000, 0.1), lambda w: 1 / (1 + (0.1 * w) ** 2)),
    (stats.t(3, scale=0.05), lambda w: (1 + 0.05 * 3**0.5 * w) * np.exp(-0.05 * 3**0.5 * w)),
    (stats.expon(scale=0.2), lambda w: 1 / (1 - 0.2j * w)),
    (stats.arcsine(-0.2, 0.4), lambda w: special.j0(0.2 * w)),
    (stats.poisson(3, loc=0.1), lambda w: np.exp(0.1j * w)),
    (stats.rv_discrete(values=([0, 0.2], [0.5, 0.5]))(loc=-0.1), lambda w: np.cos(0.1 * w)),
]


@pytest.mark.parametrize(("noise", "exact"), LAWS)
def test_expectations_and_draws_match_the_characteristic_function(noise, exact):
    law, k = pickle.loads(pickle.dumps(noise_law(noise))), np.array([0, 1, 2, 5, 30])
    expected = exact(2 * np.pi * k)
    np.testing.assert_allclose(law.characteristic(k), expected, rtol=0, atol=1e-7)
    harmonics = law.expect(lambda eta: np.exp(2j * np.pi * k[:4, None] * eta))
    np.testing.assert_allclose(harmonics, expected[:4], rtol=0, atol=1e-7)
    draws = law.sample(np.random.default_rng(0), (100, 100))
    assert abs(np.exp(2j * np.pi * draws).mean() - expected[1]) < 0.03  # three standard errors


def test_a_circular_law_is_counted_once():
    law = noise_law(stats.vonmises(3, scale=1 / (2 * np.pi)))
    assert law.factor == pytest.approx(special.i1(3) / special.i0(3))


@pytest.mark.parametrize(
    "noise", [stats.uniform(-0.5, 1), stats.uniform(-0.7, 1.4), stats.norm(0.01, 0.1), 30]
)
def test_a_factor_that_is_not_real_and_positive_is_refused(noise):
    law = noise_law(noise)
    with pytest.raises(ValueError, match="must be real and positive"):
        _ = law.factor


@pytest.mark.parametrize(
    ("noise", "error", "message"),
    [
        (-0.1, ValueError, "finite and not negative"),
        (np.nan, ValueError, "finite and not negative"),
        (stats.laplace(scale=-1), ValueError, r"valid parameters, got laplace\(scale=-1\)"),
        (stats.laplace(scale=[1, 2]), ValueError, "one law"),
        (stats.laplace, TypeError, "called with its parameters"),
        (True, TypeError, "got True"),
    ],
)
def test_bad_laws_are_named(noise, error, message):
    with pytest.raises(error, match=message):
        noise_law(noise)


def test_a_peak_too_distant_to_integrate_is_refused():
    def with_peak_at(place):
        edges = [-0.01, 0.01, place - 0.01, place + 0.01]
        return noise_law(stats.rv_histogram(([0.8, 0, 0.2], edges), density=False)())

    assert with_peak_at(200.25).characteristic(1) == pytest.approx((0.8 + 0.2j) * np.sinc(0.02))
    with pytest.raises(ValueError, match="density below 1e-4 from 256 periods beyond its median, got 10 at"):
        with_peak_at(1000.25).characteristic(1)


def test_only_integer_harmonics_are_defined_on_the_circle():
    with pytest.raises(ValueError, match="k must be an integer"):
        noise_law(0.1).characteristic(0.5)

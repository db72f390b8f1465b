"""The period: estimating it, and doubting it. And the confidence that comes with a result."""

import re
import warnings
from dataclasses import dataclass

import dask.array as da
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from modulo_nbdev import UnreliableWarning, recover
from modulo_nbdev.adaptive.period import estimate_period
from modulo_nbdev.adaptive.series import AutoSeries
from modulo_nbdev.cli import main
from modulo_nbdev.core import Estimate
from modulo_nbdev.inputs.measurements import check_arguments, measure

pytestmark = pytest.mark.filterwarnings("ignore::modulo_nbdev.UnreliableWarning")
T = np.arange(1000)


def slow(x=T / 1000):
    return 2.2 * np.sin(7 * x) + x


def band_limited(rng, oversampling, n=1000):
    spectrum = np.fft.rfft(rng.standard_normal(4 * n))
    f = np.fft.irfft(spectrum * (np.arange(len(spectrum)) < 2 * n / oversampling))[:n]
    return 2 * f / f.std()


def hill(m=64):
    u, v = np.meshgrid(*[np.linspace(-1, 1, m)] * 2)
    return 5 * np.exp(-(u**2) / 0.3 - v**2 / 0.5)


def fold(rng, f, before=0.0, after=0.0):
    return (f + rng.normal(0, before, f.shape)) % 1 + rng.normal(0, after, f.shape)


def spoil(rng, y, share, low, high):
    return np.where(rng.uniform(size=y.shape) < share, low + (high - low) * rng.uniform(size=y.shape), y)


def estimate(y, x=None, weights=None, axis=None):
    data = measure(check_arguments(y, x, "auto", weights, axis))
    return estimate_period(data.y, data.weights, [positions.ascending for positions in data.layout.positions])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


# Estimating the period

FOLDED = {
    "clean": (lambda rng: fold(rng, slow()), 1e-4),
    "noise before the fold": (lambda rng: fold(rng, slow(), 0.12), 0.01),
    "noise after the fold": (lambda rng: fold(rng, slow(), 0, 0.02), 0.015),
    "both noises": (lambda rng: fold(rng, 4 * slow(), 0.04, 0.02), 0.015),
    "converter": (lambda rng: fold(rng, band_limited(rng, 12), 0, 0.02), 0.007),
    "faster converter": (lambda rng: fold(rng, band_limited(rng, 8), 0, 0.02), 0.007),
    "coarse converter": (lambda rng: np.round(45 * fold(rng, band_limited(rng, 12), 0, 0.01)) / 45, 0.007),
    "glitches": (lambda rng: spoil(rng, fold(rng, 3.5 * np.sin(T / 4), 0, 0.02), 0.02, 0, 1), 0.01),
    "wild glitches": (lambda rng: spoil(rng, fold(rng, slow(), 0.03), 0.02, -5, 5), 0.015),
    "a logger's code": (lambda rng: spoil(rng, fold(rng, slow(), 0.03), 0.02, -9999, -9999), 0.01),
    "gaps": (lambda rng: spoil(rng, fold(rng, 3 * slow(), 0.03, 0.01), 0.3, np.nan, np.nan), 0.015),
    "image": (lambda rng: fold(rng, hill(), 0.05), 0.005),
    "fringes along the rows": (lambda rng: fold(rng, np.tile(T[:200, None] / 30, 12), 0.02), 0.005),
}


@pytest.mark.parametrize("name", FOLDED)
def test_the_period_is_found(name, rng):
    make, tolerance = FOLDED[name]
    assert estimate(7.3 * make(rng) - 2) == pytest.approx(7.3, rel=tolerance)


@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_the_units_do_not_matter(unit, rng):
    y = fold(rng, slow(), 0.03, 0.01)
    assert estimate(unit * (y + 5)) / unit == pytest.approx(estimate(y), rel=2e-3)


def test_irregular_unsorted_and_repeated_positions_with_weights(rng):
    x, weights = rng.uniform(size=600).round(3), rng.choice([1, 9], 600)
    y = fold(rng, 2 * slow(x)) + rng.normal(0, 0.03 / np.sqrt(weights))
    assert estimate(y, x, weights) == pytest.approx(1, rel=0.015)


@pytest.mark.parametrize(("period", "dtype"), [(256, np.uint8), (360, float), (24, int)])
def test_counts_get_a_whole_period(period, dtype, rng):
    y = np.floor(period * fold(rng, 3 * slow(np.arange(3000) / 3000), 0.02)).astype(dtype)
    assert estimate(y) == period


def test_a_batch_pools_folds_that_are_too_few_in_each_member(rng):
    y = fold(rng, T[:100] / 100 + rng.uniform(size=(12, 1)), 0, 0.01)
    y[3] = np.nan
    with pytest.raises(ValueError, match="clear folds"):
        estimate(y[0])
    assert estimate(y.T, axis=0) == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("noise", [(0.05, 0), (0, 0.02)])
def test_the_work_on_a_long_series_is_bounded(noise, rng, monkeypatch):
    sizes, run = [], AutoSeries.estimate
    monkeypatch.setattr(AutoSeries, "estimate", lambda m, s: sizes.append(s.y.size) or run(m, s))
    assert estimate(fold(rng, slow(np.arange(10**6) / 10**6), *noise)) == pytest.approx(1, rel=0.015)
    assert sum(sizes) < 30_000


def test_the_result_is_that_of_the_estimated_period(rng):
    y = 0.8 * fold(rng, slow(), 0.03, 0.005)
    fit = recover(y, period="auto", method="lp")
    assert type(fit.period) is float and fit.period == recover(y, period="auto", workers=1).period
    assert_array_equal(fit.values, recover(y, period=fit.period, method="lp").values)


UNTOLD = {
    "constant": lambda rng: np.ones(100),
    "a few samples": lambda rng: T[:12] * 0.31 % 1,
    "no fold": lambda rng: slow() + rng.normal(0, 0.1, 1000),
    "one fold": lambda rng: fold(rng, T / 700, 0, 0.01),
    "uniform noise": lambda rng: rng.uniform(size=400),
    "normal noise": lambda rng: rng.normal(size=400),
    "skewed noise": lambda rng: rng.exponential(size=400),
    "a fast sine": lambda rng: np.sin(1.9 * T[:400]) + rng.normal(0, 0.03, 400),
    "a square wave": lambda rng: (np.sin(T / 3) > 0) + rng.normal(0, 0.03, 1000),
    "steps": lambda rng: np.repeat(rng.uniform(size=25), 40) + rng.normal(0, 0.02, 1000),
    "spikes": lambda rng: spoil(rng, slow() + rng.normal(0, 0.05, 1000), 0.03, -3, 3),
    "few, noisy folds": lambda rng: fold(rng, slow(), 0, 0.12),
}


@pytest.mark.parametrize("name", UNTOLD)
def test_samples_that_cannot_tell_are_refused(name, rng):
    with pytest.raises(ValueError, match=r"period='auto' needs .*, got .*Give the period as a number"):
        recover(UNTOLD[name](rng), period="auto")


def test_a_sine_at_irregular_positions_is_not_taken_for_folds():
    rng = np.random.default_rng(5)
    x = np.sort(rng.uniform(0, 400, 400))
    with pytest.raises(ValueError, match="explained as well without any fold"):
        estimate(np.sin(1.2 * x) + rng.normal(0, 0.02, 400), x)


def test_phasors_and_dask_arrays_are_refused():
    with pytest.raises(ValueError, match="period must be a number if y is complex"):
        recover(np.exp(1j * T), period="auto")
    with pytest.raises(ValueError, match=r"period must be a number if y is a Dask array.*compute"):
        recover(da.zeros(10**9), period="auto")


def test_the_command_shows_and_stores_the_estimate(rng, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", 0.8 * fold(rng, slow(), 0.03))
    assert main(["recover", "in.npy", "--period", "auto", "-o", "out.npz"]) == 0
    with np.load("out.npz") as arrays:
        assert arrays["period"] == pytest.approx(0.8, rel=0.01)
        assert f"period {arrays['period']:.6g} (estimated)" in capsys.readouterr().err
    np.save("in.npy", slow())
    assert main(["recover", "in.npy", "--period", "auto"]) == 1
    assert "--period auto needs" in capsys.readouterr().err


# Samples that are already unfolded


def doubts(y, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        np.asarray(recover(y, **options).values)
    return [str(w.message) for w in caught if w.category is UserWarning]


UNFOLDED = {
    "ramp": lambda rng: fold(rng, 30 * (T / 1000) ** 2, 0.02),
    "noisy and narrow": lambda rng: fold(rng, slow() / 2, 0.2),
    "converter": lambda rng: fold(rng, band_limited(rng, 8), 0.02),
    "glitches": lambda rng: spoil(rng, fold(rng, slow(), 0.05), 0.05, 0, 1),
    "gaps": lambda rng: np.where(np.abs(T - 500) < 100, np.nan, fold(rng, T / 30, 0.05)),
    "image": lambda rng: fold(rng, hill(), 0.15),
}


@pytest.mark.parametrize("result", ["unwrapped", "values"])
@pytest.mark.parametrize("name", UNFOLDED)
def test_a_result_can_be_fed_back(name, result, rng):
    y = getattr(recover(360 * UNFOLDED[name](rng), period=360), result)
    assert np.nanmax(y) - np.nanmin(y) > 1.5 * 360
    assert not doubts(y, period=360)


def test_a_result_can_be_fed_to_another_method_in_a_batch_or_in_chunks(rng):
    y = slow(np.arange(6000) / 2000) + rng.normal(0, 0.1, 6000)
    assert not doubts(y, method="lp")
    assert not doubts(y.reshape(3, -1), axis=1, method="knn")
    assert not doubts(da.from_array(y, chunks=2000))
    assert "period=360" in doubts(da.from_array(360 * (y % 1), chunks=2000), method="lp")[0]


MISTAKEN = {
    "degrees": (lambda rng: 360 * fold(rng, slow(), 0.02), "period=360"),
    "clean radians": (lambda rng: 2 * np.pi * fold(rng, slow()), r"period=2 \* np.pi"),
    "radians that fold once": (lambda rng: 2 * np.pi * fold(rng, T / 990), r"period=2 \* np.pi"),
    "half turns": (lambda rng: 2 * fold(rng, slow(), 0.01), "period=2"),
    "counts": (lambda rng: np.floor(256 * fold(rng, slow())), "period=256"),
    "an image in radians": (lambda rng: 2 * np.pi * fold(rng, hill(), 0.01), r"period=2 \* np.pi"),
    "noisy degrees that never fold": (lambda rng: 100 + T / 6 + rng.normal(0, 1, 1000), "period="),
    "whole degrees that never fold": (lambda rng: 100 + T // 6, "period="),
    "fast degrees that never fold": (lambda rng: 20 + 2.7 * T[:100], "period=360"),
    "a code": (lambda rng: np.where(T == 0, -9999, fold(rng, slow(), 0.02)), "-9999 stands for"),
    "a code among unfolded samples": (lambda rng: np.where(T == 70, -9999, slow()), "-9999"),
}


@pytest.mark.parametrize("name", MISTAKEN)
def test_a_wrong_period_is_still_noticed(name, rng):
    make, advice = MISTAKEN[name]
    (message,) = doubts(make(rng))
    assert re.search(advice, message)


def test_one_member_of_a_batch_is_enough(rng):
    assert doubts(np.stack([10 * slow(), 2 * np.pi * fold(rng, slow())]), axis=1)
    assert "-9999" in doubts(np.stack([fold(rng, slow()), np.full(1000, -9999)]), axis=1)[0]


# Confidence


class Stated(Estimate):
    sigma, confidence = 0.01, None
    standard_error = property(lambda self: np.full(self.values.shape, 0.01))
    regions = property(lambda self: self.labels)


@dataclass(frozen=True)
class Stub:
    """numpy.unwrap with a given confidence. A gap of over 100 samples starts a new region."""

    confidence: float

    def estimate(self, samples):
        index, at = np.flatnonzero(samples.valid), np.arange(samples.y.size)
        estimate = Stated(samples, np.interp(at, index, np.unwrap(samples.y[index], period=1)), self)
        estimate.labels = 1 + np.searchsorted(index[1:][np.diff(index) > 100], at, "right")
        estimate.confidence = self.confidence
        return estimate


RAMP = np.arange(6000) / 70 % 1


@pytest.mark.parametrize(("stated", "shown"), [(0.996, "0.99"), (1.0, "1.00"), (0.58, "0.58"), (0.0, "0.00")])
def test_confidence_is_shown_and_never_rounded_up(stated, shown):
    fit = recover(RAMP, method=Stub(stated))
    assert type(fit.confidence) is float and fit.confidence == stated == fit.to_xarray()["confidence"]
    assert f", confidence {shown};" in repr(fit)


def test_a_method_that_cannot_say_says_nothing():
    fit = recover(RAMP, method="lp")
    assert np.isnan(fit.confidence) and "confidence" not in repr(fit)
    assert np.isnan(recover(da.from_array(RAMP, chunks=2000), method="lp").confidence.compute())


@pytest.mark.parametrize("lazy", [False, True])
def test_confidence_of_a_batch(lazy):
    y = np.tile(RAMP[:200, None, None], (2, 2))
    y[:, 1, 1] = np.nan
    methods = np.array([[Stub(0.9), Stub(0.7)], ["lp", Stub(0.1)]], object)
    fit = recover(da.from_array(y, chunks=(200, 1, 2)) if lazy else y, axis=0, method=methods)
    assert isinstance(fit.confidence, da.Array) == lazy
    assert_array_equal(fit.to_xarray()["confidence"], [[0.9, 0.7], [np.nan, np.nan]])
    assert lazy or "lowest confidence 0.70" in repr(fit)


def test_confidence_of_a_series_in_chunks():
    def confidence(gap):
        y = RAMP.copy()
        y[gap] = np.nan
        return recover(da.from_array(y, chunks=2000), method=Stub(0.9)).confidence.compute()

    assert_allclose(confidence(slice(0)), 0.9**3)
    assert_allclose(confidence(slice(2000)), 0.9**2)
    for gap in (slice(1900, 2100), slice(1500, 4500)):
        with pytest.warns(UnreliableWarning):
            assert confidence(gap) == 0


def test_the_command_shows_and_stores_the_confidence(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("modulo_nbdev.chunks.methods._auto", lambda ndim: Stub(0.996))
    np.save("in.npy", RAMP.reshape(2, -1))
    assert main(["recover", "in.npy", "--period", "1", "--axis", "1", "-o", "out.npz"]) == 0
    assert "lowest confidence 0.99" in capsys.readouterr().err
    with np.load("out.npz") as arrays:
        assert_array_equal(arrays["confidence"], [0.996, 0.996])
    assert main(["recover", "in.npy", "--period", "1", "--axis", "1", "--method", "lp"]) == 0
    assert "confidence" not in capsys.readouterr().err

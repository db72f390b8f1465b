"""The default method on series with sharp events, fast oscillations, glitches and joints."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from modulo_nbdev import UnreliableWarning, recover
from modulo_nbdev.experiments.corpus import FAMILIES, draw
from modulo_nbdev.experiments.errors import max_error, rmse, slipped
from modulo_nbdev.experiments.signals import fold, paper_function

pytestmark = pytest.mark.filterwarnings("error")
rng = np.random.default_rng
T = np.arange(800.0)


def quietly(y):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnreliableWarning)
        return recover(y)


def tuning(*kinds):
    return [name for name, family in FAMILIES.items() if family.kind in kinds and not family.held_out]


@given(st.lists(st.tuples(st.floats(-0.249, 0.249), st.integers(1, 40)), min_size=2, max_size=12))
def test_clean_ramps_and_corners_come_back_as_they_are(legs):
    truth = np.cumsum(np.repeat(*zip(*legs, strict=True)))
    fit = quietly(truth % 1)
    assert_allclose(fit.unwrapped, np.unwrap(truth % 1, period=1), atol=1e-9)
    assert max_error(fit.values, truth) < 1e-4 or len(truth) < 40


@pytest.mark.parametrize("name", tuning("smooth", "sharp", "rough", "recorded"))
def test_no_cycle_is_lost_where_numpy_loses_none(name):
    trial = draw(name, 7, 0.005)
    assert max_error(np.unwrap(trial.y, period=1), trial.noisy) < 1e-9
    assert max_error(quietly(trial.y).unwrapped, trial.noisy) < 1e-9


def test_a_peak_is_kept_and_the_calm_around_it_is_smoothed():
    truth = 1.5 * np.exp(-np.abs(T - 400) / 6)
    values = recover(fold(truth, 0.04, rng(0))).values
    assert max_error(values, truth) < 0.1 and rmse(values[:300], truth[:300]) < 0.006


@pytest.mark.parametrize("oversampling", [8, 5, 3])
def test_a_band_limited_signal_is_followed(oversampling):
    truth = np.fft.irfft(np.fft.rfft(rng(0).standard_normal(800)) * (T[:401] < 400 / oversampling))
    truth *= 2 / truth.std()
    assert np.abs(np.diff(truth)).max() > 1
    assert rmse(recover(fold(truth, 0.02, rng(1))).values, truth) < 0.02


def test_glitches_start_no_false_slope():
    truth, noise = 3.5 * np.sin(T / 3.7), rng(0)
    y = np.where(noise.uniform(size=800) < 0.03, noise.uniform(size=800), fold(truth, 0.03, noise))
    fit = recover(y)
    assert max_error(fit.values, truth) < 0.1 and fit.method.outliers == pytest.approx(0.03, abs=0.015)


def test_each_capture_is_a_region_of_its_own_and_stays_in_range():
    truth = 3.3 * np.sin(T[:200] / 6 + np.array([0, 2, 5, 1, 4.2, 3, 0.5, 5.5])[:, None])
    with pytest.warns(UnreliableWarning):
        fit = recover(fold(truth.ravel(), 0.02, rng(0)))
    assert_array_equal(fit.regions.reshape(8, -1)[:, 100], np.arange(1, 9))
    assert max(map(max_error, fit.values.reshape(8, -1), truth)) < 0.5
    assert np.ptp(fit.values) < 3 * np.ptp(truth) and fit.confidence == 0


@pytest.mark.parametrize("sigma", [0.1, 0.2])
def test_a_signal_too_fast_to_follow_is_doubted_and_does_not_run_away(sigma):
    truth = 2.7 * np.sin(T / 1.9 + 3 * np.sin(T / 40))
    with pytest.warns(UnreliableWarning):
        fit = recover(fold(truth, sigma, rng(0)))
    assert np.ptp(fit.values) < 30


def test_a_false_slope_through_the_turning_points_of_a_fast_signal_is_not_returned():
    trial = draw("overdrive", 7202, 0.05)
    assert np.ptp(quietly(trial.y).values) < 1.5 * np.ptp(trial.truth)


def test_a_sine_in_strong_noise_has_little_more_error_than_a_fit_of_its_four_parameters():
    truth = 1.2 * np.sin(T / 25)
    errors = [rmse(quietly(fold(truth, 0.15, rng(seed))).values, truth) for seed in range(9)]
    assert np.median(errors) < 1.5 * 0.15 * np.sqrt(4 / len(T))


def test_captures_of_a_slow_sine_are_not_joined_with_confidence():
    truth = 3.5 * np.sin(T[:200] / 11 + np.array([0, 2, 5, 1, 4.2, 3])[:, None])
    assert quietly(fold(truth.ravel(), 0.02, rng(0))).confidence == 0


def test_the_magnitude_of_a_phasor_is_used():
    truth, noise = np.sin(T / 70), rng(0)
    size = np.where(T % 20 < 10, 1, 0.15)
    z = size * np.exp(2j * np.pi * truth) + 0.15 * (noise.standard_normal((800, 2)) @ [1, 1j])
    assert rmse(recover(z).values, truth) < 0.9 * rmse(quietly(np.angle(z) / (2 * np.pi)).values, truth)


def test_the_confidence_is_the_share_of_sound_runs_and_decides_the_warning():
    truth, stated, sound = 1.5 * np.sin(T[:150] / 15), [], []
    for seed in range(60):
        fit = quietly(fold(truth, (0.14, 0.19, 0.22)[seed % 3], rng(seed)))
        assert np.all(fit.regions == 1) == (fit.confidence >= 0.85)
        stated.append(fit.confidence)
        sound.append(not slipped(fit.values, truth))
    stated, sound = np.array(stated), np.array(sound)
    assert 0.2 < sound.mean() < 0.9 and stated[sound].mean() > stated[~sound].mean() + 0.1
    assert abs(stated.mean() - sound.mean()) < 3 * np.sqrt(np.mean(stated * (1 - stated)) / 60) + 0.05


def test_a_result_can_be_fed_back():
    fit = recover(fold(15 * np.sin(T / 100), 0.05, rng(0)))
    assert_allclose(recover(fit.unwrapped).values, fit.values, atol=1e-6)


@pytest.mark.parametrize("sigma", [0, 0.02])
def test_whole_turns_in_three_steps_are_not_taken_for_glitches(sigma):
    truth = np.cumsum(np.where(T % 100 > 96, 1 / 3, 0))[:750]
    assert max_error(quietly(fold(truth, sigma, rng(0))).values, truth) < 0.1


def test_a_weak_tone_is_not_smoothed_away():
    truth = 0.025 * np.sin(T / 1.7)
    assert rmse(recover(fold(truth, 0.04, rng(0))).values, truth) < 0.5 * truth.std()


def test_few_samples_of_a_smooth_function_seldom_slip():
    truth = paper_function(np.arange(1, 151) / 150)
    assert sum(slipped(quietly(fold(truth, 0.14, rng([101, seed]))).values, truth) for seed in range(80)) <= 2


def test_bins_in_strong_noise_lose_little_precision():
    truth = np.sin(np.arange(12_000) / 850)
    errors = [rmse(quietly(fold(truth, 0.3, rng(seed))).values, truth) for seed in range(8)]
    assert np.median(errors) < 0.023

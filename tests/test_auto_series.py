"""The default method on series: accuracy, honesty, untidy data and great length."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from modulo_nbdev import UnreliableWarning, recover, wrap_distance
from modulo_nbdev.experiments.errors import aligned_error, max_error, rmse, slipped
from modulo_nbdev.experiments.oracle import oracle
from modulo_nbdev.experiments.signals import SIGNALS, fold, grid, paper_function

pytestmark = pytest.mark.filterwarnings("error")
rng = np.random.default_rng


def quietly(y, *args, **options):
    """The result, and whether it came with an `UnreliableWarning`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UnreliableWarning)
        return recover(y, *args, **options), bool(caught)


def assert_regions_hold(fit, truth):
    """Within each trusted region, the error is one whole number plus less than a half."""
    for label in range(1, fit.regions.max() + 1):
        inside = fit.regions == label
        assert max_error(fit.values[inside], truth[inside]) < 0.5


@pytest.mark.parametrize(
    ("truth", "sigma"),
    [
        (paper_function(grid(200)), 0.12),
        (paper_function(grid(1000)), 0.01),
        (paper_function(grid(2000)), 0.24),
        (SIGNALS["chirp"].function(grid(1000)), 0.15),
        (SIGNALS["cusp"].function(grid(600)), 0.1),
        (SIGNALS["terrain"].function(grid(403)), 0.05),
        (2 * np.sin(np.arange(300) / 2.2), 0.02),
        (0.4 * np.arange(800) + np.sin(np.arange(800) / 100), 0.2),
    ],
    ids=["few", "quiet", "noisy", "chirp", "cusp", "terrain", "fast", "steep"],
)
def test_as_accurate_as_without_folding(truth, sigma):
    fits = [quietly(fold(truth, sigma, rng(seed)))[0] for seed in range(3)]
    errors = [rmse(fit.values, truth) for fit in fits]
    limits = [rmse(oracle(truth, sigma, rng(seed)), truth) for seed in range(3)]
    assert np.median(errors) < 1.3 * np.median(limits)
    assert np.median([fit.sigma for fit in fits]) == pytest.approx(sigma, rel=0.2)


def test_bands_cover():
    truth, covered = paper_function(grid(400)), []
    for seed in range(12):
        fit, _ = quietly(fold(truth, 0.12, rng(seed)))
        lower, upper = fit.band(0.95)
        covered.append(np.mean(np.abs(aligned_error(fit.values, truth)) < (upper - lower) / 2))
    assert 0.9 < np.mean(covered) < 0.99


def test_slips_come_with_a_warning():
    truth = paper_function(grid(400))
    runs = [quietly(fold(truth, 0.25, rng(seed))) for seed in range(6)]
    warned = [flag for fit, flag in runs if slipped(fit.values, truth)]
    assert len(warned) >= 3 and all(warned)


@pytest.mark.parametrize("n", [5, 60, 700, 6000])
def test_pure_noise_is_not_trusted(n):
    with pytest.warns(UnreliableWarning):
        fit = recover(rng(n).uniform(size=n))
    assert not fit.regions.any() and np.isfinite(fit.values).all()


@settings(max_examples=100)
@given(st.lists(st.floats(-0.249, 0.249), min_size=1, max_size=80))
@example([0.0, 0.11328125, -0.21875])
def test_clean_data_is_unwrapped_as_by_numpy(steps):
    y = np.cumsum(steps) % 1
    assert_allclose(quietly(y)[0].unwrapped, np.unwrap(y, period=1), atol=1e-9)


@pytest.mark.parametrize("n", [300, 9000])
@pytest.mark.parametrize("kind", ["constant", "step", "walk", "ramp"])
def test_clean_data_keeps_its_values(kind, n):
    truth = {
        "constant": np.full(n, 0.3),
        "step": 0.24 * (grid(n) > 0.4),
        "walk": np.cumsum(rng(0).uniform(-0.24, 0.24, n)),
        "ramp": 0.45 * np.arange(n),
    }[kind]
    fit = recover(truth % 1)
    assert max_error(fit.unwrapped, truth) < 1e-9
    if kind != "walk":  # a random walk cannot be told from a smoother one with noise
        assert max_error(fit.values, truth) < 1e-6


@pytest.mark.parametrize(
    ("y", "values"), [([0.3], [0.3]), ([0.9, 0.1], [0.9, 1.1]), ([0.7, 0.9, 0.1], [0.7, 0.9, 1.1])]
)
def test_very_short_series(y, values):
    fit = recover(y)
    assert_allclose(fit.values, values, atol=1e-9)
    assert np.isnan(fit.sigma) == (len(y) < 3)


def test_a_sharp_peak_is_not_taken_for_outliers():
    truth = SIGNALS["eeg"].function(grid(800))
    for run in (1, 2, 3):
        y = fold(truth, 0.05, rng([0, 800, run]))
        assert not slipped(np.unwrap(y, period=1), truth)
        assert not slipped(quietly(y)[0].values, truth)


@pytest.mark.parametrize("size", [0.2, 0.5])
def test_one_wild_sample_moves_nothing(size):
    truth = paper_function(grid(500))
    y = fold(truth, 0.003, rng(0))
    wild = y + size * (np.arange(500) == 200)
    assert_allclose(recover(wild % 1).values, recover(y).values, atol=0.002)


@pytest.mark.parametrize("n", [600, 12_000])
def test_untidy_series(n):
    x, draw = np.sort(rng(0).uniform(size=n)), rng(1)
    truth, weights = paper_function(x), draw.choice([0.3, 3.0], n)
    y = (truth + 0.07 * draw.standard_normal(n) / np.sqrt(weights)) % 1
    y = np.where(draw.uniform(size=n) < 0.05, draw.uniform(size=n), y)
    y[draw.uniform(size=n) < 0.2] = np.nan
    fit = recover(y, x, weights=weights)
    assert rmse(fit.values, truth) < 0.4 / np.sqrt(n)
    assert fit.method.outliers == pytest.approx(0.05, abs=0.025)


@pytest.mark.parametrize("n", [600, 12_000])
@pytest.mark.parametrize("filling", ["missing", "noise"])
def test_a_long_hole_divides_the_regions(filling, n):
    truth, hole = paper_function(grid(n)), slice(n // 3, 2 * n // 3)
    y = fold(truth, 0.08, rng(0))
    y[hole] = np.nan if filling == "missing" else rng(1).uniform(size=n // 3)
    with pytest.warns(UnreliableWarning):
        fit = recover(y)
    assert fit.regions[n // 2] == 0 and 0 < fit.regions[n // 4] < fit.regions[3 * n // 4]
    assert_regions_hold(fit, truth)


def test_many_readings_at_each_stop():
    x = np.repeat(grid(50), 30)
    values = quietly(fold(paper_function(x), 0.2, rng(0)), x)[0].values
    assert rmse(values, paper_function(x)) < 0.04
    assert_array_equal(values, np.repeat(values[::30], 30))


@pytest.mark.parametrize("function", [np.log, lambda x: x / 500], ids=["smooth in log x", "smooth in x"])
def test_logarithmic_sweep(function):
    x = np.geomspace(1, 1e4, 500)
    assert rmse(recover(fold(function(x), 0.08, rng(0)), x).values, function(x)) < 0.015


def test_the_band_follows_noise_that_varies():
    x = grid(1500)
    truth = paper_function(x)
    runs = [quietly(fold(truth, 0.01 + 0.14 * x, rng(seed))) for seed in range(5)]
    assert sum(warned for _, warned in runs) <= 1
    for fit, warned in runs:
        width = np.subtract(*fit.band()[::-1])
        assert width[1350] > 2.5 * width[150] and (warned or rmse(fit.values, truth) < 0.015)


T = np.arange(40_000.0)
LONG = {
    "slow": (paper_function(T / len(T)), 0.3, 0.02),
    "busy": (2 * np.sin(T / 80), 0.12, 0.015),
    "steep": (0.3 * T**2 / len(T), 0.1, 0.003),
    "one sudden turn": (np.sin(T / 3000) + np.clip((T - 9000) / 8, 0, 1), 0.05, 0.003),
    "one weak burst": (0.15 * np.exp(-(((T - 9000) / 300) ** 2)) * np.sin(T / 30), 0.1, 0.007),
}


@pytest.mark.parametrize("name", LONG)
def test_long_series(name):
    truth, sigma, limit = LONG[name]
    fit, warned = quietly(fold(truth, sigma, rng(0)))
    assert not warned or name == "one sudden turn"  # which could also be eight outliers
    assert rmse(fit.values, truth) < limit and max_error(fit.values, truth) < 0.3
    assert fit.sigma == pytest.approx(sigma, rel=0.03)


def test_threads_do_not_change_a_long_result():
    y = fold(2 * np.sin(np.arange(70_000) / 12), 0.08, rng(0))
    one, three = (quietly(y, workers=workers)[0] for workers in (1, 3))
    assert_array_equal(one.values, three.values)
    assert_array_equal(one.regions, three.regions)


def test_the_method_reports_its_choices_and_can_be_used_again():
    y = fold(paper_function(grid(300)), 0.1, rng(0))
    fit, stretched = recover(y), recover(y, 1000 * grid(300))
    assert sum(fit.method.shares) == pytest.approx(1, abs=0.01)
    assert stretched.method.bandwidth == pytest.approx(1000 * fit.method.bandwidth, rel=0.01)
    assert_array_equal(recover(y, method=pickle.loads(pickle.dumps(fit.method))).values, fit.values)


def test_a_steep_chirp_is_not_taken_for_a_random_walk():
    truth = 0.45 * np.arange(3256) ** 2 / 9000
    assert max_error(recover(fold(truth, 0.1, rng(1))).values, truth) < 0.03


def test_one_far_position_is_a_region_of_its_own():
    x = np.r_[grid(599), 1e6]
    with pytest.warns(UnreliableWarning):
        fit = recover(fold(3 * x, 0.08, rng(0)), x)
    assert np.all(fit.regions[:-1] == 1) and fit.regions[-1] != 1


def test_missing_samples_count_as_if_they_were_left_out():
    x = np.arange(600.0)
    y = fold(np.sin(x / 60), 0.05, rng(0))
    y[(x % 7 == 3) | (abs(x - 300) < 12)] = np.nan
    kept = ~np.isnan(y)
    whole, part = recover(y, x), recover(y[kept], x[kept])
    assert_array_equal(whole.cycles[kept], part.cycles)
    assert_allclose(whole.values[kept], part.values, atol=0.002)


@pytest.mark.parametrize("n", [200, 6000])
def test_a_short_gap_in_a_calm_series_can_hide_a_turn(n):
    truth = 0.2 * np.arange(n)
    y = fold(truth, 0.003, rng(0))
    y[100:104] = np.nan
    assert max_error(recover(y).values, truth) < 0.01


def test_a_short_burst_of_noise_rarely_slips_in_silence():
    truth, silent = np.sin(np.arange(200) / 33), 0
    for seed in range(10, 30):
        draw = rng(seed)
        y = fold(truth, 0.15, draw)
        y[90:115] = draw.uniform(size=25)
        fit, warned = quietly(y)
        silent += slipped(fit.values, truth) and not warned
    assert silent <= 1


def test_the_signal_after_a_stretch_of_noise_is_trusted():
    draw, t = rng(0), np.arange(800) / 40
    truth = 0.5 + 1000 / 360 * np.exp(-t / 12) * np.sin(t)
    y = fold(truth, 50 / 360, draw)
    y = np.where((t > 8) & (t < 13), draw.uniform(size=800), y)
    fit, _ = quietly(y)
    assert len(set(fit.regions[560:])) == 1 and fit.regions[-1] > fit.regions[0] > 0
    assert_regions_hold(fit, truth)


def test_a_gap_far_longer_than_the_data_is_in_doubt():
    x = np.r_[np.arange(10), 1800 + np.arange(200.0)]
    with pytest.warns(UnreliableWarning):
        fit = recover(fold(3 * np.sin(x / 700 + 1), 1e-6, rng(1)), x)
    assert fit.regions[0] != fit.regions[-1]


@pytest.mark.parametrize("turn", [0, 0.7, 1.3])
def test_a_remote_gap_is_bridged_only_if_the_function_comes_out_where_it_should(turn):
    x = np.r_[0:60, 400:420, 1700:1720, 2100:2200]
    truth = x / 10_000 + turn * (x > 1000)
    fit, warned = quietly(fold(truth, 0.001, rng(0)), x)
    assert warned == bool(turn)
    assert_regions_hold(fit, truth)


@pytest.mark.parametrize(("step", "sigma"), [(1038, 0.02), (4098, 0)])
def test_bursts_too_far_apart_are_not_joined_by_chance(step, sigma):
    x = (step * np.arange(200)[:, None] + np.arange(3)).ravel()
    truth = 2 * np.sin(x / 310) + 0.6 * np.sin(x / 83)
    fit, warned = quietly(fold(truth, sigma, rng(0)), x)
    assert warned
    assert_regions_hold(fit, truth)


def test_many_bursts_that_show_the_function_are_one_region():
    x = (600 * np.arange(100)[:, None] + np.arange(8)).ravel()
    truth = np.sin(x / 6600)
    fit = recover(fold(truth, 0.02, rng(0)), x)
    assert np.all(fit.regions == 1) and max_error(fit.values, truth) < 0.02


@pytest.mark.parametrize(
    ("n", "gap", "sigma", "length"),
    [(200, 20_000, 0.02, 50), (1000, 100_000, 0.1, 15), (5000, 150_000, 0.1, 50), (20_000, 60_000, 1e-3, 50)],
)
def test_a_long_gap_neither_tilts_nor_bends_its_sides(n, gap, sigma, length):
    x = np.r_[0:n, n + gap : 2 * n + gap]
    truth = length / 30 * np.sin(x / length)
    fit, _ = quietly(fold(truth, sigma, rng(0)), x)
    for side in (slice(n), slice(n, None)):
        assert max_error(fit.values[side], truth[side]) < 2 * sigma
    assert_array_equal(fit.regions, np.repeat([1, 2], n))


@pytest.mark.parametrize(
    ("n", "gap", "sigma", "length", "phase"),
    [(3000, 700, 1e-3, 300, 0), (3000, 150, 1e-3, 25, 0), (300, 200, 1e-4, 50, 5), (3000, 120, 1e-6, 21, 0)],
    ids=["long and slow", "long and fast", "calm", "almost no noise"],
)
def test_a_guess_across_a_gap_is_not_taken_for_certain(n, gap, sigma, length, phase):
    x = np.r_[0:n, n + gap : 2 * n + gap]
    truth = length / 30 * np.sin(x / length + phase)
    fit, _ = quietly(fold(truth, sigma, rng(0)), x)
    assert fit.regions.all()
    assert_regions_hold(fit, truth)


@pytest.mark.parametrize("seed", [3, 7])
def test_a_stretch_of_noise_does_not_tilt_a_clean_series(seed):
    truth, draw = 3 * np.sin(np.arange(300) / 37), rng(seed)
    y = fold(truth, 1e-6, draw)
    y[100:133] = draw.uniform(size=33)
    fit, _ = quietly(y)
    for side in (slice(98), slice(136, None)):
        assert max_error(fit.values[side], truth[side]) < 1e-4


def test_a_few_samples_beyond_a_long_gap_keep_their_values():
    x = np.r_[0:3, 30_000:36_000, 150_000:150_004]
    y = fold(np.sin(x / 135), 0.02, rng(0))
    fit, _ = quietly(y, x)
    assert wrap_distance(fit.values, y).max() < 0.1


def test_precise_samples_of_low_weight_count_in_a_long_series():
    truth, weights = 0.25 * np.sin(np.arange(6000) / 19), np.ones(6000)
    weights[4500:4800] = 1e-3
    y = (truth + 1e-4 * rng(0).standard_normal(6000) / np.sqrt(weights)) % 1
    y[100] = (y[100] + 0.5) % 1  # or the series would be calm
    assert max_error(recover(y, weights=weights).values, truth) < 0.01


def test_a_long_series_whose_sampling_slows_down():
    x = np.cumsum(np.repeat([1, 3], 6000))
    truth = 12 * np.sin(x / 120)
    assert max_error(recover(fold(truth, 1e-3, rng(0)), x).values, truth) < 0.01


def test_a_wide_gap_in_a_long_series_is_bridged():
    truth = paper_function(grid(200_000))
    y = fold(truth, 0.1, rng(0))
    y[70_000:76_000] = np.nan
    assert max_error(recover(y).values, truth) < 0.02


@pytest.mark.parametrize("n", [1000, 6000])
def test_weights_over_many_decades(n):
    draw, truth = rng(0), np.sin(np.arange(n) / 900)
    weights = 10 ** draw.uniform(-8, 8, n)
    fit = recover((truth + 0.02 * draw.standard_normal(n) / np.sqrt(weights)) % 1, weights=weights)
    assert max_error(fit.values, truth) < 1e-4


def test_missing_samples_between_those_of_an_oscillation_are_interpolated():
    truth = 2 * np.sin(np.arange(1200) / 20)
    y = np.where(np.arange(1200) % 4, np.nan, fold(truth, 0.02, rng(0)))
    assert max_error(recover(y).values, truth) < 0.1


def test_the_band_of_a_long_series_widens_where_samples_are_missing():
    truth = paper_function(grid(50_000))
    y = fold(truth, 0.1, rng(0))
    y[19_500:23_500] = y[-1000:] = np.nan
    fit = recover(y)
    width = np.subtract(*fit.band()[::-1])
    assert width[21_500] > 1.5 * width[10_000] and width[-1] > 5 * width[10_000]
    assert max_error(fit.values, truth) < 0.1

"""The default method on images and volumes. An unexpected warning fails the test."""

import tracemalloc
import warnings

import numpy as np
import pytest
from matplotlib.cbook import get_sample_data
from scipy import ndimage

from modulo_nbdev import UnreliableWarning, recover
from modulo_nbdev.adaptive.grid import AutoGrid
from modulo_nbdev.experiments.errors import aligned_error, max_error, rmse, slipped
from modulo_nbdev.experiments.oracle import oracle
from modulo_nbdev.experiments.peers import scikit_image_unwrap
from modulo_nbdev.experiments.signals import fold
from modulo_nbdev.experiments.surfaces import DEVELOPMENT, SET_ASIDE, draw_surface

pytestmark = pytest.mark.filterwarnings("error")

V, U = np.mgrid[-1:1:96j, -1:1:112j]
RADIUS = np.hypot(U, V)
ROW, COLUMN = np.indices(U.shape)
HILL = 3 * np.exp(-3 * RADIUS**2) + U
TERRAIN = get_sample_data("jacksboro_fault_dem.npz")["elevation"][:96, :112].astype(float)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def only(where, values):
    return np.where(where, values, np.nan)


def speckle(blur, rng, shape=U.shape):
    z = ndimage.gaussian_filter(rng.standard_normal((*shape, 2)) @ [1, 1j], blur, mode="wrap")
    return z / z.std()


def angle(z):
    return np.angle(z) / (2 * np.pi)


def doubtful(y, **options):
    with pytest.warns(UnreliableWarning):
        return recover(y, **options)


def coverage(fit, truth):
    lower, upper = fit.band(0.95)
    return np.mean(np.abs(aligned_error(fit.values, truth)) <= (upper - lower) / 2)


@pytest.mark.parametrize(
    ("truth", "sigma"),
    [(HILL, 0.02), (HILL, 0.2), (TERRAIN / 300, 0.15), (np.sin(7 * U) * np.cos(5 * V), 0.15)],
    ids=["quiet hill", "noisy hill", "terrain", "waves"],
)
def test_accuracy_noise_level_and_band(truth, sigma, rng):
    fit = recover(fold(truth, sigma, rng))
    assert rmse(fit.values, truth) < 1.4 * rmse(oracle(truth, sigma, np.random.default_rng(0)), truth)
    assert fit.sigma == pytest.approx(sigma, rel=0.05)
    assert 0.88 < coverage(fit, truth) < 0.995


@pytest.mark.parametrize("shape", [(2, 400), (400, 3), (12, 12), (3, 30, 30), (20, 24, 16)], ids=str)
def test_thin_small_and_solid_grids(shape, rng):
    truth = sum(np.ix_(*(n / 30 * np.sin(np.linspace(0, 3, n)) for n in shape)))
    assert rmse(recover(fold(truth, 0.1, rng)).values, truth) < 0.04


@pytest.mark.parametrize("shape", [(2, 2), (2, 3), (3, 3), (2, 2, 2)], ids=str)
def test_tiny_planes_are_exact(shape):
    truth = sum(np.ix_(*(0.2 * np.arange(n) for n in shape))) + 0.7
    assert max_error(recover(truth % 1).values, truth) < 1e-6


@pytest.mark.parametrize(
    "truth",
    [0 * U + 0.3, HILL, HILL + 0.15 * (U + V > 0), TERRAIN / 400],
    ids=["flat", "hill", "step", "rough"],
)
def test_clean_data_is_left_alone(truth):
    fit = recover(truth % 1)
    assert max_error(fit.unwrapped, truth) < 1e-12
    assert rmse(fit.values, truth) < 0.005


def test_steps_beyond_half_a_period(rng):
    bowl = 19 * RADIUS**2
    assert np.abs(np.diff(bowl, axis=0)).max() > 0.75
    assert max_error(recover(fold(bowl, 0.08, rng)).values, bowl) < 0.1


def test_uneven_positions_and_partial_derivatives(rng):
    x = tuple(np.sort(rng.uniform(-1, 1, n)) for n in (80, 90))
    truth = np.add.outer(2 * x[0] ** 2, 9 * x[1])
    assert np.diff(truth).max() > 0.5
    fit = recover(fold(truth, 0.05, rng), x)
    assert max_error(fit.values, truth) < 0.05
    assert np.median(np.abs(fit(nu=(1, 0)) - 4 * x[0][:, None])) < 0.05
    assert np.median(np.abs(fit(nu=(0, 1)) - 9)) < 0.05


@pytest.mark.parametrize(
    "seen",
    [
        RADIUS < 0.8,
        RADIUS > 0.3,
        (ROW + COLUMN) % 2 == 0,
        ROW % 3 == 0,
        np.random.default_rng(1).random(U.shape) < 0.15,
    ],
    ids=["aperture", "hole", "checkerboard", "every third row", "scattered"],
)
def test_masks(seen, rng):
    fit = recover(np.ma.array(fold(HILL, 0.06, rng), mask=~seen))
    assert np.array_equal(fit.values.mask, ~seen)
    assert rmse(fit.values, only(seen, HILL)) < 0.02
    assert fit.sigma == pytest.approx(0.06, rel=0.1)


def test_single_missing_samples_are_filled_as_closely_as_the_rest(rng):
    seen = rng.random(U.shape) > 0.1
    error = np.abs(aligned_error(recover(only(seen, fold(HILL, 1e-4, rng))).values, HILL))
    assert error[~seen].mean() < 3 * error[seen].mean()


def test_the_band_widens_over_a_hole(rng):
    fit = recover(only(RADIUS > 0.3, fold(HILL, 0.06, rng)))
    lower, upper = fit.band(0.95)
    assert abs(aligned_error(fit.values, HILL)[48, 56]) < (upper - lower)[48, 56] / 2
    assert (upper - lower)[48, 56] > 10 * np.median(upper - lower)


def test_no_ridge_rises_in_a_missing_corner(rng):
    assert max_error(recover(only(U + V < 1, fold(HILL, 0.1, rng))).values, HILL) < 1


def test_a_few_scattered_samples_are_not_trusted(rng):
    assert not doubtful(only(rng.random((30, 40)) < 0.015, rng.random((30, 40)))).regions.any()


def test_islands_get_their_own_regions(rng):
    west, east = U < 0.1, U > 0.3
    fit = doubtful(only(west | east, fold(HILL, 0.1, rng)))
    assert np.array_equal(fit.regions, west + 2 * east)
    assert max(rmse(fit.values, only(side, HILL)) for side in (west, east)) < 0.02


@pytest.mark.parametrize("junk", ["noise", "zeros"])
def test_junk_outside_an_aperture_needs_no_mask(junk, rng):
    fit = doubtful(np.where(RADIUS < 0.7, fold(HILL, 0.08, rng), rng.random(U.shape) * (junk == "noise")))
    assert np.all(fit.regions[RADIUS < 0.62] == 1)
    assert np.mean(fit.regions[RADIUS > 0.78] == 0) > 0.99
    assert rmse(fit.values, only(RADIUS < 0.65, HILL)) < 0.015
    assert fit.sigma == pytest.approx(0.08, rel=0.1)


@pytest.mark.parametrize("blur", [0.5, 0.8, 1.5])
def test_speckle_outside_an_aperture_spoils_nothing(blur, rng):
    y, inside = fold(HILL, 0.08, rng), RADIUS < 0.7
    fit = doubtful(np.where(inside, y, angle(speckle(blur, rng))))
    assert np.all(fit.regions[RADIUS < 0.6] == 1)
    assert np.mean(fit.regions[RADIUS > 0.85] == 0) > 0.95
    assert rmse(fit.values, only(RADIUS < 0.65, HILL)) < 0.015
    assert fit.sigma == pytest.approx(0.08, rel=0.1)


@pytest.mark.parametrize("given", ["angles", "phasors", "gaps"])
def test_stray_light_outside_an_aperture_is_labelled_zero(given, rng):
    stray = 0.12 * np.exp(-((RADIUS / 0.8) ** 6) + 2j * V)
    z = np.where(RADIUS < 0.65, np.exp(2j * np.pi * (HILL + U)), stray) + 0.02 * speckle(1, rng)
    seen = rng.random(U.shape) > 0.1 * (given == "gaps")
    fit = doubtful(z if given == "phasors" else only(seen, angle(z)))
    assert np.all(fit.regions[seen & (RADIUS < 0.6)] == 1) and not fit.regions[RADIUS > 0.7].any()
    assert max_error(fit.values, only(RADIUS < 0.6, HILL + U)) < 0.02
    assert np.abs(fit.unwrapped - fit.values)[seen].max() <= 0.5
    lower, upper = fit.band(0.95)
    assert np.all((upper - lower)[seen & (RADIUS > 0.7)] > 1)


@pytest.mark.parametrize(("sigma", "tilt"), [(0, 0), (0.003, 0), (0, 13)])
def test_zeros_around_a_clean_pupil_are_filler(sigma, tilt, rng):
    truth, inside = HILL + 2 * V**2 + tilt * U, RADIUS < 0.85
    fit = doubtful(np.where(inside, fold(truth, sigma, rng), 0))
    assert np.array_equal(fit.regions, inside)
    assert max_error(fit.values, only(inside, truth)) < 0.01


def test_a_narrow_ring_in_speckle_is_kept(rng):
    fit = doubtful(np.where(np.abs(RADIUS - 0.6) < 0.22, fold(HILL, 0.03, rng), angle(speckle(1.2, rng))))
    assert np.mean(fit.regions[np.abs(RADIUS - 0.6) < 0.15] == 1) > 0.98
    assert np.mean(fit.regions[RADIUS > 1] == 0) > 0.95


def test_speckle_around_a_ball(rng):
    radius = np.linalg.norm(np.mgrid[-1:1:32j, -1:1:32j, -1:1:32j], axis=0)
    truth = 2 * np.exp(-2 * radius**2)
    fit = doubtful(np.where(radius < 0.7, fold(truth, 0.05, rng), angle(speckle(0.8, rng, radius.shape))))
    assert np.all(fit.regions[radius < 0.5] == 1) and np.mean(fit.regions[radius > 0.9] == 0) > 0.99
    assert rmse(fit.values, only(radius < 0.5, truth)) < 0.015


def test_a_second_aperture_is_kept_though_it_is_noisier(rng):
    west, east = np.hypot(U + 0.5, V) < 0.4, np.hypot(U - 0.5, V) < 0.35
    y = np.where(west | east, fold(HILL, np.where(west, 0.003, 0.1), rng), angle(speckle(0.8, rng)))
    assert doubtful(y).regions[48, [28, 84]].tolist() == [1, 2]


def test_a_noisier_surround_that_carries_the_fringes_on_is_kept(rng):
    lake = np.hypot(U - 1, V - 1) < 0.6
    fit = doubtful(np.where(lake, rng.random(U.shape), fold(HILL, np.where(RADIUS < 0.7, 0.005, 0.1), rng)))
    assert np.all(fit.regions[~ndimage.binary_dilation(lake, iterations=4)] == 1)


def test_rugged_ground_is_not_taken_for_speckle():
    truth = TERRAIN / 60
    assert np.mean(np.abs(aligned_error(doubtful(truth % 1).values, truth)) < 0.5) > 0.98


def test_rugged_ground_in_noise_keeps_its_cycles(rng):
    truth = TERRAIN / 80
    assert np.mean(np.abs(aligned_error(doubtful(fold(truth, 0.1, rng)).values, truth)) < 0.5) > 0.99


def test_steep_flanks_in_strong_noise_are_not_given_up_as_pure_noise():
    v, u = np.mgrid[-3:3:256j, -3:3:256j]
    peaks = 3.6 * (1 - u) ** 2 * np.exp(-(u**2) - (v + 1) ** 2)
    peaks -= 12 * (u / 5 - u**3 - v**5) * np.exp(-(u**2) - v**2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnreliableWarning)  # a few border samples may be in doubt
        fit = recover(fold(peaks, 0.3, np.random.default_rng(0)))
    assert np.mean(np.abs(aligned_error(fit.values, peaks)) > 0.5) < 0.001
    assert np.mean(fit.regions == 1) > 0.99


def test_the_cut_beside_a_vortex_is_marked(rng):
    fit = doubtful(fold(np.arctan2(V, U) / (2 * np.pi) + U, 0.05, rng))
    for axis in (0, 1):
        jumps = np.abs(np.diff(fit.values, axis=axis)) > 0.5
        assert not np.delete(fit.regions, 0, axis)[jumps].any()
    assert 0.002 < np.mean(fit.regions == 0) < 0.05


def test_a_low_rim_that_casts_a_shadow_parts_the_regions(rng):
    ball = RADIUS < 0.55
    truth = 4 * U + ball * (1.2 - RADIUS**2 + 0.55**2)
    y = np.where(ball | (np.hypot(U - 0.2, V) > 0.55), fold(truth, 0.02, rng), rng.random(U.shape))
    assert doubtful(y).regions[48, [5, 56]].tolist() == [1, 2]


def test_an_outline_is_closed_where_its_height_is_a_whole_number(rng):
    dome = RADIUS < 0.55
    truth = 3 * U + dome * (2.4 - 4 * RADIUS**2 + 1.6 * V)
    y = np.where(dome | (np.hypot(U - 0.2, V) > 0.55), fold(truth, 0.02, rng), rng.random(U.shape))
    assert np.mean(doubtful(y).regions[dome] == 2) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_labels_exclude_most_of_what_has_slipped(seed):
    truth = get_sample_data("jacksboro_fault_dem.npz")["elevation"] / 300
    fit = doubtful(fold(truth, 0.3, np.random.default_rng(seed)))
    errors = (
        aligned_error(fit.values, only(fit.regions == k, truth)) for k in range(1, fit.regions.max() + 1)
    )
    unnoticed = sum(np.sum(np.abs(error) > 0.5) for error in errors)
    assert 3 * unnoticed < np.sum(np.abs(aligned_error(fit.values, truth)) > 0.5)


@pytest.mark.parametrize("blur", [0, 0.5, 1, 2])
def test_pure_noise_is_labelled_zero(blur, rng):
    assert not doubtful(angle(speckle(blur, rng, (64, 64)))).regions.any()


def test_outliers_barely_move_the_surface(rng):
    y = fold(HILL, 0.05, rng)
    spoilt = np.where(rng.random(y.shape) < 0.05, rng.random(y.shape), y)
    assert rmse(recover(spoilt).values, HILL) < 1.25 * rmse(recover(y).values, HILL)


def test_a_cliff_with_an_open_end_stays_sharp_in_one_region(rng):
    truth = HILL + 2.5 * (U > 0) * np.clip(V, 0, 1)
    fit = doubtful(fold(truth, 0.05, rng))
    assert fit.regions.max() == 1 and fit.regions[np.abs(U) > 0.04].all()
    assert max_error(fit.values, only(np.abs(U) > 0.2, truth)) < 0.08
    assert np.mean(np.abs(aligned_error(fit.values, truth)[np.abs(U) < 0.05]) < 0.1) > 0.96


def test_samples_on_the_wrong_side_of_a_crack_are_seldom_trusted(rng):
    truth = 1.5 * np.sqrt(U + 0.1 + 1j * (V - 0.15 * np.sin(3 * U))).imag + U * V
    fits = [doubtful(fold(truth, sigma, rng)) for sigma in (0.02, 0.05, 0.08, 0.11, 0.14)]
    labels = np.concatenate([fit.regions[np.abs(aligned_error(fit.values, truth)) > 0.5] for fit in fits])
    assert np.count_nonzero(labels) < len(labels) / 5
    assert min(np.mean(fit.regions == 1) for fit in fits) > 0.97


def test_low_cliffs_are_not_smoothed(rng):
    truth = U + 0.25 * np.floor(2 * V + U)
    assert rmse(recover(fold(truth, 0.04, rng)).values, truth) < 0.015


def test_a_cliff_in_a_volume_is_not_smoothed(rng):
    a, b, c = np.mgrid[-1:1:24j, -1:1:24j, -1:1:24j]
    truth = a + b**2 / 2 + 0.28 * (c > 0.3 * a)
    assert rmse(recover(fold(truth, 0.04, rng)).values, truth) < 0.015


@pytest.mark.parametrize("sigma", [0, 0.04, 0.12])
def test_a_ramp_stands_on_its_foot(sigma, rng):
    truth = (np.abs(U) < 0.35) * (np.abs(V) < 0.65) * 4.2 * (V + 0.65)
    with warnings.catch_warnings(action="ignore", category=UnreliableWarning):
        fit = recover(fold(truth, sigma, rng))
    assert np.mean(np.abs(aligned_error(fit.values, truth)) < 0.15) > 0.99


@pytest.mark.parametrize("shadow", ["dark", "random", "masked"])
def test_an_object_and_its_wall_get_a_region_each(shadow, rng):
    lens = RADIUS < 0.55
    lit = lens | (np.hypot(U - 0.2, V) > 0.55)
    truth = 3 * U + lens * (2 - 4 * RADIUS**2 + 2 * V)
    z = lit * np.exp(2j * np.pi * truth) + 0.05 * speckle(0, rng)
    fit = doubtful({"dark": z, "random": angle(z), "masked": only(lit, angle(z))}[shadow])
    for label, part in ((1, lit & ~lens), (2, lens)):
        right = np.abs(aligned_error(fit.values, only(part, truth))) < 0.05
        assert np.mean((right & (fit.regions == label))[part]) > 0.95
    assert np.mean(fit.regions[~lit] == 0) > 0.6


@pytest.mark.parametrize("seed", range(3))
def test_detail_at_the_border_of_a_hologram_is_kept(seed):
    field = np.exp(2j * np.pi * (HILL / 4 + V / 2)) + 0.3 * np.random.default_rng(seed).standard_normal(
        U.shape
    )
    passed = np.hypot(*np.ix_(*map(np.fft.fftfreq, U.shape))) < 0.1
    with warnings.catch_warnings(action="ignore", category=UnreliableWarning):
        fit = recover(np.fft.ifft2(np.fft.fft2(field) * passed))
    assert np.abs(fit.values - fit.unwrapped)[fit.regions > 0].max() < 0.02
    assert np.mean(fit.regions == 1) > 0.95


@pytest.mark.parametrize("name", DEVELOPMENT | SET_ASIDE)
def test_where_scikit_image_is_right_so_are_we(name):
    pytest.importorskip("skimage")
    draws = [draw_surface((DEVELOPMENT | SET_ASIDE)[name], seed)[1] for seed in range(4)]
    easy = [noisy for noisy in draws if max_error(scikit_image_unwrap(noisy % 1), noisy) < 0.5]
    assert easy
    for noisy in easy:
        assert max_error(recover(noisy % 1).unwrapped, noisy) < 1e-9


@pytest.mark.parametrize(("name", "seed"), [("walls", 71), ("walls", 195), ("pyramid", 131)])
def test_a_few_residues_on_a_steep_wall_raise_no_alarm(name, seed):
    noisy = draw_surface(DEVELOPMENT[name], seed)[1]
    assert max_error(recover(noisy % 1).unwrapped, noisy) < 1e-9


@pytest.mark.parametrize(("name", "seed"), [("spikes", 47), ("spikes", 111), ("chirp", 11)])
def test_a_sample_that_the_fit_misses_takes_its_neighbours_cycle_and_a_band_that_holds_it(name, seed):
    noisy = draw_surface(DEVELOPMENT[name], seed)[1]
    fit = recover(noisy % 1)
    assert max_error(fit.unwrapped, noisy) < 1e-9
    missed, (lower, upper) = np.abs(fit.unwrapped - fit.values) > 0.5, fit.band(0.95)
    assert missed.any() and np.all(((lower < fit.unwrapped) & (fit.unwrapped < upper))[missed])


def test_a_spike_in_clean_samples_is_kept(rng):
    noisy = HILL / 2 + 0.35 * ((ROW == 20) & (COLUMN == 30)) + rng.normal(0, 0.01, U.shape)
    assert max_error(recover(noisy % 1).values, noisy) < 0.07


TURN = 2 * np.pi * COLUMN / U.shape[1]


@pytest.mark.parametrize("winding", [0, 3, -7])
def test_a_seam_joins_what_a_gap_parts(winding, rng):
    truth = (1.5 + V) * np.sin(TURN + 1) + winding * TURN / (2 * np.pi)
    seen = (np.abs(U) > 0.2) | ((V < -0.7) & (winding != 0))
    seen &= (np.abs(V + 0.6) > 0.1) | (U < -0.5)  # the lower right is reached only across the seam
    y = only(seen, fold(truth, 0.1, rng))
    assert rmse(recover(y, cyclic=1).values, only(seen, truth)) < 0.025
    assert doubtful(y).regions.max() > 1


def test_a_seam_is_as_accurate_as_the_inside(rng):
    truth = np.sin(TURN) + 2 * ROW / U.shape[0]
    y = fold(truth, 0.15, rng)
    seam = only((COLUMN % 111 == 0) | (ROW % 95 == 0), truth)
    assert rmse(recover(y, cyclic=(0, 1)).values, seam) < 0.7 * rmse(recover(y).values, seam)


def test_a_cyclic_axis_of_a_volume(rng):
    turn, b, c = np.mgrid[0:1:25j, -1:1:12j, -1:1:14j][:, :-1]
    truth = only(np.abs(turn - 0.5) > 0.15, 0.7 * np.sin(2 * np.pi * turn) + b * c / 2)
    assert rmse(recover(fold(truth, 0.05, rng), cyclic=0).values, truth) < 0.02


@pytest.mark.parametrize("correlation", ["auto", 2.4])
@pytest.mark.parametrize("truth", [HILL, np.sin(np.indices((40, 40, 40)) / 15).sum(axis=0)], ids=np.ndim)
def test_correlated_noise_is_removed_and_measured(truth, correlation, rng):
    noise = speckle(1.2, rng, truth.shape).real
    fit = recover((truth + 0.05 * noise / noise.std()) % 1, correlation=correlation)
    assert rmse(fit.values, truth) < 0.025
    assert fit.sigma == pytest.approx(0.05, rel=0.12)
    assert 0.85 < coverage(fit, truth) < 0.999


@pytest.mark.parametrize("kind", ["along rows", "wide band"])
def test_other_kinds_of_correlation_are_found(kind, rng):
    white = rng.standard_normal(U.shape)
    passed = np.hypot(*np.ix_(*map(np.fft.fftfreq, U.shape))) < 0.3
    noise = {
        "along rows": ndimage.gaussian_filter1d(white, 2, mode="wrap"),
        "wide band": np.fft.ifft2(np.fft.fft2(white) * passed).real,
    }[kind]
    fit = recover((HILL + 0.05 * noise / noise.std()) % 1, correlation="auto")
    assert rmse(fit.values, HILL) < 0.015 and coverage(fit, HILL) > 0.88
    assert fit.sigma == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize(
    "truth",
    [HILL, TERRAIN / 300, HILL + 0.15 * np.sin(45 * U) * np.sin(35 * V)],
    ids=["hill", "terrain", "ripple"],
)
def test_asking_for_correlation_in_white_noise_changes_nothing(truth, rng):
    y = fold(truth, 0.1, rng)
    assert np.array_equal(recover(y, correlation="auto").values, recover(y).values)


@pytest.mark.parametrize("shape", [(2, 2), (3, 40), (2, 2, 2)], ids=str)
@pytest.mark.parametrize("correlation", ["auto", 50])
def test_both_options_on_tiny_grids(shape, correlation, rng):
    fit = recover(fold(np.full(shape, 0.5), 0.01, rng), cyclic=(0, 1), correlation=correlation)
    assert np.abs(fit.values - 0.5).max() < 0.05


def test_a_cliff_from_edge_to_edge_parts_the_regions(rng):
    fit = doubtful(fold(HILL + 0.6 * (U > 0), 0.03, rng))
    assert {fit.regions[48, 10], fit.regions[48, 100]} == {1, 2}


def test_a_cliff_that_noise_blurs_still_parts_the_regions(rng):
    high = U > 0.4 * V
    fit = doubtful(fold(HILL / 2 + 1.45 * high, 0.18, rng))
    assert max(np.mean(fit.regions == np.where(high, k, 3 - k)) for k in (1, 2)) > 0.97


def test_a_long_cliff_parts_the_regions_though_it_vanishes_in_places(rng):
    truth = HILL + 1.5 * (U > 0) * (V + 1)
    fit = doubtful(fold(truth, 0.05, rng))
    for label in (1, 2):
        assert max_error(fit.values, only((fit.regions == label) & (np.abs(U) > 0.2), truth)) < 0.1


def test_weights_help(rng):
    sigma = rng.choice([0.03, 0.2], U.shape)
    y = fold(HILL, sigma, rng)
    assert rmse(recover(y, weights=sigma**-2).values, HILL) < 0.9 * rmse(recover(y).values, HILL)


def test_the_band_follows_uneven_noise(rng):
    assert coverage(recover(fold(HILL, np.where(U > 0, 0.15, 0.02), rng)), HILL) > 0.85


def test_magnitudes_help_where_they_tell_the_noise(rng):
    first, second = rng.standard_normal((2, *U.shape)) + 1j * rng.standard_normal((2, *U.shape))
    z = first * np.conj(0.6 * first + 0.8 * second) * np.exp(2j * np.pi * HILL)
    assert rmse(recover(z).values, HILL) < rmse(recover(np.angle(z) / (2 * np.pi)).values, HILL)


def test_magnitudes_are_overruled_where_they_do_not(rng):
    beam = np.exp(-10 * RADIUS**2 + 2j * np.pi * fold(HILL, 0.05, rng))
    assert rmse(recover(beam).values, HILL) < 0.01


def test_a_stack_is_its_images_and_workers_change_nothing(rng):
    stack = fold(np.stack([HILL, -HILL])[:, ::2, ::2], 0.15, rng)
    together = recover(stack, axis=(1, 2), workers=2).values
    for image, values in zip(stack, together, strict=True):
        for workers in (1, 3):
            assert np.array_equal(recover(image, workers=workers).values, values)


def test_memory_is_a_fixed_multiple_of_the_input(rng):
    y = fold(ndimage.zoom(HILL, 4), 0.15, rng)
    recover(y[:32, :32] * 0)
    tracemalloc.start()
    try:
        recover(y, workers=1)
        assert tracemalloc.get_traced_memory()[1] < 40 * y.nbytes
    finally:
        tracemalloc.stop()


def test_given_parameters_are_kept(rng):
    method = AutoGrid(windows=[16], aspect=[2, 1])
    assert recover(fold(HILL, 0.1, rng), method=method).method == AutoGrid((16,), (2, 1))


@pytest.mark.parametrize(
    "options",
    [{"windows": w} for w in ((), (7,), (2,), (8.0,), "16")]
    + [{"aspect": a} for a in (1, (0, 1), (np.nan, 1))],
    ids=str,
)
def test_bad_parameters(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))} must be None or a sequence"):
        AutoGrid(**options)


def test_the_method_must_suit_the_shape():
    with pytest.raises(ValueError, match=r"at least two axes.*\(50,\)"):
        recover(np.zeros(50), method=AutoGrid())
    with pytest.raises(ValueError, match="one number for each of 2 axes"):
        recover(np.zeros((9, 9)), method=AutoGrid(aspect=(1, 1, 1)))


@pytest.mark.slow
def test_slips_come_with_a_warning(rng):
    with pytest.warns(UnreliableWarning):
        fits = [recover(fold(2 * HILL, sigma, rng)) for sigma in 6 * (0.3, 0.32, 0.35)]
    flagged = [np.any(fit.regions != 1) for fit in fits if slipped(fit.values, 2 * HILL)]
    assert len(flagged) >= 6 and np.mean(flagged) >= 0.8

"""Large grids in tiles, in memory and in Dask. The tiles are made small."""

import gc
import warnings
from contextlib import nullcontext

import dask
import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pytest
from dask.callbacks import Callback
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from modulo_nbdev import LocalPolynomial, UnreliableWarning, recover
from modulo_nbdev.adaptive.grid import AutoGrid
from modulo_nbdev.chunks import tiles
from modulo_nbdev.compute import watching
from modulo_nbdev.core import Estimate

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

U, V = np.arange(120.0), np.arange(160.0)
TRUTH = 0.2 + U[:, None] / 11 + 3 * np.sin(V / 25) * np.cos(U[:, None] / 40)
Y = TRUTH % 1


@pytest.fixture(autouse=True)
def small_tiles(monkeypatch):
    """Cores of 40 x 40, with margins of 8."""
    monkeypatch.setattr(tiles, "_WHOLE", 1600)
    monkeypatch.setattr(tiles, "_CORE", 1600)


class Plain(Estimate):
    sigma, confidence, regions = 0.1, 0.99, None
    standard_error = property(lambda self: np.full(self.values.shape, 0.01))


class Knowing(AutoGrid):
    """A method that knows the truth, but gives each connected part of a tile an arbitrary shift.

    Each tile also gets a small `bias` of its own, and `alter` may change its values.
    """

    options = ("cyclic", "correlation")

    def __init__(self, truth=lambda u, v: TRUTH[u, v], bias=0.0, alter=None):
        vars(self).update(truth=truth, bias=bias, alter=alter, seen=[])

    def estimate(self, samples):
        index = np.ix_(*(np.rint(x).astype(int) for x in samples.axes))
        self.seen.append((samples.y.shape, samples.cyclic, samples.correlation))
        rng = np.random.default_rng([i.min() + 99 for i in index])
        regions, count = ndimage.label(samples.valid)
        nearest = regions[tuple(ndimage.distance_transform_edt(regions == 0, None, False, True))]
        values = (
            self.truth(*index) + rng.integers(-9, 9, count + 1)[nearest] + self.bias * rng.choice([-1, 1])
        )
        estimate = Plain(samples, values + (self.alter(*index) if self.alter else 0), self)
        estimate.regions = regions
        return estimate


def fit_of(y, lazy, x=(U, V), **options):
    y = da.from_array(y, chunks=50) if lazy else y
    return recover(y, x, **{"method": Knowing(), **options})


def computed(fit, *names):
    return dask.compute(*(getattr(fit, name) for name in names), scheduler="synchronous")


both = pytest.mark.parametrize("lazy", [False, True])


@both
def test_tiles_join_into_one_region(lazy):
    fit = fit_of(Y, lazy, method=(method := Knowing()), correlation=2)
    values, unwrapped, regions, sigma = computed(fit, "values", "unwrapped", "regions", "sigma")
    assert_allclose(values, TRUTH, atol=1e-12)
    assert_allclose(unwrapped, TRUTH, atol=1e-12)
    assert_array_equal(regions, np.ones(Y.shape, np.int64), strict=True)
    assert_allclose(sigma, 0.1)
    assert len(method.seen) == 12 and max(method.seen) == ((56, 56), (), 2)


def test_values_have_no_seam():
    error = fit_of(Y, False, method=Knowing(bias=0.05)).values - TRUTH
    assert np.ptp(error) > 0.09
    assert max(np.abs(np.diff(error, axis=axis)).max() for axis in (0, 1)) < 0.1 * np.pi / 2 / 8


@both
def test_arms_that_meet_in_a_distant_tile_share_a_shift_and_an_island_does_not(lazy):
    wall = (U[:, None] < 105) & (np.abs(V - 60) < 3)
    moat = np.abs(np.hypot(U[:, None] - 40, V - 120) - 20) < 2
    valid = ~(wall | moat)
    parts = ndimage.label(valid)[0]
    with pytest.warns(
        UnreliableWarning, match=rf"2 regions .* {np.sum(parts == 2)} of {valid.sum()} .*index 22 to 58"
    ) as caught:
        values, regions, confidence = computed(
            fit_of(np.where(valid, Y, np.nan), lazy), "values", "regions", "confidence"
        )
    assert len(caught) == 1 and np.isnan(confidence)
    assert_array_equal(regions, parts)
    assert_allclose(values[parts == 1], TRUTH[parts == 1], atol=1e-12)
    assert np.ptp((values - TRUTH)[parts == 2]) < 1e-12


@both
def test_empty_tiles_are_bridged_and_the_first_valid_sample_has_no_cycles(lazy):
    valid = (U[:, None] > 55) | (V > 100)
    fit = fit_of(np.where(valid, Y, np.nan), lazy)
    values, cycles = computed(fit, "values", "cycles")
    assert np.isfinite(values).all() and np.isinf(fit.band()[1][0, 0])
    assert cycles[0, 101] == 0
    assert np.ptp((values - TRUTH)[valid]) < 1e-12


@both
@pytest.mark.parametrize("corner", [(0, 0), (32, 72)])
def test_a_tile_that_chose_another_slope_follows_the_rest(lazy, corner):
    method = Knowing(alter=lambda u, v: (u - 2 * v) * ((u.min(), v.min()) == corner))
    assert_allclose(*computed(fit_of(Y, lazy, method=method), "values"), TRUTH, atol=1e-9)


@both
def test_a_tile_that_slips_in_silence_is_exposed(lazy):
    method = Knowing(alter=lambda u, v: (v > 60) * ((u.min(), v.min()) == (32, 32)))
    with pytest.warns(UnreliableWarning, match="no cycle is certain"):
        (regions,) = computed(fit_of(Y, lazy, method=method), "regions")
    assert (regions[:32] == 1).all() and not regions[36:84, 36:84].all()


@both
@pytest.mark.parametrize("turns", [0, 3])
@pytest.mark.parametrize("cut", [False, True])
def test_a_cyclic_axis_joins_regions_across_its_ends(lazy, turns, cut):
    def truth(u, v):
        return 0.2 + u / 11 + np.sin(v * np.pi / 80) + turns * v / 160

    expected = truth(U[:, None], V)
    pocket = ((np.abs(U[:, None] - 60) < 15) & (V > 135)) & ~((np.abs(U[:, None] - 60) < 12) & (V > 138))
    valid = ~(pocket | cut * (np.abs(V - 70) < 2))
    fit = fit_of(np.where(valid, expected % 1, np.nan), lazy, method=(method := Knowing(truth)), cyclic=1)
    values, regions = computed(fit, "values", "regions")
    assert_array_equal(regions, valid)
    # A ring that is cut through shows no winding, and is continuous across the ends instead.
    assert_allclose(values[valid], (expected - cut * turns * (V > 70))[valid], atol=1e-12)
    assert {(shape[1], cyclic) for shape, cyclic, _ in method.seen} == {(56, ())}


def test_an_axis_that_is_not_cut_stays_cyclic():
    fit_of(Y[:, :30], False, (U, V[:30]), method=(method := Knowing()), cyclic=1)
    assert [cyclic for _, cyclic, _ in method.seen] == [(1,)] * 3


def test_a_volume(monkeypatch):
    def truth(u, v, w):
        return 0.1 + u / 9 - v / 7 + (w / 20) ** 2

    monkeypatch.setattr(tiles, "_CORE", 32**3)
    x = (np.arange(64),) * 3
    fit = recover(truth(*np.ix_(*x)) % 1, x, method=(method := Knowing(truth)))
    assert len(method.seen) == 8
    assert_allclose(fit.values, truth(*np.ix_(*x)), atol=1e-12)


def test_a_dask_stack_gives_what_it_gives_in_memory(tmp_path):
    y = np.ma.array(np.stack([360 * Y[::-1], 360 * Y[::-1]], axis=1), mask=False)
    y[:30, 1, :70] = np.ma.masked
    options = {"x": (U[::-1], V), "axis": (0, 2), "period": 360, "method": Knowing(bias=0.05)}
    at = (np.array([0, 39.5, 40, 119]), np.array([3, 80, 159]))
    with dask.config.set({"temporary-directory": str(tmp_path)}):
        lazy, fit = fit_of(y, True, **{**options, "method": "lp"}), fit_of(y, False, **options)
        assert lazy.values.numblocks == (1, 1, 1)
        lazy = fit_of(y, True, **options)
        assert lazy.values.numblocks == (3, 1, 4)
        wanted = [
            (f.values, f.cycles, f.unwrapped, f.regions, f.sigma, *f.band(), f(nu=(0, 1)), f(at))
            for f in (lazy, fit)
        ]
        for result, expected in zip(dask.compute(*wanted[0]), wanted[1], strict=True):
            assert_array_equal(np.ma.getmaskarray(result), np.ma.getmaskarray(expected))
            assert_allclose(np.ma.filled(result, 0), np.ma.filled(expected, 0), atol=1e-6)
        drawn, expected = (f.plot(member=1).axes[1].collections[0].get_array() for f in (lazy, fit))
    assert_allclose(drawn.filled(0), expected.filled(0), atol=1e-9)
    plt.close("all")
    gc.collect()
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("weights", [da.from_array(1 + Y, chunks=(120, 33)), 1 + Y, 1 + Y[0]])
def test_each_tile_of_a_dask_array_gets_its_own_samples_and_weights(weights):
    class Recording(Knowing):
        def estimate(self, samples):
            self.got[samples.axes[0][0], samples.axes[1][0]] = np.stack([samples.y, samples.weights])
            return super().estimate(samples)

    got = []
    for y in (Y, da.from_array(Y, chunks=((7, 0, 113), 25))):
        vars(method := Recording(lambda u, v: 0.0 * u * v)).update(got={})
        with warnings.catch_warnings(action="ignore"):
            np.asarray(recover(y, (U[::-1], V), method=method, weights=weights, cyclic=(0, 1)).values)
        got.append(method.got)
    assert len(got[0]) == 12 and got[0].keys() == got[1].keys()
    for corner, expected in got[0].items():
        assert_allclose(got[1][corner], expected)


def test_the_samples_of_a_dask_array_do_not_wait_in_memory():
    held = []

    def measure(key, result, graph, state, worker):
        held.append(sum(getattr(value, "nbytes", 0) for value in state["cache"].values()))

    y = da.indices((600, 200), chunks=(50, 50))[0] / 11 % 1
    fit = recover(y, (np.arange(600), np.arange(200)), method=Knowing(lambda u, v: u / 11 + 0 * v))
    with Callback(posttask=measure):
        assert fit.regions.max().compute(scheduler="synchronous") == 1
    assert max(held) < y.nbytes / 10


def test_no_valid_sample_in_any_tile_is_an_error():
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(ValueError, match="y must have a valid sample"),
    ):
        computed(fit_of(Y * np.nan, True), "values")


def test_the_papers_methods_see_the_whole_grid():
    assert tiles.grid_tiling(LocalPolynomial(), Y.shape, ()) is None


def test_progress_counts_the_tiles():
    totals = []
    with watching(lambda total: totals.append(total) or nullcontext(lambda n: None)):
        fit_of(Y, False)
    assert totals == [12, 12]


def test_the_default_method_in_tiles_is_about_as_good_as_on_the_whole(monkeypatch):
    y = (TRUTH + 0.12 * np.random.default_rng(0).standard_normal(Y.shape)) % 1
    monkeypatch.setattr(tiles, "_CORE", 60 * 80)
    tiled = recover(y)
    monkeypatch.undo()
    whole = recover(y)
    assert (tiled.regions == 1).all()
    assert np.std(tiled.values - TRUTH) < 1.3 * np.std(whole.values - TRUTH)
    assert tiled.sigma == pytest.approx(whole.sigma, rel=0.03)

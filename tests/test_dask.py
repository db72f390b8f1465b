"""Lazy stacks and long series, on threads and on a local cluster of two processes."""

import pickle
import warnings
import weakref

import dask
import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

from modulo_nbdev import KNN, LocalPolynomial, UnreliableWarning, recover
from modulo_nbdev.chunks import tiles
from modulo_nbdev.experiments.sweeps import sweep
from modulo_nbdev.paper.pipeline import three_stages

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

N = 8000
X = np.arange(1, N + 1) / N
TRUTH = 0.3 + 3 * np.sin(7 * X) - 5 * X
Y = (TRUTH + 0.08 * np.random.default_rng(0).standard_normal(N)) % 1
STACK = Y.reshape(8, 1000)


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "processes": True, "dashboard_address": None}
    # Even without a dashboard the scheduler serves a few routes, and its default port may be taken.
    http = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(host="127.0.0.1", scheduler_kwargs=http, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def everything(fit):
    return fit.values, fit.cycles, fit.unwrapped, fit.regions, fit.sigma, *fit.band(0.9), fit(nu=1)


def unreadable(shape, chunks):
    def fail(block):
        raise AssertionError("a chunk was read")

    return da.zeros(shape, chunks=chunks).map_blocks(fail, meta=np.empty((0,) * len(shape)))


@pytest.mark.parametrize(("shape", "axis"), [((10**8,), None), ((40, 10**4), 1), ((2, 10**7), 1)])
def test_nothing_is_read_until_asked(shape, axis):
    fit = recover(unreadable(shape, (2, 10**6)[-len(shape) :]), axis=axis)
    assert all(isinstance(result, da.Array) for result in everything(fit))
    assert fit.to_xarray()["values"].shape == shape
    assert "lazy" in repr(fit)


def test_bad_arguments_fail_at_once():
    y = unreadable((4000,), 2000)
    for options, message in [
        ({"method": "x"}, "method must"),
        ({"x": X}, "x must"),
        ({"weights": X}, "weights"),
    ]:
        with pytest.raises(ValueError, match=message):
            recover(y, **options)
    with pytest.raises(ValueError, match="y must have a known shape"):
        recover(y[y > 0])


def test_a_stack_on_a_cluster_equals_the_stack_in_memory(client):
    options = {"x": X[:1000][::-1], "axis": 0, "weights": 1 + X[:1000], "period": 360, "method": "knn"}
    lazy, fit = (
        recover(da.from_array(360 * STACK.T, chunks=(300, 3)), **options),
        recover(360 * STACK.T, **options),
    )
    results = dask.compute(*everything(lazy), lazy(X[:7]), scheduler=client)
    for result, expected in zip(results, (*everything(fit), fit(X[:7])), strict=True):
        assert_array_equal(result, expected, strict=True)


def test_masked_images_in_xarray():
    images = np.stack([np.add.outer(TRUTH[:400:20], k * X[:2400:100]) % 1 for k in range(3)])
    images[1, :5, :5] = np.nan
    y = xr.DataArray(images, {"time": [1, 2, 4]}, ("time", "v", "u"))
    lazy, fit = (recover(a, axis=("v", "u"), method="ucqp") for a in (y.chunk(time=2, v=7), y))
    xr.testing.assert_identical(lazy.to_xarray().compute(), fit.to_xarray())
    pd.testing.assert_frame_equal(lazy.to_frame(), fit.to_frame())
    masked = recover(da.ma.masked_invalid(da.from_array(images, chunks=2)), axis=(1, 2), method="ucqp")
    assert_array_equal(masked.values.compute().mask, np.isnan(images))


def test_an_image_in_tiles_on_a_cluster_equals_the_image_in_memory(client, monkeypatch):
    monkeypatch.setattr(tiles, "_WHOLE", 1600)
    monkeypatch.setattr(tiles, "_CORE", 1600)
    image = (np.add.outer(TRUTH[:1600:20], X[:80]) + (Y - TRUTH)[:6400].reshape(80, 80)) % 1
    lazy, fit = recover(da.from_array(image, chunks=30)), recover(image)
    assert lazy.values.numblocks == (2, 2)
    values, regions = dask.compute(lazy.values, lazy.regions, scheduler=client)
    assert_array_equal(values, fit.values)
    assert_array_equal(regions, fit.regions)


def test_a_workers_warning_reaches_the_client(client):
    y = STACK.copy()
    y[5] = np.nan
    with pytest.warns(UnreliableWarning, match=r"y\[5, :\], every sample is missing"):
        values = recover(da.from_array(y, chunks=(2, -1)), axis=1).values.compute(scheduler=client)
    assert_array_equal(np.isnan(values), np.isnan(y))


@pytest.mark.parametrize(
    "method", ["auto", "lp", *(pytest.param(name, marks=pytest.mark.slow) for name in ("knn", "ucqp", "trs"))]
)
def test_a_long_series_on_a_cluster_has_the_cycles_of_one_in_memory(client, method):
    lazy, fit = recover(da.from_array(Y, chunks=2000), method=method), recover(Y, method=method)
    values, cycles, unwrapped, regions, sigma, lower, upper, slope = dask.compute(
        *everything(lazy), scheduler=client
    )
    assert lazy.values.numblocks[0] > 1
    assert_array_equal(cycles, fit.cycles)
    assert_array_equal(unwrapped, fit.unwrapped)
    assert (regions == 1).all()
    assert_allclose(values, fit.values, atol=0.04 if method in ("auto", "trs") else 1e-7)
    assert_allclose(sigma, fit.sigma, rtol=0.03)
    assert_allclose((lower + upper) / 2, values, atol=1e-9)
    assert_allclose(slope.mean(), fit(nu=1).mean(), rtol=0.02)


@pytest.mark.parametrize("chunks", [37, (100, 5000, 2899, 1), 7999, (0, N)])
def test_awkward_chunks(chunks):
    lazy = recover(da.from_array(Y[:, None], chunks=(chunks, 1)), method="lp")
    assert_array_equal(lazy.cycles.compute()[:, 0], recover(Y, method="lp").cycles)


def test_a_long_series_with_dates_gaps_and_weights():
    times = pd.date_range("2024", periods=N, freq="s", tz="CET")[::-1]
    y = xr.DataArray(np.exp(2j * np.pi * Y), {"time": times})
    y[:30] = y[1990:2010] = np.nan
    lazy, fit = (recover(a, weights=1 + X, period=360, method="ucqp") for a in (y.chunk(2000), y))
    result = lazy.to_xarray().compute()
    assert_array_equal(result["unwrapped"], fit.unwrapped)
    assert (result["regions"] == 1)[30:].all()
    assert result.indexes["time"].equals(times)


@pytest.mark.parametrize("damage", ["noise", "gap", "empty chunk"])
def test_a_seam_in_doubt_starts_a_new_region(damage):
    y, lost = Y.copy(), slice({"noise": 3300, "gap": 2000, "empty chunk": 1000}[damage], 4700)
    y[lost] = np.random.default_rng(1).uniform(size=1400) if damage == "noise" else np.nan
    lazy = recover(da.from_array(y, chunks=2000))
    with pytest.warns(UnreliableWarning) as caught:
        regions, values = dask.compute(lazy.regions, lazy.values)
    assert any("seam at x = 0.5001" in str(w.message) and "(index 4000)" in str(w.message) for w in caught)
    assert 0 < regions[500] < regions[5500] == regions[-1]
    for label in (regions[500], regions[-1]):
        assert np.ptp((values - TRUTH)[(regions == label) & ~np.isnan(y)]) < 0.5


@pytest.mark.parametrize(
    ("method", "way", "gap"),
    [
        ("auto", 1, slice(3300, 4700)),
        ("auto", -1, slice(3760, 4700)),
        (LocalPolynomial(bandwidth=0.008), -1, slice(3300, 4700)),
        ("ucqp", 1, slice(3500, 4100)),
    ],
)
def test_a_gap_at_a_seam_is_bridged_as_in_memory(method, way, gap):
    truth = 0.3 + 8 * X + 2 * X**2
    y = (truth + 0.08 * np.random.default_rng(0).standard_normal(N)) % 1
    y[gap] = np.nan
    lazy = recover(da.from_array(y, chunks=2000), way * X, method=method)
    cycles, regions = dask.compute(lazy.cycles, lazy.regions)
    assert_array_equal(cycles, recover(y, way * X, method=method).cycles)
    assert np.nanmax(np.abs(y + cycles - truth)) < 0.5
    assert (regions[~np.isnan(y)] == 1).all()


@pytest.mark.parametrize("gap", [slice(3900, 4500), slice(3990, 5200), slice(3760, 4700)])
def test_a_region_that_ends_in_a_gap_between_two_cores_is_reported(gap):
    y = Y.copy()
    y[gap] = np.nan
    lazy = recover(da.from_array(y, chunks=2000), method=LocalPolynomial(bandwidth=0.008))
    with pytest.warns(UnreliableWarning, match=r"in doubt at the seam at .*index 4000"):
        regions = lazy.regions.compute()
    assert_array_equal(regions[~np.isnan(y)], np.repeat([1, 2], [gap.start, N - gap.stop]))


@pytest.mark.parametrize(("shape", "chunks"), [((N,), 2000), ((N,), -1), ((30, 30), 10)])
def test_no_valid_sample_is_an_error_as_in_memory(shape, chunks):
    with (
        warnings.catch_warnings(action="ignore", category=UnreliableWarning),
        pytest.raises(ValueError, match=f"y must have a valid sample, got {np.prod(shape)} that"),
    ):
        recover(da.full(shape, np.nan, chunks=chunks)).values.compute()


def test_the_first_valid_sample_has_no_cycles_after_empty_chunks():
    y = np.where(np.arange(N) < 3900, np.nan, Y)
    with pytest.warns(UnreliableWarning, match="every sample is missing"):
        cycles = recover(da.from_array(y, chunks=2000)).cycles.compute()
    assert_array_equal(cycles, recover(y).cycles)


def test_a_batch_of_long_series():
    x = np.arange(2**20 + 5) / 2**20
    y = np.stack([40 * x**2 % 1, -25 * x % 1], axis=1)
    lazy = recover(da.from_array(y, chunks=(2**19, 2)), axis=0, method="lp")
    assert lazy.values.numblocks[0] > 1
    assert_allclose(lazy.unwrapped.compute(), np.unwrap(y, period=1, axis=0), atol=1e-9)


def test_a_long_series_must_be_sorted():
    lazy = recover(da.from_array(Y, chunks=2000), da.from_array(np.roll(X, 2000)), method="ucqp")
    with pytest.raises(ValueError, match="x must be sorted"):
        lazy.values.compute()


def test_unsorted_positions_in_memory_put_the_series_in_one_chunk():
    order = np.random.default_rng(2).permutation(N)
    lazy = recover(da.from_array(Y[order], chunks=2000), X[order], method="ucqp")
    assert_array_equal(lazy.values.compute(), recover(Y[order], X[order], method="ucqp").values)


@pytest.mark.parametrize(("dates", "way"), [(False, -1), (True, 1)])
def test_a_long_series_is_evaluated_and_drawn_as_in_memory(dates, way):
    x = (pd.date_range("2024", periods=N, freq="s", tz="CET") if dates else 1e9 + np.arange(N))[::way]
    lazy = recover(da.from_array(Y, chunks=2000), x if dates else da.from_array(x, 3000), method="ucqp")
    fit, at = recover(Y, x, method="ucqp"), x[[0, 1999, 2000, 2001, 5555, -1]]
    assert_allclose(lazy(at).compute(), fit(at), atol=1e-9)
    assert_allclose(lazy(fit.x[2000], nu=1).compute(), fit(fit.x[2000], nu=1), atol=1e-9)
    assert lazy.to_frame().index.equals(fit.to_frame().index)
    drawn, expected = (result.plot().axes[1].lines[1].get_xydata() for result in (lazy, fit))
    assert_allclose(drawn, expected, rtol=0, atol=1e-9)
    with pytest.warns(UserWarning, match="extrapolation"):
        lazy(x[0] + 5 * (x[0] - x[1]))
    plt.close("all")


def test_a_member_of_a_stack_is_drawn_and_takes_its_own_method():
    methods = np.array([KNN(k=k) for k in range(5, 13)]).reshape(2, 4)
    y = STACK.reshape(2, 4, -1)
    lazy, fit = (recover(a, axis=2, method=methods) for a in (da.from_array(y, chunks=(1, 3, -1)), y))
    for member in ((0, 2), (1, 3)):
        top, bottom = lazy.plot(member=member).axes
        assert top.get_title() == f"y[{member[0]}, {member[1]}, :]"
        assert_array_equal(bottom.lines[1].get_ydata(), fit.values[member])
    plt.close("all")


@pytest.mark.parametrize("way", [1, -1])
def test_chunks_that_choose_different_slopes_are_reconciled(way):
    class Aliased:
        def estimate(self, samples):
            estimate = three_stages(samples, KNN(k=21))
            if way * samples.axes[0].mean() > 0.25:
                estimate.values = estimate.values + round(9 * samples.axes[0][0]) * np.arange(len(samples.y))
            return estimate

    lazy = recover(da.from_array(Y, chunks=2000), way * X, method=Aliased())
    cycles, regions = dask.compute(lazy.cycles, lazy.regions)
    assert_array_equal(cycles, recover(Y, method=KNN(k=21)).cycles)
    assert (regions == 1).all()


def test_each_chunk_is_recovered_once_and_soon_forgotten():
    alive, counts = weakref.WeakSet(), []

    class Watched:
        def estimate(self, samples):
            alive.add(estimate := three_stages(samples, KNN(k=21)))
            counts.append(len(alive))
            return estimate

    fit = recover(da.arange(80_000, chunks=2000) / 1000 % 1, method=Watched())
    assert dask.compute(fit.cycles.max(), fit.regions.max(), scheduler="synchronous") == (79, 1)
    assert len(counts) == 40
    assert max(counts) <= 4


def test_a_sweep_on_a_cluster_gives_the_serial_table(client):
    options = {"methods": ["knn", lambda z, x: z, "oracle"], "n": [200, 300], "runs": 2, "progress": False}
    pd.testing.assert_frame_equal(sweep(executor=client.get_executor(), **options), sweep(**options))


def test_a_lazy_result_of_masked_counters_can_be_pickled():
    y = np.ma.array((256 * Y).astype(np.uint8), mask=np.arange(N) % 9 == 2)[:, None]
    options = {"period": 256, "method": KNN(k=21)}
    lazy, fit = recover(da.from_array(y, chunks=2000), **options), recover(y, **options)
    again, _ = pickle.loads(pickle.dumps((lazy, everything(lazy))))
    unwrapped = again.unwrapped.compute()
    assert_array_equal(unwrapped.mask, y.mask)
    assert_array_equal(unwrapped.compressed(), fit.unwrapped.compressed())
    assert_array_equal(again.to_xarray()["unwrapped"], fit.to_xarray()["unwrapped"])


def test_empty_chunks_of_a_stack_are_passed_over():
    lazy = recover(da.from_array(STACK, chunks=((3, 0, 5), -1)), axis=1, method="ucqp")
    assert_array_equal(lazy.values.compute(), recover(STACK, axis=1, method="ucqp").values)


def test_a_bad_sample_is_named_by_its_index_in_the_whole():
    lazy = recover(da.from_array(np.where(np.arange(N) == 4500, np.inf, Y), chunks=2000), method="ucqp")
    with pytest.raises(ValueError, match=r"y must be finite.* at index \[4500\]"):
        lazy.values.compute()

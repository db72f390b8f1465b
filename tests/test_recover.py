"""What `recover` accepts, what it refuses, and how the results come back."""

import datetime
import re
import subprocess
import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modulo_nbdev import LocalPolynomial, UnreliableWarning, recover

pytestmark = pytest.mark.filterwarnings("error")

N = 300
X = np.arange(1, N + 1) / N
TRUTH = 0.4 + 2 * X + np.sin(5 * X)
Y = (TRUTH + 0.05 * np.random.default_rng(0).standard_normal(N)) % 1
U, V = np.linspace(0, 3, 30) ** 1.2, np.linspace(10, -10, 40)
PLANE = 0.3 + 0.5 * U[:, None] + 0.1 * (10 - V)
IMAGE = (PLANE + 0.03 * np.random.default_rng(1).standard_normal(PLANE.shape)) % 1


@pytest.fixture(scope="module")
def plain():
    return recover(Y)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_import_is_light():
    heavy = "{'cvxpy', 'matplotlib', 'pandas', 'numba', 'xarray', 'dask'}"
    code = f"import sys, modulo_nbdev; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"y": []}, ValueError, r"y must .* got shape \(0,\)"),
        ({"y": 0.5}, ValueError, r"y must .* got shape \(\)"),
        ({"y": None}, ValueError, "y must be an array"),
        ({"y": ["0.1", "0.2"]}, TypeError, "y must hold real or complex numbers"),
        ({"y": pd.Series(["0.1", "0.2"])}, TypeError, "y must hold numbers, got '0.1'"),
        ({"y": Y > 0.5}, TypeError, "y must .* got dtype bool"),
        ({"y": [[1, 2], [3]]}, ValueError, "y must be a rectangular array"),
        ({"y": [0.1, -np.inf]}, ValueError, r"y must be finite.* -inf at index \[1\]"),
        ({"y": [1j, complex(np.inf, 0)]}, ValueError, "y must be finite"),
        ({"y": [-1e308, 1e308]}, ValueError, "y must lie within"),
        ({"y": [np.nan, np.nan]}, ValueError, "y must have a valid sample"),
        ({"y": np.zeros(5, complex)}, ValueError, "y must have a valid sample"),
        ({"y": np.zeros((3, 3, 3, 3))}, ValueError, "at most 3 axes"),
        ({"y": xr.Dataset({"a": ("t", Y)})}, TypeError, r"one variable .* \['a'\]"),
        ({"period": 0}, ValueError, "period must be positive and finite, got 0"),
        ({"period": np.nan}, ValueError, "period must be positive"),
        ({"period": "2pi"}, TypeError, "period must be a real number or 'auto', got '2pi'"),
        ({"x": X[1:]}, ValueError, r"x must have shape \(300,\).* \(299,\)"),
        ({"x": np.where(X > 0.5, np.nan, X)}, ValueError, "x must be finite, got nan at index 150"),
        ({"x": X.astype(str)}, TypeError, "x must hold real numbers"),
        ({"y": IMAGE, "x": U}, ValueError, "x must be a tuple of 2 arrays"),
        ({"y": IMAGE, "x": (V, U)}, ValueError, r"x\[0\] must have shape \(30,\)"),
        ({"y": IMAGE, "x": np.meshgrid(U, V, indexing="ij")}, ValueError, r"x\[0\] must have shape"),
        ({"y": IMAGE, "x": (U.round(), V)}, ValueError, r"x\[0\] must not repeat"),
        ({"weights": -X}, ValueError, "weights must be finite and not negative"),
        ({"weights": X[1:]}, ValueError, "weights must broadcast"),
        ({"weights": 0}, ValueError, "y must have a valid sample"),
        ({"weights": 1j * X}, TypeError, "weights must hold real numbers"),
        ({"axis": 1}, ValueError, "axis must lie between -1 and 0"),
        ({"axis": (0, -1)}, ValueError, "none twice"),
        ({"axis": 0.0}, TypeError, "axis must be None, an integer"),
        ({"method": "spline"}, ValueError, "method must be 'auto', .* got 'spline'"),
        ({"method": LocalPolynomial}, TypeError, r"did you mean LocalPolynomial\(\)"),
        ({"method": 3}, TypeError, "method must be"),
        ({"workers": 0}, ValueError, "workers must be at least 1"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        recover(**{"y": Y, **arguments})


@pytest.mark.parametrize(
    "y",
    [
        Y.tolist(),
        Y[:, None],
        Y[None, :, None],
        np.repeat(Y, 2)[::2],
        np.broadcast_to(Y, Y.shape),
        Y.astype(">f8"),
        Y.astype(np.longdouble),
        Y.astype(object),
        np.ma.array(Y),
    ],
    ids=["list", "column", "padded", "strided", "read-only", "big-endian", "long", "objects", "unmasked"],
)
def test_containers(y, plain):
    fit = recover(y)
    assert fit.values.shape == fit.cycles.shape == fit.regions.shape == np.shape(y)
    assert_array_equal(fit.values.ravel(), plain.values)


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i8", "u8", "f2", "f4"])
def test_counters_never_overflow(dtype):
    count = np.rint(256 * TRUTH).astype(int)
    y = (count % 256).astype(np.uint8).astype(dtype)
    fit = recover(y, period=np.uint16(256))
    assert fit.unwrapped.dtype == np.float64
    assert_array_equal(fit.unwrapped, count)


@pytest.mark.parametrize("low", [0, -np.pi, 100])
def test_clean_data_in_any_interval_is_numpys(low):
    y = (2 * np.pi * TRUTH - low) % (2 * np.pi) + low
    assert_allclose(recover(y, period=2 * np.pi).unwrapped, np.unwrap(y), rtol=0, atol=1e-12)


@pytest.mark.parametrize("y", [[0.3], [0.9, 0.1], [0.8, 0.95, 0.1], [0.25] * 4, [0.25] * 50])
@pytest.mark.filterwarnings("ignore::modulo_nbdev.UnreliableWarning")
def test_short_and_constant_series(y):
    fit = recover(y)
    assert_allclose(fit.unwrapped, np.unwrap(y, period=1))
    assert_allclose(fit(fit.x), fit.values, atol=0.01)
    assert len(fit.to_frame()) == len(y)
    assert "Recovery" in repr(fit)
    fit.plot()


@pytest.mark.parametrize(
    ("scale", "likely"), [(2 * np.pi, r"2 \* np.pi"), (360, "360"), (24, "24"), (1000, "1000")]
)
def test_a_forgotten_period_is_named(scale, likely):
    with pytest.warns(UserWarning) as caught:
        recover(scale * Y, method="lp")
    assert re.search(rf"did you mean period={likely}\?", str(caught[0].message))
    assert caught[0].filename == __file__


def test_a_loggers_code_for_missing_is_named():
    with pytest.warns(UserWarning) as caught:
        recover(np.where(np.arange(N) % 50 == 7, -7999, 360 * Y), period=360, method="lp")
    assert "if -7999 stands for a missing sample" in str(caught[0].message)


def test_every_way_to_mark_a_gap_agrees():
    gone = (np.arange(N) < 3) | (np.arange(N) % 7 == 0) | (np.abs(X - 0.5) < 0.02)
    y = np.where(gone, np.nan, Y)
    fit = recover(y)
    assert np.abs(fit.values - TRUTH).max() < 0.08
    assert_array_equal(np.isnan(fit.unwrapped), gone)
    masked = recover(np.ma.array(np.where(gone, np.inf, Y), mask=gone))
    assert_array_equal(masked.unwrapped.mask, gone)
    assert_array_equal(masked.cycles.mask, gone)
    for other in (
        masked,
        recover(Y, weights=~gone),
        recover(Y, weights=np.where(gone, np.nan, 1e300)),
        recover([None if g else v for g, v in zip(gone, Y, strict=True)]),
        recover(pd.Series(y, X, dtype="Float64")),
    ):
        assert_array_equal(other.values, fit.values)
        assert_array_equal(np.ma.filled(other.unwrapped, np.nan), fit.unwrapped)


@pytest.mark.parametrize("order", [np.arange(N)[::-1], np.random.default_rng(2).permutation(N)])
def test_results_keep_the_callers_order(order, plain):
    fit = recover(Y[order], X[order])
    assert_array_equal(fit.x, X[order])
    assert_array_equal(fit.cycles, plain.cycles[order] - plain.cycles[order[0]])
    assert_allclose(fit.values, plain.values[order] - plain.cycles[order[0]], atol=1e-12)
    assert_allclose(fit(nu=1), plain(X[order], nu=1), atol=1e-8)


def test_repeated_positions():
    stops = np.tile(X[::10], 10)
    truth = np.tile(TRUTH[::10], 10)
    fit = recover((truth + 0.05 * np.random.default_rng(3).standard_normal(N)) % 1, stops)
    assert np.abs(fit.values - truth).max() < 0.06
    assert_allclose(fit(stops), fit.values, atol=0.02)


MINUTES = pd.date_range("2024-03-31", periods=N, freq="min")


@pytest.mark.parametrize(
    ("x", "step"),
    [
        (2.4e9 + 1e3 * np.arange(N), 1e3),
        (1_700_000_000_000_000_001 + 7 * np.arange(N), 7),
        (MINUTES, 60),
        (MINUTES.to_numpy().astype("M8[ns]"), 60),
        (MINUTES.tz_localize("UTC").tz_convert("Europe/Brussels"), 60),
        (pd.Series(MINUTES.tz_localize("Asia/Tokyo")), 60),
        (list(MINUTES.tz_localize("UTC").to_pydatetime()), 60),
        (MINUTES.to_period(), 60),
        (MINUTES - MINUTES[0], 60),
        ([datetime.date(2024, 1, 1) + datetime.timedelta(k) for k in range(N)], 86400),
    ],
)
def test_positions_of_any_kind(x, step):
    line = 0.2 + 0.02 * np.arange(N)
    fit = recover(line % 1, x, method=LocalPolynomial(bandwidth=5.5 * step))
    assert_allclose(fit(x)[10:-10], line[10:-10], atol=1e-6)
    assert_allclose(fit(fit.x[100], nu=1) * step, 0.02, rtol=1e-5)
    assert len(fit.to_xarray()["x"]) == N
    fit.plot()


def test_calling_checks_its_arguments(plain):
    assert np.ndim(plain(0.5)) == 0
    assert plain(np.zeros((2, 3))).shape == (2, 3)
    with pytest.raises(TypeError, match="x must hold numbers"):
        plain(MINUTES)
    with pytest.raises(ValueError, match="nu must lie between 0 and 3"):
        plain(0.5, nu=4)
    with pytest.raises(ValueError, match="level must lie strictly between 0 and 1, got 95"):
        plain.band(95)
    with pytest.warns(UserWarning, match="extrapolation"):
        plain(150)


def test_phasors(plain):
    z = np.exp(2j * np.pi * Y)
    assert_allclose(recover(1e-200 * z, period=360).values, 360 * plain.values, atol=1e-3)
    assert_allclose(recover(z.astype(np.complex64)).values, plain.values, atol=1e-5)
    z[50], z[200] = 0, 1e12 * z[200] * 1j
    fit = recover(z, period=2 * np.pi)
    assert_array_equal(np.flatnonzero(np.isnan(fit.unwrapped)), [50])
    assert_array_equal(np.delete(fit.unwrapped, 50), np.delete(np.angle(z) + 2 * np.pi * fit.cycles, 50))
    assert np.abs(fit.values / (2 * np.pi) - plain.values).max() < 0.02


@pytest.mark.filterwarnings("ignore::modulo_nbdev.UnreliableWarning")
def test_magnitudes_inform_the_weights():
    rng, errors = np.random.default_rng(4), []
    for _ in range(5):
        amplitude = np.where(np.arange(N) // 10 % 2, 1.5, 15)
        z = amplitude * np.exp(2j * np.pi * TRUTH) + rng.standard_normal(2 * N).view(complex)
        fits = [recover(z)]
        with warnings.catch_warnings():  # without the magnitudes, the weak stretches may be turns
            warnings.simplefilter("ignore", UnreliableWarning)
            fits.append(recover(z / abs(z)))
        errors.append([np.std(fit.values - TRUTH) for fit in fits])
    weighted, unweighted = np.mean(errors, axis=0)
    assert weighted < 0.7 * unweighted


@pytest.mark.parametrize("period", [1, 2])
@pytest.mark.parametrize("method", ["auto", "lp"])
def test_a_result_is_independent_of_the_callers_arrays(method, period):
    y, x, weights = np.ma.array(period * Y, mask=False), X.copy(), np.ones(N)
    options = {"method": method, "period": period}
    plain = recover(period * Y, **options)
    fits = [recover(y, x, weights=weights, **options), recover(y.data, x, **options)]
    y[:], x[:], weights[:] = 0, 0, 0
    y[:] = np.ma.masked
    for fit in fits:
        assert_array_equal(np.ma.filled(fit.unwrapped, np.nan), plain.unwrapped)
        assert_array_equal(fit.x, X)
        assert fit.sigma == plain.sigma


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_each_member_of_a_batch_is_recovered_as_if_alone(axis):
    members = np.array([[Y, (2 * Y) % 1, -Y], [Y[::-1], Y + 5, (Y + X) % 1]]) % 1
    weights = 1 + X
    fit = recover(np.moveaxis(members, -1, axis), axis=axis, weights=weights)
    alone = recover(members[1, 2], weights=weights)
    assert_array_equal(np.moveaxis(fit.values, axis, -1)[1, 2], alone.values)
    assert_array_equal(np.moveaxis(fit([0.1] * 5, nu=1), axis, -1)[1, 2], alone([0.1] * 5, nu=1))
    assert fit.sigma[1, 2] == alone.sigma
    assert fit(0.5).shape == (2, 3)
    again = recover(np.moveaxis(members, -1, axis), axis=axis, weights=weights, method=fit.method)
    assert_allclose(again.values, fit.values, atol=1e-9)
    assert fit.plot(member=(1, 2)).axes[0].get_title().replace(":, ", "").replace(", :", "") == "y[1, 2]"


def test_an_empty_member_is_nan_with_one_warning(plain):
    with pytest.warns(
        UnreliableWarning, match=r"1 of 2 series .* y\[:, 1\], every sample is missing"
    ) as caught:
        fit = recover(np.column_stack([Y, Y * np.nan]), axis=0)
    assert len(caught) == 1
    assert_array_equal(fit.values[:, 0], plain.values)
    assert np.isnan([*fit.values[:, 1], *fit.band()[0][:, 1], fit.sigma[1], fit(0.5)[1]]).all()
    assert not fit.regions[:, 1].any()
    fit.plot()


def test_the_warning_and_the_plot_say_where():
    y = np.where(np.abs(X - 0.5) < 0.3, np.nan, (8 * np.sin(9 * X) / 3 + Y) % 1)
    before, after = np.flatnonzero(np.isnan(y))[[0, -1]] + [-1, 1]
    with pytest.warns(UnreliableWarning, match=rf"index {N - 1 - before} to {N - 1 - after}\)") as caught:
        fit = recover(y[::-1], MINUTES[::-1])
    assert f"{MINUTES[before]} to {MINUTES[after]}" in str(caught[0].message)
    assert caught[0].filename == __file__
    assert "2 regions" in repr(fit)
    assert "cycle in doubt" in [text.get_text() for text in fit.plot().legends[0].get_texts()]


def test_a_grid_with_descending_and_unequal_axes():
    fit = recover(IMAGE, (U, V))
    assert np.abs(fit.values - PLANE).max() < 0.06
    assert_allclose(fit(fit.x), fit(), atol=1e-12)
    assert_allclose(fit(tuple(np.meshgrid(U, V, indexing="ij"))), fit.values, atol=0.01)
    assert_allclose(fit([[U[3], V[5]], [U[7], V[0]], [U[1], V[1]]]), fit()[[3, 7, 1], [5, 0, 1]], atol=1e-12)
    assert_allclose(np.median(fit(nu=(1, 0))), 0.5, rtol=0.05)
    assert_allclose(np.median(fit((U, 0.0), nu=(0, 1))), -0.1, rtol=0.1)
    assert len(fit.plot().axes) == 5


def test_a_mask_on_a_grid_survives():
    mask = np.hypot(*np.ogrid[-15:15, -20:20]) > 14
    fit = recover(np.ma.array(IMAGE, mask=mask), (U, V))
    for result in (fit.values, fit.unwrapped, fit.cycles, *fit.band(), fit(nu=(0, 1))):
        assert_array_equal(result.mask, mask)
    assert fit.cycles.compressed()[0] == 0
    assert_array_equal(fit.to_xarray()["values"].isnull(), mask)


def test_a_stack_of_grids_along_any_axes():
    alone = recover(IMAGE, (U, V), method="ucqp")
    stack = np.stack([IMAGE.T, (IMAGE.T + 0.5) % 1], axis=1)
    fit = recover(stack, (U, V), axis=(2, 0), method="ucqp")
    assert_array_equal(fit.values[:, 0].T, alone.values)
    assert_allclose(fit(fit.x, nu=(1, 0))[..., 0], alone(nu=(1, 0)), atol=1e-12)


def test_volumes_are_plotted_in_slices():
    fit = recover(sum(np.ix_(X[:8], X[:9], X[:10])))
    assert sum(ax.get_title() == "estimate" for ax in fit.plot().axes) == 3


def test_pandas():
    index = MINUTES.tz_localize("Asia/Tokyo").rename("time")
    series = pd.Series(Y, index)
    frame = recover(series).to_frame()
    pd.testing.assert_index_equal(frame.index, index, exact=True)
    assert_array_equal(frame["values"], recover(Y, 60.0 * np.arange(N)).values)
    both = recover(pd.DataFrame({"a": series, "b": series.astype("Float64")}))
    assert_array_equal(both.to_frame()["values"].unstack()["b"], frame["values"])
    named = pd.Series(Y, [f"row {k}" for k in range(N)])
    assert_array_equal(recover(named).x, X)
    assert recover(named).to_frame().index.equals(named.index)
    weights = pd.Series(1 + X, index)
    assert_array_equal(recover(series, weights=weights[::-1]).values, recover(series, weights=1 + X).values)


def test_xarray():
    coords = {"u": ("u", U, {"units": "m"}), "v": V, "band": ["a", "b"], "lat": (("u", "v"), PLANE)}
    y = xr.DataArray(np.stack([IMAGE, IMAGE]), coords, ("band", "u", "v"), attrs={"units": "turns"})
    weights = xr.DataArray(1 + U, {"u": U})
    result = recover(y, weights=weights, method="ucqp").to_xarray()
    xr.testing.assert_identical(result["y"].rename(None), y)
    alone = recover(IMAGE, (U, V), weights=1 + U[:, None], method="ucqp")
    assert_array_equal(result["values"].sel(band="b"), alone.values)
    assert result["sigma"].dims == ("band",)
    with pytest.raises(ValueError, match="axis must be one of the dimensions"):
        recover(y, axis="time")
    with pytest.raises(ValueError, match="weights must have the coordinates of y"):
        recover(y, weights=weights[::-1])


def test_a_missing_extra_gives_the_install_command(plain, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[xarray\]"'):
        plain.to_xarray()

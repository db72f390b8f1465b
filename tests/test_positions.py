"""Labels are used as positions, or the caller is told that they were not."""

import datetime

import dask.array as da
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from modulo_nbdev import LocalPolynomial, recover

pytestmark = pytest.mark.filterwarnings("error")

TICKS = np.cumsum(np.random.default_rng(0).integers(1, 5, 200))
LINE = 0.2 + 0.02 * (TICKS - TICKS[0])
DAYS = pd.Timestamp("2023-06-01") + pd.to_timedelta(TICKS, "D")
NIGHT = pd.Timestamp("2024-03-30 20:00", tz="CET") + pd.to_timedelta(TICKS, "min")
NAIVE = pd.Timestamp("2024-01-01 20:00") + pd.to_timedelta(TICKS, "min")
NANO = pd.Timestamp("2024-01-01") + pd.to_timedelta(TICKS, "ns")
EPOCH = [1_700_000_000_000_000_000 + int(tick) for tick in TICKS]


def calendar(name, n=600):
    return xr.date_range("2023-06-01", periods=n, calendar=name, use_cftime=True)


USED = {
    "noleap": (calendar("noleap")[TICKS], 86400),
    "360_day": (calendar("360_day")[TICKS], 86400),
    "dates as text": (DAYS.strftime("%Y-%m-%d"), 86400),
    "categories of text": (pd.CategoricalIndex(DAYS.strftime("%Y-%m-%d")), 86400),
    "text across a change of the clocks": (pd.Index([t.isoformat() for t in NIGHT]), 60),
    "times past midnight": (pd.Index(NAIVE.time), 60),
    "times as text": (NAIVE.strftime("%H:%M"), 60),
    "nanoseconds": (NANO, 1e-9),
    "nanoseconds as text": (pd.Index([t.isoformat() for t in NANO]), 1e-9),
    "nanoseconds as objects": (pd.Index(list(NANO), object), 1e-9),
    "durations as objects": (pd.Index(list(NANO - NANO[0]), object), 1e-9),
    "integers as objects": (pd.Index(EPOCH, object), 1),
    "nullable integers": (pd.Index(EPOCH, "Int64"), 1),
}


@pytest.mark.parametrize("name", USED)
def test_labels_are_used(name):
    index, step = USED[name]
    method = LocalPolynomial(bandwidth=30.5 * step)
    fit = recover(pd.Series(LINE % 1, index), method=method)
    expected = recover(LINE % 1, TICKS, method=LocalPolynomial(bandwidth=30.5))
    assert_allclose(fit.values, expected.values, atol=1e-6)
    assert_allclose(fit(index, nu=1) * step, expected(nu=1), atol=1e-6)
    assert_array_equal(recover(LINE % 1, index, method=method).values, fit.values)
    assert fit.to_frame().index.equals(index)
    fit.plot()
    plt.close("all")


def test_intervals_give_their_midpoints():
    index = pd.IntervalIndex.from_arrays(TICKS - 0.5, TICKS + 0.5)
    assert_array_equal(recover(pd.Series(LINE % 1, index), method="knn").x, TICKS)


@pytest.mark.parametrize("index", [USED["noleap"][0], USED["dates as text"][0]])
def test_named_columns_beside_such_labels_are_a_batch(index):
    y = xr.DataArray(np.c_[LINE, LINE] % 1, {"time": index, "site": ["a", "b"]})
    result = recover(y, method="lp").to_xarray()
    assert result["sigma"].dims == ("site",) and result.indexes["time"].equals(y.indexes["time"])
    assert_allclose(result["values"][:, 1], recover(LINE % 1, TICKS, method="lp").values, atol=1e-6)


def test_a_long_dask_series_in_a_calendar():
    y = xr.DataArray(da.arange(4000, chunks=2000) / 500 % 1, {"time": calendar("noleap", 4000)})
    slope = recover(y, method="knn")(y["time"].values[2000], nu=1).compute()
    assert_allclose(slope * 86400, 1 / 500, rtol=1e-6)


UNUSED = {
    "days first": DAYS.strftime("%d/%m/%Y"),
    "names of months": DAYS.strftime("%b %d, %Y"),
    "numbers as text": TICKS.astype(str),
    "a date that does not exist": [*DAYS.strftime("%Y-%m-%d")[:-1], "2025-02-30"],
    "some with a time zone": [NIGHT[0].isoformat(), *NAIVE.strftime("%Y-%m-%dT%H:%M")[1:]],
    "office hours of several days": [datetime.time(9 + k % 8) for k in range(200)],
    "two levels": pd.MultiIndex.from_arrays([DAYS.year, DAYS.day_of_year]),
    "bytes": DAYS.strftime("%Y-%m-%d").to_numpy().astype("S"),
}


@pytest.mark.parametrize("name", UNUSED)
def test_labels_that_are_not_used_are_reported(name):
    y = pd.Series(np.arange(200) / 50 % 1, UNUSED[name])
    with pytest.warns(UserWarning, match="axis 0 is taken as evenly spaced") as caught:
        recover(y, method="lp")
    assert [warning.filename for warning in caught] == [__file__]
    recover(y, np.arange(200), method="lp")


@pytest.mark.parametrize("index", [{}, {"obs": range(200)}, {"obs": range(1, 201)}])
def test_dates_beside_an_axis_without_positions_are_reported(index):
    with pytest.warns(UserWarning, match="ignoring the coordinate 'time'"):
        recover(xr.DataArray(np.arange(200) / 50 % 1, {"time": ("obs", DAYS), **index}, "obs"), method="lp")


def test_positions_that_a_float_cannot_part_are_reported():
    x = NANO.append(NANO + pd.Timedelta(days=3000))
    with pytest.warns(UserWarning, match="they count as one") as caught:
        recover(np.zeros(400), x, method=lambda z, x: z, weights=np.arange(400) < 200)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("x", [DAYS.strftime("%d/%m/%Y"), [*calendar("noleap", 199), calendar("360_day")[0]]])
def test_an_x_that_cannot_be_read_is_refused(x):
    with pytest.raises(TypeError, match="x must hold real numbers, dates or durations"):
        recover(LINE % 1, x)

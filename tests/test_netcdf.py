"""NetCDF files that xarray wrote go through the command, and xarray reads the output back."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from sample_files import slope

from modulo_nbdev import recover
from modulo_nbdev.files import read

DAYS = np.sort(np.random.default_rng(0).choice(400, 120, replace=False))
ANGLE = 5.0 * DAYS % 360
RESULTS = {"values", "lower", "upper", "unwrapped", "cycles", "regions", "sigma", "period", "confidence"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def stack_of_maps():
    truth, folded = slope((24, 30))
    folded[20:, 25:] = np.nan
    attributes = {"units": "rad", "long_name": "phase", "grid_mapping": "crs", "valid_max": np.int16(7000)}
    lat = np.linspace(52, 50, 24, dtype=np.float32)
    dataset = xr.Dataset(
        {
            "phase": (("time", "lat", "lon"), [folded, folded], attributes),
            "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"}),
            "lat_bounds": (("lat", "side"), np.add.outer(lat, [0.04, -0.04])),
        },
        {
            "time": pd.to_datetime(["2024-01-31", "2024-02-12"]),
            "lat": ("lat", lat, {"units": "degrees_north", "bounds": "lat_bounds"}),
            "lon": np.arange(30) / 10,
            "height": (("lat", "lon"), truth),
        },
        {"title": "A volcano"},
    )
    dataset["phase"].encoding = {"dtype": "i2", "scale_factor": 0.001, "_FillValue": -999}
    return truth, dataset


@pytest.mark.parametrize("version", ["NETCDF4", "NETCDF3_64BIT"])
def test_maps_keep_their_coordinates_attributes_and_nodata(modulo, version):
    truth, dataset = stack_of_maps()
    dataset.to_netcdf("in.nc", format=version)
    modulo("recover in.nc --period 2pi --method lp --axis lat,lon -o out.nc")
    before, after = xr.load_dataset("in.nc"), xr.load_dataset("out.nc")
    xr.testing.assert_identical(after.drop_vars(RESULTS), before.drop_vars("phase"))
    assert after["values"].attrs.items() >= {"units": "rad", "grid_mapping": "crs"}.items()
    assert "valid_max" not in after["values"].attrs and "units" not in after["cycles"].attrs
    assert (after["values"].dims, after["sigma"].dims) == (("time", "lat", "lon"), ("time",))
    for name in ("values", "cycles"):
        assert_array_equal(after[name].isnull(), before["phase"].isnull())
    assert np.nanmax(np.abs(after["values"] - truth)) < 0.5


def test_a_table_leads_with_every_coordinate(modulo):
    stack_of_maps()[1].isel(time=[0]).to_netcdf("in.nc")
    found = pd.read_csv(io.StringIO(modulo("recover in.nc --period 2pi --method lp").out))
    assert found.iloc[1, :3].to_dict() == {"time": "2024-01-31", "lat": 52, "lon": 0.1}


@pytest.mark.parametrize(
    ("calendar", "day_59"), [("standard", "2024-02-29"), ("noleap", "2024-03-01"), ("360_day", "2024-02-30")]
)
@pytest.mark.parametrize("flags", ["", "--x time"])
def test_irregular_days_are_positions_in_every_calendar(modulo, calendar, day_59, flags):
    days = np.union1d(DAYS, 59)
    time = ("time", days, {"units": "days since 2024-01-01 00:00:00", "calendar": calendar})
    xr.Dataset({"angle": ("time", 5.0 * days % 360)}, {"time": time}).to_netcdf("in.nc")
    line = f"recover in.nc --period 360 --method lp {flags}"
    modulo(f"{line} -o out.nc")
    after = xr.load_dataset("out.nc")
    xr.testing.assert_identical(after["time"], xr.load_dataset("in.nc")["time"])
    assert_allclose(after["values"], recover(5.0 * days % 360, days, period=360, method="lp").values)
    assert pd.read_csv(io.StringIO(modulo(line).out))["time"][np.searchsorted(days, 59)].startswith(day_59)


@pytest.mark.parametrize(
    ("units", "counts", "expected"),
    [
        ("nanoseconds since 1970-01-01", 1_700_000_000_000_000_001, "2023-11-14T22:13:20.000000001"),
        ("nanoseconds since 2024-01-01 00:00:00.000000123", 1, "2024-01-01T00:00:00.000000124"),
        ("hours since 1-1-1 00:00:0.0", 17_067_072.5, "1948-01-01T00:30"),  # from the Julian calendar
        ("seconds since 1992-10-8 15:15:42.5 -06:00", 1, "1992-10-08T21:15:43.5"),
        ("Days since 2000-01-01T00:00:00Z", np.int16(-1), "1999-12-31"),
    ],
)
def test_times_are_exact(units, counts, expected):
    time = ("time", np.array([counts, counts + 1]), {"units": units})
    xr.Dataset({"y": ("time", [0.1, 0.2])}, {"time": time}).to_netcdf("in.nc")
    assert read("in.nc").x[0] == np.datetime64(expected)


def test_a_track_in_a_group_takes_its_time_and_keeps_a_byte_of_255(modulo):
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(DAYS, "D")
    counts = (3 * (DAYS - DAYS[0]) - 1).astype(np.uint8)
    xr.Dataset(attrs={"ship": "Alba"}).to_netcdf("in.nc")
    xr.Dataset({"heading": ("obs", counts)}, {"time": ("obs", times)}).to_netcdf("in.nc", "a", group="nav")
    data = read("in.nc", "nav/heading")
    assert data.y[0] == 255 and (data.x == times).all()
    modulo("recover in.nc --period 256 --method lp -o out.nc")
    after = xr.load_dataset("out.nc")
    assert after.attrs["ship"] == "Alba" and (after["values"]["time"].values == times).all()


def test_named_stations_are_a_stack_with_their_names(modulo):
    coordinates = {"station": ["=north", "south, far"], "day": DAYS}
    xr.Dataset({"angle": (("station", "day"), [ANGLE, ANGLE])}, coordinates).to_netcdf("in.nc")
    line = "recover in.nc --period 360 --method lp --axis day"
    assert set(pd.read_csv(io.StringIO(modulo(line).out))["station"]) == {"'=north", "south, far"}
    modulo(f"{line} -o out.nc")
    assert xr.load_dataset("out.nc")["sigma"]["station"].values.tolist() == coordinates["station"]


def test_weights_are_matched_by_the_names_of_their_axes():
    square = np.arange(16.0).reshape(4, 4)
    xr.Dataset({"phase": (("y", "x"), square), "w": (("x", "y"), square.T), "v": ("y", square[0])}).to_netcdf(
        "in.nc"
    )
    assert_array_equal(read("in.nc", "phase", weights="w").weights, square)
    assert_array_equal(read("in.nc", "phase", weights="v").weights[:, 0], square[0])


def test_longitudes_that_start_again_do_not_tear_the_image():
    lon = np.arange(170, 200) - 360 * (np.arange(30) >= 10)
    xr.Dataset({"phase": (("lat", "lon"), slope((24, 30))[1])}, {"lon": lon}).to_netcdf("in.nc")
    with pytest.warns(UserWarning, match="'lon' does not run one way"):
        assert_array_equal(read("in.nc").x[1], np.arange(30))


def test_a_table_becomes_netcdf_with_its_dates(modulo):
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(DAYS, "D")
    pd.DataFrame({"day / UTC": times, "angle": ANGLE}).to_csv("in.csv", index=False)
    modulo("recover in.csv --period 360 --method lp --x 1 -o out.nc")
    after = xr.load_dataset("out.nc")
    assert set(after) == RESULTS and (after["values"]["day _ UTC"].values == times).all()

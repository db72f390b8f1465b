"""Maps, scans and rasters go through the command, and each format's library reads the output back."""

from pathlib import Path

import nibabel
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from sample_files import slope

from modulo_nbdev.files import read

TRUTH, FOLDED = slope((24, 30))
SEA = np.add.outer(np.arange(24), np.arange(30)) > 44
GEO = [
    (33550, "d", 3, (30.0, 30.0, 0.0)),
    (33922, "d", 6, (0, 0, 0, 500_000.0, 4_100_000.0, 0)),
    (34735, "H", 12, (1, 1, 0, 2, 1026, 34737, 9, 0, 3072, 0, 1, 32611)),
    (34737, "s", 0, "UTM 11N |"),
]
AFFINE = np.array([[0, -0.5, 0, 90], [0.5, 0, 0, -126], [0, 0, 2, -72], [0, 0, 0, 1]])
LP = "--period 2pi --method lp"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_recovered(values, truth=TRUTH, period=2 * np.pi):
    """Check values against the truth in radians, up to a constant."""
    assert np.nanstd(values * (2 * np.pi / period) - truth) < 0.1


def geotiff(image, nodata, items="", **options):
    extra = [(42113, "s", 0, nodata)] * bool(nodata) + [(42112, "s", 0, items)] * bool(items)
    tifffile.imwrite("in.tif", image, extratags=GEO + extra, **options)


@pytest.mark.parametrize(
    ("nodata", "options"),
    [
        ("-9999", {}),
        ("-3.4028234663852886e+38", {"byteorder": ">", "compression": "lzw", "predictor": 3}),
        ("nan", {"bigtiff": True, "tile": (16, 16), "compression": "zlib"}),
        ("", {}),
    ],
)
def test_a_geotiff_keeps_its_place_and_its_nodata(modulo, nodata, options):
    fill = float(nodata or "nan")
    geotiff(np.where(SEA, fill, FOLDED).astype(np.float32), nodata, **options)
    modulo(f"recover in.tif {LP} -o out.tif")
    with tifffile.TiffFile("in.tif") as before, tifffile.TiffFile("out.tif") as after:
        assert after.geotiff_metadata == before.geotiff_metadata is not None
        assert after.pages[0].tags.valueof(42113) == (nodata or "nan")
        assert_array_equal(after.asarray()[SEA], fill)
        assert_recovered(after.asarray()[~SEA], TRUTH[~SEA])
    modulo(f"recover in.tif {LP} -o out.npy")
    assert_array_equal(np.isnan(np.load("out.npy")), SEA)


def test_results_are_bands_and_none_is_mistaken_for_nodata(modulo):
    geotiff(np.where(SEA, 0, FOLDED), "0")
    assert "marks nodata with NaN" in modulo(f"recover in.tif {LP} --write values,cycles -o out.tif").err
    with tifffile.TiffFile("out.tif") as file:
        assert len(file.pages) == 1 and file.pages[0].tags.valueof(42113) == "nan"
        assert_array_equal(np.isnan(file.asarray()), [SEA, SEA])


def test_gdals_scale_is_applied_and_its_statistics_are_dropped(modulo):
    general = '<Item name="SENSOR">C-band</Item>'
    band = '<Item name="SCALE" sample="0" role="scale">0.001</Item><Item name="MAX" sample="0">6283</Item>'
    geotiff(np.rint(1000 * FOLDED).astype(np.int16), "", f"<GDALMetadata>{general}{band}</GDALMetadata>")
    modulo(f"recover in.tif {LP} -o out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert file.pages[0].tags.valueof(42112) == f"<GDALMetadata>{general}</GDALMetadata>"
        assert_recovered(file.asarray())


def test_the_mask_and_the_overviews_of_a_geotiff_are_not_other_images():
    with tifffile.TiffWriter("in.tif") as file:
        file.write(FOLDED, extratags=GEO, metadata=None)
        file.write(~SEA, subfiletype=4, photometric="mask", metadata=None)
        file.write(FOLDED[::2, ::2], subfiletype=1, metadata=None)
    assert_array_equal(read("in.tif").y, np.where(SEA, np.nan, FOLDED))


def test_a_plain_tiff_keeps_its_resolution_and_has_its_gaps_bridged(modulo):
    holed = np.where(np.arange(FOLDED.size).reshape(SEA.shape) == 100, np.nan, FOLDED)
    tifffile.imwrite("in.tif", holed, resolution=(2000, 1000), resolutionunit="centimeter")
    modulo(f"recover in.tif {LP} -o out.tif")
    with tifffile.TiffFile("out.tif") as file:
        assert (file.pages[0].resolution, file.pages[0].resolutionunit) == ((2000, 1000), 3)
        assert np.isfinite(file.asarray()).all()


def test_geometry_that_another_format_cannot_take_is_reported(modulo):
    geotiff(FOLDED, "")
    assert "does not keep the geometry of a TIFF input" in modulo(f"recover in.tif {LP} -o out.nc").err


def scan(stored, slope=1, intercept=0, name="in.nii", version=nibabel.Nifti1Image, order="<"):
    image = version(stored, AFFINE, version.header_class(endianness=order), dtype=stored.dtype)
    image.set_qform(np.diag([0.5, 0.5, 2, 1]), "scanner")
    image.header.set_slope_inter(slope, intercept)
    image.header.set_xyzt_units("mm", "msec")
    image.header["cal_max"] = 4095
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"TE=4"))
    nibabel.save(image, name)


@pytest.mark.parametrize(
    ("name", "version", "order"),
    [
        ("nii", nibabel.Nifti1Image, ">"),
        ("nii.gz", nibabel.Nifti1Image, "<"),
        ("nii.gz", nibabel.Nifti2Image, "<"),
    ],
)
def test_a_scan_keeps_its_header_and_its_echoes_are_a_stack(modulo, name, version, order):
    truth, folded = slope((12, 13, 14, 2))
    folded[0, 0, 0] = np.nan
    scan(folded.astype(np.float32), name=f"in.{name}", version=version, order=order)
    scan(np.ones((12, 13, 14), np.uint8), name="mask.nii")
    assert "a stack of 2" in modulo(f"recover in.{name} {LP} --mask mask.nii -o out.{name}").err
    before, after = nibabel.load(f"in.{name}"), nibabel.load(f"out.{name}")
    assert type(after) is version and after.header["cal_max"] == 0
    for field in ("pixdim", "xyzt_units", "qform_code", "sform_code", "quatern_d", "srow_x", "srow_y", "dim"):
        assert_array_equal(after.header[field], before.header[field])
    assert after.header.extensions == before.header.extensions
    assert_array_equal(np.isnan(after.get_fdata()), np.isnan(folded))
    assert_recovered(after.get_fdata(), truth)


def test_several_results_of_a_slice_lie_along_the_fourth_axis(modulo):
    scan(FOLDED)
    modulo(f"recover in.nii {LP} --write values,regions -o out.nii")
    out = nibabel.load("out.nii")
    assert out.shape == (24, 30, 1, 2)
    assert_recovered(out.get_fdata()[..., 0, 0])


@pytest.mark.parametrize(
    ("stored", "scaling", "period", "warning"),
    [
        (np.int16(FOLDED / np.pi * 2048), (2, -4096), 8192, ""),
        (np.int16(FOLDED / np.pi * 2048), (2, -4096), 4096, "scaling was left out"),
        (np.int16(FOLDED / np.pi * 2048), (2, -4096), 2 * np.pi, "range of 8192 was taken as one period"),
        (np.int16(FOLDED / np.pi * 2048), (1, 0), 360, "range of 4096 was taken as one period"),
        (np.int16(FOLDED / np.pi * 2048), (1.53455, -3142), 2 * np.pi, "range of 6283.19 was taken"),
        (np.int16(FOLDED / np.pi * 2048), (np.pi / 2048, -np.pi), 2 * np.pi, ""),
        (np.float32(FOLDED - np.pi), (0.00117, 0), 2 * np.pi, "scaling was left out"),
        (np.float32(FOLDED - np.pi), (180 / np.pi, 0), 360, ""),
    ],
    ids=range(8),
)
def test_scanner_phase_comes_in_the_units_of_the_period(modulo, stored, scaling, period, warning):
    scan(stored, *scaling)
    err = modulo(f"recover in.nii --period {period} --method lp -o out.nii").err
    assert warning in err and ("warning" in err) == bool(warning)
    assert_recovered(nibabel.load("out.nii").get_fdata(), period=period)


def test_without_a_period_the_header_is_followed_and_a_doubt_is_reported():
    scan(FOLDED, 0.125)
    with pytest.warns(UserWarning, match="--period 2pi would leave it out"):
        assert_array_equal(read("in.nii").y, FOLDED / 8)


@pytest.mark.parametrize("bits", [8, 16])
def test_a_png_is_in_grey_levels_or_scaled_to_the_period(modulo, bits):
    Image.fromarray((FOLDED / (2 * np.pi) * 2**bits).astype(f"uint{bits}")).save("in.png")
    for period in (2**bits, 2 * np.pi, 360):
        err = modulo(f"recover in.png --period {period} --method lp -o out.npy").err
        assert ("taken as one period" in err) == (period != 2**bits)
        assert_recovered(np.load("out.npy"), period=period)


@pytest.mark.parametrize("mode", ["LA", "RGBA", "RGB", "P"])
def test_grey_is_read_however_a_png_stores_it(mode):
    grey = (40 * FOLDED).astype(np.uint8)
    image = Image.fromarray(grey).convert(mode)
    if "A" in mode:
        image.putalpha(Image.fromarray(np.uint8(255) * ~SEA))
    image.save("in.png")
    assert_array_equal(read("in.png").y, np.where(SEA & ("A" in mode), np.nan, grey))


def test_a_png_that_is_coloured_damaged_or_too_large_is_refused():
    image = Image.fromarray(indices := (40 * FOLDED).astype(np.uint8))
    image.putpalette(np.random.default_rng(0).bytes(768))
    image.save("in.png")
    assert_array_equal(read("in.png", "index").y, indices)
    for options, message in [({}, "is in colour.*--column index"), ({"max_samples": 719}, "declares 720")]:
        with pytest.raises(ValueError, match=message):
            read("in.png", **options)
    Path("in.png").write_bytes(Path("in.png").read_bytes()[:-40])
    with pytest.raises(ValueError, match="cut short"):
        read("in.png")


@pytest.mark.parametrize(
    ("order", "flags", "warning"),
    [
        ("<", "--dtype complex64", ""),
        (">", "--dtype complex64", "read as big-endian"),
        (">", "--dtype complex64 --byte-order big", ""),
        (">", "--dtype >c8", ""),
    ],
)
def test_an_interferogram_and_its_coherence_in_either_byte_order(modulo, order, flags, warning):
    np.where(SEA, 0, 1e4 * np.exp(1j * FOLDED)).astype(f"{order}c8").tofile("pair.int")
    np.full(SEA.shape, 0.8, f"{order}f4").tofile("coherence")
    err = modulo(f"recover pair.int --width 30 {flags} --weights coherence --method lp -o out.npy").err
    assert warning in err and ("endian" in err) == bool(warning)
    assert_array_equal(np.isnan(np.load("out.npy")), SEA)
    assert_recovered(np.load("out.npy"))


@pytest.mark.filterwarnings("ignore:the raster was read as big-endian")
def test_rasters_of_integers_and_companions_of_other_types():
    pairs = np.rint(3000 * np.stack([np.cos(TRUTH), np.sin(TRUTH)], axis=-1))
    pairs.astype(">i2").tofile("pair.int")
    (~SEA).tofile("land")
    TRUTH.astype(">f8").tofile("quality")
    raster = {"width": 30, "dtype": "cint16"}
    data = read("pair.int", **raster, byte_order="big", mask="land", weights="quality:float64")
    assert_array_equal(data.y, np.where(SEA, np.nan, pairs @ [1, 1j]))
    assert_allclose(data.weights, TRUTH)
    with pytest.warns(UserWarning, match="suggest --byte-order big"):
        read("pair.int", **raster, byte_order="little")
    for options, message in [
        (raster | {"weights": "quality"}, "8 bytes for each pixel.*FILE:float64"),
        (raster | {"width": 31}, "not a whole number of rows"),
        (raster | {"dtype": "complex"}, "--dtype must be"),
        (raster | {"max_samples": 719}, "declares 720"),
        ({"width": 30}, "--width needs --dtype"),
    ]:
        with pytest.raises(ValueError, match=message):
            read("pair.int", **options)

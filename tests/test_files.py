"""What holds for every format: detection, damage, limits, and the naming of variables."""

import io
import shutil
import sys
import wave
import zipfile
from contextlib import suppress

import h5py
import nibabel
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal
from sample_files import CLEAN, IMAGE, WRITERS, X, Y, encoded, series_in

from modulo_nbdev.files import read

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("kind", WRITERS)
def test_a_format_is_known_by_its_content(saved, kind):
    assert_array_equal(read(saved(series_in(kind), "misnamed.dat")).y, Y)


@pytest.mark.parametrize("kind", WRITERS)
def test_a_file_cut_at_any_point_is_refused_in_one_line(saved, kind):
    whole = series_in(kind)
    for length in np.linspace(1, len(whole) - 1, 25).astype(int):
        with pytest.raises(ValueError, match=rf"\A.*cut\.{kind}: .*\Z"):
            read(saved(whole[:length], f"cut.{kind}"))


@pytest.mark.parametrize("kind", [*sorted(WRITERS.keys() - {"nc", "h5"}), "csv"])
def test_damage_raises_nothing_but_a_value_error(saved, kind):
    whole, rng, refused = CLEAN.encode() if kind == "csv" else series_in(kind), np.random.default_rng(0), 0
    for _ in range(40):
        damaged = np.frombuffer(whole, np.uint8).copy()
        damaged[rng.integers(len(whole), size=3)] = rng.integers(256, size=3)
        refused += 1
        with suppress(ValueError, UserWarning):
            read(saved(damaged.tobytes(), f"damaged.{kind}"), "phase" if kind == "csv" else None)
            refused -= 1
    assert refused > 0


def test_a_matlab_file_with_an_unknown_number_type_does_not_crash_the_interpreter(saved):
    whole, tag = series_in("mat"), np.array([9, Y.nbytes], np.uint32).tobytes()
    with pytest.raises(ValueError, match="damaged"):
        read(saved(whole.replace(tag, np.array([200, Y.nbytes], np.uint32).tobytes())))


@pytest.mark.parametrize("options", [{"do_compression": True}, {"format": "4"}])
def test_other_versions_of_matlab_files(tmp_path, options):
    scipy.io.savemat(tmp_path / "a.mat", {"t": X, "z": X + 1j * Y}, **options)
    assert_array_equal(read(tmp_path / "a.mat", x="t").y, X + 1j * Y)


@pytest.mark.parametrize("kind", [*WRITERS, "csv"])
def test_the_limit_is_exact_and_adjustable(saved, kind):
    path, column = (saved(CLEAN), "phase") if kind == "csv" else (saved(series_in(kind)), None)
    with pytest.raises(ValueError, match="--max-samples"):
        read(path, column, max_samples=len(Y) - 1)
    assert_array_equal(read(path, column, max_samples=len(Y)).y, Y)


def test_a_declared_size_is_refused_before_anything_is_loaded(saved, tmp_path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(stream := io.BytesIO(), header)
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("y.npy", stream.getvalue())
    for path in (saved(stream.getvalue(), "huge.npy"), tmp_path / "huge.npz"):
        with pytest.raises(
            ValueError, match="declares 1,000,000,000,000 samples, and the limit is 50,000,000"
        ):
            read(path)


@pytest.mark.parametrize("kind", ["npy", "npz"])
def test_arrays_of_objects_are_never_unpickled(saved, kind):
    with pytest.raises(ValueError, match="pickles are never loaded"):
        read(saved(encoded(kind, np.array([1.5, 2.5], object)), f"a.{kind}"))


@pytest.mark.parametrize(
    ("kind", "module", "extra"),
    [
        ("xlsx", "openpyxl", "xlsx"),
        ("tif", "tifffile", "tiff"),
        ("nii", "nibabel", "nifti"),
        ("nc", "netCDF4", "netcdf"),
        ("h5", "h5py", "hdf5"),
    ],
)
def test_a_missing_extra_gives_the_install_command(saved, monkeypatch, kind, module, extra):
    path = saved(series_in(kind))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"pip install .*\[{extra}\]"):
        read(path)


@pytest.mark.parametrize("kind", ["npy", "npz", "mat", "tif", "nii.gz", "h5"])
@pytest.mark.parametrize(
    "array",
    [IMAGE, IMAGE.reshape(4, 3, 4), (7 * IMAGE).astype(np.uint8), np.exp(1j * IMAGE).astype(np.complex64)],
    ids=["image", "volume", "uint8", "complex"],
)
def test_grids_keep_their_shape_and_type(saved, kind, array):
    assert_array_equal(read(saved(encoded(kind, array))).y, array, strict=True)


def test_a_grid_takes_positions_a_mask_and_weights_from_another_file(saved, tmp_path):
    np.savez(tmp_path / "a.npz", phase=IMAGE, north=np.arange(6), east=2 * np.arange(8), good=IMAGE > 1)
    data = read(
        tmp_path / "a.npz", x=["north", "east"], mask="good", weights=str(saved(encoded("tif", IMAGE)))
    )
    assert_array_equal(data.y, np.where(IMAGE > 1, IMAGE, np.nan))
    assert_array_equal(data.weights, IMAGE)
    assert [x[-1] for x in data.x] == [5, 14]


def test_a_sentinel_is_compared_in_the_precision_of_the_array(saved):
    path = saved(encoded("npy", np.array([1, -9999.9, 2], np.float32)))
    assert_array_equal(read(path, missing=-9999.9).y, [1, np.nan, 2])


def test_columns_of_a_matrix(saved):
    data = read(saved(encoded("mat", np.column_stack([X, Y]))), "phase:2", x="phase:1")
    assert_array_equal([data.x, data.y], [X, Y])


def test_a_24_bit_stereo_recording_keeps_its_units(tmp_path):
    frames = [(1, -(2**23)), (2, 2**23 - 1), (3, -5)]
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((2, 3, 4, 0, "NONE", ""))
        file.writeframes(b"".join(n.to_bytes(3, "little", signed=True) for frame in frames for n in frame))
    data = read(tmp_path / "a.wav", 2)
    assert (data.y.tolist(), data.x.tolist()) == ([-(2**23), 2**23 - 1, -5], [0, 0.25, 0.5])


def test_an_empty_array_is_refused(saved):
    with pytest.raises(ValueError, match="'array' is empty"):
        read(saved(encoded("npy", np.zeros(0))), 1)


@pytest.mark.parametrize("compress", [False, True])
def test_fields_of_matlab_structs_are_variables(tmp_path, compress):
    scan = {"t": X, "raw": {"counts": IMAGE.astype(np.int16), "z": IMAGE + 1j}, "unset": [], "unit": "rad"}
    content = {"cells": np.array([X, "a"], object), "scan": scan, "large": {"zeros": np.zeros(200_000)}}
    scipy.io.savemat(path := tmp_path / "a.mat", content, do_compression=compress)
    assert_array_equal(read(path, "scan.raw.counts").y, IMAGE.astype(np.int16), strict=True)
    assert_array_equal(read(path, "Scan.Raw.Z", max_samples=48).y, IMAGE + 1j)
    for name, message in [
        ("cells", "is a cell array"),
        ("scan.unit", "is text"),
        ("scan.unset", "is empty"),
        ("scan.raw.z", "declares 48 samples"),
        ("large", "is a struct of 1,600,... bytes.*--max-samples"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(path, name, max_samples=47)


def test_any_changed_byte_of_a_compressed_matlab_variable_is_noticed_or_harmless(saved):
    scipy.io.savemat(stream := io.BytesIO(), {"scan": {"phase": Y}}, do_compression=True)
    refused = 0
    for at in range(128, stream.tell()):
        damaged = bytearray(stream.getvalue())
        damaged[at] ^= 0x10
        try:
            assert_array_equal(read(saved(bytes(damaged), "a.mat")).y, Y)
        except ValueError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        (
            "a.mat",
            "# Created by Octave 8\n# name: y\n# type: matrix\n# rows: 1\n 1 2\n",
            "Octave's text.*save -v7",
        ),
        ("a.txt", "# name: t\n# type: matrix\n 1\n 2\n# name: y\n# type: matrix\n 3\n 4\n", "Octave's text"),
        ("a.dcm", bytes(128) + b"DICM" + bytes(99), "DICOM.*dcm2niix"),
        ("a.hdr", nibabel.Nifti1Pair(IMAGE, np.eye(4)).header.binaryblock, "one .nii file"),
        ("a.jpg", b"\xff\xd8\xff\xe0" + bytes(99), "JPEG.*grey PNG"),
        ("a.parquet", b"PAR1\x15\x04" + bytes(99), "Parquet.*CSV"),
        ("a.fits", "SIMPLE  =                    T".ljust(2880), "FITS.*astropy"),
        ("a.json", '{"phase": [1, 2, 3]}', "is JSON"),
        ("a.int", np.exp(1j * IMAGE).astype(np.complex64).tobytes(), "--width and --dtype"),
    ],
    ids=range(9),
)
def test_a_format_that_is_not_read_is_named_with_a_remedy(saved, name, content, message):
    with pytest.raises(ValueError, match=message):
        read(saved(content, name))


def test_an_archive_and_a_zarr_store_are_named(tmp_path):
    (store := tmp_path / "a.zarr").mkdir()
    (store / "zarr.json").write_text("{}")
    with pytest.raises(ValueError, match=r"is a Zarr store.*xarray"):
        read(store)
    with pytest.raises(ValueError, match=r"is a zip archive.*unpack"):
        read(shutil.make_archive(tmp_path / "a", "zip", store))


def test_text_is_not_taken_for_a_format_that_starts_with_the_same_letters(saved):
    for name in ("PAR1", "GRIB", "CDF", "ID3", "BM"):
        assert_array_equal(read(saved(CLEAN.replace("time", name)), "phase").y, Y)
    assert_array_equal(read(saved("".join(f"  {y:.7e}\n" for y in Y), "ascii.mat")).y, Y)


def test_nested_datasets_of_hdf5_by_path_link_and_field(tmp_path):
    pairs = np.rec.fromarrays([X.astype(">i2"), Y.astype(">i2")], names="real,imag")
    with h5py.File(path := tmp_path / "a.h5", "w", userblock_size=512) as file:
        file.create_dataset("run/phase", data=IMAGE, chunks=(2, 3), compression="gzip")
        file["run/log"] = np.rec.fromarrays([X, Y], names="t,angle")
        file["run/iq"], file["other/phase"], file["run/note"] = pairs, Y, "text"
        file["default"], file["run/up"], file["lost"] = map(h5py.SoftLink, ["/run/phase", "/run", "/nowhere"])
    for name in ("run/phase", "/Run/Phase", "default"):
        assert_array_equal(read(path, name).y, IMAGE)
    data = read(path, "run/log.angle", x="t")
    assert_array_equal([data.x, data.y], [X, Y])
    assert_array_equal(read(path, "iq").y, pairs["real"] + 1j * pairs["imag"])
    for name, message in [("phase", "is the name of numbers"), ("note", "holds text")]:
        with pytest.raises(ValueError, match=message):
            read(path, name)


def test_matlab_7_3_reads_as_version_7_does(tmp_path):
    z = np.rec.fromarrays([IMAGE.T, -IMAGE.T], names="real,imag")
    content = {"scan/z": (z, "double"), "t": (X[None], "double"), "unit": (np.uint16([[114], [97]]), "char")}
    with h5py.File(path := tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, (array, kind) in (content | {"#refs#/a": (Y, "double")}).items():
            file.create_dataset(name, data=array).attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    for name in ("scan.z", "scan/z"):
        assert_array_equal(read(path, name).y, IMAGE - 1j * IMAGE)
    assert_array_equal(read(path, "t").y, X)
    with pytest.raises(ValueError, match=r"by name or number: 1 'scan.z', 2 't'$"):
        read(path)

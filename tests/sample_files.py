"""Small samples, and a writer of them for each format by that format's own library."""

import gzip
import io
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import netCDF4
import nibabel
import numpy as np
import openpyxl
import scipy.io
import tifffile

X = 0.5 * np.arange(1, 13)
Y = np.round((47.25 * np.arange(12)) % 360 - 180, 2)
ROWS = [f"{x},{y}" for x, y in zip(X, Y, strict=True)]
BODY = "\n".join(ROWS) + "\n"
CLEAN = "time,phase\n" + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
IMAGE = np.arange(48.0).reshape(6, 8) / 7


def slope(shape):
    """A plane in radians, and its folded, noisy samples."""
    truth = sum(step * index for step, index in zip((0.5, 0.3, 0.2, 0), np.indices(shape), strict=False)) + 1
    return truth, (truth + np.random.default_rng(0).normal(0, 0.1, shape)) % (2 * np.pi)


def write_hdf5(stream, array):
    with h5py.File(stream, "w") as file:
        file["run/phase"] = array


def write_netcdf(stream, values, version="NETCDF4"):
    with TemporaryDirectory() as folder:
        with netCDF4.Dataset(path := Path(folder, "a.nc"), "w", format=version) as file:
            file.createDimension("n", len(values))
            file.createVariable("phase", "f8", "n")[:] = values
        stream.write(path.read_bytes())


def write_nifti(stream, array, pack=bytes):
    stream.write(pack(nibabel.Nifti1Image(array, np.eye(4)).to_bytes()))


def write_workbook(stream, values):
    book = openpyxl.Workbook()
    for row in [["A title"], [], ["phase"], *([value] for value in values.tolist())]:
        book.active.append(row)
    book.save(stream)


WRITERS = {
    "npy": np.save,
    "npz": lambda stream, array: np.savez_compressed(stream, phase=array, wavelength=0.05),
    "mat": lambda stream, array: scipy.io.savemat(stream, {"phase": array, "note": "volts"}),
    "tif": lambda stream, array: tifffile.imwrite(stream, array, photometric="minisblack"),
    "wav": lambda stream, array: scipy.io.wavfile.write(stream, 8000, array),
    "xlsx": write_workbook,
    "h5": write_hdf5,
    "nc": write_netcdf,
    "classic.nc": partial(write_netcdf, version="NETCDF3_CLASSIC"),
    "nii": write_nifti,
    "nii.gz": partial(write_nifti, pack=gzip.compress),
}


def encoded(kind, array):
    WRITERS[kind](stream := io.BytesIO(), array)
    return stream.getvalue()


def series_in(kind):
    return encoded(kind, Y[None] if kind == "tif" else Y)

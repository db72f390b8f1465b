"""`cyclic` and `correlation` reach a method that honours them, and every other method refuses them."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr

from modulo_nbdev import recover
from modulo_nbdev.adaptive.grid import AutoGrid
from modulo_nbdev.adaptive.series import AutoSeries
from modulo_nbdev.core import Estimate


class Flat(Estimate):
    sigma = 0.0
    standard_error = property(lambda self: np.zeros(self.values.shape))
    regions = property(lambda self: np.ones(self.values.shape, np.int64))


class Recorder:
    """A method that notes the options of all the samples that it gets."""

    options = ("cyclic", "correlation")

    def __init__(self):
        self.seen = set()

    def estimate(self, samples):
        self.seen.add((samples.cyclic, samples.correlation))
        return Flat(samples, np.zeros(samples.y.shape), self)


def seen(y, **options):
    method = Recorder()
    np.asarray(recover(y, method=method, **options).values)
    return method.seen


@pytest.mark.parametrize(
    ("shape", "axis", "cyclic", "expected"),
    [
        ((9,), None, 0, (0,)),
        ((9,), None, True, (0,)),
        ((9,), None, False, ()),
        ((9,), None, (), ()),
        ((8, 9), None, -1, (1,)),
        ((8, 9), None, np.int64(0), (0,)),
        ((8, 9), None, (1, 0), (0, 1)),
        ((8, 9), None, np.array([False, True]), (1,)),
        ((8, 9), (1, 0), 0, (1,)),
        ((1, 9), None, 1, (0,)),
        ((8, 1, 9), None, True, (0, 1)),
        ((3, 8, 9), (1, 2), 2, (1,)),
        ((3, 8, 9), (1, 2), True, (0, 1)),
        ((3, 8, 9), (1, 2), [True, False], (0,)),
        ((3, 8, 9), (1, 2), [False, False, True], (1,)),
    ],
)
@pytest.mark.parametrize("zeros", [np.zeros, da.zeros])
def test_cyclic_counts_the_axes_of_the_function(zeros, shape, axis, cyclic, expected):
    assert seen(zeros(shape), axis=axis, cyclic=cyclic) == {(expected, None)}


def test_cyclic_takes_a_name():
    assert seen(xr.DataArray(np.zeros((8, 9)), dims=("radius", "angle")), cyclic="angle") == {((1,), None)}


@pytest.mark.parametrize(("given", "expected"), [(None, None), (0, None), (3, 3.0), ("auto", "auto")])
@pytest.mark.parametrize("y", [np.zeros(9), da.zeros(6000, chunks=2000)])
def test_correlation_reaches_the_method(y, given, expected):
    assert seen(y, correlation=given) == {((), expected)}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cyclic": 3}, "cyclic must lie between -3 and 2"),
        ({"cyclic": 1}, "an axis longer than 1"),
        ({"cyclic": (0, 0, 1)}, "no axis twice"),
        ({"cyclic": [True]}, "a boolean for each"),
        ({"cyclic": 0, "axis": 2}, "the batch axis 0"),
        ({"cyclic": 1.5}, "cyclic must be"),
        ({"correlation": -1}, "finite and not negative"),
        ({"correlation": np.nan}, "finite and not negative"),
        ({"correlation": True}, "a length in samples"),
        ({"correlation": "yes"}, "a length in samples"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        seen(np.zeros((8, 1, 9)), **options)


@pytest.mark.parametrize("method", ["lp", "knn", "ucqp", "trs", lambda z, x: z])
@pytest.mark.parametrize("option", ["cyclic", "correlation"])
@pytest.mark.parametrize("zeros", [np.zeros, da.zeros])
def test_a_denoiser_refuses_at_once(zeros, option, method):
    with pytest.raises(ValueError, match=f"cannot honour {option}"):
        recover(zeros(50), method=method, **{option: {"cyclic": 0, "correlation": 2}[option]})


@pytest.mark.parametrize("shape", [(40,), (12, 12)])
@pytest.mark.parametrize("option", [{"cyclic": 0}, {"correlation": 2}])
def test_a_refusal_advises_the_default_method_only_if_that_would_do(monkeypatch, shape, option):
    for options in ((), tuple(option)):
        monkeypatch.setattr(AutoSeries if len(shape) == 1 else AutoGrid, "options", options, raising=False)
        with pytest.raises(ValueError, match="cannot honour") as refusal:
            recover(np.zeros(shape), method="lp", **option)
        assert ("method='auto'" in str(refusal.value)) == bool(options)

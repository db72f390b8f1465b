"""Folding and lifting, against exact arithmetic."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from modulo_nbdev import wrap, wrap_distance
from modulo_nbdev.paper.circle import lift, phase, project


@given(value=st.floats(-1e18, 1e18), period=st.floats(1e-6, 1e6))
def test_wrap_is_the_exact_remainder(value, period):
    exact = float(Fraction(value) % Fraction(period))
    assert wrap(value, period) == (0 if exact == period else exact)


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int32, np.int64, np.uint64])
def test_integers_do_not_overflow(dtype):
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    assert_array_equal(wrap(np.array([low, high], dtype), 1000), [low % 1000, high % 1000])
    assert wrap_distance(dtype(low), dtype(high), 1000) == min((high - low) % 1000, (low - high) % 1000)


def test_masks_survive():
    values = np.ma.array([1.25, np.inf], mask=[False, True])
    assert wrap(values).tolist() == wrap_distance(values, 0).tolist() == [0.25, None]
    assert np.isnan(lift(values)[1])


def test_long_and_short_input_are_lifted_alike():
    y = np.r_[np.arange(-16, 17) / 8, 2.0**40 + 0.125, 1e300, -1e-300, np.nan]
    long = np.tile(y, (4000, 1)).T
    assert_allclose(lift(long), np.tile(lift(y), (4000, 1)).T, rtol=0, atol=1e-15)


def test_zero_goes_to_one_whatever_its_sign():
    zeros = [complex(a, b) for a in (0.0, -0.0) for b in (0.0, -0.0)]
    assert_array_equal(project(zeros), 1)
    assert_array_equal(phase([*zeros, 1 - 1e-20j]), 0)


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: wrap([1, np.inf]), ValueError, "values must be finite or NaN, got inf"),
        (lambda: wrap(["1"]), TypeError, "values must hold real numbers"),
        (lambda: wrap(1, period="2pi"), TypeError, "period must be a real number, got '2pi'"),
        (lambda: wrap_distance([1, 2], [1, 2, 3]), ValueError, "a and b must have shapes that broadcast"),
        (lambda: lift([1j]), TypeError, "y must hold real numbers"),
    ],
)
def test_bad_input(call, kind, message):
    with pytest.raises(kind, match=message):
        call()

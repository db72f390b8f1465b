"""Every method obeys the same laws, on series and on grids, whatever state the samples are in."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import uniform_filter

from modulo_nbdev import LocalPolynomial, recover

pytestmark = pytest.mark.filterwarnings(
    "ignore::modulo_nbdev.UnreliableWarning", "ignore:y runs from:UserWarning"
)


def running_mean(z, x, *, weights=None):
    return uniform_filter(z if weights is None else weights * z, 3)


METHODS = {name: name for name in ("auto", "lp", "knn", "ucqp", "trs")}
METHODS |= {"lp-cv": LocalPolynomial(degree=1, bandwidth="cv", kernel="tricube"), "own": running_mean}
SHAPES = {
    "series": st.tuples(st.integers(40, 200)),
    "image": st.tuples(st.integers(12, 24), st.integers(12, 24)),
    "volume": st.tuples(st.integers(7, 9), st.integers(7, 9), st.integers(7, 9)),
}


@dataclass
class Problem:
    y: np.ndarray
    x: tuple
    weights: np.ndarray | None
    rng: np.random.Generator

    def solve(self, method, y=None, **options):
        return recover(self.y if y is None else y, self.x, method=method, weights=self.weights, **options)


@st.composite
def problems(draw, shapes):
    shape, rng = draw(shapes), np.random.default_rng(draw(st.integers(0, 2**32)))
    jitter = draw(st.sampled_from([0, 0.3]))
    x = tuple(np.arange(n) + rng.uniform(-jitter, jitter, n) for n in shape)
    x = tuple(draw(st.sampled_from([a, a[::-1], rng.permutation(a)])) for a in x)
    truth = sum(a.size / 50 * np.sin(4 * a / a.size + rng.uniform(0, 6)) for a in np.ix_(*x))
    y = (truth + draw(st.sampled_from([0.02, 0.08])) * rng.standard_normal(shape)) % 1
    y[rng.uniform(size=shape) < draw(st.sampled_from([0, 0.1]))] = np.nan
    return Problem(y, x, rng.uniform(0.5, 2, shape) if draw(st.booleans()) else None, rng)


def only_rescales(problem, method, fit, period):
    scaled = problem.solve(method, period * problem.y, period=period)
    np.testing.assert_allclose(scaled.values / period, fit.values, atol=1e-5)
    np.testing.assert_allclose(scaled.sigma / period, fit.sigma, rtol=1e-3)
    np.testing.assert_allclose(np.array(scaled.band()) / period, fit.band(), atol=1e-4)
    np.testing.assert_array_equal(scaled.cycles, fit.cycles)
    np.testing.assert_array_equal(scaled.regions, fit.regions)


def whole_periods_give_one_shift(problem, method, fit):
    added = problem.rng.integers(-1000, 1000, problem.y.shape)
    moved, shift = problem.solve(method, problem.y + added), added[~np.isnan(problem.y)][0]
    np.testing.assert_allclose(moved.values - shift, fit.values, atol=1e-5)
    np.testing.assert_allclose(moved.unwrapped - shift, fit.unwrapped, atol=1e-9)


def unfolds_by_whole_periods(problem, fit):
    assert fit.cycles.dtype == np.int64
    assert fit.cycles[~np.isnan(problem.y)][0] == 0
    np.testing.assert_array_equal(fit.unwrapped, problem.y + fit.cycles)


def is_complete(problem, fit):
    lower, upper = fit.band()
    assert fit.values.shape == fit.regions.shape == lower.shape == problem.y.shape
    assert np.isfinite(fit.values).all()
    assert np.all((lower <= fit.values) & (fit.values <= upper))
    assert fit.regions.min() >= 0
    assert 0 <= fit.sigma < np.inf


def reruns_are_identical(problem, method, fit):
    for again in (problem.solve(method, workers=1), pickle.loads(pickle.dumps(fit))):
        for name in ("values", "cycles", "regions", "sigma"):
            np.testing.assert_array_equal(getattr(again, name), getattr(fit, name))
    np.testing.assert_allclose(problem.solve(fit.method).values, fit.values, atol=1e-9)


def cases():
    """A quick pass over every method, and a thorough one."""
    for name in METHODS:
        yield name, "series", 5
        if name in ("auto", "lp", "knn", "own"):
            yield name, "image", 2
        for kind, examples in (("series", 60), ("image", 10), ("volume", 4)):
            yield pytest.param(name, kind, examples, marks=pytest.mark.slow)


@pytest.mark.parametrize(("name", "kind", "examples"), list(cases()))
def test_laws(name, kind, examples):
    @settings(max_examples=examples)
    @given(problems(SHAPES[kind]), st.sampled_from([2 * np.pi, 360, 1e-9, 3e12]))
    def check(problem, period):
        method, inputs = METHODS[name], (problem.y, problem.x, problem.weights)
        before = pickle.dumps(inputs)
        fit = problem.solve(method)
        is_complete(problem, fit)
        unfolds_by_whole_periods(problem, fit)
        only_rescales(problem, method, fit, period)
        whole_periods_give_one_shift(problem, method, fit)
        reruns_are_identical(problem, method, fit)
        assert pickle.dumps(inputs) == before, "the input was touched"

    check()

"""LocalPolynomial against the authors' output and its own definition, on every route that it can take."""

import itertools
import pickle
import re
from contextlib import nullcontext
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from modulo_nbdev import LocalPolynomial, recover
from modulo_nbdev.compute import use_workers
from modulo_nbdev.fast import orthogonal, routes, window_sums
from modulo_nbdev.fast.routes import smooth_locally
from modulo_nbdev.fast.windows import SampledAxis, TargetBlock, Windows
from modulo_nbdev.inputs.denoiser_inputs import checked_axis
from modulo_nbdev.paper.bandwidth import simulation_bandwidth
from modulo_nbdev.paper.circle import lift, phase, wrap_distance
from modulo_nbdev.paper.kernels import kernel_function
from modulo_nbdev.paper.weights import lp_weights

SHAPES = {
    "box": np.ones_like,
    "epanechnikov": lambda u: 1 - u**2,
    "triangular": lambda u: 1 - np.abs(u),
    "tricube": lambda u: (1 - np.abs(u) ** 3) ** 3,
}


def lopsided(u):
    return np.exp(u - 2 * u**2)


KERNELS = [*SHAPES, lopsided]


def least_squares(z, axes, weights, index, degree, bandwidths, kernel):
    """The definition at one sample. It shares no code with the library."""
    offsets = [(x - x[i]) / b for x, i, b in zip(axes, index, bandwidths, strict=True)]
    near = [np.flatnonzero(np.abs(u) <= 1) for u in offsets]
    u = np.stack(np.meshgrid(*[u[j] for u, j in zip(offsets, near, strict=True)], indexing="ij"), axis=-1)
    u, window = u.reshape(-1, z.ndim), np.ix_(*near)
    powers = [p for p in itertools.product(range(degree + 1), repeat=z.ndim) if sum(p) <= degree]
    terms = np.stack([np.prod(u**p, axis=1) for p in powers], axis=1)
    k = np.prod(SHAPES.get(kernel, kernel)(u), axis=1) * (1 if weights is None else weights[window].ravel())
    return np.linalg.lstsq(np.sqrt(k)[:, None] * terms, np.sqrt(k) * z[window].ravel())[0][0]


def assert_is_least_squares(z, axes, weights, degree, bandwidths, kernel, *, atol):
    """Compare at the first and last valid samples, and at a dozen others."""
    smoothed = LocalPolynomial(degree, bandwidths, kernel)(z, axes, weights=weights)
    valid = np.argwhere(np.ones(z.shape) if weights is None else weights)
    for index in valid[np.r_[0, 1, -2, -1, np.random.default_rng(0).integers(len(valid), size=12)]]:
        expected = least_squares(z, axes, weights, index, degree, bandwidths, kernel)
        assert_allclose(smoothed[tuple(index)], expected, rtol=0, atol=atol, err_msg=f"at {index}")


def series(layout, n, seed=0):
    """Lifted noise, with positions in [0, 1] and weights."""
    rng = np.random.default_rng(seed)
    x = np.arange(1, n + 1) / n
    if layout == "irregular":
        x = np.sort(rng.uniform(size=n))
    if layout == "repeated":
        x = np.ceil(x * (n // 3)) / (n // 3)
    weights = {"gaps": 1.0 * (rng.uniform(size=n) > 0.3), "weights": rng.lognormal(size=n)}.get(layout)
    return lift(rng.uniform(size=n)), x, weights


LAYOUTS = ["regular", "irregular", "repeated", "gaps", "weights"]


@pytest.mark.filterwarnings("ignore::modulo_nbdev.core.UnreliableWarning")
@pytest.mark.parametrize(
    ("name", "method"),
    [("paper_n200", "lp"), ("paper_n600", "lp"), ("sine_n157", LocalPolynomial(3, 0.0413))],
)
def test_matches_the_authors_code(name, method):
    table = np.genfromtxt(Path(__file__).parent / "reference" / f"{name}.csv", delimiter=",", names=True)
    fit = recover(table["y"], method=method)
    gap = fit.values - table["lp_unwrapped"]
    assert np.abs(gap - np.round(gap[0])).max() < 1e-9
    assert wrap_distance(phase(fit.method(lift(table["y"]), table["x"])), table["lp_mod1"]).max() < 1e-9


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_series_is_least_squares(layout, kernel):
    for n, bandwidth, degrees in [(90, 0.3123, (0, 1, 5)), (700, 0.1234, (2, 4)), (2500, 0.3217, (3,))]:
        z, x, weights = series(layout, n)
        for degree in degrees:
            assert_is_least_squares(z, (x,), weights, degree, (bandwidth,), kernel, atol=1e-9)


@pytest.mark.parametrize(
    ("layout", "kernel", "degree", "bandwidth"),
    [
        ("regular", "box", 0, 0.00123),
        ("regular", "box", 3, 0.00123),
        ("regular", "box", 2, 0.31234),
        ("regular", "box", 2, 30.0),
        ("regular", "box", 4, 0.00123),
        ("regular", lopsided, 2, 0.00012),
        ("regular", lopsided, 2, 0.01234),
        ("gaps", lopsided, 2, 0.01234),
        ("weights", "tricube", 2, 0.01234),
        ("irregular", "epanechnikov", 2, 0.31234),
        ("repeated", "triangular", 1, 0.00123),
        ("irregular", lopsided, 2, 0.31234),
    ],
)
def test_long_series_is_least_squares(layout, kernel, degree, bandwidth):
    z, x, weights = series(layout, 70_001)
    assert_is_least_squares(z, (x,), weights, degree, (bandwidth,), kernel, atol=1e-9)


def awkward(layout, n):
    """Like `series`, with layouts that strain the fast routes."""
    z, x, weights = series(layout if layout in LAYOUTS else "irregular", n)
    rng = np.random.default_rng(1)
    if layout == "bursts":
        x = np.sort(rng.integers(0, 8, n) / 7 + rng.uniform(0, 1e-5, n))
    if layout == "crowded":
        x = x**4
    if layout == "wild weights":
        x, weights = np.arange(1, n + 1) / n, rng.lognormal(0, 5, n)
    return z, x, weights


def assert_has_the_direct_fit(z, x, weights, degree, bandwidth, kernel):
    """Compare with orthogonal polynomials built for each target, which keep their digits at any degree."""
    valid = np.arange(len(x)) if weights is None else np.flatnonzero(weights)
    at = valid[np.linspace(0, len(valid) - 1, 60).astype(int)]
    block = TargetBlock(Windows(SampledAxis(x), bandwidth, kernel_function(kernel)))
    smoothed = LocalPolynomial(degree, bandwidth, kernel)(z, x, weights=weights)
    assert_allclose(
        smoothed[at], orthogonal.fit_directly(z, weights, block, degree, at)[0], rtol=0, atol=1e-9
    )


@pytest.mark.parametrize(("kernel", "degree"), [("box", 12), ("tricube", 7), (lopsided, 5)])
@pytest.mark.parametrize("layout", [*LAYOUTS, "bursts", "crowded", "wild weights"])
def test_high_degrees_keep_their_digits(layout, kernel, degree):
    assert_has_the_direct_fit(*awkward(layout, 3000), degree, 0.4321, kernel)


@pytest.mark.parametrize(
    "kernel",
    [
        lopsided,
        lambda u: np.exp(-5 * np.abs(u)),
        lambda u: np.minimum(1, 2 - 2 * np.abs(u)),
        lambda u: 1 + (u > 0.3),
    ],
    ids=["smooth", "corner at 0", "corner", "jump"],
)
@pytest.mark.parametrize("layout", ["irregular", "repeated", "bursts", "crowded", "wild weights"])
def test_own_kernels_on_wide_windows(layout, kernel):
    assert_has_the_direct_fit(*awkward(layout, 3000), 2, 0.4321, kernel)


@pytest.mark.parametrize("degree", [2, 8])
def test_evaluations_of_a_smooth_kernel_grow_linearly(degree):
    def evaluations(n):
        sizes = []
        z, x, _ = series("irregular", n)
        LocalPolynomial(degree, 0.3, lambda u: sizes.append(u.size) or lopsided(u))(z, x)
        return sum(sizes)

    assert evaluations(40_000) < 15 * evaluations(4000)


@pytest.mark.parametrize(("layout", "degree"), [("regular", 8), ("irregular", 9), ("gaps", 8), ("bursts", 4)])
def test_few_samples_of_a_long_series_are_fitted_directly(layout, degree, monkeypatch):
    counts, fit_directly = [], orthogonal.fit_directly
    for module in (orthogonal, routes):
        monkeypatch.setattr(
            module, "fit_directly", lambda *args: counts.append(len(args[-1])) or fit_directly(*args)
        )
    z, x, weights = awkward(layout, 20_000)
    LocalPolynomial(degree, 0.2, "box")(z, x, weights=weights)
    assert sum(counts) < 200


def test_a_band_does_not_sum_wide_windows_term_by_term(monkeypatch):
    _, x, weights = series("weights", 600)
    y = np.random.default_rng(0).normal(x, 0.05) % 1
    fit, plain = (recover(y, weights=weights, method=LocalPolynomial(2, 0.3)) for _ in range(2))
    with monkeypatch.context() as patch:
        patch.setattr("modulo_nbdev.results.standard_error.many_fits", nullcontext)
        expected = plain.band()
    monkeypatch.setattr(window_sums, "_banded_sums", lambda *args: pytest.fail("summed term by term"))
    assert_allclose(fit.band(), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("kernel", ["box", "tricube", lopsided])
@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("shape", [(23, 31), (2, 40), (40, 1), (7, 8, 9), (3, 3000)])
def test_grid_is_least_squares(shape, masked, kernel):
    rng = np.random.default_rng(0)
    axes = (np.cumsum(rng.uniform(0.7, 1.3, shape[0])), *(np.arange(m) * 1.0 for m in shape[1:]))
    weights = rng.uniform(0.2, 2, shape) * (rng.uniform(size=shape) > 0.1) if masked else None
    bandwidths = (4.4, 5.5 + shape[1] // 7, 3.6)[: len(shape)]
    assert_is_least_squares(lift(rng.uniform(size=shape)), axes, weights, 2, bandwidths, kernel, atol=1e-9)


@pytest.mark.parametrize("layout", ["regular", "irregular"])
def test_polynomials_come_back_unchanged_at_every_sample(layout):
    _, x, _ = series(layout, 300_000)
    parabola = (1 + 2j) * (x - 0.3) ** 2 - 1j * x
    assert_allclose(LocalPolynomial()(parabola, x), parabola, rtol=0, atol=1e-10)


@pytest.mark.parametrize("shape", [(300_000,), (500, 300)])
@pytest.mark.parametrize("masked", [False, True])
def test_result_does_not_depend_on_workers(shape, masked):
    rng = np.random.default_rng(0)
    y, weights = rng.uniform(size=shape), rng.uniform(size=shape) > 0.2 if masked else None
    results = []
    for workers in (1, 3):
        with use_workers(workers):
            results.append(LocalPolynomial()(lift(y), tuple(map(np.arange, shape)), weights=weights))
    assert_array_equal(*results)


def test_long_input_is_left_untouched_and_writable():
    y, x = np.random.default_rng(0).uniform(size=140_000), np.arange(140_000.0)
    z = lift(y)
    before = z.copy()
    LocalPolynomial()(z, x)
    assert_array_equal(z, before)
    assert y.flags.writeable and z.flags.writeable and x.flags.writeable


@pytest.mark.parametrize("bandwidth", [None, "cv"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_units_and_origin_of_x_do_not_matter(layout, bandwidth):
    _, x, weights = series(layout, 300)
    z = lift(np.sin(5 * x) + np.random.default_rng(1).normal(0, 0.1, 300))
    method = LocalPolynomial(bandwidth=bandwidth)
    expected = method(z, x, weights=weights)
    for moved in (1e-12 * x, 1e15 * x - 3e14, 1.7e9 + 86400 * x):
        assert_allclose(method(z, moved, weights=weights), expected, atol=1e-6)


@given(
    layout=st.sampled_from(LAYOUTS),
    n=st.integers(18, 80),
    degree=st.integers(0, 4),
    kernel=st.sampled_from(KERNELS),
    bandwidth=st.sampled_from([None, "cv"]),
)
def test_resolved_method_gives_the_same_result(layout, n, degree, kernel, bandwidth):
    z, x, weights = series(layout, n, seed=n)
    method = LocalPolynomial(degree, bandwidth, kernel)
    resolved = pickle.loads(pickle.dumps(method.resolve(z, x, weights=weights)))
    assert isinstance(resolved.bandwidth, float)
    assert_array_equal(resolved(z, x, weights=weights), method(z, x, weights=weights))


@given(
    layout=st.sampled_from(LAYOUTS),
    n=st.integers(18, 80),
    degree=st.integers(1, 4),
    kernel=st.sampled_from(KERNELS),
)
def test_error_names_a_bandwidth_that_does(layout, n, degree, kernel):
    z, x, weights = series(layout, n, seed=n)
    with pytest.raises(ValueError, match=r"bandwidth must leave degree \+ 1 .* got 1e-05") as error:
        LocalPolynomial(degree, 1e-5, kernel)(z, x, weights=weights)
    enough = float(re.search(r"bandwidth=(\S+) would do", str(error.value))[1])
    assert_is_least_squares(z, (x,), weights, degree, (enough * (1 + 1e-7),), kernel, atol=1e-6)
    LocalPolynomial(degree, enough, kernel)(z, x, weights=weights)
    with pytest.raises(ValueError, match="would do"):
        LocalPolynomial(degree, 0.8 * enough, kernel)(z, x, weights=weights)


@pytest.mark.filterwarnings("ignore::modulo_nbdev.core.UnreliableWarning")
def test_widening_is_reported():
    assert simulation_bandwidth(20) < 0.1
    assert recover(np.linspace(0, 0.5, 20), method="lp").method.bandwidth == 0.1
    assert recover(np.linspace(0, 0.5, 200), method="lp").method.bandwidth == simulation_bandwidth(200)


def test_missing_samples_are_never_read():
    z, x, weights = series("gaps", 200)
    junk = np.where(weights > 0, z, np.nan)
    expected = LocalPolynomial()(z, x, weights=weights)
    assert_array_equal(LocalPolynomial()(junk, x, weights=weights), expected)
    assert_array_equal(LocalPolynomial()(np.ma.masked_invalid(junk), x), expected)


def test_a_weight_of_two_is_two_readings():
    z, x, _ = series("irregular", 200)
    counts = np.random.default_rng(0).integers(1, 4, 200)
    method = LocalPolynomial(bandwidth=0.1)
    weighted = method(z, x, weights=1e-200 * counts)
    assert_allclose(method(z.repeat(counts), x.repeat(counts)), weighted.repeat(counts), atol=1e-11)


@pytest.mark.parametrize(
    ("settings", "kind", "message"),
    [
        ({"degree": -1}, ValueError, "degree must be at least 0, got -1"),
        ({"degree": 2.5}, TypeError, "degree must be an integer, got 2.5"),
        ({"bandwidth": 0}, ValueError, "bandwidth must be positive and finite, got 0"),
        ({"bandwidth": (1, np.nan)}, ValueError, "bandwidth must be positive and finite, got nan"),
        ({"bandwidth": True}, TypeError, "bandwidth must be a real number, got True"),
        ({"bandwidth": np.timedelta64(1, "M")}, TypeError, "bandwidth must be a real number"),
        ({"bandwidth": "auto"}, ValueError, "bandwidth must be a number, None or 'cv', got 'auto'"),
        ({"kernel": "gauss"}, ValueError, "kernel must be one of .* got 'gauss'"),
        ({"kernel": lambda u: max(0, 1 - u)}, TypeError, "kernel must map an array"),
        ({"kernel": np.abs}, ValueError, "kernel must be positive around u = 0"),
        ({"isolated": -1}, ValueError, "isolated must be at least 0, got -1"),
    ],
)
def test_bad_settings(settings, kind, message):
    with pytest.raises(kind, match=message):
        LocalPolynomial(**settings)


@pytest.mark.parametrize(
    ("z", "x", "weights", "kind", "message"),
    [
        ([], [], None, ValueError, "z must be an array with at least one sample"),
        (["a"], [0], None, TypeError, "z must hold numbers"),
        ([1, 1], [0, 1], None, ValueError, "too few samples: degree=2 .* got 2"),
        ([1, 1, 1], [0, 1, 1], None, ValueError, "too few samples: degree=2 .* got 2"),
        ([1, np.inf, 1], [0, 1, 2], None, ValueError, "z must be finite"),
        ([1, 1, 1], [0, np.nan, 2], None, ValueError, "x must be finite, got nan"),
        ([1, 1, 1], [0, 2, 1], None, ValueError, "x must be ascending, got 1.0 after 2.0"),
        ([1, 1, 1], [-1e308, 0, 1e308], None, ValueError, "x must span at most 1e307"),
        ([1, 1, 1], [0, 1], None, ValueError, "x must give one position for each of 3 samples"),
        (np.ones((3, 3)), [0, 1, 2], None, ValueError, "x must give positions for each of the 2 axes"),
        ([1, 1, 1], [0, 1, 2], [1, -1, 1], ValueError, "weights must be finite and not negative, got -1"),
        ([1, 1, 1], [0, 1, 2], [0, 0, 0], ValueError, "weights must be positive for at least one"),
    ],
)
def test_bad_data(z, x, weights, kind, message):
    with pytest.raises(kind, match=message):
        LocalPolynomial()(z, x, weights=weights)


@pytest.mark.parametrize("n", [1000, 1_100_000])
def test_one_displaced_position_is_noticed(n):
    x = np.arange(n) * 0.1
    assert checked_axis(x, n).regular
    x[-2] += 1e-5
    assert not checked_axis(x, n).regular
    x[-2] = np.nan
    with pytest.raises(ValueError, match="x must be finite, got nan"):
        checked_axis(x, n)


@pytest.mark.parametrize(
    "duration", [timedelta(minutes=3), pd.Timedelta("3min"), np.timedelta64(180 * 10**9, "ns")]
)
def test_a_duration_is_a_bandwidth_for_dates(duration):
    y = np.random.default_rng(0).normal(0.5, 0.05, 50)
    fit = recover(y, pd.date_range("2020", periods=50, freq="min"), method=LocalPolynomial(0, duration))
    assert fit.method.bandwidth == 180
    assert_allclose(fit.values[10], phase(lift(y[7:14]).mean()))


@pytest.mark.parametrize("kernel", ["box", lopsided])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("shape", [(60,), (900,), (12, 15)])
def test_cross_validation_predicts_from_the_other_samples(shape, weighted, kernel):
    rng = np.random.default_rng(0)
    z, weights = lift(rng.uniform(size=shape)), rng.uniform(0.5, 2, shape) ** weighted
    axes, bandwidths = [np.arange(m) * 1.0 for m in shape], [m / 3 + 0.1 for m in shape]
    windows = [
        Windows(SampledAxis(x), b, kernel_function(kernel)) for x, b in zip(axes, bandwidths, strict=True)
    ]
    predicted = smooth_locally(z, weights / weights.mean() if weighted else None, windows, 2, leave_out=True)
    for index in np.argwhere(weights)[:: z.size // 7]:
        others = weights.copy()
        others[tuple(index)] = 0
        expected = least_squares(z, axes, others, index, 2, bandwidths, kernel)
        assert_allclose(predicted[tuple(index)], expected, rtol=0, atol=1e-9)


def test_a_masked_position_is_refused():
    x = np.ma.masked_equal([-999, 1, 2, 3], -999)
    for call in (
        lambda: LocalPolynomial()(np.ones(4), x),
        lambda: LocalPolynomial()(np.ones((4, 4)), (np.arange(4), x)),
        lambda: lp_weights(x, 2, degree=0, bandwidth=2),
    ):
        with pytest.raises(ValueError, match="x must have no masked entries, got 1"):
            call()

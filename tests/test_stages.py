"""Unwrapping, the quasi-interpolant, and what the paper's methods say about their own results."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from modulo_nbdev import KNN, TRS, UCQP, LocalPolynomial, quasi_interpolant, unwrap
from modulo_nbdev.core import Samples
from modulo_nbdev.experiments.errors import aligned_error, max_error, slipped
from modulo_nbdev.experiments.signals import SIGNALS, fold, grid, paper_function
from modulo_nbdev.fast.cycles import unwrap_phase
from modulo_nbdev.paper.circle import lift, phase
from modulo_nbdev.paper.pipeline import three_stages
from modulo_nbdev.paper.quasi_interpolation import grid_quasi_interpolant
from modulo_nbdev.results.regions import _screened_agreement

METHODS = [LocalPolynomial(), KNN(), UCQP(), TRS()]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: type(method).__name__)
each_degree = pytest.mark.parametrize("degree", range(6))


def run(y, method, x=None, weights=None):
    """`three_stages` on an array in which NaN means missing."""
    if np.isnan(y).any():
        weights = 1.0 * ~np.isnan(y)
    return three_stages(
        Samples(np.nan_to_num(y), tuple(map(grid, y.shape)) if x is None else (x,), weights), method
    )


def coverage(fit, truth):
    return np.mean(np.abs(aligned_error(fit.values, truth)) < 1.96 * fit.standard_error)


def messy(kind, sigma, rng, n=2000):
    """The arguments y, x and weights, the truth, and σ at weight 1."""
    x = {"irregular": np.sort(rng.uniform(size=n)), "repeated": np.repeat(grid(n // 4), 4)}.get(kind, grid(n))
    w = rng.choice([0.4, 1.6], n) if kind == "weights" else None
    y = fold(paper_function(x), sigma if w is None else sigma / np.sqrt(w), rng)
    if kind == "gaps":
        y[(rng.uniform(size=n) < 0.3) | (np.abs(x - 0.5) < 0.01)] = np.nan
    return y, x, w, paper_function(x)


@given(arrays(float, st.integers(1, 40), elements=st.integers(-4000, 4000).map(lambda k: k / 1001)))
def test_unwrap_is_numpys_rule(y):
    np.testing.assert_allclose(unwrap(y), np.unwrap(y, period=1), atol=1e-12)


def test_unwrap_builds_up_no_rounding_error():
    y = (np.arange(10**5) * 0.37) % 1
    unwrapped = unwrap(y)
    np.testing.assert_array_equal(unwrapped, y + np.rint(unwrapped - y))


@each_degree
def test_a_sample_reaches_only_its_neighbours(degree):
    x, fine = grid(40), np.linspace(0, 1, 801)
    responses = quasi_interpolant(x, np.eye(40), degree)(fine)
    far = np.abs(fine[:, None] - x) > (1.5 * degree + 1.01) / 40
    assert np.abs(responses[far]).max() < 1e-14
    np.testing.assert_allclose(responses.sum(axis=1), 1)


@each_degree
@given(arrays(float, st.integers(6, 30), elements=st.floats(-9, 0)))
def test_the_norm_is_bounded_on_any_positions(degree, exponents):
    x = np.cumsum(10**exponents)
    spline = quasi_interpolant(x, np.eye(len(x)), degree)
    points = np.interp(np.arange(0, len(x), 0.125), range(len(x)), x)
    assert np.abs(spline(points)).sum(axis=1).max() <= 200.001
    if degree:
        np.testing.assert_allclose(spline(points) @ x, points, atol=1e-9)


@each_degree
def test_huge_and_unsorted_positions_lose_no_digits(degree):
    steps = np.random.default_rng(0).permutation(50)
    spline = quasi_interpolant(1.7e9 + steps, (steps / 50) ** degree, degree)
    assert spline(1.7e9 + 20.25) == pytest.approx((20.25 / 50) ** degree, abs=1e-12)


@pytest.mark.parametrize("kind", ["plain", "gaps", "irregular", "repeated", "weights"])
@pytest.mark.parametrize("sigma", [0.005, 0.09, 0.13, 0.2])
def test_sigma(kind, sigma):
    y, x, w, _ = messy(kind, sigma, np.random.default_rng(0))
    assert run(y, KNN(), x, w).sigma == pytest.approx(sigma, rel=0.12)


@each_method
@pytest.mark.parametrize("kind", ["plain", "gaps", "irregular", "repeated", "weights"])
def test_messy_series_are_recovered_with_an_honest_band_and_no_alarm(method, kind):
    y, x, w, truth = messy(kind, 0.08, np.random.default_rng(1))
    fit = run(y, method, x, w)
    assert max_error(fit.values, truth) < 0.3
    assert fit.reliable
    least = 0.85 if (method, kind) == (KNN(), "irregular") else 0.9  # its lopsided windows add a bias
    assert least < coverage(fit, truth) < 0.99


@each_method
def test_the_band_of_an_image(method):
    truth = np.sin(3 * grid(40))[:, None] * grid(48)
    fit = run(fold(truth, 0.1, np.random.default_rng(0)), method)
    assert fit.reliable
    assert fit.sigma == pytest.approx(0.1, rel=0.1)
    assert 0.9 < coverage(fit, truth) < 0.99


@each_method
def test_slipped_runs_warn_and_clean_ones_rarely_do(method):
    rng, outcomes = np.random.default_rng(5), []
    for name in ("paper", "cusp", "bursts"):
        for n in (200, 400, 1000, 2000) * 5:
            truth = SIGNALS[name](grid(n))
            fit = run(fold(truth, 0.12, rng), method)
            outcomes.append(
                (slipped(fit.values, truth), max_error(fit.values, truth) < 0.5, not fit.reliable)
            )
    slip, clean, warned = np.transpose(outcomes)
    assert min(slip.sum(), clean.sum()) >= 10
    assert warned[slip].mean() >= 0.8
    assert warned[clean].mean() <= 0.15


@each_method
@pytest.mark.parametrize("shape", [(100,), (3000,), (40, 40), (96, 96), (12, 12, 12)])
def test_pure_noise_is_not_trusted(method, shape):
    assert not run(np.random.default_rng(0).uniform(size=shape), method).regions.any()


@each_method
def test_a_long_gap_starts_a_new_region(method):
    x = grid(3000)
    y = fold(paper_function(x), 0.05, np.random.default_rng(0))
    regions = run(np.where(np.abs(x - 0.5) < 0.15, np.nan, y), method).regions
    assert regions[[0, 1000, 1500, 2000, -1]].tolist() == [1, 1, 0, 2, 2]


@pytest.mark.parametrize("method", [LocalPolynomial(bandwidth=5), KNN(400), UCQP(1e6), TRS(1e6)], ids=repr)
@pytest.mark.parametrize(("height", "rate"), [(2, 6), (1, 6), (0.65, 60)])
def test_a_window_that_is_far_too_wide_warns(method, height, rate):
    truth = height * np.sin(rate * grid(500))
    fit = run(fold(truth, 0.08, np.random.default_rng(3)), method)
    assert slipped(fit.values, truth)
    assert not fit.reliable


@pytest.mark.parametrize("fault", ["none", "step", "origin"])
def test_the_compiled_screen_of_a_long_stretch_agrees_with_its_definition(fault):
    f = np.arange(70_000) / 900
    y, g = (f + np.random.default_rng(0).normal(0, 0.1, f.size)) % 1, 0.8 * np.exp(2j * np.pi * f)
    f[-1] += 0.3 * (fault == "step")
    g[-1] *= 0.3 if fault == "origin" else 1
    agreement = _screened_agreement(y, g, f)
    if fault == "none":
        np.testing.assert_allclose(agreement, np.cos(2 * np.pi * (y - f)), atol=1e-6)
    else:
        assert agreement is None


@pytest.mark.parametrize("length", [1000, 1 << 16, (1 << 17) + 3, 300_000])
def test_the_compiled_angle_of_a_long_series_is_the_sequential_rule(length):
    g = 0.3 * lift(np.cumsum(np.random.default_rng(0).uniform(-0.45, 0.49, length)))
    g[-5:] = 0, 1j, -1, -1j, 1 + 1j
    assert np.ptp(unwrap_phase(g) - unwrap(phase(g))) < 1e-11


def test_unwrap_takes_narrow_integers_and_goes_round_holes():
    assert unwrap(np.array([250, 4, 130, 255, 3], np.uint8), period=256).tolist() == [250, 260, 386, 511, 515]
    u, v = np.meshgrid(*[np.linspace(-1, 1, 60)] * 2)
    surface = np.where(u**2 + v**2 < 0.2, np.nan, 3.5 * u + 2 * v**2)
    error = unwrap(surface % 1) - surface
    assert np.nanmax(error) - np.nanmin(error) < 1e-12


@each_degree
def test_polynomials_come_back_on_random_positions(degree):
    rng, fine = np.random.default_rng(degree), np.linspace(0, 1, 201)
    polynomial, x = np.polynomial.Polynomial(rng.standard_normal(degree + 1)), rng.uniform(size=60)
    np.testing.assert_allclose(quasi_interpolant(x, polynomial(x), degree)(fine), polynomial(fine), atol=1e-9)


def test_each_axis_of_a_spline_has_its_own_degree():
    rows, columns = np.linspace(0, 1, 9), np.array([0.0, 0.3, 1.0])
    surface = grid_quasi_interpolant((rows, columns), np.outer(rows**3, 1 + columns**2), degree=(3, 2))
    assert surface([0.37, 0.6], nu=(1, 1)) == pytest.approx(3 * 0.37**2 * 1.2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: unwrap([0.1, np.inf]), r"y must be finite or NaN, got inf at index \[1\]"),
        (lambda: unwrap([0.1], period=0), "period must be positive and finite, got 0"),
        (lambda: quasi_interpolant([0, 1, 1, 2], [5, 6, 7, 8]), "4 distinct positions for degree 3, got 3"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()

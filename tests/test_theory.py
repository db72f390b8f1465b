"""The theory's bounds, against both sides computed on cases that the notebooks do not show."""

import math
import re
from dataclasses import astuple

import nbformat
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from modulo_nbdev.experiments.signals import grid
from modulo_nbdev.paper.bias_variance import denoising_bound, noise_factor
from modulo_nbdev.paper.guarantee import guarantee, samples_needed
from modulo_nbdev.paper.kernels import KERNELS
from modulo_nbdev.paper.optimal_bandwidth import theorem_bandwidth, theorem_delta
from modulo_nbdev.paper.recovery_bound import recovery_bound
from modulo_nbdev.paper.smoothness import (
    Cusp,
    HolderClass,
    holder_seminorm,
    lifted_constant,
    lifted_derivatives,
    measured_class,
)
from modulo_nbdev.paper.weight_bounds import weight_constants
from modulo_nbdev.paper.weights import lp_weights, moment_matrix
from tools import ROOT

seeded = settings(derandomize=True, deadline=None, max_examples=60)
X = np.linspace(0, 1, 201)
MASKED = np.ma.masked_equal([0, 1, 999], 999)
CORNER = HolderClass(0, 1.0, 1.0, 0.0)


def lopsided(u):
    return np.where(u < 0, 1.0 * (u > -0.4), 3 - 2 * u)


@seeded
@given(st.integers(0, 4), st.floats(0.05, 1), st.floats(0.001, 3), st.floats(-3, 3), st.floats(0.1, 6))
def test_the_lifted_constant_bounds_the_seminorm(l, alpha, height, size, frequency):
    cusp = Cusp(l + alpha, height)
    waves = [size * frequency**k * np.sin(frequency * X + k * np.pi / 2) for k in range(l + 1)]
    derivatives = [cusp(X, k) + waves[k] for k in range(l + 1)]
    seminorm = holder_seminorm(X, lifted_derivatives(derivatives)[-1], alpha)
    assert seminorm <= lifted_constant(measured_class(X, derivatives, alpha)) * (1 + 1e-12)


@pytest.mark.parametrize("beta", [0.5, 1, 1.3, 2, 2.4, 3, 3.9])
def test_a_cusp_knows_its_class_and_its_derivatives(beta):
    cusp = Cusp(beta, height=0.7)
    derivatives = [cusp(X, k) for k in range(cusp.degree + 1)]
    found = measured_class(X, derivatives, cusp.holder_class.alpha)
    assert astuple(found) == pytest.approx(astuple(cusp.holder_class))
    away = np.array([0.1, 0.4, 0.8])
    for k in range(cusp.degree):
        quotient = (cusp(away + 1e-6, k) - cusp(away - 1e-6, k)) / 2e-6
        np.testing.assert_allclose(quotient, cusp(away, k + 1), rtol=1e-6)


@seeded
@given(st.sampled_from([*KERNELS, lopsided]), st.integers(0, 4), st.floats(1.01, 6), st.floats(0.1, 0.5))
def test_the_eigenvalue_floor_and_the_weight_bound_hold(kernel, degree, fill, bandwidth):
    constants = weight_constants(degree, kernel)
    n = math.ceil(fill * constants.least_count / bandwidth)
    near_ends = np.linspace(0, 1 / n, 5)
    at = np.r_[near_ends, bandwidth, 0.5, 1 - near_ends]
    options = {"degree": degree, "bandwidth": bandwidth, "kernel": kernel}
    least = np.linalg.eigvalsh(moment_matrix(grid(n), at, **options)).min()
    assert least >= constants.eigenvalue_floor(n * bandwidth) > 0
    w = np.abs(lp_weights(grid(n), at, **options))
    assert max(n * bandwidth * w.max(), w.sum(axis=1).max()) <= constants.weight_bound(n * bandwidth)


def test_the_scale_of_a_kernel_does_not_change_the_weight_bound():
    scaled = weight_constants(2, lambda u: 40 * (1 - u**2))
    assert scaled.weight_bound(100) == pytest.approx(weight_constants(2, "epanechnikov").weight_bound(100))


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("l", "alpha", "c"), [(0, 0.5, 2), (1, 1.0, 3), (2, 0.4, 2.5)])
def test_the_guarantee_matches_theorem_1_as_printed(kernel, l, alpha, c):
    n, sigma, beta = 10**12, 0.2, l + alpha
    promise = guarantee(n, sigma, l, alpha, 2.0, 1.5, c=c, kernel=kernel)
    m, floor, k_max = promise.lifted_constant, promise.eigenvalue_floor, float(KERNELS[kernel](0.0))
    a = math.sqrt(math.exp(4 * math.pi**2 * sigma**2) - 1) + 1 + math.exp(2 * math.pi**2 * sigma**2)
    r, p = math.log(n) / n, 2 * beta + 1
    b = (c * a * math.factorial(l) / (beta * m)) ** (2 / p) * r ** (1 / p)
    delta = (
        (32 * m * k_max / (math.factorial(l) * floor)) ** (1 / p)
        * (64 * c * k_max * a / floor) ** (2 * beta / p)
        * ((2 * beta) ** (-2 * beta / p) + (2 * beta) ** (1 / p))
        * r ** (beta / p)
    )
    assert (promise.bandwidth, promise.delta) == pytest.approx((b, delta))
    assert guarantee(10, sigma, l, alpha, 2.0, 1.5, c=c).probability == pytest.approx(1 - 4 * 10 ** (1 - c))


@pytest.mark.parametrize(
    ("arguments", "failing"),
    [
        ((1000, 0.4, 0, 1, 1, 0), "window_fits"),
        ((500, 0.1, 3, 1, 5, 5), "window_filled"),
        ((1000, 0.1, 0, 1, 300, 0), "noise_averages"),
    ],
)
def test_nothing_is_promised_when_a_condition_of_theorem_1_fails(arguments, failing):
    promise = guarantee(*arguments)
    assert getattr(promise.conditions, failing) is False
    assert promise.delta == promise.error == math.inf and not promise.holds


@pytest.mark.parametrize("beta", [0.3, 1, 2, 5.5])
def test_samples_needed_is_where_the_guarantee_begins(beta):
    holder = Cusp(beta).holder_class
    n = samples_needed(0.05, *astuple(holder), c=3, kernel="tricube")
    sizes = (n - 1 - n // 10**11, n, 1000 * n)
    before, at, after = (guarantee(size, 0.05, *astuple(holder), c=3, kernel="tricube") for size in sizes)
    assert not before.holds and before.error == math.inf
    assert at.holds and after.holds and after.error < at.error < math.inf


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: HolderClass(1.5, 1, 1, 1), TypeError, "degree must be an integer, got 1.5"),
        (lambda: HolderClass(1, 0, 1, 1), ValueError, "alpha must be above 0"),
        (lambda: HolderClass(1, 1, math.nan, 1), ValueError, "constant must be above 0 and finite, got nan"),
        (lambda: Cusp(2)(X, 2), ValueError, "nu must be at least 0 and at most 1, got 2"),
        (lambda: holder_seminorm([0, 1, 1], [0, 1, 2], 1), ValueError, "x must be finite and strictly"),
        (lambda: holder_seminorm([0, 1], [0, math.nan], 1), ValueError, "values must be finite"),
        (lambda: holder_seminorm([0, 1, 2], MASKED, 1), ValueError, "values must have no masked entries"),
        (lambda: holder_seminorm(MASKED, [0, 1, 2], 1), ValueError, "x must have no masked entries"),
        (lambda: measured_class([0, 1, 2], [MASKED], 1), ValueError, "derivatives must have no masked"),
        (lambda: measured_class([0, 1], [[0, 1j]], 1), TypeError, "derivatives must hold real numbers"),
        (lambda: measured_class([0, 1], [[0, 3], [3, 3]], 1), ValueError, "must vary in their last row"),
        (lambda: lifted_derivatives([MASKED]), ValueError, "derivatives must have no masked entries"),
        (lambda: weight_constants(1, lambda u: abs(u) < 1e-5), ValueError, "kernel must be positive on"),
        (lambda: noise_factor(30), ValueError, "sigma must be at least 0 and at most 1, got 30"),
        (lambda: theorem_bandwidth(1, 0.1, CORNER), ValueError, "n must be at least 2"),
        (lambda: theorem_bandwidth(100, 0.1, 2.4), TypeError, "holder must be a HolderClass, got 2.4"),
        (lambda: denoising_bound(99, 0.1, 0.1, CORNER, weight_bound=0), ValueError, "weight_bound must be"),
        (lambda: recovery_bound(99, -1, CORNER), ValueError, "delta must be at least 0"),
        (lambda: guarantee(99, 0.1, 11, 1, 1, 1), ValueError, "degree must be at least 0 and at most 5"),
        (lambda: samples_needed(0.1, 0, 0.001, 1, 0), ValueError, "below 1e300 samples"),
    ],
)
def test_bad_input_is_named(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


def source(page):
    return "\n".join(cell.source for cell in nbformat.read(ROOT / "nbs/paper" / page, 4).cells)


def notation(heading):
    return source("notation.ipynb").split(f"## {heading}\n")[1].split("\n## ")[0]


def test_the_papers_equations_are_cited_by_section_as_it_prints_them():
    counts = {"II": 3, "III": 6, "IV": 4, "V": 1, "A": 2, "B": 1}
    printed = [f"{section}.{k + 1}" for section, count in counts.items() for k in range(count)]
    rows = re.findall(r"^\| \((.+?)\) \|.*\]\((.+?)\) \|$", notation("The paper's equations"), re.MULTILINE)
    assert [number for number, _ in rows] == printed
    assert all((ROOT / "nbs/paper" / page).is_file() for _, page in rows)
    for page in (ROOT / "nbs").glob("[a-z]*/*.ipynb"):
        text = source(page)
        assert set(re.findall(r"\(((?:[IV]+|A|B)\.\d+)\)", text)) <= set(printed), page
        assert not re.search(r"paper's (equation )?\(\d+\)", text), page


def test_each_name_in_the_table_of_symbols_is_on_a_page_that_its_row_links_to():
    rows = [row for row in notation("Symbols").splitlines() if "`" in row]
    assert len(rows) > 20
    missing = []
    for row in rows:
        pages = " ".join(map(source, re.findall(r"\]\(([\w./]+\.ipynb)", row)))
        missing += [name for name in re.findall(r"`(\w+)`", row) if not re.search(rf"\b{name}\b", pages)]
    assert not missing


def test_theorem_1_sees_a_noise_law_only_through_its_factor():
    cauchy, sigma = stats.cauchy(scale=0.05), math.sqrt(0.05 / math.pi)
    for function in (theorem_bandwidth, theorem_delta):
        expected = function(10**6, sigma, CORNER)
        assert function(10**6, cauchy, CORNER) == pytest.approx(expected, rel=1e-5)
        assert function(10**6, stats.norm(scale=sigma), CORNER) == pytest.approx(expected, rel=1e-12)
    with pytest.raises(ValueError, match="must be real and positive"):
        denoising_bound(10**6, 0.1, stats.uniform(-0.75, 1.5), CORNER, weight_bound=8)

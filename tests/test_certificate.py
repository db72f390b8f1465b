"""Certificates, against the plain weights, exact probabilities, and hard functions and noise laws."""

import math
import warnings
from dataclasses import astuple

import numpy as np
import pytest
from scipy import optimize, special, stats

from modulo_nbdev import LocalPolynomial, recover
from modulo_nbdev.experiments.errors import max_error
from modulo_nbdev.experiments.signals import grid, paper_function
from modulo_nbdev.fast.noise_envelope import noise_envelope
from modulo_nbdev.fast.weight_sums import weight_sums
from modulo_nbdev.fast.windows import SampledAxis, Windows
from modulo_nbdev.paper.certificate import _clean_range, certify, samples_to_certify
from modulo_nbdev.paper.guarantee import guarantee, samples_needed
from modulo_nbdev.paper.kernels import KERNELS, checked_kernel
from modulo_nbdev.paper.noise import noise_law
from modulo_nbdev.paper.quasi_interpolation import quasi_interpolant
from modulo_nbdev.paper.recovery_bound import spline_moment
from modulo_nbdev.paper.smoothness import HolderClass
from modulo_nbdev.paper.weights import lp_weights

PAPER = (36.8, 473.8, 5601)


def lopsided(u):
    return np.where(u < 0, 1.0 * (u > -0.4), 3 - 2 * u)


def atoms(values, chances):
    return stats.rv_discrete(values=(values, chances))()


LAWS = {
    "gaussian": 0.12,
    "faint": 0.002,
    "uniform": stats.uniform(-0.2, 0.4),
    "laplace": stats.laplace(scale=0.02),
    "cauchy": stats.cauchy(scale=0.01),
    "two points": atoms([-0.15, 0.15], [0.5, 0.5]),
    "glitches": atoms([0, 0.5], [0.9, 0.1]),
    # 0.1 sin(π/2) = 0.9 sin(2πa), so the factor is real although the law is skewed.
    "skewed": atoms([-math.asin(1 / 9) / math.tau, 0.25], [0.9, 0.1]),
}


def recovered(y, *method):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return recover(y % 1, method=LocalPolynomial(*method))


def error_of(f, noise, *method):
    return max_error(recovered(f + noise, *method).values, f)


def test_the_papers_example():
    series = np.polynomial.Chebyshev.interpolate(paper_function, 40, domain=[0, 1])
    largest = [np.abs(series.deriv(k)(np.linspace(0, 1, 20_001))).max() for k in (1, 2, 3)]
    np.testing.assert_allclose(largest, PAPER, rtol=2e-3)
    assert np.all(np.less(largest, PAPER))
    assert certify(5000, 0.12, PAPER).holds and certify(200_000, 0.12, PAPER).holds
    assert certify(10**6, 0.12, PAPER).error < 0.027
    failed = certify(600, 0.12, PAPER)
    assert not failed.holds and failed.error == failed.spline_error == failed.extrapolation_error == math.inf


@pytest.mark.parametrize("kernel", [*KERNELS, lopsided])
@pytest.mark.parametrize(
    ("n", "degree", "b"),
    [(9, 0, 0.01), (60, 1, 0.1), (61, 2, 0.31), (40, 3, 0.8), (30, 4, 7.0), (90, 5, 0.2), (6, 5, 3.0)],
)
def test_the_sums_bound_those_of_the_weights_that_the_denoiser_uses(kernel, n, degree, b):
    x, frequency = grid(n), 3 / min(b, 1)
    W = np.array([LocalPolynomial(degree, b, kernel)(e + 0j, x).real for e in np.eye(n)]).T
    sums, u = weight_sums(n, degree, b, checked_kernel(kernel), frequency), x - x[:, None]
    run = np.repeat(np.arange(len(sums.count)), sums.count.astype(int))
    np.testing.assert_allclose(sums.squares[run], (W**2).sum(axis=1), rtol=1e-6)
    assert np.all(sums.largest[run] >= np.abs(W).max(axis=1) - 1e-7)
    for k, moment in enumerate(sums.moments):
        assert np.all(moment[run] >= (np.abs(W) * np.abs(u) ** k).sum(axis=1) - 1e-7 * min(b, 1) ** k)
    H = np.array([(W * np.exp(1j * w * u)).sum(axis=1) for w in np.linspace(-frequency, frequency, 151)])
    assert np.all(sums.real[run] <= H.real.min(axis=0) + 1e-7)
    assert np.all(sums.imaginary[run] >= np.abs(H.imag).max(axis=0) - 1e-7)


@pytest.mark.parametrize(("n", "b", "degree"), [(30_000, 0.11001, 2), (5003, 0.7, 5)])
def test_a_run_of_long_windows_keeps_its_worst(n, b, degree):
    sums = weight_sums(n, degree, b, checked_kernel(lopsided), 0)
    at = np.r_[0:9, np.linspace(9, n - 10, 30).astype(int), n - 9 : n]
    exact = (lp_weights(grid(n), grid(n)[at], degree=degree, bandwidth=b, kernel=lopsided) ** 2).sum(axis=1)
    found = sums.squares[np.searchsorted(np.cumsum(sums.count), at, "right")]
    assert sums.count.sum() == n and np.all((exact * (1 - 1e-6) <= found) & (found <= 1.05 * exact))


@pytest.mark.parametrize("name", LAWS)
def test_the_envelope_lies_above_the_cumulant_function(name):
    law, s = noise_law(LAWS[name]), np.geomspace(2e-3, 300, 23)
    if name in ("two points", "glitches", "skewed"):
        eta, mass = LAWS[name].dist.xk, LAWS[name].dist.pk
    elif name == "cauchy":  # its folded density has a closed form
        eta, rho = grid(4000), math.exp(-math.tau * 0.01)
        mass = (1 - rho**2) / (1 + rho**2 - 2 * rho * np.cos(math.tau * eta)) / 4000
    else:
        density = stats.norm(scale=law.sigma) if law.sigma else LAWS[name]
        edges = np.linspace(*density.ppf([1e-15, 1 - 1e-15]), 4001)
        eta, mass = (edges[1:] + edges[:-1]) / 2, np.diff(density.cdf(edges))
    w = np.exp(1j * math.tau * eta)
    xi = np.outer(np.exp(1j * math.tau * grid(61)), w - w @ mass).real
    needed = np.array([2 * special.logsumexp(value * xi, b=mass, axis=1).max() / value**2 for value in s])
    for r, v in zip(*noise_envelope(law), strict=True):
        assert np.all(needed[s <= r] <= v * (1 + 1e-4 * (r == np.inf)))  # that pair is exact as σ → 0
    assert noise_envelope(law)[1].min() < 1.05 * needed[0] or len(noise_envelope(law)[1]) <= 2


def test_the_envelope_counts_both_far_tails():
    law, eta = stats.t(8, scale=0.001), np.linspace(-2, 2, 40_001)
    mass, w = special.softmax(law.logpdf(eta)), np.exp(1j * math.tau * eta)
    for r, v in zip(*noise_envelope(noise_law(law)), strict=True):
        assert special.logsumexp(r * (w @ mass - w).real, b=mass) <= v * r**2 / 2


@pytest.mark.parametrize(("chance", "place"), [(0.0038, 0.06), (1e-4, 0.06), (0.05, 0.12), (0.003, 0.03)])
def test_narrow_peaks_of_a_density_count_as_much_as_atoms(chance, place):
    places, chances = np.array([-place, 0, place]), [chance, 1 - 2 * chance, chance]
    edges = np.add.outer(places, [-1e-5, 1e-5]).ravel()
    peaks = stats.rv_histogram((np.insert(chances, [1, 2], 0), edges), density=False)()
    found, exact = (
        certify(10**4, law, [0], degree=0, bandwidth=0.1).error for law in (peaks, atoms(places, chances))
    )
    assert found == pytest.approx(exact, rel=1e-3)


def test_a_bandwidth_just_short_of_a_sample_is_rounded_as_the_denoiser_rounds_it():
    n = 10**6
    axis, box = SampledAxis(grid(n)), checked_kernel("box")
    for short in (5e-10, 1.5e-9, 3e-9):
        b = (1 - short) / n
        assert len(weight_sums(n, 0, b, box, 0).count) == Windows(axis, b, box).max_count


def test_a_search_that_finds_nothing_does_not_blame_the_bandwidth():
    assert not certify(1000, 0.1, [600], degree=5, kernel=lambda u: np.exp(-30 * u * u)).holds


def waves(bounds, rng, count):
    """Sinusoids of all frequencies, on a slope, that use up the bounds."""
    orders = np.arange(1, len(bounds) + 1)
    for frequency in np.geomspace(1, 2000, count):
        size = np.min(np.divide(bounds, frequency**orders))
        slope, shift = rng.choice([-1, 1]) * (bounds[0] - size * frequency), rng.uniform(0, math.tau)
        yield lambda x, a=size, w=frequency, c=slope, p=shift: c * x + a * np.sin(w * x + p)


@pytest.mark.parametrize("degree", range(5))
@pytest.mark.parametrize("bounds", [(3,), (8, 20), (0.5, 60), PAPER, (1, 30, 900, 27e3, 8e5, 2e7)])
def test_clean_samples_stay_in_their_range(degree, bounds):
    x, b = grid(300), 0.02
    W = lp_weights(x, x, degree=degree, bandwidth=b)
    sums = weight_sums(300, degree, b, checked_kernel("box"), math.tau * bounds[0])
    R, B = np.repeat(_clean_range(sums, np.array(bounds), degree), sums.count.astype(int), axis=1)
    for f in waves(bounds, np.random.default_rng(0), 60):
        h = np.exp(1j * math.tau * f(x))
        G = W @ h / h
        assert np.all(G.real >= R - 1e-12) and np.all(np.abs(G.imag) <= B + 1e-12)


@pytest.mark.parametrize(
    ("degree", "bounds", "f", "which"),
    [
        (0, (1,), lambda u: np.abs(u), 1),  # near a polynomial
        (0, (1,), lambda u: u, 0),  # near a constant
        (0, (0.041, 2), lambda u: u**2, 1),  # near a line
        (1, (0.041, 2), lambda u: u**2, 1),
        (2, (20, 0), lambda u: 20 * u, 0),
    ],
)
def test_each_bound_on_clean_samples_is_nearly_attained(degree, bounds, f, which):
    x, b = grid(1000), 0.02
    G = lp_weights(x, 0.5, degree=degree, bandwidth=b) @ np.exp(1j * math.tau * f(x - 0.5))
    sums = weight_sums(1000, degree, b, checked_kernel("box"), math.tau * bounds[0])
    R, B = _clean_range(sums, np.array(bounds), degree)[:, sums.count.argmax()]
    assert 0.97 < (abs(G.imag) / B if which else (1 - G.real) / (1 - R)) <= 1


def test_the_certificate_is_the_theorem_as_printed():
    n, b, sigma, (a1, a2, a3) = 3000, 0.02, 0.1, math.tau * np.array([3, 40, 300])
    sums = weight_sums(n, 2, b, checked_kernel("box"), a1)
    S, rho = sums.moments, math.exp(-2 * math.pi**2 * sigma**2)
    taylor = np.min([a1 * S[1], (a1**2 + a2) * S[2] / 2, (a1**3 + 3 * a1 * a2 + a3) * S[3] / 6], axis=0)
    R = np.max([1 - taylor, 1 - a1**2 * S[2] / 2, sums.real - a2 * S[2] / 2], axis=0)
    B = np.minimum(taylor, sums.imaginary + a2 * S[2] / 2)
    v = noise_envelope(noise_law(sigma))[1].min()

    def risk(t):
        d = rho * (R * math.sin(t) - B * math.cos(t))
        return 2 * np.sum(sums.count * np.exp(-(d**2) / (2 * v * sums.squares)))

    expected = optimize.brentq(lambda t: risk(t) - 0.1, 0.2, 1.5) / math.tau
    found = certify(n, sigma, [3, 40, 300], bandwidth=b, confidence=0.9)
    assert found.error == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize(("confidence", "least"), [(0.95, 0.89), (1 - 1e-12, 0.94)])
def test_without_smoothing_the_exact_quantile_is_just_below(confidence, least):
    n, sigma = 10**6, 0.005
    exact = sigma * stats.norm.isf(-math.expm1(math.log(confidence) / n) / 2)
    found = certify(n, sigma, [1], degree=0, bandwidth=0.5 / n, confidence=confidence)
    assert least < exact / found.error < 1


@pytest.mark.parametrize(("name", "least"), [("two points", 0.75), ("skewed", 0.7)])
def test_the_exact_tails_of_a_discrete_law_add_up_to_less(name, least):
    n, m, (eta, chance) = 10**5, 100, (LAWS[name].dist.xk, LAWS[name].dist.pk)
    found = certify(n, LAWS[name], [0], degree=0, bandwidth=m / n).error

    def expected_failures(error):
        total = 0
        for size in range(m + 1, 2 * m + 2):
            k = np.arange(size + 1)
            angle = np.angle(np.c_[size - k, k] @ np.exp(1j * math.tau * eta)) / math.tau
            tail = stats.binom.pmf(k, size, chance[1])[np.abs(angle) >= error].sum()
            total += tail * (n - 2 * m if size == 2 * m + 1 else 2)
        return total

    assert expected_failures(found) <= 0.05 < expected_failures(least * found)


@pytest.mark.parametrize(
    ("name", "degree", "kernel"), list(zip(LAWS, [2, 3, 1, 2, 0, 1, 2, 0], 2 * [*KERNELS], strict=True))
)
def test_recover_keeps_the_promise(name, degree, kernel):
    n, bounds, rng = 6000, (12, 200, 4000), np.random.default_rng(1)
    found = certify(n, LAWS[name], bounds, degree=degree, kernel=kernel)
    fine, shares = np.linspace(0, 1, 2 * n + 1), []
    for f in waves(bounds, rng, 12):
        fit = recovered(f(grid(n)) + noise_law(LAWS[name]).sample(rng, n), degree, found.bandwidth, kernel)
        errors = max_error(fit.values, f(grid(n))), *(max_error(fit(t), f(t)) for t in (fine[2:], fine))
        shares.append(np.divide(errors, (found.error, found.spline_error, found.extrapolation_error)))
    # Glitches of half a period never turn the angle, but the bound prepares for noise in any direction.
    assert np.sum(np.max(shares, axis=1) > 1) <= 1 and np.max(shares) > (0.15 if name == "glitches" else 0.25)


def test_the_unwrapping_condition_is_sharp():
    def found(step, sigma):
        return certify(200, sigma, [200 * step], degree=0, bandwidth=0.001)

    assert error_of(0.499 * np.arange(200), 0, 0, 0.001) < found(0.499, 0).error < 1e-5
    assert error_of(0.501 * np.arange(200), 0, 0, 0.001) > 1 and not found(0.501, 0).holds
    edge = 0.5 - 2 * found(0, 0.01).error  # two errors of opposite sign add to a step
    assert found(edge - 1e-4, 0.01).holds and not found(edge + 1e-4, 0.01).holds


def test_the_splines_own_error_is_nearly_attained():
    found, fine = certify(8, 0, [1, 1], degree=0, bandwidth=0.01), np.linspace(0, 1, 801)
    assert found.error < 2e-6
    assert found.extrapolation_error == pytest.approx(spline_moment(8, 3, 2) / 2 / 8**2, rel=1e-3)
    found = certify(2, 0, [0.5, 1], degree=0, bandwidth=0.01)  # a line through two samples
    fit = recovered((grid(2) - 0.5) ** 2 / 2, 0, 0.01)
    assert 0.3 < max_error(fit(fine), (fine - 0.5) ** 2 / 2) / found.extrapolation_error <= 1
    assert 0.99 < max_error(fit(fine[400:]), (fine[400:] - 0.5) ** 2 / 2) / found.spline_error <= 1


@pytest.mark.parametrize("n", [4, 5, 9, 33, 70])
def test_the_spline_moments_hold_between_their_points(n):
    x, at = np.arange(1.0, n + 1), np.sort(np.random.default_rng(0).uniform(0, n, 20_000))
    sizes = np.abs(quasi_interpolant(x, np.eye(n))(at))
    for k in range(5):
        sums = np.sum(sizes * np.abs(at[:, None] - x) ** k, axis=1)
        assert sums.max() <= spline_moment(n, 3, k)
        assert 0.99 < sums[at >= 1].max() / spline_moment(n, 3, k, inside=True) <= 1


def test_the_search_finds_the_best_bandwidth_and_its_answer_can_be_repeated():
    best = certify(100_000, 0.12, PAPER)
    assert best == certify(100_000, 0.12, PAPER, bandwidth=best.bandwidth)
    for factor in (0.3, 0.9, 1.1, 2):
        assert best.error < certify(100_000, 0.12, PAPER, bandwidth=factor * best.bandwidth).error


def test_a_further_bound_never_hurts():
    found = [certify(10**5, 0.05, (1, 3, 9, 27, 81)[:k], degree=3, bandwidth=0.02).error for k in range(1, 6)]
    assert found[0] > found[1] >= found[2] >= found[3] == found[4]


@pytest.mark.parametrize(("error", "degree"), [(0.04, 2), (5, 0)])
def test_the_number_of_samples_is_enough_and_hardly_more(error, degree):
    n = samples_to_certify(error, 0.12, PAPER, degree=degree)
    assert certify(n, 0.12, PAPER, degree=degree).error <= error
    assert certify(int(0.98 * n), 0.12, PAPER, degree=degree).error > error


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"n": 1e6}, TypeError, "n must be an integer"),
        ({"n": 2}, ValueError, "n must be at least 3"),
        ({"noise": -1}, ValueError, "not negative"),
        ({"noise": stats.norm}, TypeError, "frozen"),
        ({"noise": stats.expon(scale=0.1)}, ValueError, "must be real and positive"),
        ({"noise": stats.uniform(-0.5, 1)}, ValueError, "must be real and positive"),
        ({"bounds": []}, ValueError, "bounds must be a sequence"),
        ({"bounds": 3}, ValueError, "bounds must be a sequence"),
        ({"bounds": [1, -2]}, ValueError, r"bounds\[1\] must be at least 0"),
        ({"bounds": [1, math.inf]}, ValueError, "bounds must be finite"),
        ({"degree": 6}, ValueError, "degree must be at least 0 and at most 5"),
        ({"bandwidth": "cv"}, TypeError, "bandwidth must be a real number"),
        ({"bandwidth": 0.001}, ValueError, "3 samples in every window, got one that leaves 2"),
        ({"bandwidth": 0.002000001, "kernel": "tricube"}, ValueError, "too little weight"),
        ({"n": 10**9, "bandwidth": 0.1}, ValueError, "at most 4,000,000 samples"),
        ({"kernel": "round"}, ValueError, "kernel must be one of"),
        ({"confidence": 1}, ValueError, "confidence must be below 1"),
        ({"confidence": 95}, ValueError, "confidence must be above 0 and at most 1"),
    ],
)
def test_bad_arguments_are_named(arguments, kind, message):
    with pytest.raises(kind, match=message):
        certify(**{"n": 1000, "noise": 0.1, "bounds": [1], **arguments})


def test_an_error_out_of_reach_is_named():
    with pytest.raises(ValueError, match="error must be within reach"):
        samples_to_certify(1e-7, 0.12, PAPER)
    with pytest.raises(ValueError, match="error must be above 0"):
        samples_to_certify(0, 0.12, PAPER)


def test_the_guarantee_takes_a_class_and_any_law():
    holder, scale = HolderClass(1, 0.5, 2, 3), 0.07
    sigma = math.sqrt(math.log1p((math.tau * scale) ** 2) / 2) / math.pi  # the same factor as Laplace's
    assert guarantee(10**18, sigma, holder) == guarantee(10**18, sigma, *astuple(holder))
    needed = samples_needed(stats.laplace(scale=scale), holder)
    assert needed == pytest.approx(samples_needed(sigma, *astuple(holder)), rel=1e-6)
    for wrong in [(holder, 0.5), (1, 0.5, 2)]:
        with pytest.raises(TypeError, match="either a HolderClass alone, or all of"):
            guarantee(1000, sigma, *wrong)
    with pytest.raises(ValueError, match="must be real and positive"):
        guarantee(1000, stats.norm(0.1, 0.1), holder)

"""kNN, UCQP and TRS: the authors' values, optimality, and every kind of input."""

import pickle
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

from modulo_nbdev import KNN, TRS, UCQP, wrap_distance
from modulo_nbdev.experiments.signals import fold, grid, paper_function
from modulo_nbdev.paper.circle import lift, phase
from modulo_nbdev.paper.laplacian import SolverError

REFERENCES = [("paper_n200", 7, None), ("paper_n600", 13, None), ("sine_n157", 7, 1.5)]
METHODS = [KNN, UCQP, TRS]


def reference(name):
    table = np.genfromtxt(Path(__file__).parent / "reference" / f"{name}.csv", delimiter=",", names=True)
    return table, lift(table["y"]), table["x"]


def laplacian(g):
    return -sum(np.diff(np.diff(g, axis=a), axis=a, prepend=0, append=0) for a in range(g.ndim))


def assert_solves_trs(g, z, w, lam, tolerance):
    mu = np.vdot(g, w * z - lam * laplacian(g)).real / w.sum()
    assert mu > -tolerance
    assert np.vdot(g, w * g).real / w.sum() == pytest.approx(1, abs=tolerance)
    np.testing.assert_allclose(lam * laplacian(g) + mu * w * g, w * z, atol=tolerance)


def neighbour_shares(points, k):
    """Each point's share among the k nearest to each, from the table of all distances."""
    distances = np.linalg.norm(points[:, None] - points, axis=-1).round(9)
    rim = np.sort(distances)[:, [k - 1]]
    inside, tied = distances < rim, distances == rim
    return inside + tied * ((k - inside.sum(1)) / tied.sum(1))[:, None]


def messy(shape, seed=0):
    """Smooth noisy samples, uneven axes, and weights with holes."""
    rng = np.random.default_rng(seed)
    axes = tuple(np.cumsum(rng.uniform(0.3, 1.7, m)) / m for m in shape)
    w = rng.uniform(0.2, 3, shape) * (rng.uniform(size=shape) > 0.2)
    return lift(fold(sum(np.ix_(*axes)) ** 2 / 2, 0.1, rng)), axes, w / w[w > 0].mean()


@pytest.mark.parametrize(("name", "k", "lam"), REFERENCES)
def test_the_authors_values(name, k, lam):
    table, z, x = reference(name)
    assert wrap_distance(phase(KNN(k)(z, x)), table["knn_mod1"]).max() < 1e-9
    assert wrap_distance(phase(UCQP(lam)(z, x)), table["ucqp_mod1"]).max() < 1e-9
    assert wrap_distance(phase(UCQP(lam, "cvxpy")(z, x)), table["ucqp_mod1"]).max() < 1e-6


def test_the_papers_rule_for_k():
    assert [KNN().resolve(np.ones(n), grid(n)).k for n in (200, 600, 1000)] == [6, 12, 18]


@pytest.mark.parametrize("shape", [(500,), (40, 55), (12, 9, 14)])
@pytest.mark.parametrize("weighted", [False, True])
def test_ucqp_solves_its_linear_system(shape, weighted):
    z, _, w = messy(shape)
    w = (w + (len(shape) == 1)) if weighted else np.ones(shape)
    g = UCQP(7)(z, tuple(map(grid, shape)), weights=w)
    assert np.abs(w / w[w > 0].mean() * (g - z) + 7 * laplacian(g)).max() < 1e-9


@pytest.mark.parametrize(("solver", "tolerance"), [("direct", 1e-9), ("cvxpy", 1e-3)])
@pytest.mark.parametrize(("name", "k", "lam"), REFERENCES)
def test_trs_is_optimal(name, k, lam, solver, tolerance):
    _, z, x = reference(name)
    method = TRS(lam, solver).resolve(z, x)
    assert_solves_trs(method(z, x), z, np.ones(len(z)), method.lam, tolerance)


@pytest.mark.parametrize("shape", [(30, 45), (1, 50), (2, 700), (9, 12, 11)])
@pytest.mark.parametrize("weighted", [False, True])
def test_trs_is_optimal_on_grids(shape, weighted):
    z, _, w = messy(shape)
    w = w if weighted else np.ones(shape)
    assert_solves_trs(TRS(3)(z, tuple(map(grid, shape)), weights=w), z, w, 3, 1e-8)


@pytest.mark.parametrize("solver", ["direct", "cvxpy"])
@pytest.mark.parametrize("lam", [0, 0.1, 5, 1000])
@pytest.mark.parametrize("nudge", [0, 1e-13, 1e-7])
def test_trs_in_and_near_the_hard_case(solver, lam, nudge):
    z = (-1.0) ** np.arange(20) + nudge
    assert_solves_trs(
        TRS(lam, solver)(z, grid(20)), z, np.ones(20), lam, 1e-8 if solver == "direct" else 1e-3
    )


@pytest.mark.parametrize("kind", [UCQP, TRS])
@pytest.mark.parametrize("shape", [(80,), (9, 11)])
def test_the_solvers_agree_on_messy_input(kind, shape):
    z, axes, w = messy(shape)
    direct, stated = (kind(2.5, solver)(z, axes, weights=w) for solver in ("direct", "cvxpy"))
    np.testing.assert_allclose(direct, stated, atol=2e-4)


@pytest.mark.parametrize("kind", [UCQP, TRS])
def test_a_failed_solver_reports_its_status(kind, monkeypatch):
    def give_up(*args, **options):
        raise cp.SolverError("gave up")

    monkeypatch.setattr(cp.Problem, "solve", give_up)
    with pytest.raises(SolverError, match="solver_error") as caught:
        kind(solver="cvxpy")(lift(grid(9)), grid(9))
    assert pickle.loads(pickle.dumps(caught.value)).status == "solver_error"


def test_an_unfinished_solve_is_an_error(monkeypatch):
    solve = cp.Problem.solve
    monkeypatch.setattr(cp.Problem, "solve", lambda self, **options: solve(self, max_iter=2, **options))
    with pytest.raises(SolverError, match="user_limit"):
        TRS(solver="cvxpy")(*reference("paper_n200")[1:])


@pytest.mark.parametrize("shape", [(60,), (12, 15), (1, 30), (5, 6, 7)])
@pytest.mark.parametrize("regular", [False, True])
@pytest.mark.parametrize("k", [1, 4, 9, 20])
def test_knn_against_all_distances(shape, regular, k):
    z, axes, w = messy(shape)
    axes, w = (tuple(map(grid, shape)), w + 0.1) if regular else (axes, w)
    scaled = [(x - x[0]) / (np.diff(x).mean() if len(x) > 1 else 1) for x in axes]
    points = np.stack(np.meshgrid(*scaled, indexing="ij"), -1)[w > 0]
    shares = neighbour_shares(points, k) * w[w > 0]
    np.testing.assert_allclose(KNN(k)(z, axes, weights=w)[w > 0], shares @ z[w > 0] / shares.sum(1))


def test_knn_on_a_regular_grid_with_a_few_holes():
    rng = np.random.default_rng(0)
    z, seen = lift(rng.uniform(size=(14, 17))), rng.uniform(size=(14, 17)) > 0.02
    g = KNN(11)(z, (grid(14), grid(17)), weights=seen)
    np.testing.assert_allclose(g[seen], neighbour_shares(np.argwhere(seen), 11) @ z[seen] / 11)


@pytest.mark.parametrize("kind", METHODS)
@pytest.mark.parametrize("setting", [None, "cv"])
def test_a_missing_sample_is_a_dropped_sample(kind, setting):
    z, (x,), w = messy((300,))
    kept = kind(setting)(z[w > 0], x[w > 0], weights=w[w > 0])
    np.testing.assert_allclose(kind(setting)(np.where(w > 0, z, np.nan), x, weights=w)[w > 0], kept)


@pytest.mark.parametrize("kind", METHODS)
@pytest.mark.parametrize("setting", [None, 6, "cv"])
def test_units_direction_and_order_of_repeats_do_not_matter(kind, setting):
    z, _, _ = messy((240,))
    for x in (np.arange(240.0), np.repeat(np.arange(60.0), 4), np.repeat(np.arange(20.0), 12)):
        g = kind(setting)(z, x)
        np.testing.assert_allclose(kind(setting)(z, 1.7e9 + 0.25 * x), g, atol=1e-9)
        np.testing.assert_allclose(kind(setting)(z[::-1], -0.1 * x[::-1])[::-1], g, atol=1e-9)


@pytest.mark.parametrize("kind", METHODS)
@pytest.mark.parametrize("setting", [None, "cv"])
@pytest.mark.parametrize("shape", [(1,), (2,), (3,), (50,), (1, 1), (2, 2), (4, 5), (2, 3, 2)])
def test_a_constant_comes_back(kind, setting, shape):
    z, axes = np.full(shape, lift(0.3)), tuple(map(grid, shape))
    lone = (np.arange(z.size) == 0).reshape(shape)
    np.testing.assert_allclose(kind(setting)(z, axes), z)
    np.testing.assert_allclose(kind(setting)(z, axes, weights=lone)[lone], z[lone])


@pytest.mark.parametrize("kind", [UCQP, TRS])
@pytest.mark.parametrize("shape", [(200,), (40, 40)])
def test_the_largest_penalty_gives_the_weighted_mean(kind, shape):
    z, axes, w = messy(shape)
    assert wrap_distance(phase(kind(1e12)(z, axes, weights=w)), phase(np.sum(w * z))).max() < 1e-6


@pytest.mark.parametrize("kind", METHODS)
def test_a_faint_stretch_keeps_its_digits(kind):
    x = grid(2000)
    g = kind()(np.full(2000, lift(0.2)), x, weights=10 ** (-25 * x))
    np.testing.assert_allclose(g, lift(0.2))


@pytest.mark.parametrize("kind", METHODS)
@pytest.mark.parametrize("shape", [(3000,), (40, 40)])
def test_cross_validation_is_near_the_best_in_hindsight(kind, shape):
    axes = tuple(map(grid, shape))
    f = paper_function(axes[0]) if len(shape) == 1 else np.sin(3 * axes[0])[:, None] * axes[1]
    z = lift(fold(f, 0.15, np.random.default_rng(1)))

    def error(method):
        return np.sqrt(np.mean(wrap_distance(phase(method(z, axes)), f) ** 2))

    chosen = kind("cv").resolve(z, axes)
    assert error(chosen) == error(kind("cv"))
    assert error(chosen) < 1.15 * min(error(kind(2**power + 1)) for power in range(9))


@pytest.mark.parametrize(
    ("make", "kind", "message"),
    [
        (lambda: KNN(0), ValueError, "k must be at least 1, got 0"),
        (lambda: KNN(2.5), TypeError, "k must be an integer.*2.5"),
        (lambda: KNN(True), TypeError, "k must be an integer.*True"),
        (lambda: KNN("best"), ValueError, "k must be.*'best'"),
        (
            lambda: KNN(3)([1, 1], [0, 1]),
            ValueError,
            "k must be at most the number of valid samples, 2, got 3",
        ),
        (lambda: UCQP(-1), ValueError, r"lam must be from 0 to 1e\+12, got -1"),
        (lambda: UCQP(np.nan), ValueError, "lam must be from 0.*nan"),
        (lambda: TRS([1]), TypeError, r"lam must be a number.*\[1\]"),
        (lambda: TRS(solver="mosek"), ValueError, "solver must be.*'mosek'"),
        (lambda: UCQP()([1, np.nan], [0, 1]), ValueError, "z must be finite"),
        (lambda: KNN()([1, 1, 1], [0, 2, 1]), ValueError, "x must be ascending"),
    ],
)
def test_bad_input(make, kind, message):
    with pytest.raises(kind, match=message):
        make()


@pytest.mark.parametrize("method", METHODS)
def test_a_masked_position_is_refused(method):
    with pytest.raises(ValueError, match="x must have no masked entries, got 1"):
        method()(np.ones(4), np.ma.masked_equal([-999, 1, 2, 3], -999))

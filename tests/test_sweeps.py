"""A sweep measures what `recover` returns, gives one table on every executor, and refuses bad input."""

import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from modulo_nbdev import KNN, LocalPolynomial, UnreliableWarning, recover
from modulo_nbdev.experiments.errors import rmse
from modulo_nbdev.experiments.oracle import oracle, oracle_sigma, smooth
from modulo_nbdev.experiments.paper_figures import plot_sweep
from modulo_nbdev.experiments.rate import fitted_slopes, rate_experiment
from modulo_nbdev.experiments.signals import fold, grid, paper_function
from modulo_nbdev.experiments.small_samples import hindsight
from modulo_nbdev.experiments.sweeps import PerTrial, summarize, sweep

METHODS = ["lp", LocalPolynomial(1, 0.02), "unwrap + smooth", "oracle"]


def processes(count):
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def test_a_row_holds_the_error_and_the_warning_of_recover():
    table = sweep("lp", n=600, sigma=[0.05, 0.3], runs=2, seed=3, progress=False)
    assert set(table["warned"]) == {True, False}
    truth = paper_function(grid(600))
    for row in table.itertuples():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fit = recover(fold(truth, row.sigma, np.random.default_rng([3, 600, row.run])), method="lp")
        assert row.rmse == pytest.approx(rmse(fit.values, truth))
        assert row.warned == any(w.category is UnreliableWarning for w in caught)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, processes])
def test_an_executor_gives_the_serial_table(pool):
    options = {"signals": ["paper", "cusp"], "n": [300, 200], "runs": 2, "progress": False}
    options |= {"noise": [0.1, stats.laplace(scale=0.05)], "measures": {"again": rmse}}
    with pool(2) as executor:
        shared = sweep(METHODS, executor=executor, **options)
    pd.testing.assert_frame_equal(shared, sweep(METHODS, **options), check_exact=True)
    assert len(shared) == 2 * 2 * 2 * 2 * len(METHODS)


def test_runs_and_seeds_differ_and_the_bar_counts_trials(capsys):
    tables = [sweep("numpy.unwrap", n=50, runs=3, seed=seed) for seed in (0, 1)]
    assert pd.concat(tables)["rmse"].nunique() == 6
    assert "0/3" in capsys.readouterr().err


def test_an_image_is_a_signal():
    u, v = np.meshgrid(grid(40), grid(30))
    table = sweep(["oracle", "numpy.unwrap"], {"saddle": 3 * u * v}, sigma=0.03, runs=2, progress=False)
    summary = summarize(table).set_index("method")
    assert summary["n"].eq(1200).all() and summary["runs"].eq(2).all()
    assert summary.loc["numpy.unwrap", "rmse"] == pytest.approx(0.03, rel=0.1)
    assert summary.loc["numpy.unwrap", "ratio"] > 5


def test_without_noise_the_oracle_keeps_the_signal():
    truth = paper_function(grid(300))
    assert rmse(oracle(truth, 0, np.random.default_rng(0)), truth) < 1e-4


def test_a_failing_method_names_its_trial():
    def broken(z, x):
        raise ArithmeticError("no")

    with pytest.raises(ArithmeticError) as caught:
        sweep(broken, n=20, progress=False)
    assert "'n': 20" in caught.value.__notes__[0] and "broken" in caught.value.__notes__[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": []}, "methods must be one or more"),
        ({"methods": [LocalPolynomial(1), LocalPolynomial(2)]}, "distinct names"),
        ({"methods": "orakel"}, "got 'orakel'"),
        ({"signals": "sine"}, "signals must be functions, arrays or among"),
        ({"signals": lambda x: 1.0, "n": 20}, r"must return shape \(20,\)"),
        ({"signals": np.full(20, np.nan)}, "must be finite"),
        ({"signals": np.zeros(20), "n": 20}, "n must be None"),
        ({"n": 1e3}, "n must be an integer of at least 1, got 1000.0"),
        ({"n": [100, 100]}, "n must be one or more distinct"),
        ({"sigma": [0.1, -1]}, "sigma must be finite and not negative, got -1"),
        ({"sigma": stats.t(3)}, "pass a distribution as noise="),
        ({"sigma": 0.1, "noise": 0.2}, "give only one of them"),
        ({"sigma": 0.12, "noise": 0.2}, "give only one of them"),
        ({"sigma": True}, "sigma must be finite and not negative, got True"),
        ({"signals": np.ones(20, complex)}, "must be real"),
        ({"signals": lambda x: 1j * x, "n": 20}, "must be real"),
        ({"noise": []}, "noise must be one or more"),
        ({"noise": [0.1, stats.norm(scale=0.1)]}, "noise must be one or more distinct"),
        ({"noise": stats.t(-1)}, "valid parameters"),
        ({"measures": rmse}, "must not share a name with a column"),
        ({"runs": 0}, "runs must be an integer of at least 1, got 0"),
        ({"seed": None}, "seed must be an integer"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        sweep(**{"methods": "lp"} | options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": stats.laplace}, "frozen scipy.stats distribution"),
        ({"noise": "laplace"}, "frozen scipy.stats distribution"),
        ({"sigma": [[0.1]]}, "sigma must be one value or a flat list"),
        ({"executor": 2}, "executor must be a concurrent.futures.Executor"),
        ({"measures": "mae"}, "measures must be functions"),
        (
            {"measures": np.subtract},
            r"'subtract' must return one real number, got an array of shape \(600,\)",
        ),
        ({"measures": lambda estimate, truth: None}, "must return one real number, got None"),
        ({"methods": PerTrial(lambda n, sigma: 0.1)}, "method must be"),
        ({"methods": lambda n, sigma: KNN(n // 50)}, r"'<lambda>' is a rule .* pass it as PerTrial"),
        ({"methods": PerTrial(lambda z, x: z)}, "is a denoiser .* pass it without PerTrial"),
        ({"methods": PerTrial(KNN())}, "is a denoiser .* pass it without PerTrial"),
    ],
)
def test_arguments_of_the_wrong_kind_are_named(options, message):
    with pytest.raises(TypeError, match=message):
        sweep(**{"methods": "lp", "progress": False} | options)


@pytest.mark.parametrize(
    ("method", "note"),
    [
        (lambda size, noise: KNN(size // 50), r"called as a denoiser .* as PerTrial\(rule\)"),
        (lambda size, noise: "lp", r"called as a denoiser .* as PerTrial\(rule\)"),
        (PerTrial(lambda samples, positions: samples[::-1]), r"rule is called with \(n, sigma\)"),
    ],
)
def test_a_function_that_fails_is_told_how_it_was_called(method, note):
    with pytest.raises(TypeError, match=note):
        sweep(method, n=100, runs=1, progress=False)


def test_a_measure_that_fails_is_not_blamed_on_the_method():
    with pytest.raises(TypeError) as caught:
        sweep(lambda z, x: z, n=100, measures=lambda estimate, truth: None, progress=False)
    assert "PerTrial" not in caught.value.__notes__[0]


def test_a_gaussian_law_gives_the_table_of_its_sigma():
    options = {"n": 200, "runs": 2, "progress": False}
    table = sweep(METHODS, noise=stats.norm(scale=0.2), **options)
    pd.testing.assert_frame_equal(table.drop(columns="noise"), sweep(METHODS, sigma=0.2, **options))


def test_the_oracle_follows_the_law():
    truth, student = paper_function(grid(500)), stats.t(2, scale=0.02)
    noise = student.rvs(500, random_state=np.random.default_rng([0, 500, 0]))
    seen = truth + 0.02 * np.sqrt(5 / 3) * stats.norm.ppf(student.cdf(noise))
    table = sweep("oracle", n=500, noise=student, runs=1, progress=False)
    assert table["rmse"].item() == pytest.approx(rmse(smooth(seen), truth), rel=0.01)


@pytest.mark.parametrize("law", [stats.uniform(-0.2, 0.4), stats.uniform(-0.5, 1)])
def test_without_a_matching_gaussian_the_oracle_smooths_the_noise_itself(law):
    seen = law.rvs(100, random_state=np.random.default_rng(0))
    np.testing.assert_array_equal(oracle(np.zeros(100), law, np.random.default_rng(0)), smooth(seen))


@pytest.mark.parametrize(
    ("law", "level"),
    [
        (stats.norm(0.1, 0.3), oracle_sigma(0.3)),
        (stats.logistic(scale=0.01), 0.01 * np.sqrt(3)),
        (stats.gamma(5, scale=0.01), 0.01 * np.sqrt(3)),
        (stats.laplace(scale=1e-6), 1e-6),
        (stats.cauchy(scale=1), np.sinh(2 * np.pi) / np.pi / np.sqrt(2)),
        (stats.uniform(-1e-4, 2e-4), 0),
        (stats.triang(0.5, -0.2, 0.4), 0),
        (stats.arcsine(-0.2, 0.4), 0),
        (stats.poisson(2), 0),
        (stats.uniform(-1, 2), np.inf),
    ],
)
def test_the_oracles_level_is_that_of_the_fisher_information(law, level):
    assert oracle_sigma(law) == pytest.approx(level, rel=1e-3, abs=0)


def test_laws_of_one_standard_deviation_are_kept_apart():
    options = {"noise": {"a": stats.cauchy(scale=0.01), "b": stats.cauchy(scale=0.05)}, "runs": 2}
    table = sweep(["lp", "oracle"], progress=False, **options)
    summary = summarize(table)
    assert summary["runs"].tolist() == [2] * 4 and summary["sigma"].eq(np.inf).all()
    assert summary.query("method == 'oracle'")["ratio"].tolist() == [1, 1]
    assert len(hindsight([KNN(3), KNN(5)], progress=False, **options)) == 4
    assert len(plot_sweep(Figure().subplots(), table, against="noise").lines[0].get_xdata()) == 2
    for against in ("n", "sigma"):
        with pytest.raises(ValueError, match="one value of noise"):
            plot_sweep(Figure().subplots(), table, against=against)


def test_a_rule_sees_its_trial_and_the_table_holds_its_choice():
    seen = []

    def rule(n, sigma):
        seen.append((n, getattr(sigma, "distribution", sigma)))
        return KNN(n // 50)

    law = stats.laplace(scale=0.1)
    table = sweep([PerTrial(rule), "lp"], n=[100, 300], noise=[0.1, law], runs=1, progress=False)
    assert seen == [(100, 0.1), (100, law), (300, 0.1), (300, law)]
    assert table.query("method == 'rule'")["chosen_k"].tolist() == [2, 2, 6, 6]
    rule_of_the_paper = 0.1 * (np.log(300) / 300) ** (2.4 / 5.8)
    assert table["chosen_bandwidth"].iloc[-1] == pytest.approx(rule_of_the_paper)


def test_a_measure_sees_the_aligned_estimate_and_cannot_change_the_truth():
    def largest(estimate, truth):
        truth -= estimate
        return np.abs(truth).max()

    measures = {"largest": largest, "low": lambda estimate, truth: estimate[0] < truth[0]}
    table = sweep("lp", measures=measures, runs=5, progress=False)
    np.testing.assert_allclose(table["largest"], table["max_error"])
    summary = summarize(table).iloc[0]
    assert summary["largest"] == table["largest"].median() and 0 < summary["low"] == table["low"].mean() < 1


def test_the_rate_experiment_takes_a_kernel_and_laws():
    options = {"beta": 1, "n": [500, 2000, 8000], "runs": 2, "progress": False}
    laws = {"Laplace": stats.laplace(scale=0.05), "Cauchy": stats.cauchy(scale=0.02)}
    box, triangle = (rate_experiment(kernel=k, noise=laws, **options) for k in ("box", "triangular"))
    assert (triangle["max_error"] / box["max_error"]).median() == pytest.approx(2 / 3, abs=0.08)
    slopes = fitted_slopes(box)
    assert slopes["noise"].tolist() == list(laws) and np.allclose(slopes["slope"], -1 / 3, atol=0.06)
    with pytest.raises(ValueError, match="kernel applies only to the method 'theorem'"):
        rate_experiment("lp", kernel="tricube", **options)
    with pytest.raises(ValueError, match="real and positive"):
        rate_experiment(noise=stats.uniform(-0.7, 1.4), **options)


def test_the_fitted_slope_of_a_power_law_is_its_exponent():
    n = np.array([10, 100, 1000])
    table = pd.DataFrame({"beta": 1, "sigma": 0, "method": "", "n": n, "max_error": (np.log(n) / n) ** 0.3})
    assert fitted_slopes(table)["slope"].item() == pytest.approx(-0.3)


def test_a_law_replaces_the_default_sigma_but_not_one_that_was_given():
    options = {"beta": 1, "n": 50, "runs": 1, "progress": False}
    assert rate_experiment(**options)["sigma"].item() == 0.12
    assert rate_experiment(noise=np.array(0.05), **options)["sigma"].item() == 0.05
    with pytest.raises(ValueError, match="give only one of them"):
        rate_experiment(sigma=0.12, noise=0.05, **options)


def test_a_rate_experiment_is_summed_up_and_drawn_like_any_sweep():
    table = rate_experiment(beta=[0.5, 1], n=[50, 100], runs=3, progress=False)
    summary = summarize(table).set_index(["beta", "n"])
    assert summary["rmse"].to_dict() == table.groupby(["beta", "n"])["rmse"].median().to_dict()
    assert len(plot_sweep(Figure().subplots(), table.query("beta == 1")).containers) == 1
    with pytest.raises(ValueError, match="table must hold one value of beta"):
        plot_sweep(Figure().subplots(), table)
    with pytest.raises(ValueError, match=r"columns of a sweep, and lacks \['sigma'\]"):
        summarize(table.drop(columns="sigma"))


@pytest.mark.parametrize("draw", [fold, oracle])
@pytest.mark.parametrize("noise", [0.1, stats.t(3)])
def test_a_seed_is_not_taken_for_a_generator(draw, noise):
    with pytest.raises(TypeError, match="rng must be a generator"):
        draw(np.zeros(20), noise, 0)

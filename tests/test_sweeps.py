"""A sweep measures what `recover` returns, gives one table on every executor, and refuses bad input."""

import multiprocessing
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from modulo_nbdev import LocalPolynomial, UnreliableWarning, recover
from modulo_nbdev.experiments.errors import rmse
from modulo_nbdev.experiments.oracle import oracle
from modulo_nbdev.experiments.signals import fold, grid, paper_function
from modulo_nbdev.experiments.sweeps import summarize, sweep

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
    with pool(2) as executor:
        shared = sweep(METHODS, executor=executor, **options)
    pd.testing.assert_frame_equal(shared, sweep(METHODS, **options), check_exact=True)
    assert len(shared) == 2 * 2 * 2 * len(METHODS)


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
        ({"runs": 0}, "runs must be an integer of at least 1, got 0"),
        ({"seed": None}, "seed must be an integer"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        sweep(**{"methods": "lp"} | options)

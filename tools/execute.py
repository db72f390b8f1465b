"""Run one notebook with nbdev's test runner, in a process of its own."""

import multiprocessing
import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

# Each process is forked from one that has these loaded, which saves seconds on every notebook.
PRELOADED = ["nbdev.test", "pytest", "cvxpy", "matplotlib.pyplot", "numba", "pandas", "scipy.signal"]


def _run(path: Path, slow: bool, log: str) -> bool:
    from nbdev.test import test_nb

    os.dup2(os.open(log, os.O_WRONLY), 2)
    passed, _ = test_nb(path, skip_flags=[] if slow else ["slow"], cell_timeout=3600 if slow else 300)
    return bool(passed)


def failure(path: Path, *, slow: bool = False) -> str | None:
    """The traceback of the notebook's first failing cell, or None. `#| slow` cells run only if `slow`."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    with tempfile.NamedTemporaryFile("r") as log, ProcessPoolExecutor(1, context) as pool:
        return None if pool.submit(_run, path, slow, log.name).result() else log.read() or "failed"

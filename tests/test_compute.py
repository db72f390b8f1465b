"""Where compiled code is kept, and what a process says when it has to compile."""

import os
import subprocess
import sys

import pytest

LOOP = """
from modulo_nbdev.compute import compiled

def double(value):
    return 2 * value

double.__module__ = "modulo_nbdev.compute"  # only the package's own functions are cached
double = compiled(double)
assert double(1) == double(1.0) == 2
"""
ON_A_TERMINAL = "import sys; sys.stderr.isatty = lambda: True; import loop"


@pytest.fixture
def run(tmp_path):
    """Run a module whose `__pycache__` cannot be written, with this as the user's cache folder."""
    (tmp_path / "loop.py").write_text(LOOP)
    (tmp_path / "__pycache__").touch()

    def run(cache, code=ON_A_TERMINAL):
        environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        environment |= {"XDG_CACHE_HOME": str(tmp_path / cache), "HOME": str(tmp_path / cache)}
        command = [sys.executable, "-c", code]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        ).stderr

    return run


def test_the_users_cache_is_used_and_only_a_first_run_says_that_it_compiles(run, tmp_path):
    assert run("home").count("later runs will skip this") == 1
    assert list((tmp_path / "home").rglob("*.nbi"))
    assert run("home") == ""


@pytest.mark.slow
def test_without_any_cache_the_remedy_is_named_but_only_on_a_terminal(run):
    assert "NUMBA_CACHE_DIR" in run("loop.py")
    assert run("loop.py", "import loop") == ""


def test_the_cache_is_renewed_when_a_constant_in_a_neighbouring_file_changes(run, tmp_path):
    (tmp_path / "loop.py").write_text(LOOP.replace("2 * value", "FACTOR * value").partition("assert")[0])
    with (tmp_path / "loop.py").open("a") as loop:
        loop.write("from factor import FACTOR\n")
    for factor in (2, 30):
        (tmp_path / "factor.py").write_text(f"FACTOR = {factor}")
        run("home", f"import loop; assert loop.double(1) == {factor}")

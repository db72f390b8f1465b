"""The checkout passes ruff and mypy, and holds nothing stale. Each check is also shown a fault."""

import ast
import json
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from tools import ROOT
from tools.generate import generate_in, stale_files

LINTERS = [("ruff", "check", "--no-cache"), ("ruff", "format", "--check", "--no-cache")]


def run(*arguments, cwd=ROOT):
    return subprocess.run([sys.executable, "-m", *arguments], cwd=cwd, capture_output=True, text=True)


@pytest.fixture
def project(tmp_path):
    """A project with this one's settings and a single module."""
    root = tmp_path / "project"
    (root / "nbs").mkdir(parents=True)
    (root / "modulo_nbdev").mkdir()
    shutil.copy(ROOT / "pyproject.toml", root)
    shutil.copy(ROOT / "nbs/index.ipynb", root / "nbs")
    (root / "modulo_nbdev/__init__.py").write_text('__version__ = "0"\n')
    return root


def write_notebook(path, *sources):
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(s) for s in sources]), path)


def test_mypy():
    done = run("mypy")
    assert done.returncode == 0, done.stdout + done.stderr


def test_mypy_is_strict(project):
    (project / "modulo_nbdev/untyped.py").write_text("def double(x):\n    return 2 * x\n")
    done = run("mypy", cwd=project)
    assert done.returncode == 1 and "no-untyped-def" in done.stdout


@pytest.mark.parametrize("command", LINTERS, ids=["check", "format"])
def test_ruff(command):
    done = run(*command)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("command", LINTERS, ids=["check", "format"])
def test_ruff_reads_notebooks_and_hand_written_modules(command, project):
    write_notebook(project / "nbs/untidy.ipynb", "#| export\nx=undefined")
    (project / "modulo_nbdev/__main__.py").write_text("x=undefined\n")
    done = run(*command, cwd=project)
    assert done.returncode == 1 and "untidy.ipynb" in done.stdout and "__main__.py" in done.stdout


def test_exports_and_readme_are_fresh_and_notebooks_clean(tmp_path):
    assert not stale_files(ROOT, tmp_path), "run `make export`"


def test_stale_files_are_found(project, tmp_path):
    for name in ("edited", "removed", "unclean", "untouched"):
        write_notebook(project / f"nbs/{name}.ipynb", f"#| default_exp {name}", "#| export\nanswer = 1")
    generate_in(project)

    edited, unclean = project / "nbs/edited.ipynb", project / "nbs/unclean.ipynb"
    edited.write_text(edited.read_text().replace("answer = 1", "answer = 2"))
    (project / "nbs/removed.ipynb").unlink()
    notebook = json.loads(unclean.read_text())
    notebook["cells"][1]["execution_count"] = 7
    unclean.write_text(json.dumps(notebook))
    (project / "README.md").write_text("An edit by hand\n")

    expected = ["README.md", "modulo_nbdev/edited.py", "modulo_nbdev/removed.py", "nbs/unclean.ipynb"]
    assert stale_files(project, tmp_path / "scratch") == expected


def private_imports(source):
    imports = (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom))
    return [alias.name for node in imports for alias in node.names if re.match("_[^_]", alias.name)]


def test_a_name_with_an_underscore_stays_in_its_module():
    assert private_imports("def f():\n    from .a import b, _c, __version__") == ["_c"]
    modules = (ROOT / "modulo_nbdev").rglob("*.py")
    assert not [name for path in modules for name in private_imports(path.read_text(encoding="utf-8"))]

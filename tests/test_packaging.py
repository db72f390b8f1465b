"""The package builds, installs and runs away from the checkout, and is light to import."""

import os
import shutil
import subprocess
import sys
import venv
import zipfile

import pytest

from tools import ROOT

HEAVY = {"cvxpy", "dask", "matplotlib", "numba", "pandas", "tqdm", "xarray"}
TOOLING = {"nbdev", "fastcore", "IPython", "pytest"}


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def loaded_by(code):
    """The top-level modules that a new interpreter holds after running `code`."""
    names = run(sys.executable, "-c", f"{code}\nimport sys\nprint(*sys.modules)", cwd=ROOT).split()
    return {name.partition(".")[0] for name in names}


@pytest.fixture
def source(tmp_path):
    """A copy of the checkout, so that building leaves nothing in the real one."""
    built = shutil.ignore_patterns(".*", "_docs", "_proc", "build", "dist", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, tmp_path / "source", symlinks=True, ignore=built)


def wheel_from_sdist(source):
    run(sys.executable, "-m", "build", cwd=source)  # with no flags, it builds the wheel from the sdist
    (wheel,) = (source / "dist").glob("*.whl")
    return wheel


def git_address(source):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
        run("git", *identity, *step, cwd=source)
    return f"git+{source.as_uri()}"


def test_importing_the_package_loads_nothing_heavy():
    loaded = loaded_by("import modulo_nbdev")
    assert "modulo_nbdev" in loaded and not loaded & (HEAVY | TOOLING)


def test_no_module_imports_the_tooling():
    code = "import importlib, pkgutil, modulo_nbdev as m\n"
    code += "for module in pkgutil.walk_packages(m.__path__, 'modulo_nbdev.'):\n"
    code += "    module.name.endswith('__main__') or importlib.import_module(module.name)"
    loaded = loaded_by(code)
    assert "numpy" in loaded and not loaded & TOOLING


def test_the_wheel_holds_every_module_and_the_command_and_does_not_require_nbdev(source):
    with zipfile.ZipFile(wheel_from_sdist(source)) as wheel:
        about = {
            name.split("/")[-1]: wheel.read(name).decode() for name in wheel.namelist() if "-info/" in name
        }
        shipped = {name for name in wheel.namelist() if "-info/" not in name}
    modules = {path.relative_to(ROOT).as_posix() for path in (ROOT / "modulo_nbdev").rglob("*.py")}
    assert shipped == modules | {"modulo_nbdev/py.typed"}
    assert "modulo = modulo_nbdev.cli:main" in about["entry_points.txt"]
    lines = about["METADATA"].splitlines()
    required = " ".join(line for line in lines if line.startswith("Requires-Dist") and "extra ==" not in line)
    assert "numpy" in required and not any(name in required for name in TOOLING)


@pytest.mark.slow
@pytest.mark.parametrize("route", [wheel_from_sdist, git_address])
def test_a_clean_installation_runs_the_demo(route, source, tmp_path):
    venv.create(tmp_path / "env", with_pip=True)
    pip, modulo = tmp_path / "env/bin/pip", tmp_path / "env/bin/modulo"
    run(pip, "install", "--no-compile", route(source), cwd=tmp_path)
    shutil.rmtree(source)

    assert (
        not {line.partition("==")[0] for line in run(pip, "list", "--format=freeze", cwd=tmp_path).split()}
        & TOOLING
    )
    assert "numpy.unwrap" in run(modulo, "demo", "--plot", "demo.png", cwd=tmp_path)
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_a_series_loads_none_of_the_slow_parts_of_scipy():
    y = "numpy.random.default_rng(0).normal(numpy.arange(500) / 50, 0.15) % 1"
    code = f"import sys, numpy, modulo_nbdev; modulo_nbdev.recover({y}); print(*sys.modules)"
    slow = {f"scipy.{name}" for name in ("ndimage", "optimize", "interpolate", "signal", "stats", "spatial")}
    assert slow & set(run(sys.executable, "-c", code, cwd=ROOT).split()) == set()

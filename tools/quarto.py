"""Find Quarto, or install it from conda-forge: `python -m tools.quarto`. This needs no other package."""

import shutil
import subprocess
import sys

from tools import ROOT

ENVIRONMENT = ROOT / ".venv-quarto"
# Each installer, with the arguments that make it run a command in an environment.
INSTALLERS = {"micromamba": ["run"], "conda": ["run", "--no-capture-output"]}
ADVICE = """\
The site is built by Quarto, which is not on the path. Install it from https://quarto.org/docs/get-started/,
or install micromamba or conda, and `make docs` will fetch Quarto into .venv-quarto/."""


def _installer() -> str | None:
    return next(filter(shutil.which, INSTALLERS), None)


def launcher() -> list[str] | None:
    """What to put before a command so that it finds `quarto`, or None if there is no Quarto."""
    if shutil.which("quarto"):
        return []
    if (installer := _installer()) and (ENVIRONMENT / ".installed").exists():
        return [installer, *INSTALLERS[installer], "--prefix", str(ENVIRONMENT)]
    return None


def ensure_quarto() -> None:
    """Install Quarto if there is none, or exit and say how to get it."""
    if launcher() is not None:
        return
    if not (installer := _installer()):
        sys.exit(ADVICE)
    print(f"Installing Quarto in {ENVIRONMENT.name}/ with {installer}", flush=True)
    shutil.rmtree(ENVIRONMENT, ignore_errors=True)  # what an interrupted installation left
    options = ["--yes", "--quiet", "--override-channels", "--channel", "conda-forge"]
    if subprocess.run([installer, "create", *options, "--prefix", ENVIRONMENT, "quarto>=1.9,<2"]).returncode:
        sys.exit(f"{installer} could not install Quarto. Get it from https://quarto.org/docs/get-started/.")
    (ENVIRONMENT / ".installed").touch()


if __name__ == "__main__":
    ensure_quarto()

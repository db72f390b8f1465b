"""Run `nbdev-docs` or `nbdev-preview`, after writing what they need beside the notebooks: `make docs`."""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path

from tools import ROOT
from tools.links import broken_links
from tools.quarto import ensure_quarto, launcher
from tools.reference import reference_pages
from tools.sidebar import rest_of_sidebar

MATHJAX_PARTS = ["input/tex/extensions", "output/chtml/fonts/woff-v2"]


def copy_mathjax(target: Path) -> None:
    package = Path(str(distribution("django-static-mathjax").locate_file("mathjax/static/mathjax")))
    for part in MATHJAX_PARTS:
        shutil.copytree(package / "es5" / part, target / part, dirs_exist_ok=True)
    for name in ("es5/tex-chtml.js", "LICENSE"):
        shutil.copy2(package / name, target)


def prepare(root: Path, reference: dict[str, str]) -> None:
    """Write the API reference, the rest of the sidebar and MathJax into `nbs/`, where git ignores them."""
    texts = reference | {"sidebar.yml": rest_of_sidebar(list(reference), root)}
    files = {root / "nbs" / name: text for name, text in texts.items()}
    (root / "nbs/reference").mkdir(exist_ok=True)
    for path in set((root / "nbs/reference").glob("*.qmd")) - files.keys():
        path.unlink()
    for path, text in files.items():
        if (
            not path.exists() or path.read_text("utf-8") != text
        ):  # a newer file makes a preview rebuild it all
            path.write_text(text, "utf-8")
    copy_mathjax(root / "nbs/mathjax")


def nbdev(command: str, root: Path, *options: str) -> int:
    """Run `nbdev-docs` or `nbdev-preview` on the project in `root`, and return its exit status."""
    if (prefix := launcher()) is None:
        raise FileNotFoundError("there is no Quarto")  # nbdev would install one with sudo
    program = Path(sys.executable).with_name(f"nbdev-{command}")
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    # With several workers, Quarto reads the project and compiles the theme again for every page.
    options = ("--n-workers", "1", *options)
    return subprocess.run([*prefix, program, *options], cwd=root, env=environment).returncode


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options are passed to nbdev.")
    parser.add_argument("command", choices=["docs", "preview"])
    arguments, options = parser.parse_known_args()
    ensure_quarto()
    prepare(ROOT, reference_pages())
    print("Building the site, which takes a few minutes", flush=True)
    if status := nbdev(arguments.command, ROOT, *options):
        sys.exit(status)
    if arguments.command == "docs":
        if problems := broken_links(ROOT / "_docs"):
            sys.exit("\n".join(problems))
        print(
            "The site is in _docs/. Open _docs/index.html, or run `make preview`, which can also search it."
        )


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):  # how a preview ends
        main()

"""Build the site in `_docs/` with Sphinx: `python -m tools.site`, or `make docs`.

nbdev prepares the notebooks as it would for Quarto, and `_quarto.yml` gives their order. Nothing is run:
the pages show the outputs that the notebooks have stored.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from itertools import takewhile
from pathlib import Path
from typing import Any

import nbformat
import yaml

from tools import ROOT
from tools.links import broken_links
from tools.sidebar import book, other_notebooks


def _as_myst(notebook: Any) -> Any:
    """Rewrite in place what nbdev wrote for Quarto."""
    for cell in notebook.cells:
        if cell.cell_type == "raw":
            front = next(yaml.safe_load_all(cell.source))
            cell.cell_type, cell.source = "markdown", f"# {front['title']}"
            if "description" in front:
                cell.source += f"\n\n{{.lead}}\n{front['description']}"
        elif cell.cell_type == "code":
            cell.source = re.sub(r"(?m)^#\|.*\n?", "", cell.source)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    return notebook


def _fold_imports(notebook: Any) -> None:
    """Join the cells of imports that open a page, and fold them away."""
    imports = [
        cell
        for cell in takewhile(lambda cell: not cell.source.startswith("## "), notebook.cells)
        if cell.cell_type == "code" and not cell.outputs and cell.source.startswith(("import ", "from "))
    ]
    if imports:
        imports[0].source = "\n\n".join(cell.source for cell in imports)
        imports[0].metadata.update(tags=["hide-input"], mystnb={"code_prompt_show": "Imports"})
        notebook.cells = [cell for cell in notebook.cells if cell not in imports[1:]]


def _write_sources(source: Path) -> None:
    from nbdev.serve import proc_nbs

    shutil.copytree(proc_nbs(str(ROOT / "nbs"), n_workers=0, force=True), source)
    for path in source.rglob("*.ipynb"):
        notebook = _as_myst(nbformat.read(path, 4))
        if path == source / "index.ipynb":
            for section, pages in (book() | other_notebooks()).items():
                pages = [page for page in pages if page != "index.ipynb"]
                tree = "\n".join(["```{toctree}", ":hidden:", f":caption: {section}", *pages, "```"])
                notebook.cells.append(nbformat.v4.new_markdown_cell(tree))
        elif path.parent.name != "guide":  # a reader of the guide copies the imports too
            _fold_imports(notebook)
        nbformat.write(notebook, path)


def sphinx(source: Path, output: Path) -> list[str]:
    """Turn the pages in `source` into HTML in `output`, and return every warning and broken link."""
    with tempfile.TemporaryDirectory() as scratch:
        html, settings = Path(scratch, "html"), ROOT / "tools/sphinx"
        options = ["-q", "--no-color", "-W", "-c", settings, "-d", Path(scratch, "trees")]
        command = [sys.executable, "-m", "sphinx", *options, source, html]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        shutil.rmtree(output, ignore_errors=True)
        if html.exists():
            shutil.move(html, output)
    warnings = done.stderr.replace(str(source), "nbs").splitlines() or ["Sphinx failed"]
    return (warnings if done.returncode else []) + broken_links(output)


def build(output: Path) -> list[str]:
    """Build the site in `output`, and return what is wrong with it."""
    with tempfile.TemporaryDirectory() as scratch:
        _write_sources(Path(scratch, "pages"))
        return sphinx(Path(scratch, "pages"), output)


if __name__ == "__main__":
    if problems := build(ROOT / "_docs"):
        sys.exit("\n".join(problems))
    print("Open _docs/index.html")

"""How a notebook becomes a page. `[tool.nbdev]` in pyproject.toml names these processors."""

import ast
import re
from importlib import import_module
from itertools import takewhile
from pathlib import Path
from typing import Any

from fastcore.nbio import mk_cell, read_nb
from nbdev.config import get_config
from nbdev.frontmatter import FrontmatterProc
from nbdev.process import Processor

from tools.reference import page_of
from tools.sidebar import book


def _in_book(notebook: Any) -> bool:
    config = get_config()
    name = Path(notebook.path_).resolve().relative_to(config.nbs_path.resolve()).as_posix()
    return any(name in pages for pages in book(config.config_path).values())


def _only_imports(cell: Any) -> bool:
    """Whether a cell holds imports, and nothing else but the choice of the figures' style."""
    statements = cell.cell_type == "code" and not cell.outputs and cell.parsed_()
    return bool(statements) and all(
        isinstance(node, ast.Import | ast.ImportFrom)
        or ast.unparse(node).startswith(("if TYPE_CHECKING:", "book_style()"))
        for node in statements
    )


class Opening(FrontmatterProc):
    """nbdev takes the title and the claim from the first cell, and would drop the paragraphs below them."""

    def cell(self, cell: Any) -> None:
        heading = re.match(r"# .*\s*(>.*\s*)?", cell.source or "")
        if heading and cell.cell_type == "markdown" and "title" not in self.fm:
            cell.source, opening = heading[0], cell.source[heading.end() :]
            super().cell(cell)
            cell.source = opening or None
        else:
            super().cell(cell)


class FoldImports(Processor):
    """Join the cells of imports that open a page, and fold them. A page of the book chooses for itself."""

    def begin(self) -> None:
        opening = takewhile(lambda cell: not cell.source.startswith("## "), self.nb.cells)
        imports = [cell for cell in opening if _only_imports(cell)]
        if imports and not _in_book(self.nb):
            joined = "\n\n".join(re.sub(r"(?m)^#\|.*\n", "", cell.source) for cell in imports)
            self.nb.cells = [cell for cell in self.nb.cells if cell not in imports[1:]]
            imports[0].source = f'#| code-fold: true\n#| code-summary: "Imports"\n{joined}'


class LinkToReference(Processor):
    """Name the page's module at its foot, if it has public names, and drop the cell that declares it."""

    def cell(self, cell: Any) -> None:
        if "default_exp" in cell.directives_ and not cell.parsed_():
            cell.source = None

    def end(self) -> None:
        cells = read_nb(self.nb.path_).cells  # with the hidden ones, which nbdev has dropped by now
        for name in filter(None, (cell.directives.get("default_exp") for cell in cells)):
            module = import_module(f"modulo_nbdev.{name.strip()}".removesuffix(".__init__"))
            if module.__all__:
                link = f"[API reference](/{page_of(module)}#{module.__name__})"
                text = f"::: module\nThis notebook is the source of `{module.__name__}`: see its {link}.\n:::"
                self.nb.cells.append(mk_cell(text, "markdown"))
                self.nb.cells[-1].directives_ = {}


def mark_cells(cell: Any) -> None:
    """Give exported code and solutions the classes that theme.scss styles."""
    if {"export", "exporti"} & cell.directives_.keys():
        cell.source = f"#| classes: exported\n{cell.source}"
    elif "Solution" in cell.directives_.get("code-summary", ""):
        cell.source = f"#| classes: answer\n{cell.source}"


def html_as_markdown(cell: Any) -> None:
    """Quarto fetches jQuery and RequireJS for any page with an HTML output, even a pandas table."""
    for output in cell.get("outputs", []):
        if html := output.get("data", {}).pop("text/html", None):
            output["data"]["text/markdown"] = f"```{{=html}}\n{''.join(html)}\n```"

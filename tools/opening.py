"""Keep a page's opening text on the site. `[tool.nbdev]` in pyproject.toml names `KeepOpening`."""

import re
from typing import Any

from nbdev.frontmatter import FrontmatterProc


class KeepOpening(FrontmatterProc):
    """nbdev takes the title and the claim from the first cell, and would drop the paragraphs below them."""

    def cell(self, cell: Any) -> None:
        heading = re.match(r"# .*\s*(>.*\s*)?", cell.source or "")
        if heading and cell.cell_type == "markdown" and "title" not in self.fm:
            cell.source, opening = heading[0], cell.source[heading.end() :]
            super().cell(cell)
            cell.source = opening or None
        else:
            super().cell(cell)

"""API entries for the site. `[tool.nbdev]` in pyproject.toml names `Renderer` and `AddReference`."""

import ast
import dataclasses
import inspect
import re
import textwrap
from functools import cached_property
from importlib import import_module
from typing import Any

from fastcore.nbio import mk_cell
from nbdev.process import Processor
from nbdev.showdoc import show_doc

_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_LISTS = {"Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns"}


def _definition(symbol: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(symbol))).body[0]


def _parameters(symbol: Any) -> list[str]:
    """The parameters as their source spells them, so that `ArrayLike` stays one word."""
    if inspect.isclass(symbol):
        if dataclasses.is_dataclass(symbol):
            taken = inspect.signature(symbol).parameters
            owners = [owner for owner in reversed(symbol.__mro__) if dataclasses.is_dataclass(owner)]
            fields = [n for owner in owners for n in _definition(owner).body if isinstance(n, ast.AnnAssign)]
            return [ast.unparse(node) for node in fields if ast.unparse(node.target) in taken]
        return _parameters(symbol.__init__) if _is_written(vars(symbol).get("__init__")) else []
    parameters: list[str] = []
    for piece in ast.unparse(_definition(symbol).args).split(", "):
        if parameters and sum(map(parameters[-1].count, "([{")) > sum(map(parameters[-1].count, ")]}")):
            parameters[-1] += f", {piece}"  # the comma was inside brackets
        else:
            parameters.append(re.sub(r"(?<=\S)=", " = ", piece, count=1) if ":" in piece else piece)
    return [parameter for parameter in parameters if parameter not in ("", "self", "cls")]


def _is_written(member: Any) -> bool:
    """Whether this is a function from the project's source, and not one that a decorator made up."""
    return inspect.isfunction(member) and "modulo_nbdev" in inspect.unwrap(member).__code__.co_filename


def signature(symbol: Any, name: str) -> str:
    parameters = _parameters(symbol)
    returns = getattr(_definition(symbol), "returns", None)
    start, end = f"{name}(", f") -> {ast.unparse(returns)}" if returns else ")"
    if inspect.isclass(symbol):
        start, end = (f"class {start}", end) if parameters else (f"class {name}", "")
    line = start + ", ".join(parameters) + end
    return line if len(line) <= 88 else "\n".join([start, *(f"    {p}," for p in parameters), end])


def docstring(symbol: Any) -> str:
    """A numpydoc docstring as Markdown, with its sections as bold labels and not as headings."""
    summary, *sections = _SECTION.split(inspect.getdoc(symbol) or "")
    parts = [summary.strip()]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title in _LISTS:
            entries = [entry.partition("\n") for entry in re.split(r"\n+(?=\S)", body.strip())]
            body = "\n".join(
                f"- `{term}`: {' '.join(text.split())}" if text else f"- {term}" for term, _, text in entries
            )
        elif ">>>" in body:
            body = f"```pycon\n{body.strip()}\n```"
        parts += [f"**{title}**", body.strip()]
    return "\n\n".join(parts)


def _members(owner: type) -> list[str]:
    """A class's public methods and properties."""
    entries = []
    for name, member in vars(owner).items():
        if name.startswith("_") and name != "__call__":
            continue
        if isinstance(member, property | cached_property):
            label = name
        elif _is_written(member):
            label = " ".join(signature(member, name).split()).replace("( ", "(").replace(", )", ")")
        else:
            continue
        text = docstring(getattr(owner, name)) if member.__doc__ else ""
        entries.append(f"- `{label}`\n\n{textwrap.indent(text, '  ')}")
    return entries


class Renderer:
    """What `show_doc` displays: a heading, the signature and the docstring."""

    def __init__(self, symbol: Any, name: str | None = None, title_level: int = 3) -> None:
        self.symbol, self.name, self.level = inspect.unwrap(symbol), name or symbol.__name__, title_level

    def _repr_markdown_(self) -> str:
        parts = [f"{'#' * self.level} `{self.name}`", f"```python\n{signature(self.symbol, self.name)}\n```"]
        parts.append(docstring(self.symbol))
        if inspect.isclass(self.symbol) and (members := _members(self.symbol)):
            parts += ["**Methods and properties**", *members]
        return "\n\n".join(parts)


class AddReference(Processor):
    """Leave the exported code where the text explains it, and end the page with its API entries.

    The entries come from the exported module, so building the site runs no notebook.
    """

    def cell(self, cell: Any) -> None:
        if {"export", "exporti"} & cell.directives_.keys():
            cell.metadata["tags"] = ["exported"]  # the style sheet sets these apart from the examples

    def end(self) -> None:
        names = [c.directives_["default_exp"] for c in self.nb.cells if "default_exp" in c.directives_]
        self.nb.cells = [cell for cell in self.nb.cells if "default_exp" not in cell.directives_]
        for name in names:
            module = import_module(f"modulo_nbdev.{name.strip()}".removesuffix(".__init__"))
            symbols = {public: getattr(module, public, None) for public in module.__all__}
            entries = [
                show_doc(symbol, name=public)._repr_markdown_()
                for public, symbol in symbols.items()
                if getattr(symbol, "__module__", None) == module.__name__ and hasattr(symbol, "__name__")
            ]
            if symbols:
                listing = ", ".join(f"`{public}`" for public in symbols)
                opening = f"## API reference\n\n`{module.__name__}` exports {listing}."
                self.nb.cells += [mk_cell(text, "markdown") for text in (opening, *entries)]

"""The site's API reference: an entry for every name in a module's `__all__`.

nbdev's `show_doc` would spell out `ArrayLike` over several lines, and run the notebooks to do so.
"""

import ast
import dataclasses
import inspect
import pkgutil
import re
import textwrap
from functools import cached_property
from importlib import import_module
from importlib.util import resolve_name
from types import ModuleType
from typing import Any

import modulo_nbdev

_SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
# Without "smart", the quotes of a string in a docstring stay straight.
_FRONT_MATTER = "---\ntitle: {}\nfrom: markdown-smart\ntoc-depth: 3\nbody-classes: reference\n---"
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


def _assignment(module: ModuleType, name: str) -> str:
    """The statement that defines a constant or a type alias, in this module or the one it came from."""
    source = inspect.getsource(module)
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom):
            for alias in node.names:
                if name == (alias.asname or alias.name):
                    origin = resolve_name("." * node.level + (node.module or ""), module.__package__)
                    return _assignment(import_module(origin), alias.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            if name in re.findall(r"\w+", " ".join(map(ast.unparse, targets))):
                return "\n".join(source.splitlines()[node.lineno - 1 : node.end_lineno])
    raise LookupError(f"{module.__name__} lists {name} in __all__, but no statement defines it")


def _is_defined(symbol: Any) -> bool:
    """Whether this is a function or a class of the project's, and so has a signature and a docstring."""
    return _is_written(symbol) or (inspect.isclass(symbol) and symbol.__module__.startswith("modulo_nbdev"))


def entry(module: ModuleType, name: str) -> str:
    """A name's signature, docstring and members, as Markdown."""
    symbol = inspect.unwrap(getattr(module, name))
    if not _is_defined(symbol):
        return f"```python\n{_assignment(module, name)}\n```"
    parts = [f"```python\n{signature(symbol, name)}\n```", docstring(symbol)]
    if inspect.isclass(symbol) and (members := _members(symbol)):
        parts += ["**Methods and properties**", *members]
    return "\n\n".join(parts)


def public_modules() -> list[ModuleType]:
    """The package, and those of its modules that have names in `__all__`."""
    names = (found.name for found in pkgutil.walk_packages(modulo_nbdev.__path__, "modulo_nbdev."))
    modules = [modulo_nbdev, *(import_module(name) for name in names if "._" not in name)]
    return [module for module in modules if getattr(module, "__all__", None)]


def page_of(module: ModuleType) -> str:
    """The page that documents a module, relative to `nbs/`. Each folder of the package has one."""
    return f"reference/{'.'.join(str(module.__package__).split('.')[:2])}.qmd"


def reference_pages() -> dict[str, str]:
    """The text of each page. What several modules export has one entry, and links to it elsewhere."""
    pages: dict[str, list[str]] = {}
    first_link: dict[Any, str] = {}
    for module in public_modules():
        page = page_of(module)
        title = page.removeprefix("reference/").removesuffix(".qmd")
        parts = pages.setdefault(page, [_FRONT_MATTER.format(title)])
        parts.append(f"## {module.__name__.partition('.')[2] or 'Top level'} {{#{module.__name__}}}")
        parts.append(f"Import these from `{module.__name__}`.")
        if notebook := re.search(r"File to edit: \S*?nbs/(\S+\.ipynb)", inspect.getsource(module)):
            parts[-1] += f" [Their notebook](../{notebook[1]}) explains them."
        for name in module.__all__:
            path, symbol = f"{module.__name__}.{name}", getattr(module, name)
            link = f"[`{path}`](../{page}#{path})"
            first = first_link.setdefault(symbol, link) if _is_defined(symbol) else link
            parts += [f"### `{name}` {{#{path}}}", entry(module, name) if first == link else f"See {first}."]
    return {page: "\n\n".join(parts) + "\n" for page, parts in pages.items()}

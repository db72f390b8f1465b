"""Every released name keeps its path and accepts its released signature, and the command keeps its flags.

`released.txt` lists them. At a release, `python tests/test_released.py > tests/released.txt` renews it.
"""

import ast
import contextlib
import dataclasses
import importlib
import inspect
import io
import pkgutil
import re
from pathlib import Path

import pytest

import modulo_nbdev
from modulo_nbdev.cli import main

LISTING = Path(__file__).with_name("released.txt")
INTERNAL_CONSTRUCTORS = {"Recovery"}  # its docstring says so


def signature(function):
    """The parameters as source text, without annotations. A default that is no literal shows as `...`."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        try:
            ast.literal_eval(repr(default))
        except (SyntaxError, ValueError):
            default = default if default is parameter.empty else ...
        parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(parameters)).replace("Ellipsis", "...")


def is_ours(value):
    return str(getattr(value, "__module__", "")).startswith("modulo_nbdev")


def describe(path, value):
    """The signature of a name, or "" if it has none, and likewise for each public member of a class."""
    if not (is_ours(value) and callable(value)):
        return {path: ""}
    if not inspect.isclass(value):
        return {path: signature(value)}
    built = not issubclass(value, Exception) and value.__name__ not in INTERNAL_CONSTRUCTORS
    found = {path: signature(value) if built else ""}
    names = [name for base in value.__mro__ if is_ours(base) for name in vars(base)]
    names += [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    for name in names:
        if name == "__call__" or not name.startswith("_"):
            member = getattr(value, name, None)
            found[f"{path}.{name}"] = (
                signature(member) if inspect.isroutine(member) and callable(member) else ""
            )
    return found


def flags(*command):
    """The flags that the help of a command defines."""
    with contextlib.redirect_stdout(io.StringIO()) as text:
        main([*command, "--help"])
    heads = re.findall(r"^  (-\S.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return [
        " ".join(["modulo", *command, flag])
        for head in heads
        for flag in re.findall(r"(?<!\S)--?\w[\w-]*", head)
    ]


def surface():
    """All that is public today."""
    found = dict.fromkeys([*flags(), *flags("recover"), *flags("demo")], "")
    modules = [module.name for module in pkgutil.walk_packages(modulo_nbdev.__path__, "modulo_nbdev.")]
    for name in ["modulo_nbdev", *(name for name in modules if "._" not in name)]:
        module = importlib.import_module(name)
        for public in getattr(module, "__all__", ()):
            found |= describe(f"{name}.{public}".removeprefix("modulo_nbdev."), getattr(module, public))
    return found


def parameters(text):
    scope = {}
    exec(f"def function{text}: pass", scope)
    return list(inspect.signature(scope["function"]).parameters.values())


def accepts(new, old):
    """Whether every call that fits the signature `old` means the same under `new`."""
    new, old = parameters(new), parameters(old)
    by_name = {p.name: p for p in new}
    for place, p in enumerate(old):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            if not any(q.kind == p.kind for q in new):
                return False
            continue
        q = by_name.get(p.name)
        if (
            q is None
            or q.kind not in (p.kind, p.POSITIONAL_OR_KEYWORD)
            or p.default not in (p.empty, q.default)
        ):
            return False
        if p.kind != p.KEYWORD_ONLY and new.index(q) != place:
            return False
    added = [q for q in new if q.name not in {p.name for p in old}]
    return all(q.default is not q.empty or q.kind in (q.VAR_POSITIONAL, q.VAR_KEYWORD) for q in added)


def breaks(lines, today):
    """The lines of a listing that `today` does not keep."""
    broken = []
    for line in lines:
        name, old = re.fullmatch(r"([^(]*)(.*)", line).groups()
        if name not in today or (old and not (today[name] and accepts(today[name], old))):
            broken.append(f"{line} is now {today.get(name, 'gone') or 'not callable'}")
    return broken


def test_all_that_was_released_is_kept():
    lines = LISTING.read_text(encoding="utf-8").splitlines()
    assert {"modulo recover --period", "recovery.Recovery.band(self, level=0.95)"} <= set(lines)
    assert breaks(lines, surface()) == []


@pytest.mark.parametrize(
    ("new", "kept"),
    [
        ("(a, b=1, *, c=2)", True),
        ("(a=0, b=1, c=2, *, d=None)", True),
        (None, False),
        ("", False),
        ("(a, b=1)", False),
        ("(x, b=1, *, c=2)", False),
        ("(a, d=0, b=1, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, b=3, *, c=2)", False),
        ("(a, b, *, c=2)", False),
        ("(a, b=1, *, c=2, d)", False),
    ],
)
def test_a_break_is_noticed(new, kept):
    assert (breaks(["f(a, b=1, *, c=2)"], {} if new is None else {"f": new}) == []) == kept


if __name__ == "__main__":
    print(*(name + text for name, text in sorted(surface().items())), sep="\n")

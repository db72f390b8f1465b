"""Imports run one way: a module imports only from its own entry of `ORDER`, and from those after it."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import modulo_nbdev

ORDER = [
    *("__main__", "cli", "command", "experiments"),  # the users of the library
    *("files", "formats"),  # a file becomes arrays
    *("__init__", "entry", "chunks", "recovery"),  # `recover` cuts them up, and returns a result
    *("adaptive", "paper"),  # the methods
    "results",  # what all methods share: regions, bands, warnings, plots
    *("paper.quasi_interpolation", "paper.circle"),  # definitions that results need, at their released paths
    *("inputs", "fast"),  # checked input, and routes that know arrays only
    *("style", "compute", "core"),
]


def rank(module):
    return ORDER.index(module if module in ORDER else module.partition(".")[0])


def backward_imports(module, source):
    """The imports of a module that run against the order, even those inside a function."""
    package, targets = f"modulo_nbdev.{module}".rpartition(".")[0], set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            targets |= {f"{base}.__init__" if base == "modulo_nbdev" else base}
        elif isinstance(node, ast.Import):
            targets |= {alias.name for alias in node.names}
    own = (name.removeprefix("modulo_nbdev.") for name in targets if name.startswith("modulo_nbdev."))
    return {(module, target) for target in own if rank(target) < rank(module)}


def test_imports_run_one_way():
    root, found = Path(modulo_nbdev.__file__).parent, set()
    for path in set(root.rglob("*.py")) - {root / "_modidx.py"}:
        module = ".".join(path.relative_to(root).with_suffix("").parts)
        found |= backward_imports(module, path.read_text(encoding="utf-8"))
    assert found == set()


def test_a_backward_import_is_noticed():
    source = "from ..core import Samples\ndef f():\n    from ..chunks.batch import recover_batch"
    assert backward_imports("inputs.layout", source) == {("inputs.layout", "chunks.batch")}
    assert backward_imports("core", "from modulo_nbdev import recover") == {("core", "__init__")}

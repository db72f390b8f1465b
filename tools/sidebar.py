"""The sidebar: the book as `_quarto.yml` lists it, then the API reference and the other notebooks."""

from pathlib import Path

import yaml

from tools import ROOT, notebooks


def book(root: Path = ROOT) -> dict[str, list[str]]:
    """The notebooks of each part of the book, in reading order."""
    settings = yaml.safe_load((root / "_quarto.yml").read_text(encoding="utf-8"))
    parts = settings["website"]["sidebar"]["contents"]
    return {part["section"]: [page["href"] for page in part["contents"]] for part in parts}


def other_notebooks(root: Path = ROOT) -> dict[str, list[str]]:
    """The notebooks outside the book, by folder."""
    listed = {page for pages in book(root).values() for page in pages}
    folders: dict[str, list[str]] = {}
    for path in notebooks(root):
        if path.as_posix() not in listed:
            folders.setdefault(path.parent.as_posix(), []).append(path.as_posix())
    return folders


def rest_of_sidebar(reference: list[str], root: Path = ROOT) -> str:
    """The text of `sidebar.yml`, which Quarto appends to the book. Its two lists start folded."""
    folders = [
        {"section": folder.removeprefix("internals/"), "contents": pages}
        for folder, pages in other_notebooks(root).items()
    ]
    lists = [
        {"section": "API reference", "contents": reference},
        {"section": "Internals", "contents": folders},
    ]
    return yaml.safe_dump(
        {"website": {"sidebar": {"contents": [{"section": "Reference", "contents": lists}]}}}
    )

"""The project's own tooling. None of it is installed with the package."""

from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def notebooks(root: Path = ROOT) -> list[Path]:
    """Every notebook that nbdev reads, relative to `nbs/`."""
    found = (path.relative_to(root / "nbs") for path in (root / "nbs").rglob("*.ipynb"))
    return sorted(path for path in found if not any(part[0] in "._" for part in path.parts))

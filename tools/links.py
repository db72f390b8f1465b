"""Find the links of a built site that lead nowhere."""

from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {""}
        self.links: set[tuple[str, str]] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if value and name == "id":
                self.anchors.add(value)
            elif value and name in ("href", "src"):
                self.links.add((tag, value))


def pages(site: Path) -> list[Path]:
    """The site's pages."""
    return sorted(site.resolve().rglob("*.html"))


def broken_links(site: Path) -> list[str]:
    """Links to a missing file or anchor, and scripts, styles or images that would need a network.

    Links to other sites are not followed, so that the check gives the same answer offline.
    """
    parsed = {path: _Page(path) for path in pages(site)}
    problems = []
    for path, page in parsed.items():
        for tag, link in sorted(page.links):
            url = urlsplit(link)
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            if url.scheme or url.netloc:
                fault = "" if tag == "a" or url.scheme == "data" else "needs a network"
            elif not target.exists():
                fault = "is missing"
            else:
                lost = target in parsed and unquote(url.fragment) not in parsed[target].anchors
                fault = "has no such anchor" if lost else ""
            if fault:
                problems.append(f"{path.relative_to(site.resolve())}: {link} {fault}")
    return problems

"""Open the pages of a built site in headless Chromium, and report what a reader would see go wrong."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from playwright.sync_api import Page, sync_playwright

from tools.links import pages

SCREENS = {"laptop": {"width": 1366, "height": 768}, "phone": {"width": 390, "height": 844}}
NO_NETWORK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
CHECKS = Path(__file__).with_name("page_checks.js")


def chromium() -> str | None:
    """The browser that $CHROMIUM names, or else the first one on the path."""
    names = (
        [os.environ["CHROMIUM"]]
        if "CHROMIUM" in os.environ
        else ["chromium", "chromium-browser", "google-chrome"]
    )
    return next(filter(None, map(shutil.which, names)), None)


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_: Any) -> None:
        pass


@contextmanager
def served(folder: Path) -> Iterator[str]:
    """Serve a folder to this machine alone, and give its address."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_QuietHandler, directory=str(folder))) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


@contextmanager
def browser_tab() -> Iterator[Page]:
    """A tab that can reach no other machine, and has the functions of page_checks.js on every page."""
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium(), args=[NO_NETWORK]) as browser,
    ):
        tab = browser.new_page(viewport=SCREENS["laptop"], reduced_motion="reduce")
        tab.set_default_timeout(120_000)
        tab.add_init_script(path=CHECKS)
        yield tab


def page_faults(site: Path) -> dict[str, list[str]]:
    """For each page: bad math, requests to other servers, and whatever is too wide for a screen."""
    report = {}
    with served(site) as address, browser_tab() as tab:
        requests: list[str] = []
        tab.on("request", lambda request: requests.append(request.url))
        screens = list(SCREENS)
        for name in (path.relative_to(site.resolve()).as_posix() for path in pages(site)):
            tab.goto(address + name)
            faults = tab.evaluate("mathFaults()")
            for screen in screens:
                tab.set_viewport_size(SCREENS[screen])
                found = tab.evaluate("phone => layoutFaults(phone)", screen == "phone")
                faults += [f"on a {screen}, {fault}" for fault in found]
            screens.reverse()  # the next page starts at this width, which saves laying one out
            faults += [
                f"needs a network: {url}" for url in requests if not url.startswith((address, "data:"))
            ]
            requests.clear()
            report[name] = sorted(set(faults))
    return report

"""Open the pages of a built site in headless Chromium, and report the math that did not render."""

import json
import os
import queue
import shutil
import signal
import subprocess
import tempfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from tools.links import pages

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),  # root cannot start without
]

# One browser loads every page in turn, in a frame, and posts what it saw.
INSPECTOR = r"""<!doctype html><iframe width="1400" height="900"></iframe><script>
async function inspect(page) {
  const frame = document.querySelector("iframe");
  await new Promise(loaded => { frame.onload = loaded; frame.src = page; });
  await frame.contentWindow.MathJax?.startup?.promise;
  const all = selector => [...frame.contentDocument.querySelectorAll(selector)];
  const formulas = all("article .math");
  const errors = [
    ...all("[data-mjx-error]").map(node => node.getAttribute("data-mjx-error")),
    ...all('[mathcolor="red"]').map(node => "unknown command " + node.textContent),
    ...all("article .math:not(:has(mjx-container))").map(node => "not typeset: " + node.textContent),
  ];
  all("article :is(.math, code, pre, .cell_output)").forEach(node => node.remove());
  const prose = all("article").map(node => node.textContent).join();
  for (const text of prose.match(/.{0,30}(\$|\\[a-z]{2,}).{0,30}/g) ?? [])
    errors.push("TeX outside math: " + text);
  return {formulas: formulas.length, errors: [...new Set(errors)]};
}
(async () => {
  const report = {};
  for (const page of PAGES)
    report[page] = await inspect(page).catch(error => ({formulas: 0, errors: [`${error}`]}));
  fetch("/", {method: "POST", body: JSON.stringify(report)});
})();
</script>"""


def chromium() -> str | None:
    """The browser that $CHROMIUM names, or else the first one on the path."""
    names = (
        [os.environ["CHROMIUM"]]
        if "CHROMIUM" in os.environ
        else ["chromium", "chromium-browser", "google-chrome"]
    )
    return next(filter(None, map(shutil.which, names)), None)


def rendered_math(site: Path, browser: str, timeout: float = 400) -> dict[str, dict[str, Any]]:
    """For each page, its number of `formulas` and its list of `errors`."""
    names = [path.relative_to(site.resolve()).as_posix() for path in pages(site)]
    reports: queue.Queue[bytes] = queue.Queue()

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path != "/":
                return super().do_GET()
            self.send_response(200)
            self.send_header("Content-Type", "text/html")
            self.end_headers()
            self.wfile.write(INSPECTOR.replace("PAGES", json.dumps(names)).encode())

        def do_POST(self) -> None:
            reports.put(self.rfile.read(int(self.headers["Content-Length"])))

        def log_message(self, *_: Any) -> None:
            pass

    with (
        ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=str(site))) as server,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        command = [browser, *FLAGS, f"--user-data-dir={profile}", f"http://127.0.0.1:{server.server_port}/"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, start_new_session=True)
        threading.Thread(target=lambda: (process.wait(), reports.put(b"")), daemon=True).start()
        try:
            if not (report := reports.get(timeout=timeout)):
                raise RuntimeError(f"{browser} stopped with status {process.returncode} before it reported")
            return dict(json.loads(report))
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM)
                process.wait()
            server.shutdown()

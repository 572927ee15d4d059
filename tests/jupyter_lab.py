"""Drive the real launcher and a real Chromium. The browser tests and the benchmarks share this."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

TOKEN = "robustlab-test"
PATIENCE_MS = 180_000
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    # Every cell stays in the page, so that a test can find them all.
    "notebook-extension/tracker": {"windowingMode": "none"},
}


def find_chromium():
    names = (os.environ.get("ROBUSTLAB_BROWSER", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running_lab(folder, *, launcher=(sys.executable, "-m", "robustlab"), environment=None):
    """Yields the server's address. Jupyter's own files go into `folder` too."""
    folder, port = Path(folder), free_port()
    for name, values in _SETTINGS.items():
        file = folder / "config/lab/user-settings/@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    private = {f"JUPYTER_{name}_DIR": str(folder / name.lower()) for name in ("CONFIG", "DATA", "RUNTIME")}
    options = ["--no-browser", "--allow-root", f"--port={port}", f"--IdentityProvider.token={TOKEN}"]
    options += ["--LabApp.extension_manager=readonly", "--LabApp.expose_app_in_browser=True"]
    with (folder / "server.log").open("w") as log:
        server = subprocess.Popen(
            [*launcher, "lab", str(folder / "lessons"), "--", *options],
            env=os.environ | private | (environment or {}),
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            cwd=folder,
        )
    address = f"http://127.0.0.1:{port}"
    try:
        deadline = time.monotonic() + 600
        while not _answers(address):
            assert server.poll() is None and time.monotonic() < deadline, (folder / "server.log").read_text()
            time.sleep(0.2)
        yield address
    finally:
        server.terminate()
        server.wait(30)


def request(address, path, method="GET"):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    asked = urllib.request.Request(address + path, headers={"Authorization": f"token {TOKEN}"}, method=method)
    with direct.open(asked, timeout=60) as response:
        return json.loads(response.read() or "null")


def _answers(address):
    try:
        return bool(request(address, "/api/status"))
    except OSError:
        return False


@contextmanager
def chromium(*flags):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=[*_QUIET, *flags])
        yield browser
        browser.close()


@contextmanager
def notebook(browser, address, name=None):
    """A projector-sized page on a notebook with its kernel ready; by default, where the launcher lands."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(PATIENCE_MS)
    page.add_init_script(
        "window.played = []; const play = HTMLMediaElement.prototype.play;"
        "HTMLMediaElement.prototype.play = function () { played.push(this.src); return play.call(this); };"
    )
    try:
        page.goto(f"{address}/lab/tree/{name}?token={TOKEN}&reset" if name else f"{address}/?token={TOKEN}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status === 'idle'"
        )
        yield page
    finally:
        page.close()
        for session in request(address, "/api/sessions"):
            request(address, f"/api/sessions/{session['id']}", "DELETE")


def command(page, name):
    page.evaluate("name => jupyterapp.commands.execute(name).then(() => null)", name)


def settle(page, timeout=PATIENCE_MS):
    """Wait until the kernel is idle and no picture is being computed, and both have been so for a moment."""
    page.evaluate("window.quietSince = performance.now()")
    page.wait_for_function(
        """() => {
            const { kernel } = jupyterapp.shell.currentWidget.sessionContext.session;
            const busy = document.querySelector('.rl-busy') || kernel.status !== 'idle';
            if (busy) window.quietSince = performance.now();
            return performance.now() - window.quietSince > 400;
        }""",
        polling=20,
        timeout=timeout,
    )


def run_all(page):
    command(page, "notebook:run-all-cells")
    page.wait_for_function(
        "[...document.querySelectorAll('.rl-views > *')]"
        ".every(view => view.querySelector('img')?.naturalWidth || view.matches('.rl-error'))"
        " && document.querySelector('.rl-picture')"
    )
    settle(page)

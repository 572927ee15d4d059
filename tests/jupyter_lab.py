"""Drive the real launcher and a real Chromium. The browser tests and the benchmarks share this."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import nbformat
from playwright.sync_api import sync_playwright

TOKEN = "robustlab-test"
SERVER = ["--allow-root", f"--IdentityProvider.token={TOKEN}"]
PATIENCE_MS = 180_000
KERNEL = "jupyterapp.shell.currentWidget.sessionContext.session.kernel"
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
def running_lab(folder, *, launcher=(sys.executable, "-m", "robustlab"), **options):
    """Yields the server's address. Jupyter's own files go into `folder` too."""
    start = [*launcher, "lab", str(Path(folder, "lessons")), "--", "--LabApp.extension_manager=readonly"]
    with running([*start, "--LabApp.expose_app_in_browser=True", *SERVER], folder, **options) as address:
        yield address


@contextmanager
def running(start, folder, *, environment=None, settings=None):
    folder, port = Path(folder), free_port()
    for name, values in (_SETTINGS | (settings or {})).items():
        file = folder / "config/lab/user-settings/@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    (folder / "config/labconfig").mkdir(exist_ok=True)
    # Else every page that opens has the server run Node, to see whether JupyterLab needs rebuilding.
    (folder / "config/labconfig/page_config.json").write_text('{"buildCheck": false}')
    private = {f"JUPYTER_{name}_DIR": str(folder / name.lower()) for name in ("CONFIG", "DATA", "RUNTIME")}
    with (folder / "server.log").open("w") as log:
        server = subprocess.Popen(
            [*start, "--no-browser", f"--port={port}"],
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
    except urllib.error.HTTPError:  # Voilà has no such page.
        return True
    except OSError:
        return False


@contextmanager
def chromium(*flags):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=[*_QUIET, *flags])
        yield browser
        browser.close()


def write_notebook(path, *cells):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)), metadata=kernel), path
    )
    return path.name


def new_page(browser, **options):
    """The size of a projector. It notes the sounds that are played, and any error in our scripts."""
    page = browser.new_page(**{"viewport": {"width": 1366, "height": 768}} | options)
    page.set_default_timeout(PATIENCE_MS)
    page.add_init_script(
        "window.played = []; const play = HTMLMediaElement.prototype.play;"
        "HTMLMediaElement.prototype.play = function () { played.push(this); return play.call(this); };"
    )
    page.errors = []
    page.on("pageerror", lambda error: "blob:" in (error.stack or "") and page.errors.append(error.stack))
    return page


def wait_for_kernel(page):
    page.wait_for_function(f"window.{KERNEL.replace('.', '?.')}?.status === 'idle'")


def _end_sessions(address):
    for session in request(address, "/api/sessions"):
        request(address, f"/api/sessions/{session['id']}", "DELETE")


@contextmanager
def notebook(browser, address, name=None, **options):
    """A page on a notebook with its kernel ready; by default, where the launcher lands."""
    page = new_page(browser, **options)
    try:
        page.goto(f"{address}/lab/tree/{name}?token={TOKEN}&reset" if name else f"{address}/?token={TOKEN}")
        wait_for_kernel(page)
        yield page
        assert page.errors == []
    finally:
        page.close()
        _end_sessions(address)


@contextmanager
def loaded_lab(browser, address):
    """Yields a `notebook` that keeps one page for all its calls, since JupyterLab takes seconds to load."""

    @contextmanager
    def opened(name):
        try:
            command(page, "docmanager:open", {"path": name})
            wait_for_kernel(page)
            yield page
            assert page.errors == []
        finally:
            page.errors.clear()
            page.evaluate("played.length = 0; jupyterapp.shell.currentWidget.dispose()")
            _end_sessions(address)

    with new_page(browser) as page:
        page.goto(f"{address}/lab/workspaces/shared?token={TOKEN}&reset")
        page.wait_for_function("window.jupyterapp")
        page.evaluate("jupyterapp.restored.then(() => null)")
        yield opened


def command(page, *name_and_arguments):
    page.evaluate("given => jupyterapp.commands.execute(...given).then(() => null)", name_and_arguments)


def settle(page, timeout=PATIENCE_MS):
    """Wait until no picture or button is at work, and none has been for a moment."""
    page.evaluate("window.quietSince = performance.now()")
    page.wait_for_function(
        """() => {
            const busy = document.querySelector('.rl-busy, .rl-working');
            if (busy) window.quietSince = performance.now();
            return performance.now() - window.quietSince > 400;
        }""",
        polling=20,
        timeout=timeout,
    )


def run_all(page):
    command(page, "notebook:run-all-cells")
    page.wait_for_function(
        "document.querySelector('.rl-panel')"
        " && document.querySelectorAll('.rl-live').length === document.querySelectorAll('.rl-still').length"
    )
    settle(page)


def slider(panel, label):
    return panel.get_by_role("slider", name=label, exact=True)


def press(panel, label):
    panel.get_by_role("button", name=label, exact=True).click()


def drag(page, handle, share=None):
    """From where it stands to `share` of its track; by default into the other half."""
    handle.scroll_into_view_if_needed()
    box, now = handle.bounding_box(), handle.evaluate("range => range.value / range.max")
    start, stop = (
        box["x"] + 8 + part * (box["width"] - 16) for part in (now, share or (0.7 if now < 0.5 else 0.3))
    )
    page.mouse.move(start, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(stop, box["y"] + box["height"] / 2, steps=4)
    page.mouse.up()


def pixels(panel):
    """Of each picture in view."""
    return panel.evaluate("panel => [...panel.querySelectorAll('canvas')].map(canvas => canvas.toDataURL())")


def assert_it_works(page):
    """The first lesson's panel: a quick picture and a slow one both follow the slider."""
    panel = page.locator(".rl-panel").first
    slider(panel, "SNR (dB)").press("ArrowRight")
    for text in ("white noise at 1 dB", "right at 1 dB"):
        panel.get_by_text(text).wait_for()
    settle(page)
    assert panel.locator(".rl-error, .rl-failure").count() == 0

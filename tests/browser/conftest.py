import sys

import numpy as np
import pytest
import soundfile
import soxr
from jupyter_lab import PATIENCE_MS, chromium, find_chromium, loaded_lab, running_lab
from playwright.sync_api import expect
from support import ROOT, unavailable

expect.set_options(timeout=PATIENCE_MS)  # Its own five seconds would test the machine's speed.


@pytest.fixture(scope="module")
def browser(fsdd, tmp_path_factory):
    if not find_chromium():
        unavailable("No Chromium was found on the PATH or in ROBUSTLAB_BROWSER")
    said = next(item for item in fsdd.test if item.name.endswith("8_jackson_0.wav")).utterance().samples
    microphone = tmp_path_factory.mktemp("microphone") / "eight.wav"
    soundfile.write(microphone, soxr.resample(np.pad(said, (4000, 40000)), 8000, 48000), 48000)
    flags = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    with chromium(*flags, f"--use-file-for-fake-audio-capture={microphone}") as running:
        yield running


def launched(folder, fsdd_path, settings=None):
    """Through start.py when the tests run in its environment; otherwise that would install a second one."""
    ours = (ROOT / ".venv/robustlab-installed").exists() and sys.prefix == str(ROOT / ".venv")
    launcher = [sys.executable, str(ROOT / "start.py")] if ours else [sys.executable, "-m", "robustlab"]
    environment = {"ROBUSTLAB_CORPUS": str(fsdd_path)}
    with running_lab(folder, launcher=launcher, environment=environment, settings=settings) as address:
        yield address, folder / "lessons"


@pytest.fixture(scope="session")
def lab(fsdd_sample, tmp_path_factory):
    yield from launched(tmp_path_factory.mktemp("lab"), fsdd_sample)


@pytest.fixture(scope="module")
def opened(browser, lab):
    """`with opened(name) as page` gives a notebook of the `lab`, with a new kernel."""
    with loaded_lab(browser, lab[0]) as open_notebook:
        yield open_notebook


@pytest.fixture(scope="module")
def default_lab(fsdd_sample, tmp_path_factory):
    """With JupyterLab's own way of hiding the cells that are out of view."""
    yield from launched(tmp_path_factory.mktemp("lab"), fsdd_sample, {"notebook-extension/tracker": {}})


@pytest.fixture
def new_lab(browser, fsdd_sample, tmp_path):
    """For a test of where the launcher lands: a lab that has been used reopens its last tabs."""
    yield from launched(tmp_path, fsdd_sample)

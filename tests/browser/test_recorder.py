"""The microphone and uploads."""

import base64

import numpy as np
import pytest
import soundfile
import soxr
from jupyter_lab import KERNEL, command, press, run_all, settle, write_notebook
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

BREAK_THE_READER = "import robustlab.plots.shared.probes as module; module.utterance_of = None"
PREPARE_TO_MEND = """() => {
    const parts = [
        [navigator.mediaDevices, 'getUserMedia'],
        [MediaRecorder.prototype, 'start'],
        [Blob.prototype, 'arrayBuffer'],
    ].map(([owner, name]) => [owner, name, owner[name]]);
    window.mend = () => { for (const [owner, name, original] of parts) owner[name] = original; };
}"""


@pytest.fixture
def page(opened, lab):
    name = write_notebook(lab[1] / "voice.ipynb", "from robustlab import panels\npanels.voice()")
    with opened(name) as page:
        run_all(page)
        page.evaluate(PREPARE_TO_MEND)
        yield page
        page.evaluate("mend()")


def test_the_microphone_and_uploads_are_recognised_and_never_saved(page, lab, fsdd, tmp_path):
    panel = page.locator(".rl-panel")
    headline, chosen = (
        panel.locator(".rl-headline"),
        panel.get_by_label("Utterance").locator("option:checked"),
    )
    press(panel, "● Record")
    expect(headline).to_contain_text('Robust heard "8"')

    # Above Jupyter's limit on one message.
    word = np.pad(next(item for item in fsdd.test if item.word == "4").utterance().samples, 80000)
    soundfile.write(tmp_path / "<i>four.wav", soxr.resample(word, 8000, 192000), 192000, "PCM_32")
    panel.locator("input[type=file]").set_input_files(tmp_path / "<i>four.wav")
    expect(headline).to_contain_text('Robust heard "4"')
    expect(chosen).to_have_text("<i>four.wav")

    press(panel, "▶ Noisy")
    page.wait_for_function("played.length === 1")
    page.wait_for_selector(".rl-still img[alt*='<i>four.wav']", state="attached")
    command(page, "@jupyter-widgets/jupyterlab-manager:saveWidgetState")
    command(page, "docmanager:save")
    saved = (lab[1] / "voice.ipynb").read_text("utf-8")
    assert '"image/png"' in saved and "widget-state" in saved and len(saved) < 2e6
    for start_of_audio in (b"RIF", b"\x1aE\xdf"):  # WAV and webm
        assert '"' + base64.b64encode(start_of_audio).decode() not in saved

    for size, message in ((0, "the file is empty"), (51_000_000, "over the limit of 50 MB")):
        (tmp_path / "bad.wav").write_bytes(bytes(size))
        panel.locator("input[type=file]").set_input_files(tmp_path / "bad.wav")
        expect(panel).to_contain_text(message)
        expect(headline).to_be_empty()
        expect(panel.locator("canvas")).to_be_hidden()
    press(panel, "Reset")
    expect(chosen).to_have_text('"0" by george')
    settle(page)
    assert "bad.wav" not in panel.text_content()


@pytest.mark.parametrize(
    ("sabotage", "message"),
    [
        ("navigator.mediaDevices.getUserMedia = () => Promise.reject(new TypeError())", "No microphone"),
        (
            "MediaRecorder.prototype.start = () => { throw new Error('no codec') }",
            "not record (Error: no codec",
        ),
        (
            "MediaRecorder.prototype.start = function () { setTimeout(() => this.onerror({}), 50) }",
            "could not record",
        ),
        ("Blob.prototype.arrayBuffer = () => Promise.reject(new Error('gone'))", "not be sent (Error: gone"),
        (f"{KERNEL}.requestExecute({{ code: '{BREAK_THE_READER}' }})", "TypeError: 'NoneType'"),
        (f"{KERNEL}.requestExecute({{ code: 'import time; time.sleep(60)' }})", "has not answered"),
    ],
    ids=["refused", "cannot start", "fails later", "unreadable", "fails in the kernel", "no answer"],
)
def test_any_failure_of_the_recorder_reaches_the_page(page, sabotage, message):
    page.evaluate(f"() => {{ {sabotage}; }}")
    press(page, "● Record")
    expect(page.locator(".rl-failure, .rl-error")).to_contain_text(message)
    expect(page.get_by_role("button", name="● Record")).to_be_enabled()

"""Nothing loses a student's work, or leaves the microphone on. JupyterLab has its default settings here."""

import re

import pytest
from jupyter_lab import KERNEL, command, loaded_lab, press, run_all, settle, slider, write_notebook
from microphone import WATCH_TRACKS, assert_off, open_microphone
from playwright.sync_api import expect
from support import VOICES

pytestmark = pytest.mark.slow

IMPORTS = "from robustlab import panels"
TEACH = "panels.live().set(tab='Teach', method='mfcc', other_method='mfcc')"
DETECTOR = "def mine(bands, threshold):\n    return bands > {} * bands.mean(axis=1, keepdims=True)"
NOTEBOOK = "jupyterapp.shell.currentWidget"
WATCH_CONTEXTS = """() => {
    window.RealContext ??= AudioContext;
    window.AudioContext = class extends RealContext { constructor() { super(); window.sound = this; } };
}"""

WATCH_TEXTS = f"""() => {{
    window.shown = '';
    {KERNEL}.iopubMessage.connect((_, {{ content }}) => {{ shown += content.data?.['text/plain']; }});
}}"""


@pytest.fixture(scope="module")
def reopen(browser, default_lab):
    with loaded_lab(browser, default_lab[0]) as opened:
        yield opened


@pytest.fixture
def file(default_lab, request):
    return default_lab[1] / f"{request.node.originalname}.ipynb"


def run_cell(page, index, source=None):
    page.evaluate(f"index => {{ {NOTEBOOK}.content.activeCellIndex = index; }}", index)
    if source is not None:
        page.evaluate(f"source => {NOTEBOOK}.content.activeCell.model.sharedModel.setSource(source)", source)
    command(page, "notebook:run-cell")
    settle(page)


def test_the_notebooks_keys_work_from_every_kind_of_control(reopen, file):
    with reopen(write_notebook(file, IMPORTS, "panels.recognition()", "1")) as page:
        run_all(page)
        panel = page.locator(".rl-panel")
        field = panel.get_by_label("SNR (dB), typed")
        controls = [
            slider(panel, "SNR (dB)"),
            field,
            panel.get_by_label("Noise", exact=True),
            panel.get_by_role("tab").first,
            panel.get_by_role("button", name="Pin"),
            panel.locator(".rl-plot").first,
        ]
        for number, control in enumerate(controls):
            note = f"# note {number}"
            page.evaluate(f"note => {NOTEBOOK}.model.cells.get(2).sharedModel.setSource(note)", note)
            with page.expect_response(
                lambda response: response.request.method == "PUT" and file.name in response.url
            ):
                control.press("Control+s")
            assert note in file.read_text("utf-8")
            control.press("Escape")
            expect(page.locator(".jp-Cell").nth(1)).to_be_focused()

        controls[0].press("ArrowDown")
        expect(field).to_have_value("44")
        assert page.evaluate(f"{NOTEBOOK}.content.activeCellIndex") == 1
        field.press("Control+a")
        page.keyboard.type("10")  # To the notebook, "1" means "make this cell a heading".
        expect(field).to_have_value("10")

        for count, control in enumerate((controls[0], field, controls[-1]), start=4):
            control.press("Shift+Enter")
            expect(page.locator(".jp-InputPrompt").nth(1)).to_have_text(f"[{count}]:")
            settle(page)
        assert page.evaluate("played.length") == 0  # Enter alone would have played the plot's sound.


def put_behind_another_tab(page):
    page.evaluate(f"() => {{ window.mine = {NOTEBOOK}; }}")
    command(page, "launcher:create")
    assert_off(page)
    page.evaluate(f"() => {{ {NOTEBOOK}.dispose(); jupyterapp.shell.activateById(mine.id); }}")
    page.wait_for_function(f"{NOTEBOOK} === mine")


def test_the_microphone_is_never_on_unseen_nor_open_and_deaf(reopen, file):
    with reopen(write_notebook(file, IMPORTS, TEACH)) as page:
        run_all(page)
        page.evaluate(WATCH_TRACKS)
        page.evaluate(WATCH_CONTEXTS)
        notice = page.locator(".rl-notice")
        open_microphone(page)
        put_behind_another_tab(page)
        expect(notice).to_contain_text("because this panel was hidden")

        open_microphone(page)
        page.evaluate("Object.defineProperty(document, 'hidden', { value: true, configurable: true }) && 0")
        assert_off(page)
        page.evaluate("delete document.hidden")

        open_microphone(page)
        page.evaluate("sound.suspend()")
        page.wait_for_function("sound.state === 'running'")
        page.evaluate("sound.resume = async () => {}; sound.suspend()")
        assert_off(page)
        expect(notice).to_contain_text("the browser has paused this page's sound")


def test_takes_outlive_their_cell_and_only_the_wanted_ones_are_saved(reopen, file):
    def saved():
        return {file.name: file.read_bytes() for file in file.parent.glob("voices/Ana/*")}

    def type_in(label, text):
        panel.get_by_label(label, exact=True).fill(text)
        panel.get_by_label(label, exact=True).press("Enter")

    def record():
        open_microphone(page)
        expect(panel).to_contain_text("All takes are recorded")
        press(panel, "■ Close microphone")

    def save(remark):
        press(panel, "Save")
        expect(panel.locator(".rl-notice")).to_contain_text(remark)

    with reopen(write_notebook(file, IMPORTS, TEACH)) as page:
        run_all(page)
        panel = page.locator(".rl-panel")
        for label, text in {"Words": "acht neun", "Takes of each, typed": "1", "Your name": "Ana"}.items():
            type_in(label, text)
        record()
        run_cell(page, 1)
        expect(panel).to_contain_text("2 of 2")

        press(panel, "More")
        for _ in range(2):  # It warns again once its warning has gone, and a double click is one press.
            panel.get_by_role("button", name="Forget all").dblclick()
            settle(page)
            expect(panel).to_contain_text("Not saved: 2 takes")
            panel.get_by_label("Take", exact=True).select_option(index=1)
            panel.get_by_label("Take", exact=True).select_option(index=2)
            expect(panel).not_to_contain_text("Not saved")

        type_in("Words", "acht zehn")
        expect(panel).to_contain_text("leave out the crossed takes")
        save("Left out 1 take")
        assert saved().keys() == {"acht_Ana_0.wav"}
        type_in("Words", "acht neun")
        save("Saved 2 takes")

        before = saved()
        press(panel, "Redo")
        expect(panel).to_contain_text('say "neun"')
        record()
        save("Removed 1 take")
        assert saved().keys() == before.keys()
        assert saved()["neun_Ana_0.wav"] != before["neun_Ana_0.wav"]

        press(panel, "Train")
        expect(panel).to_contain_text("Trained on your takes")
        panel.get_by_role("tab", name="Teach").click()
        press(panel, "Delete take")
        expect(panel).to_contain_text("1 of 2")
        press(panel, "Forget all")
        expect(panel).to_contain_text("0 of 2")
        panel.get_by_role("tab", name="Listen").click()
        expect(panel.get_by_label("Trained on").locator("option")).to_have_text(["the corpus"])


def test_the_debugger_keeps_a_recording_and_notices_a_new_detector(reopen, file):
    cells = f"{IMPORTS}\n{DETECTOR.format(2)}", "panels.peak_debugger(detector=mine)"
    with reopen(write_notebook(file, *cells)) as page:
        run_all(page)
        page.evaluate(WATCH_TRACKS)
        panel = page.locator(".rl-panel")
        menu = panel.get_by_label("Utterance")
        press(panel, "● Record")
        expect(panel).to_contain_text("Speak now")
        page.wait_for_timeout(1500)
        put_behind_another_tab(page)
        expect(menu.locator("option:checked")).to_have_text("your recording")

        panel.locator("input[type=file]").set_input_files(VOICES / "7_male-us-4_0.flac")
        expect(menu.locator("option:checked")).to_have_text("7_male-us-4_0.flac")
        slider(panel, "SNR (dB)").press("ArrowRight")
        expect(panel).to_contain_text("noise at 1 dB")
        press(panel, "Reset")
        expect(panel.locator(".rl-caption").first).to_contain_text(re.compile("noise at 0 dB.*7_male-us-4_0"))
        expect(menu).to_contain_text("your recording")

        old = panel.locator(".rl-headline").first.inner_text()
        run_cell(page, 0, DETECTOR.format(6))
        expect(panel.locator(".rl-failure")).to_contain_text("these pictures are of the old version")
        press(panel, "More")
        panel.get_by_label("Detector", exact=True).select_option(label="mine, version 2")
        expect(panel.locator(".rl-headline").first).not_to_have_text(old)
        expect(panel.locator(".rl-failure")).to_have_count(0)

        run_cell(page, 1)
        expect(panel.get_by_label("Detector", exact=True).locator("option:checked")).to_have_text("mine")
        menu.select_option(label="your recording")
        expect(panel.locator(".rl-caption").first).to_contain_text("your recording")


def test_a_reopened_notebook_has_no_dead_progress_bar_and_its_advice_works(reopen, file):
    sweep = "import robustlab as rl\nrl.sweep('mfcc', snr=[1.37, 2.37]);"  # No other test caches these.
    with reopen(write_notebook(file, IMPORTS, sweep, "panels.recognition()")) as page:
        page.evaluate(WATCH_TEXTS)
        run_all(page)
        assert "0/2" in page.evaluate("shown")
        command(page, "docmanager:save")
    with reopen(file.name) as page:
        expect(page.get_by_text("Choose Run → Run All Cells")).to_be_visible()
        page.wait_for_timeout(3000)  # For the widgets to find out that they have no model.
        assert page.locator(".jp-OutputArea").nth(1).inner_text().strip() == ""
        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        expect(page.locator(".rl-panel")).to_be_visible()

"""The live panel, with a file for the microphone. It says "eight" every six seconds."""

import re

import pytest
from jupyter_lab import KERNEL, command, drag, pixels, press, run_all, slider, write_notebook
from microphone import WATCH_TRACKS, assert_off, open_microphone
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


@pytest.fixture
def page(opened, lab):
    name = write_notebook(lab[1] / "live.ipynb", "from robustlab import panels\npanels.live()")
    with opened(name) as page:
        run_all(page)
        page.evaluate(WATCH_TRACKS)
        yield page


def test_it_listens_learns_and_stores_nothing(page, lab):
    panel, headlines = page.locator(".rl-panel"), page.locator(".rl-headline")
    still = page.locator(".rl-still img")
    expect(still).to_have_attribute("alt", re.compile("Robust"))
    picture = still.get_attribute("src")
    open_microphone(page)
    settings = page.evaluate("track.getSettings()")
    assert not any(settings[name] for name in ("noiseSuppression", "autoGainControl", "echoCancellation"))
    page.wait_for_function("document.querySelector('meter').value > -40")
    expect(headlines.last).to_have_text(re.compile(r'Robust heard "8( · 8)*"$'))
    before = pixels(panel)[0]
    drag(page, slider(panel, "SNR (dB)"))
    expect(panel).to_contain_text(re.compile(r"The microphone, with white noise at \d+ dB"))
    assert pixels(panel)[0] != before

    press(panel, "Open in the peak debugger")
    expect(panel).to_contain_text("your last utterance")
    assert_off(page)

    panel.get_by_role("tab", name="Teach").click()
    panel.get_by_label("Words").fill("<b>acht</b> neun")
    panel.get_by_label("Words").press("Enter")
    expect(panel).to_contain_text("The word '<b>acht</b>' will name a file")
    panel.get_by_label("Words").fill("acht neun")
    panel.get_by_label("Words").press("Enter")
    open_microphone(page)
    expect(headlines.last).to_have_text('Say "neun"')
    press(panel, "■ Close microphone")
    assert_off(page)

    page.wait_for_timeout(1500)  # A still would be sent by now.
    assert still.get_attribute("src") == picture and not (lab[1] / "voices").exists()


def test_it_turns_off_whenever_nobody_is_listening(page):
    open_microphone(page)
    press(page, "Stop")
    assert_off(page)

    open_microphone(page)
    page.evaluate(f"() => {{ {KERNEL}.requestExecute({{ code: 'import time; time.sleep(8)' }}); }}")
    assert_off(page)
    expect(page.locator(".rl-failure")).to_contain_text("the kernel does not answer")

    open_microphone(page)
    command(page, "notebook:clear-all-cell-outputs")
    assert_off(page)

    run_all(page)
    open_microphone(page)
    page.evaluate(f"() => {{ {KERNEL}.shutdown(); }}")
    assert_off(page)


def test_a_refused_microphone_is_explained(page):
    page.evaluate("() => { navigator.mediaDevices.getUserMedia = () => Promise.reject(new TypeError()); }")
    press(page, "● Open microphone")
    expect(page.locator(".rl-failure")).to_contain_text("No microphone")
    expect(page.locator(".rl-on-air")).to_have_count(0)

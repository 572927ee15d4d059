"""What a hand or a keyboard can do with a picture, and how a panel fits its page."""

import re

import numpy as np
import pytest
import soundfile
from jupyter_lab import (
    KERNEL,
    command,
    drag,
    notebook,
    pixels,
    press,
    run_all,
    settle,
    slider,
    write_notebook,
)
from playwright.sync_api import expect
from support import talk

pytestmark = pytest.mark.slow

INK = """canvas => {
    const { data } = canvas.getContext('2d').getImageData(0, 0, 20, canvas.height);
    return data[data.findIndex((value, index) => index % 4 === 3 && value > 200) - 3];
}"""


@pytest.fixture(scope="module")
def shared_page(browser, lab):
    cells = "from robustlab import panels\npanel = panels.recognition()\npanel", "1"
    with notebook(
        browser, lab[0], write_notebook(lab[1] / "gestures.ipynb", *cells), device_scale_factor=2
    ) as page:
        yield page


@pytest.fixture
def page(shared_page):
    run_all(shared_page)
    shared_page.locator(".rl-panel").scroll_into_view_if_needed()
    return shared_page


def at(plot, across, down=0.5):
    box = plot.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def sweep(page, plot, start, stop):
    page.mouse.move(*at(plot, start))
    page.mouse.down()
    page.mouse.move(*at(plot, stop), steps=3)
    page.mouse.up()


def seconds_at(page, plot, across):
    page.mouse.move(*at(plot, across))
    return float(plot.locator(".rl-reading b").first.inner_text())


def test_one_cursor_and_one_zoom_for_plots_that_share_an_axis(page):
    spectrogram, path, scores = page.locator(".rl-plot").all()
    middle = seconds_at(page, spectrogram, 0.5)
    expect(spectrogram.locator(".rl-reading")).to_contain_text("dB")
    expect(path.locator(".rl-reading")).to_contain_text("word heard")
    assert (
        path.locator(".rl-cursor").bounding_box()["x"]
        == spectrogram.locator(".rl-cursor").bounding_box()["x"]
    )
    expect(scores.locator(".rl-cursor")).to_be_hidden()

    sweep(page, spectrogram, 0.5, 0.75)
    slider(page, "SNR (dB)").press("ArrowLeft")
    settle(page)
    assert seconds_at(page, path, 0.5) == pytest.approx(1.25 * middle, abs=0.01)
    press(page, "Show all")
    assert seconds_at(page, path, 0.5) == pytest.approx(middle, abs=0.01)


def test_a_legend_entry_hides_its_curve(page):
    panel = page.locator(".rl-panel")
    before = pixels(panel)
    press(panel, "word heard")
    page.mouse.move(*at(page.locator(".rl-plot").nth(1), 0.5))
    assert pixels(panel) != before and "word heard" not in panel.locator(".rl-reading").nth(1).inner_text()
    press(panel, "word heard")
    assert pixels(panel) == before


def test_reset_undoes_the_zoom_and_the_hiding(page):
    panel = page.locator(".rl-panel")
    before = pixels(panel)
    press(panel, "word heard")
    sweep(page, page.locator(".rl-plot").first, 0.5, 0.75)
    press(panel, "Reset")
    settle(page)
    assert pixels(panel) == before


def test_between_two_bars_there_is_no_height_to_mistake_for_theirs(page):
    scores = page.locator(".rl-plot").nth(2)
    page.mouse.move(*at(scores, 0.5))
    expect(scores.locator(".rl-reading b")).to_have_count(1)


def test_a_click_on_a_spectrogram_plays_from_there(page):
    page.evaluate("played.length = 0")
    press(page, "▶ Noisy")
    page.wait_for_function("played[0]?.duration")
    page.mouse.click(*at(page.locator(".rl-plot").first, 0.25))
    page.wait_for_function("played[1]?.duration")
    assert page.evaluate("played[1].duration / played[0].duration") == pytest.approx(0.75, abs=0.01)


def test_everything_works_from_the_keyboard(page):
    page.get_by_label("Noise", exact=True).focus()
    for key in ("ArrowDown", "ArrowUp", "b"):
        page.keyboard.press(key)
    expect(page.locator(".rl-caption")).to_contain_text(re.compile("(babble|brown) noise"))

    for key in ("Tab", "Tab", "Tab", "Tab", "ArrowRight"):  # Past two menus and More.
        page.keyboard.press(key)
    reading = page.locator(".rl-reading b").first
    first = float(reading.inner_text())
    for key in ("ArrowRight", "+"):
        page.keyboard.press(key)
    assert float(reading.inner_text()) == pytest.approx(first + 0.01, abs=0.002)
    expect(page.get_by_role("button", name="Show all")).to_be_visible()

    page.get_by_role("tab", selected=True, name="The decision").press("ArrowRight")
    expect(page.get_by_role("application").first).to_have_accessible_name(re.compile("^Waveform"))
    page.get_by_label("SNR (dB), typed").fill("-2.5")
    page.keyboard.press("Enter")
    expect(page.locator(".rl-caption")).to_contain_text("at -2.5 dB")


def test_a_drag_needs_no_kernel_once_the_positions_have_come(page):
    page.evaluate(f"() => {{ {KERNEL}.anyMessage.connect(() => {{ window.spoke = performance.now(); }}); }}")
    page.evaluate("window.spoke = performance.now()")
    page.wait_for_function("performance.now() - spoke > 2000")
    page.evaluate(f"() => {{ {KERNEL}.requestExecute({{ code: 'import time; time.sleep(600)' }}); }}")
    page.evaluate("window.drawn = 0; document.addEventListener('rl-drawn', () => drawn++)")
    drag(page, slider(page, "SNR (dB)"), 0.001)
    expect(page.locator(".rl-caption")).to_contain_text("at -10 dB")
    assert page.evaluate("drawn") == 4
    page.evaluate(f"{KERNEL}.interrupt()")
    page.wait_for_function(f"{KERNEL}.status === 'idle'")
    settle(page)


def test_python_moves_the_page(page):
    page.evaluate(f"code => {{ {KERNEL}.requestExecute({{ code }}); }}", "panel.set(snr=3, method='vts')")
    expect(page.locator(".rl-caption")).to_contain_text("with white noise at 3 dB. The method is VTS.")
    expect(page.get_by_label("SNR (dB), typed")).to_have_value("3")


def test_it_is_sharp_and_follows_the_width_the_full_screen_and_the_theme(page):
    def assert_fills(holder):
        page.wait_for_function(
            f"Math.abs(document.querySelector('.rl-panel canvas').width / 2 / ({holder}) - 0.98) < 0.025"
        )
        assert canvas.evaluate("canvas => canvas.width") == 2 * canvas.bounding_box()["width"]

    canvas = page.locator(".rl-panel canvas")
    for width in (1130, 2350, 1366):
        page.set_viewport_size({"width": width, "height": 768})
        assert_fills("document.querySelector('.rl-live').closest('.jp-OutputArea-output').clientWidth")
    press(page, "Full screen")
    assert_fills("document.fullscreenElement && innerWidth")
    press(page, "Full screen")

    assert canvas.evaluate(INK) < 50
    for theme, dark in (("Dark", True), ("Light", False)):
        command(page, "apputils:change-theme", {"theme": f"JupyterLab {theme}"})
        page.wait_for_function(
            f"(({INK})(document.querySelector('.rl-panel canvas')) > 200) === {str(dark).lower()}"
        )


def test_ten_minutes_in_the_debugger(browser, lab, tmp_path):
    soundfile.write(tmp_path / "long.wav", np.resize(talk(16000), 600 * 16000), 16000)
    name = write_notebook(lab[1] / "long.ipynb", "from robustlab import panels\npanels.peak_debugger()")
    with notebook(browser, lab[0], name) as page:
        run_all(page)
        page.locator(".rl-panel input[type=file]").set_input_files(tmp_path / "long.wav")
        caption, plot = page.locator(".rl-caption").first, page.locator(".rl-plot").first
        expect(caption).to_contain_text("Peaks above 4 kHz")
        plot.scroll_into_view_if_needed()
        assert seconds_at(page, plot, 0.9) == pytest.approx(540, abs=2)
        for _ in range(2):
            sweep(page, plot, 0.5, 0.55)
        expect(caption).not_to_contain_text("zoom in")
        before = seconds_at(page, plot, 0.5)
        page.keyboard.down("Shift")
        sweep(page, plot, 0.9, 0.4)
        page.keyboard.up("Shift")
        assert abs(before - 316) < 2 and seconds_at(page, plot, 0.5) == pytest.approx(before + 0.75, abs=0.1)
        page.mouse.click(*at(plot, 0.5))
        expect(page.locator(".rl-caption").last).to_contain_text("frame 31")

"""`panels.explore` under a real hand."""

import pytest
from jupyter_lab import command, notebook, write_notebook
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

CELL = """
import time
import matplotlib.pyplot as plt
from robustlab import panels

drawn = []

def draw(snr=0, noise="pink", log_floor=1e-3):
    drawn.append(snr)
    time.sleep(0.5)
    plt.figure(figsize=(8, 2.5))
    plt.plot([0, 1], [0, snr])
    plt.xlabel(noise)
    if snr == -10:
        raise ValueError("<b>too noisy</b>")
    plt.show()
    print(f"at {snr} dB after {len(drawn)} drawings")

panels.explore(draw, snr=(-10, 30))
"""
# Notes where the picture stands in every frame that the browser paints.
WATCH = """image => {
    window.places = new Set();
    (function look() {
        const { top, height } = image.getBoundingClientRect();
        places.add(`${top} ${height}`);
        requestAnimationFrame(look);
    })();
}"""


def test_a_drag_skips_stale_positions_and_an_error_shows_in_place(browser, lab, tmp_path):
    with notebook(browser, lab[0], write_notebook(lab[1] / "explore.ipynb", CELL.strip())) as page:
        command(page, "notebook:run-all-cells")
        explorer = page.locator(".rl-explorer")
        image, handle = explorer.locator("img"), explorer.get_by_role("slider").first
        expect(explorer).to_contain_text("at 0 dB after 1 drawings")
        expect(explorer.get_by_title("Signal-to-noise ratio, SNR (dB)")).to_be_visible()
        image.scroll_into_view_if_needed()
        opening = image.get_attribute("src")
        image.evaluate(WATCH)

        track = explorer.locator(".noUi-base").first.bounding_box()
        handle.hover()
        page.mouse.down()
        started = page.evaluate("performance.now()")
        page.mouse.move(track["x"] + track["width"] + 5, track["y"], steps=30)
        page.mouse.up()
        seconds = (page.evaluate("performance.now()") - started) / 1000
        expect(explorer).to_contain_text("at 30 dB")
        drawings = int(explorer.locator(".jp-OutputArea").inner_text().split()[4])
        # The opening, the first move, one for each half second of the drag, and the last.
        assert drawings <= 3 + seconds / 0.5
        expect(image).not_to_have_attribute("src", opening)
        assert page.evaluate("places.size") == 1
        expect(page.locator(".jp-OutputArea img:visible")).to_have_count(1)
        page.screenshot(path=tmp_path / "picture.png")

        handle.press("Home")
        expect(explorer.get_by_role("alert")).to_contain_text("ValueError: <b>too noisy</b>")
        expect(explorer.get_by_role("alert")).to_contain_text("line 14, in draw")
        expect(image).to_be_hidden()
        expect(explorer).not_to_contain_text("at 30 dB")
        page.screenshot(path=tmp_path / "error.png")

        handle.press("ArrowRight")
        expect(explorer).to_contain_text("at -9 dB")
        expect(explorer.get_by_role("alert")).to_have_count(0)
        expect(image).to_be_visible()
        page.wait_for_selector(".rl-still img[alt^='draw(snr=-9,']", state="attached")

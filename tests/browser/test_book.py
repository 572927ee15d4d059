"""The book in Chromium, from files, with no kernel and no network."""

import re

import pytest
from jupyter_lab import new_page, pixels, press, slider
from playwright.sync_api import expect

import robustlab as rl
from robustlab.cli import main
from robustlab.course.book.rendering import credit_for, read
from robustlab.course.launcher import pages

pytestmark = pytest.mark.slow


def text_in_book(notebook, kind):
    kept = (cell for cell in read(notebook).cells if "lab-only" not in cell.metadata.get("tags", []))
    return "\n".join(cell.source for cell in kept if cell.cell_type == kind)


def painted(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")


def assert_its_controls_move(page, panel):
    moved = 0
    press(panel, "More")
    for tab in reversed(panel.locator("[role=tab]").all()):
        tab.dispatch_event("click")
        painted(page)
        expect(panel.locator(".rl-plot").first).to_be_visible()
        for control in panel.locator(".rl-controls :is([type=range], select):visible").all():
            press(panel, "Reset")
            painted(page)
            before = pixels(panel)
            if control.get_attribute("type") == "range":
                control.press("End" if control.input_value() == "0" else "Home")
            else:
                control.select_option(
                    index=control.evaluate("menu => (menu.selectedIndex + 1) % menu.length")
                )
            painted(page)
            assert pixels(panel) != before, control.evaluate("node => node.outerHTML") + panel.inner_text()
            moved += 1
    assert moved, panel.inner_text()


def assert_it_fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    painted(page)
    parts = page.locator(".rl-panel :is(.rl-control, .rl-plot, .rl-headline, .rl-button):visible")
    assert parts.evaluate_all("parts => parts.filter(part => part.getBoundingClientRect().right > 390)") == []
    widths = page.locator(".rl-plot").evaluate_all("plots => plots.map(plot => plot.clientWidth)")
    assert min(widths, default=390) >= 200, page.url
    page.set_viewport_size({"width": 1366, "height": 768})


def assert_it_sounds(page, panel):
    for button in panel.get_by_role("button", name="▶").all():
        page.evaluate("played.length = 0")
        button.click()
        page.wait_for_function("played[0]?.duration > 0.2")


def test_the_footer_credits_the_speech_that_the_book_holds(fsdd, an4, voices, strings):
    assert all(name in credit_for(fsdd, an4) for name in ("CC BY-SA 4.0", "Carnegie Mellon University"))
    assert "<" not in credit_for(voices, strings)


def test_the_book(browser, fsdd_sample, tmp_path, monkeypatch):
    """One test, since the export takes minutes, and each worker would make its own."""
    monkeypatch.setenv("ROBUSTLAB_CORPUS", str(fsdd_sample))
    assert main(["export", str(tmp_path)]) == 0
    assert sum(file.stat().st_size for file in tmp_path.iterdir()) <= 60e6

    with new_page(browser, offline=True) as page:
        asked, failures = [], []
        page.on("request", lambda request: asked.append(request.url))
        page.on("pageerror", lambda error: failures.append(error))
        page.goto((tmp_path / "index.html").as_uri())
        page.wait_for_url("**/tour.html")
        page.get_by_role("link", name="lesson 0", exact=True).click()
        page.wait_for_url("**/00-start-here.html")
        slider(page, "SNR (dB)").press("ArrowRight")
        expect(page.locator(".rl-panel")).to_contain_text(
            f"{rl.evaluate('mfcc', snr=2).accuracy:.1f}% right at 2 dB"
        )

        for place, notebook in enumerate(pages()):
            page.locator("nav a").nth(place).click()
            page.wait_for_url(f"**/{notebook.stem}.html")
            code, prose = (text_in_book(notebook, kind) for kind in ("code", "markdown"))
            expect(page.locator(".rl-panel")).to_have_count(
                len(re.findall(r"panels\.(?!setup|explore)", code))
            )
            expect(page.locator("math[display=block]")).to_have_count(prose.count("$$") // 2)
            text = " ".join(page.locator("main :is(p, li, td, .printed)").all_text_contents())
            assert re.findall(r"\$|\\\w+|\*\*|waits for", text) == []
            for link in page.locator("main a:not([href^=http])").all():
                assert (tmp_path / link.get_attribute("href")).exists()
            for panel in page.locator(".rl-panel").all():
                assert_its_controls_move(page, panel)
                assert_it_sounds(page, panel)
            assert_it_fits_a_phone(page)
        assert failures == [] and {url.partition(":")[0] for url in asked} <= {"file", "blob", "data"}

"""The lessons in a real JupyterLab in Chromium, on FSDD."""

import re
import zipfile
from contextlib import suppress
from functools import partial

import pytest
from jupyter_lab import drag, notebook, pixels, press, run_all, running_lab, settle, slider
from mirror import an4_archive, fsdd_archive, serving
from playwright.sync_api import TimeoutError as BrowserTimeout
from playwright.sync_api import expect

from robustlab.core.files import cache_folder
from robustlab.course.launcher import lessons

pytestmark = pytest.mark.slow

TAUGHT_WARNING = "The best phase, 0.2, is at the grid's edge"  # Lesson 11 provokes it on purpose.


def after(page, action):
    action()
    settle(page)
    shown = page.locator(".rl-error, .rl-failure, .jp-OutputArea [data-mime-type$='stderr']")
    assert [text for text in shown.all_inner_texts() if TAUGHT_WARNING not in text] == []


def assert_redrawn(page, panel, action, how_many=any):
    """`action` changes `any` or `all` of the panel's pictures."""
    before = pixels(panel)
    after(page, action)
    assert how_many(old != new for old, new in zip(before, pixels(panel), strict=True)), panel.inner_text()


def test_the_launcher_lands_on_the_tour_whose_pictures_become_panels(browser, new_lab):
    with notebook(browser, new_lab[0]) as page:
        assert "tour.ipynb" in page.url
        expect(page.locator(".jp-OutputArea img:visible")).to_have_count(4)
        after(page, lambda: run_all(page))
        expect(page.locator(".rl-panel")).to_have_count(4)
        expect(page.locator(".jp-OutputArea img:visible")).to_have_count(0)
        figures, means, grid, debugger = page.locator(".rl-panel").all()
        expect(figures).to_contain_text("60 words of fsdd")
        for panel, labels in (
            (figures, ("Sub-band size", "Peak threshold")),
            (means, ("Exponent A₀", "Cut-off β", "Rise γ")),
        ):
            for label in ("SNR (dB)", *labels):
                assert_redrawn(page, panel, partial(drag, page, slider(panel, label)), all)
        assert_redrawn(page, grid, partial(drag, page, slider(grid, "SNR (dB)")))

        before = debugger.locator(".rl-headline").first.inner_text()
        page.locator(".cm-line", has_text="return is_strong &").click()
        page.keyboard.press("End")
        for _ in " & is_local_maximum":
            page.keyboard.press("Backspace")
        page.keyboard.press("Control+Enter")
        expect(debugger.locator(".rl-headline").first).not_to_have_text(before)


def test_the_first_lessons_slider_redraws_spectra_and_accuracy(opened):
    with opened(lessons()[0].name) as page:
        run_all(page)
        panel = page.locator(".rl-panel").first
        assert_redrawn(page, panel, lambda: drag(page, slider(panel, "SNR (dB)")), all)
        expect(panel).to_contain_text(
            f"white noise at {panel.get_by_label('SNR (dB), typed').input_value()} dB"
        )

        for count, label in enumerate(("▶ Clean", "▶ Noisy"), 1):
            press(panel, label)
            page.wait_for_function(f"played.length === {count}")
        with page.expect_download() as download:
            press(panel, "Export")
        assert "accuracy_curves.csv" in zipfile.ZipFile(download.value.path()).namelist()


@pytest.mark.parametrize("lesson", lessons(), ids=lambda path: path.stem)
def test_every_tab_fits_a_projector_and_every_control_works(opened, lesson):
    with opened(lesson.name) as page:
        after(page, lambda: run_all(page))
        visible = page.locator(".jp-WindowedPanel-outer").bounding_box()
        for panel in page.locator(".rl-panel").all():
            for tab in reversed(panel.locator("[role=tab]").all()):
                after(page, lambda tab=tab: tab.dispatch_event("click"))
                box = panel.bounding_box()
                assert box["height"] <= visible["height"] and box["width"] <= visible["width"]
                plots = [plot.bounding_box()["height"] for plot in panel.locator(".rl-plot").all()]
                assert 1 <= len(plots) <= 3 and min(plots) >= 160
                assert 1 <= panel.locator(".rl-control:visible").count() <= 4
            press(panel, "More")
            # In little noise a slider may rightly change nothing, and so may a tolerance among few bands.
            order = {"Tolerance": -1, "SNR (dB)": 1}
            handles = panel.locator(".rl-control:enabled").get_by_role("slider").all()
            for handle in sorted(handles, key=lambda each: order.get(each.get_attribute("aria-label"), 0)):
                assert_redrawn(page, panel, lambda handle=handle: drag(page, handle))
            after(page, lambda panel=panel: press(panel, "Pin"))
            for menu in panel.locator("select:visible:enabled").all():
                menu.select_option(index=menu.evaluate("menu => (menu.selectedIndex + 1) % menu.length"))
            with suppress(BrowserTimeout):  # A heat map would run for minutes; Stop is a control too.
                settle(page, timeout=4000)
            for label in ("Stop", "Unpin", "Reset"):
                after(page, lambda panel=panel, label=label: press(panel, label))


def test_normalisations_sliders_redraw_both_spectra_and_accuracy(opened):
    with opened(lessons()[4].name) as page:
        run_all(page)
        panel = page.locator(".rl-panel").first
        expect(panel).to_contain_text("= 62.5 Hz")
        press(panel, "More")
        for label in ("SNR (dB)", "Sub-band size", "Peak threshold"):
            assert_redrawn(page, panel, lambda label=label: drag(page, slider(panel, label)), all)


def test_training_is_stepped_played_and_paused(opened):
    with opened(lessons()[2].name) as page:
        run_all(page)
        panel = page.locator(".rl-panel").last
        for heading in ("Iteration 1, E", "Iteration 1, M"):
            press(panel, "Step")
            expect(panel).to_contain_text(heading)
        press(panel, "Play")
        expect(panel).to_contain_text("Iteration 3, E")
        press(panel, "Pause")
        paused = slider(panel, "Step").input_value()
        page.wait_for_timeout(2000)
        assert slider(panel, "Step").input_value() == paused

        slider(panel, "Step").fill("18")
        press(panel, "Play")
        expect(panel).to_contain_text("Iteration 10, M")
        expect(panel.get_by_role("button", name="Play")).to_be_visible()


def test_the_showdown_ticks_methods_and_clicks_through_to_a_wrong_file(opened):
    def click(plot, across, up):
        box = plot.bounding_box()
        after(page, lambda: plot.click(position={"x": across * box["width"], "y": (1 - up) * box["height"]}))

    with opened(lessons()[10].name) as page:
        run_all(page)
        panel = page.locator(".rl-panel").first
        panel.locator("summary").click()
        panel.get_by_role("checkbox", name="PMC: Parallel model combination", exact=True).click()
        after(page, lambda: page.keyboard.press("Escape"))
        assert [key.get_attribute("aria-label") for key in panel.locator(".rl-key").all()][-2:] == [
            "Matched training†",
            "PMC",
        ]

        click(panel.locator(".rl-plot").first, 0.13, 0.08)
        expect(panel).to_contain_text("MFCC gets")
        click(panel.locator(".rl-plot").last, 0.65, 0.25)
        said, heard = panel.locator(".rl-headline").inner_text().split('"')[1:4:2]
        assert said != heard


def test_the_button_fetches_real_speech(browser, fsdd, an4, tmp_path):
    # No corpus is in its cache, but the models of both are those that other tests train.
    (models := cache_folder() / "models").mkdir(parents=True, exist_ok=True)
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache/models").symlink_to(models)
    with serving(fsdd_archive(fsdd)) as url, serving(an4_archive(an4)) as an4_url:
        environment = {
            "ROBUSTLAB_FSDD_URL": url,
            "ROBUSTLAB_AN4_URL": an4_url,
            "ROBUSTLAB_CACHE": str(tmp_path / "cache"),
            "no_proxy": "127.0.0.1",
        }
        with (
            running_lab(tmp_path, environment=environment) as address,
            notebook(browser, address, lessons()[0].name) as page,
        ):
            run_all(page)
            opening, live = page.locator(".rl-panel").first, page.locator(".rl-panel").last
            expect(opening).to_contain_text("200 words of built-in voices (synthetic)")
            expect(live).to_contain_text("To recognise people, get real speech or teach it")
            page.get_by_role("button", name="Get real speech").click()
            expect(page.get_by_text("FSDD and AN4 are ready")).to_be_visible()
            run_all(page)
            expect(opening).to_contain_text("300 words of fsdd")
            expect(live).to_contain_text("Trained on fsdd + an4")


def test_a_parameter_is_clicked_refined_typed_and_confirmed(opened):
    with opened(lessons()[11].name) as page:
        run_all(page)
        panel = page.locator(".rl-panel")
        plot, values = panel.locator(".rl-plot").first, panel.get_by_label("Values", exact=True)
        after(page, lambda: plot.click(position={"x": 20, "y": 10}))
        expect(panel.get_by_role("tab", name="Sensitivity")).to_have_attribute("aria-selected", "true")
        after(page, lambda: panel.get_by_label("Parameter", exact=True).select_option(label="exponent A₀"))
        press(panel, "More")

        box = plot.bounding_box()
        page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 50)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.95 * box["width"], box["y"] + 50, steps=4)
        after(page, page.mouse.up)
        expect(values).to_have_value(re.compile(r"^0\.6\d to 1 and [\d.]+$"))
        after(page, plot.dblclick)
        expect(values).to_have_value("")

        values.fill("0.72")
        values.press("Enter")
        expect(panel).to_contain_text("exponent A₀ = 0.72")
        press(panel, "Confirm on the test set")
        expect(panel).to_contain_text("On the test set")

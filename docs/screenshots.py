"""Remakes the README's pictures in a real JupyterLab. Run it with .venv's Python.

It uses the built-in voices, which are ours to show.
"""

import io
import sys
import tempfile
from pathlib import Path

from PIL import Image

from robustlab.plots.shared.names import menu_name

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS.parent / "tests"))
from jupyter_lab import chromium, notebook, press, run_all, running_lab, settle, slider  # noqa: E402

PICTURES = DOCS / "pictures"
TOUR_PANELS = {"teach": 0, "explore": 2, "debug": 3}
FALLING_SNRS = range(28, 9, -1)
THUMB_PIXELS = 8
STEP_MS, PAUSE_MS = 160, 2200


def screenshot(page, panel):
    panel.scroll_into_view_if_needed()
    settle(page)
    return Image.open(io.BytesIO(panel.screenshot())).convert("RGB")


def save_tour(page):
    run_all(page)
    for name, index in TOUR_PANELS.items():
        shot = screenshot(page, page.locator(".rl-panel").nth(index))
        shot.save(PICTURES / f"{name}.png", optimize=True)


def rescue(page):
    """Frames and their durations: noise breaks `mfcc`, and then `vts` recognises the same sound."""
    run_all(page)
    panel = page.locator(".rl-panel").first
    panel.scroll_into_view_if_needed()
    handle = slider(panel, "SNR (dB)")
    track = handle.bounding_box()
    handle.hover()
    page.mouse.down()
    for snr in FALLING_SNRS:
        across = THUMB_PIXELS + (snr + 10) / 41 * (track["width"] - 2 * THUMB_PIXELS)
        page.mouse.move(track["x"] + across, track["y"] + track["height"] / 2)
        yield screenshot(page, panel), PAUSE_MS if snr == FALLING_SNRS[-1] else STEP_MS
    page.mouse.up()
    press(panel, "Pin")
    settle(page)
    panel.get_by_label("Method", exact=True).select_option(label=menu_name("vts"))
    yield screenshot(page, panel), 2 * PAUSE_MS
    assert panel.locator(".rl-headline").first.get_attribute("data-tone") == "good", "vts mishears this word"


def save_animation(frames):
    shots, durations = zip(*frames, strict=True)
    # One palette for all, so that only what moves is stored again.
    width, height = shots[0].size
    sample = Image.new("RGB", (width, 3 * height))
    for row, shot in enumerate((shots[0], *shots[-2:])):  # Little noise, the failure, and the rescue.
        sample.paste(shot, (0, row * height))
    palette = sample.quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (shot.quantize(palette=palette, dither=Image.Dither.NONE) for shot in shots)
    first.save(PICTURES / "rescue.gif", save_all=True, append_images=rest, duration=durations, loop=0)


with (
    tempfile.TemporaryDirectory() as folder,
    chromium() as browser,
    running_lab(folder, environment={"ROBUSTLAB_CORPUS": "builtin"}) as address,
):
    with notebook(browser, address, "tour.ipynb") as opened:
        save_tour(opened)
    with notebook(browser, address, "00-start-here.ipynb") as opened:
        save_animation(rescue(opened))

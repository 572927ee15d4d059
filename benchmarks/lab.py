"""The panels in JupyterLab, for docs/performance.md."""

import shutil
import statistics
import time
from contextlib import suppress
from functools import partial

import jupyter_lab
import numpy as np
import psutil
import soundfile
import soxr
from jupyter_lab import command, press, run_all, settle, write_notebook

from benchmarks.harness import Missing, seconds, show
from robustlab import load_corpus
from robustlab.course import launcher

# From the move to the end of the frame that shows its answer. A task set in a frame's callback runs after it.
TIME_A_MOVE = """([root, answer, move]) => new Promise(resolve => {
    const area = document.querySelector(root), start = performance.now();
    const painted = () => requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - start)));
    const before = area.querySelector('img')?.src;
    area.addEventListener(answer, function answered(event) {
        if (answer === 'load' && event.target.src === before) return;
        area.removeEventListener(answer, answered, true);
        painted();
    }, true);
    eval(move);
})"""
SLIDE = "const s = area.querySelector('input'); s.valueAsNumber += {}; s.dispatchEvent(new Event('input'))"
JUMP = (
    'const s = area.querySelector(`[type=range][aria-label="{}"]`);'
    " s.value = {}; s.dispatchEvent(new Event('input'))"
)
TYPE = "const box = area.querySelector('.rl-readout'); box.value = {}; box.dispatchEvent(new Event('change'))"
KEY = "area.querySelector('.noUi-handle').dispatchEvent(new KeyboardEvent('keydown', {{ key: '{}' }}))"
PING = "area.querySelector('button').click()"
ECHO = """export default { render({ model, el }) {
    el.className = "echo";
    el.appendChild(document.createElement("button")).onclick = () => model.send({});
    model.on("msg:custom", () => el.firstChild.dispatchEvent(new Event("echo")));
} }"""
SIDE_BY_SIDE = """
import anywidget, statistics, time, ipywidgets
from robustlab import load_corpus, panels, plots
corpus = load_corpus()
panel = panels.{panel}()
call = {{name: value for name, value in panel.values.items() if name in {names!r}}} | dict(show={show!r})

class Echo(anywidget.AnyWidget):
    _esm = {echo!r}
echo = Echo()
echo.on_msg(lambda *_: echo.send({{}}))

def arrays(snr):
    time.sleep(0.05)
    start = time.perf_counter()
    plots.{figure}.charts(snr=snr, corpus=corpus, **call)
    return 1000 * (time.perf_counter() - start)

panel.wait()
print("arrays", statistics.median(map(arrays, range(20))))
display(echo, panel)
ipywidgets.interact(lambda snr=0: plots.{figure}(snr=snr, corpus=corpus, **call), snr=(-10, 30));
"""
# Pans across the map for some frames, and gives the gaps between them.
PAN = """async (plot, frames) => {
    const gaps = [];
    let last = await new Promise(requestAnimationFrame);
    while (gaps.length < frames) {
        plot.dispatchEvent(new WheelEvent('wheel', { deltaX: 12, cancelable: true }));
        const now = await new Promise(requestAnimationFrame);
        gaps.push(now - last);
        last = now;
    }
    return gaps;
}"""


def started_lab(run, flags=(), **variables):
    """The browser, the server's address and the lessons' folder, which last until the run ends."""
    if not jupyter_lab.find_chromium():
        raise Missing("No Chromium was found. Install it, or name one in ROBUSTLAB_BROWSER.")
    folder = run.folder()
    environment = {f"ROBUSTLAB_{name}": str(value) for name, value in variables.items()}
    browser = run.enter_context(jupyter_lab.chromium(*flags))
    address = run.enter_context(jupyter_lab.running_lab(folder, environment=environment))
    return browser, address, folder / "lessons"


def shared_lab(run, fsdd):
    """One for all the parts: a function that opens a notebook, the lessons' folder, and its own cache."""
    cache = run.folder() / "cache"
    browser, address, folder = started_lab(run, CORPUS=fsdd, CACHE=cache)
    if run.tiny:  # One page for all the notebooks, because JupyterLab takes seconds to load.
        return run.enter_context(jupyter_lab.loaded_lab(browser, address)), folder, cache
    return partial(jupyter_lab.notebook, browser, address), folder, cache


def chosen_lessons(run):
    """The tiny size takes lesson 1, because its panel trains nothing."""
    return run.size(launcher.lessons(), launcher.lessons()[1:2])


def median_of(run, page, root, answer, moves):
    page.locator(root).scroll_into_view_if_needed()
    time.sleep(run.size(4, 0))
    random = np.random.default_rng(0)
    times = []
    for move in run.few(moves):
        times.append(page.evaluate(TIME_A_MOVE, [root, answer, move]))
        time.sleep(random.uniform(0.1, 0.2))  # Out of step with the frames.
    return statistics.median(times)


def kernel_megabytes():
    sizes = []
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):  # The browser's processes come and go.
            if "ipykernel_launcher" in child.cmdline():
                sizes.append(child.memory_info().rss)
    return max(sizes) / 2**20


def sliders(run, fsdd):
    notebook, folder, _ = run.once(shared_lab, run, fsdd)
    rows = [["SNR to painted frame", "Sent ahead", "`interact`", "Ratio", "Not sent ahead", "Empty message"]]
    rows[0] += ["Arrays", "(Not ahead − arrays) / empty"]
    panels = [
        ("normalisation", "normalised_spectra", "frame", ["frame", "recording", "conditions"]),
        ("model_means", "model_means", "bend", ["band"]),
        ("recognition", "recognition_steps", "decision", []),
    ]
    for panel, figure, view, names in run.size(panels, panels[1:2]):
        cell = SIDE_BY_SIDE.format(panel=panel, figure=figure, show=view, names=names, echo=ECHO)
        with notebook(write_notebook(folder / f"{panel}.ipynb", cell)) as page:
            run_all(page)
            arrays = float(page.locator(".jp-RenderedText").first.inner_text().split()[1])
            there_and_back = [-1] * 10 + [1] * 10
            ahead = median_of(run, page, ".rl-panel", "rl-drawn", map(SLIDE.format, there_and_back * 2))
            # Between the slider's own positions, so none of them has been sent.
            between = (TYPE.format(snr + 0.5) for snr in range(-10, 30))
            late = median_of(run, page, ".rl-panel", "rl-drawn", between)
            settle(page)
            empty = median_of(run, page, ".echo", "echo", [PING] * 40)
            keys = (KEY.format("ArrowLeft" if way < 0 else "ArrowRight") for way in there_and_back)
            interact = median_of(run, page, ".widget-interact", "load", keys)
        ours, theirs, *others = (f"{taken:.0f} ms" for taken in (ahead, interact, late, empty, arrays))
        ratios = f"{interact / ahead:.0f}×", f"{(late - arrays) / empty:.1f}×"
        rows.append([panel, ours, theirs, ratios[0], *others, ratios[1]])
    show(rows)


def every(run, fsdd):
    """Each slider jumps to three places that are no neighbours, so no accuracy has been computed ahead."""
    notebook, *_ = run.once(shared_lab, run, fsdd)
    times = []
    for lesson in chosen_lessons(run):
        with notebook(lesson.name) as page:
            run_all(page)
            for number, panel in enumerate(page.locator(".rl-panel").all(), 1):
                panel.evaluate("(panel, id) => panel.id = id", f"panel-{number}")
                press(panel, "More")
                for tab in run.few(panel.locator("[role=tab]").all()):
                    tab.dispatch_event("click")
                    for handle in run.few(panel.locator(".rl-control:enabled").get_by_role("slider").all()):
                        panel.scroll_into_view_if_needed()
                        settle(page, 900_000)
                        label = handle.get_attribute("aria-label")
                        place = [lesson.stem[:2], tab.text_content(), label]
                        times.append((median_of_jumps(page, f"#panel-{number}", handle), place))
            command(page, "notebook:clear-all-cell-outputs")
    times.sort(reverse=True)
    rows = [[*place, f"{milliseconds:.0f} ms"] for milliseconds, place in times[:8]]
    show([["Lesson", "Tab", "Slowest sliders", "To the first answer"], *rows])
    print(f"The median of all {len(times)}: {times[len(times) // 2][0]:.0f} ms", end="\n\n", flush=True)


def median_of_jumps(page, root, handle):
    label = handle.get_attribute("aria-label")
    here, last = handle.evaluate("range => [range.valueAsNumber, Number(range.max)]")
    places = sorted({0, last // 3, 2 * last // 3, last} - {here}, key=lambda place: -abs(place - here))[:3]
    times = []
    for place in [*places, here]:
        times.append(page.evaluate(TIME_A_MOVE, [root, "rl-drawn", JUMP.format(label, place)]))
        time.sleep(0.15)
    return statistics.median(times[:-1])


def debugger(run, fsdd):
    notebook, folder, _ = run.once(shared_lab, run, fsdd)
    rows = [["Ten minutes in the debugger", "To open", "New SNR", "Frames while panning: median"]]
    rows[0] += ["Slowest tenth", "Kernel"]
    speech = np.concatenate([item.utterance().samples for item in load_corpus(fsdd).train[::3]])
    speech = speech[: run.size(600, 5) * 8000]
    cell = "from robustlab import panels\npanels.peak_debugger('long.flac')"
    for rate in run.few((16000, 48000)):
        soundfile.write(folder / "long.flac", soxr.resample(speech, 8000, rate), rate)
        with notebook(write_notebook(folder / "long.ipynb", cell)) as page:
            opening = seconds(run_all, page)
            plot = page.locator(".rl-plot").first
            move = median_of(run, page, ".rl-panel", "rl-drawn", (SLIDE.format(1) for _ in range(9)))
            for _ in run.few(range(7)):
                plot.press("+")
            settle(page)
            gaps = [f"{gap:.0f} ms" for gap in np.percentile(plot.evaluate(PAN, run.size(120, 5)), [50, 90])]
            size = f"{kernel_megabytes():.0f} MB"
            rows.append([f"{rate} Hz", f"{opening:.1f} s", f"{move:.0f} ms", *gaps, size])
    show(rows)


def lessons(run, fsdd):
    notebook, _, cache = run.once(shared_lab, run, fsdd)
    rows = [["Run All", "First picture", "All", "Kernel", "Empty cache: first picture", "All", "Kernel"]]
    for lesson in chosen_lessons(run):
        shutil.rmtree(cache, ignore_errors=True)
        runs = []
        for _ in run.few(("cold", "warm")):
            with notebook(lesson.name) as page:
                page.evaluate(
                    "window.began = performance.now(); document.addEventListener('rl-drawn',"
                    " () => { window.first ??= performance.now() - began; })"
                )
                run_all(page)
                times = page.evaluate("[first, quietSince - began]")
                runs.append([*(f"{taken / 1000:.1f} s" for taken in times), f"{kernel_megabytes():.0f} MB"])
                command(page, "notebook:clear-all-cell-outputs")
        rows.append([lesson.stem, *runs[-1], *runs[0]])
    show(rows)


PARTS = [lessons, sliders, every, debugger]

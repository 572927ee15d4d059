"""The panels in JupyterLab: `python benchmarks/lab.py FSDD_FOLDER [sliders|every|debugger|lessons]`."""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import soundfile
import soxr

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from jupyter_lab import chromium, command, notebook, press, run_all, running_lab, settle, write_notebook

from robustlab import load_corpus
from robustlab.course.launcher import lessons
from robustlab.experiments.tables import markdown_table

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
# Pans across the map for 120 frames, and gives the gaps between them.
PAN = """async plot => {
    const gaps = [];
    let last = await new Promise(requestAnimationFrame);
    while (gaps.length < 120) {
        plot.dispatchEvent(new WheelEvent('wheel', { deltaX: 12, cancelable: true }));
        const now = await new Promise(requestAnimationFrame);
        gaps.push(now - last);
        last = now;
    }
    return gaps;
}"""


def median_of(page, root, answer, moves):
    page.locator(root).scroll_into_view_if_needed()
    time.sleep(4)
    random = np.random.default_rng(0)
    times = []
    for move in moves:
        times.append(page.evaluate(TIME_A_MOVE, [root, answer, move]))
        time.sleep(random.uniform(0.1, 0.2))  # Out of step with the frames.
    return statistics.median(times)


def kernel_megabytes():
    children = psutil.Process().children(recursive=True)
    return (
        max(child.memory_info().rss for child in children if "ipykernel_launcher" in child.cmdline()) / 2**20
    )


def sliders(browser, address, folder):
    rows = [["SNR to painted frame", "Sent ahead", "`interact`", "Ratio", "Not sent ahead", "Empty message"]]
    rows[0] += ["Arrays", "(Not ahead − arrays) / empty"]
    for panel, figure, show, names in (
        ("normalisation", "normalised_spectra", "frame", ["frame", "recording", "conditions"]),
        ("model_means", "model_means", "bend", ["band"]),
        ("recognition", "recognition_steps", "decision", []),
    ):
        cell = SIDE_BY_SIDE.format(panel=panel, figure=figure, show=show, names=names, echo=ECHO)
        with notebook(browser, address, write_notebook(folder / f"{panel}.ipynb", cell)) as page:
            run_all(page)
            arrays = float(page.locator(".jp-RenderedText").first.inner_text().split()[1])
            there_and_back = [-1] * 10 + [1] * 10
            ahead = median_of(page, ".rl-panel", "rl-drawn", map(SLIDE.format, there_and_back * 2))
            # Between the slider's own positions, so none of them has been sent.
            late = median_of(
                page, ".rl-panel", "rl-drawn", (TYPE.format(snr + 0.5) for snr in range(-10, 30))
            )
            settle(page)
            empty = median_of(page, ".echo", "echo", [PING] * 40)
            keys = (KEY.format("ArrowLeft" if way < 0 else "ArrowRight") for way in there_and_back)
            interact = median_of(page, ".widget-interact", "load", keys)
        ours, theirs, *others = (
            f"{milliseconds:.0f} ms" for milliseconds in (ahead, interact, late, empty, arrays)
        )
        rows.append(
            [panel, ours, theirs, f"{interact / ahead:.0f}×", *others, f"{(late - arrays) / empty:.1f}×"]
        )
    print(markdown_table(rows), end="\n\n", flush=True)


def every_slider(browser, address, folder):
    """Each jumps to three places that are no neighbours, so that no accuracy has been computed ahead."""
    times = []
    for lesson in lessons():
        with notebook(browser, address, lesson.name) as page:
            run_all(page)
            for number, panel in enumerate(page.locator(".rl-panel").all(), 1):
                panel.evaluate("(panel, id) => panel.id = id", f"panel-{number}")
                press(panel, "More")
                for tab in panel.locator("[role=tab]").all():
                    tab.dispatch_event("click")
                    for handle in panel.locator(".rl-control:enabled").get_by_role("slider").all():
                        panel.scroll_into_view_if_needed()
                        settle(page, 900_000)
                        label = handle.get_attribute("aria-label")
                        place = [lesson.stem[:2], tab.text_content(), label]
                        times.append((median_of_jumps(page, f"#panel-{number}", handle), place))
            command(page, "notebook:clear-all-cell-outputs")
    times.sort(reverse=True)
    rows = [[*place, f"{milliseconds:.0f} ms"] for milliseconds, place in times[:8]]
    print(markdown_table([["Lesson", "Tab", "Slowest sliders", "To the first answer"], *rows]))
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


def debugger(browser, address, folder):
    rows = [
        ["Ten minutes in the debugger", "To open", "New SNR", "Frames while panning: median", "Slowest tenth"]
    ]
    rows[0].append("Kernel")
    speech = np.concatenate([item.utterance().samples for item in load_corpus(sys.argv[1]).train[::3]])
    for rate in (16000, 48000):
        soundfile.write(folder / "long.flac", soxr.resample(speech[: 600 * 8000], 8000, rate), rate)
        name = write_notebook(
            folder / "long.ipynb", "from robustlab import panels\npanels.peak_debugger('long.flac')"
        )
        with notebook(browser, address, name) as page:
            start = time.perf_counter()
            run_all(page)
            opening = time.perf_counter() - start
            plot = page.locator(".rl-plot").first
            move = median_of(page, ".rl-panel", "rl-drawn", (SLIDE.format(1) for _ in range(9)))
            for _ in range(7):
                plot.press("+")
            settle(page)
            gaps = [f"{gap:.0f} ms" for gap in np.percentile(plot.evaluate(PAN), [50, 90])]
            rows.append(
                [f"{rate} Hz", f"{opening:.1f} s", f"{move:.0f} ms", *gaps, f"{kernel_megabytes():.0f} MB"]
            )
    print(markdown_table(rows), end="\n\n", flush=True)


def run_all_of_each(browser, address, folder):
    rows = [["Run All", "First picture", "All", "Kernel", "Empty cache: first picture", "All", "Kernel"]]
    for lesson in lessons():
        shutil.rmtree(folder.parent / "cache", ignore_errors=True)
        runs = []
        for _ in ("cold", "warm"):
            with notebook(browser, address, lesson.name) as page:
                page.evaluate(
                    "window.began = performance.now(); document.addEventListener('rl-drawn',"
                    " () => { window.first ??= performance.now() - began; })"
                )
                run_all(page)
                first, whole = page.evaluate("[first, quietSince - began]")
                runs.append(
                    [f"{first / 1000:.1f} s", f"{whole / 1000:.1f} s", f"{kernel_megabytes():.0f} MB"]
                )
                command(page, "notebook:clear-all-cell-outputs")
        rows.append([lesson.stem, *runs[1], *runs[0]])
    print(markdown_table(rows), end="\n\n", flush=True)


def main(fsdd, *parts):
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        environment = {"ROBUSTLAB_CORPUS": str(Path(fsdd).resolve()), "ROBUSTLAB_CACHE": f"{scratch}/cache"}
        with running_lab(scratch, environment=environment) as address:
            named = {
                "lessons": run_all_of_each,
                "sliders": sliders,
                "every": every_slider,
                "debugger": debugger,
            }
            for name, part in named.items():
                if not parts or name in parts:
                    part(browser, address, Path(scratch, "lessons"))


if __name__ == "__main__":
    main(*sys.argv[1:])

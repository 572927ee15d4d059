"""The panels in JupyterLab and Chromium: `python benchmarks/lab.py FSDD_FOLDER [sliders|lessons]`."""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import nbformat
import psutil

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from jupyter_lab import chromium, command, notebook, run_all, running_lab, settle

from robustlab.course.launcher import lessons
from robustlab.experiments.tables import markdown_table

# From the key press to the moment when the new picture is decoded.
TIME_A_MOVE = """([root, key]) => new Promise(resolve => {
    const area = document.querySelector(root), before = area.querySelector('img').src;
    const start = performance.now();
    const arrived = event => {
        if (event.target !== area.querySelector('img') || event.target.src === before) return;
        area.removeEventListener('load', arrived, true);
        resolve(performance.now() - start);
    };
    area.addEventListener('load', arrived, true);
    area.querySelector('.noUi-handle').dispatchEvent(new KeyboardEvent('keydown', { key, bubbles: true }));
})"""
SIDE_BY_SIDE = """
from ipywidgets import interact
from robustlab import load_corpus, panels, plots
corpus = load_corpus()
interact(lambda snr=0: plots.{figure}(snr=snr, corpus=corpus), snr=(-10, 30))
panels.{panel}()
"""


def moves(page, root, count, pause=0.15):
    times = []
    for move in range(count):
        times.append(page.evaluate(TIME_A_MOVE, [root, "ArrowLeft" if move // 10 % 2 else "ArrowRight"]))
        time.sleep(pause)
    return times


def kernel_megabytes():
    kernels = [
        child
        for child in psutil.Process().children(recursive=True)
        if "ipykernel_launcher" in child.cmdline()
    ]
    return max(kernel.memory_info().rss for kernel in kernels) / 2**20


def sliders(browser, address, folder):
    rows = [["Slider to picture", "robustlab", "`interact`", "Ratio", "Kernel over 500 more moves"]]
    for panel, figure in (("normalisation", "normalised_spectra"), ("model_means", "model_means")):
        cell = nbformat.v4.new_code_cell(SIDE_BY_SIDE.format(panel=panel, figure=figure))
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        nbformat.write(nbformat.v4.new_notebook(cells=[cell], metadata=kernel), folder / f"{panel}.ipynb")
        with notebook(browser, address, f"{panel}.ipynb") as page:
            run_all(page)
            ours = statistics.median(moves(page, ".rl-panel", 40))
            settle(page)
            before = kernel_megabytes()
            moves(page, ".rl-panel", 500, pause=0)
            settle(page)
            growth = f"{before:.0f} → {kernel_megabytes():.0f} MB"
            usual = statistics.median(moves(page, ".widget-interact", 20))
        rows.append([panel, f"{ours:.0f} ms", f"{usual:.0f} ms", f"{usual / ours:.1f}×", growth])
    print(markdown_table(rows), end="\n\n", flush=True)


def run_all_of_each(browser, address, folder):
    rows = [["Run All", "First picture", "All", "Kernel", "First time: all", "Kernel"]]
    for lesson in lessons():
        runs = []
        for _ in ("cold", "warm"):
            with notebook(browser, address, lesson.name) as page:
                page.evaluate(
                    "window.began = performance.now(); document.addEventListener('load', event => {"
                    "if (event.target.closest?.('.rl-picture'))"
                    " window.first ??= performance.now() - began; }, true)"
                )
                start = time.perf_counter()
                run_all(page)
                runs.append(
                    [
                        f"{page.evaluate('first') / 1000:.1f} s",
                        f"{time.perf_counter() - start:.1f} s",
                        f"{kernel_megabytes():.0f} MB",
                    ]
                )
                command(page, "notebook:clear-all-cell-outputs")
        rows.append([lesson.stem, *runs[1], *runs[0][1:]])
    print(markdown_table(rows))


def main(fsdd, *parts):
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        environment = {"ROBUSTLAB_CORPUS": str(Path(fsdd).resolve()), "ROBUSTLAB_CACHE": f"{scratch}/cache"}
        with running_lab(scratch, environment=environment) as address:
            for name, part in (("lessons", run_all_of_each), ("sliders", sliders)):
                if not parts or name in parts:
                    part(browser, address, Path(scratch, "lessons"))


if __name__ == "__main__":
    main(*sys.argv[1:])

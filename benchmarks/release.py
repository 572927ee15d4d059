"""This checkout beside a release, which it takes from git, for docs/performance.md.

Each runs in a child process with an empty cache of its own. They take turns, so that both meet the same load.
"""

import io
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import soundfile

from benchmarks import ROOT
from benchmarks.harness import Missing, show

RELEASE = "b871292"

# Each child first evaluates the method's defaults, untimed. No timed value is a default, or comes twice.
THRESHOLDS = 1.5, 2, 2.5, 4, 5
WORK = {
    "New SNR → `mfcc` accuracy": ("mfcc", "snr", range(6, 27)),
    "New SNR → `vts` accuracy": ("vts", "snr", range(6, 27)),
    "New A₀ → `mc-snsc` accuracy": ("mc-snsc", "a0", (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.9, 0.95)),
    "New peak threshold → retrained `multinorm` accuracy": ("multinorm", "peak_threshold", THRESHOLDS),
    "New sub-band size → the same": ("multinorm", "subband_size", (4, 6, 8, 10, 12)),
    "New SNR → `robust` accuracy on 300 files": ("robust", "snr", (-5, 0, 10, 15, 20)),
}

# In `panels.normalisation`, from the move until its last accuracy. Nothing is computed ahead.
MOVES = {
    "sub-band size": ("subband_size", (8, 32, 4, 64, 12, 24)),
    "peak threshold": ("peak_threshold", (1.5, 2, 4, 6, 10, 2.5, 5)),
}

# It runs older releases too, so it may use only released names.
CHILD_PROGRAM = """
import functools, json, pathlib, sys, time
import robustlab as rl
assert pathlib.Path(rl.__file__).parent.parent.samefile("."), rl.__file__
from robustlab import panels, plots
load_corpus = functools.cache(rl.load_corpus)
open_panel = functools.cache(lambda corpus: panels.normalisation(corpus=corpus))
for line in sys.stdin:
    method, values = json.loads(line)
    corpus = load_corpus(values.pop("corpus", sys.argv[1]))
    wall, processor = time.perf_counter(), time.process_time()
    if method == "panel":
        values = {"subband_size": 16, "peak_threshold": 3.0} | values
        open_panel(corpus).set(**values).wait()
    else:
        accuracy = rl.evaluate(method, corpus=corpus, **{"snr": 5} | values).accuracy
    times = [time.perf_counter() - wall, time.process_time() - processor]
    if method == "panel":
        chart = plots.normalised_spectra(show="accuracy", conditions="reproduction", corpus=corpus, **values)
        accuracy = float(chart.axes[0].lines[3].get_ydata().mean())  # The curve of `multinorm`.
    print([*times, accuracy], flush=True)
"""


def pairs_of_digits(run, fsdd, count):
    """A manifest of `count` words, each two digits in a row. Thirty recordings are tested."""
    files, folder = {file.stem: file for file in fsdd.rglob("*.wav")}, run.folder()
    rows = ["path,word,speaker,split"]
    speakers = sorted({name.split("_")[1] for name in files})
    training = [(word, speaker, 5 + word % 40, "train") for word in range(count) for speaker in speakers]
    tested = [(n * count // 30, speakers[n % len(speakers)], n % 5, "test") for n in range(30)]
    for word, speaker, take, split in training + run.few(tested):
        digits = [soundfile.read(files[f"{digit}_{speaker}_{take}"])[0] for digit in f"{word:02}"]
        name = f"{word:02}_{speaker}_{take}.wav"
        soundfile.write(Path(folder, name), np.concatenate(digits), 8000)
        rows.append(f"{name},w{word:02},{speaker},{split}")
    manifest = Path(folder, f"{count}.csv")
    manifest.write_text("\n".join(rows))
    return str(manifest)


def unpacked(commit, folder):
    archive = subprocess.run(["git", "archive", "--format=zip", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise Missing(f"This clone lacks the commit {commit}. If it is shallow, run `git fetch --unshallow`.")
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return folder


def start_child(run, checkout, fsdd):
    environment = os.environ | {"PYTHONPATH": str(checkout), "ROBUSTLAB_CACHE": str(run.folder())}
    if run.tiny and checkout != ROOT:
        environment["ROBUSTLAB_LITERAL"] = "1"  # To compile its kernels would take longer than all the rest.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", CHILD_PROGRAM, fsdd]
    return run.enter_context(subprocess.Popen(command, cwd=checkout, env=environment, **pipes))


def timed(process, method, values):
    """On the clock, and of the processor; and the accuracy."""
    print(json.dumps([method, values]), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def release(run, fsdd, commit=RELEASE):
    released = unpacked(commit, run.folder())
    ours, theirs = (start_child(run, checkout, fsdd) for checkout in (ROOT, released))
    works = {work: (method, name, values, {}) for work, (method, name, values) in run.few(WORK).items()}
    for count in run.size((10, 30, 100), [2]):
        corpus = {"corpus": pairs_of_digits(run, fsdd, count)}
        works[f"The same on 30 files, with {count} words"] = "robust", "snr", (0, 10, 20), corpus
    for speech, corpus in run.few({"FSDD": str(fsdd), "the built-in voices": "builtin"}).items():
        for label, move in run.few(MOVES).items():
            works[f"New {label} → the panel's curves, on {speech}"] = "panel", *move, {"corpus": corpus}
    rows = [["Work", "robustlab", commit, "Ratio", "In processor time", "Mean accuracies"]]
    for work, (method, name, values, setting) in works.items():
        times = {ours: [], theirs: []}
        for process in run.size(times, []):
            timed(process, method, setting)
        for turn, value in enumerate(run.few(values)):
            for process in (theirs, ours) if turn % 2 else (ours, theirs):
                times[process].append(timed(process, method, setting | {name: value}))
        now, then = (np.median(runs, axis=0)[:2] for runs in times.values())
        accuracies = " and ".join(f"{np.mean(runs, axis=0)[2]:.1f}" for runs in times.values())
        ratios = [f"{before / after:.1f}×" for before, after in zip(then, now, strict=True)]
        rows.append([work, f"{now[0]:.3f} s", f"{then[0]:.3f} s", *ratios, accuracies])
    show(rows)


PARTS = [release]

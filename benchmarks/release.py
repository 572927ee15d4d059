"""This checkout beside a release: `python benchmarks/release.py FSDD_FOLDER [COMMIT]`.

Each runs in a child process with an empty cache of its own. They take turns, so that both meet the same load.
"""

import io
import json
import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import soundfile

from robustlab.experiments.tables import markdown_table

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "b871292"

# Each child first evaluates the method's defaults, untimed. No timed value is a default, or comes twice.
WORK = {
    "New SNR → `mfcc` accuracy": ("mfcc", "snr", range(6, 27)),
    "New SNR → `vts` accuracy": ("vts", "snr", range(6, 27)),
    "New A₀ → `mc-snsc` accuracy": ("mc-snsc", "a0", (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.9, 0.95)),
    "New peak threshold → retrained `multinorm` accuracy": (
        "multinorm",
        "peak_threshold",
        (1.5, 2, 2.5, 4, 5),
    ),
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


def pairs_of_digits(fsdd, count, folder):
    """A manifest of `count` words, each two digits in a row. Thirty recordings are tested."""
    files = {file.stem: file for file in Path(fsdd).rglob("*.wav")}
    rows = ["path,word,speaker,split"]
    speakers = sorted({name.split("_")[1] for name in files})
    training = [(word, speaker, 5 + word % 40, "train") for word in range(count) for speaker in speakers]
    tested = [
        (index * count // 30, speakers[index % len(speakers)], index % 5, "test") for index in range(30)
    ]
    for word, speaker, take, split in training + tested:
        digits = [soundfile.read(files[f"{digit}_{speaker}_{take}"])[0] for digit in f"{word:02}"]
        name = f"{word:02}_{speaker}_{take}.wav"
        soundfile.write(Path(folder, name), np.concatenate(digits), 8000)
        rows.append(f"{name},w{word:02},{speaker},{split}")
    manifest = Path(folder, f"{count}.csv")
    manifest.write_text("\n".join(rows))
    return str(manifest)


def unpacked(commit, folder):
    archive = subprocess.run(
        ["git", "archive", "--format=zip", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True
    )
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return folder


def start_child(checkout, fsdd, scratch):
    environment = os.environ | {"PYTHONPATH": str(checkout), "ROBUSTLAB_CACHE": tempfile.mkdtemp(dir=scratch)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-c", CHILD_PROGRAM, fsdd], cwd=checkout, env=environment, **pipes
    )


def seconds(process, method, values):
    """On the clock, and of the processor; and the accuracy."""
    print(json.dumps([method, values]), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def main(fsdd, commit=RELEASE):
    rows = [["Work", "robustlab", commit, "Ratio", "In processor time", "Mean accuracies"]]
    fsdd = str(Path(fsdd).resolve())
    with (
        tempfile.TemporaryDirectory() as scratch,
        start_child(ROOT, fsdd, scratch) as ours,
        start_child(unpacked(commit, Path(scratch, "release")), fsdd, scratch) as theirs,
    ):
        works = {work: (method, name, values, {}) for work, (method, name, values) in WORK.items()}
        for count in (10, 30, 100):
            corpus = {"corpus": pairs_of_digits(fsdd, count, scratch)}
            works[f"The same on 30 files, with {count} words"] = "robust", "snr", (0, 10, 20), corpus
        for speech, corpus in {"FSDD": fsdd, "the built-in voices": "builtin"}.items():
            for label, (name, values) in MOVES.items():
                works[f"New {label} → the panel's curves, on {speech}"] = (
                    "panel",
                    name,
                    values,
                    {"corpus": corpus},
                )
        for work, (method, name, values, setting) in works.items():
            times = {ours: [], theirs: []}
            for process in times:
                seconds(process, method, setting)
            for turn, value in enumerate(values):
                for process in (theirs, ours) if turn % 2 else (ours, theirs):
                    times[process].append(seconds(process, method, setting | {name: value}))
            now, then = (np.median(runs, axis=0)[:2] for runs in times.values())
            accuracies = " and ".join(f"{np.mean(runs, axis=0)[2]:.1f}" for runs in times.values())
            ratios = [f"{before / after:.1f}×" for before, after in zip(then, now, strict=True)]
            rows.append([work, f"{now[0]:.3f} s", f"{then[0]:.3f} s", *ratios, accuracies])
    print(markdown_table(rows))


if __name__ == "__main__":
    main(*sys.argv[1:])

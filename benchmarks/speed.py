"""Evaluation and training beside librosa + hmmlearn: `python benchmarks/speed.py FSDD_FOLDER`."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

import robustlab as rl
from robustlab import plots
from robustlab.audio.conditions import Condition
from robustlab.caching.keys import one_run
from robustlab.experiments.screening import is_specific, neighbours, sweepable
from robustlab.experiments.tables import markdown_table

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from usual_tools import librosa_mfcc

from robustlab.recognition import fitting


def seconds(work, values):
    """The median over different `values`, so that no stored result is ever met."""
    times = []
    for value in values:
        start = time.perf_counter()
        work(value)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def hmmlearn_accuracy(corpus, hmms, snr):
    right = 0
    for item in corpus.test:
        features = librosa_mfcc(Condition(snr=snr).mix(item.utterance()))
        right += max(hmms, key=lambda word: hmms[word].decode(features)[0]) == item.word
    return 100 * right / len(corpus.test)


def hmmlearn_training(corpus, starts):
    """Our own schedule: four Baum-Welch iterations each with one, two and four Gaussians."""
    for word in corpus.train.words:
        features = [librosa_mfcc(item.utterance().samples) for item in corpus.train if item.word == word]
        for hmms in starts:
            hmms[word].set_params(n_iter=4, tol=-np.inf).fit(np.vstack(features), list(map(len, features)))


def empty_the_cache(scratch):
    os.environ["ROBUSTLAB_CACHE"] = tempfile.mkdtemp(dir=scratch)
    fitting.memory.clear()


def whole_run(folder, scratch):
    """Seconds and peak megabytes of the command line, from an empty cache."""
    empty_the_cache(scratch)
    command = [
        sys.executable,
        "-m",
        "robustlab",
        "evaluate",
        "--method",
        "vts",
        "--snr",
        "10",
        "--json",
        "--corpus",
        folder,
    ]
    # A small go-between, because a child's peak memory starts at its parent's.
    measuring = [sys.executable, "-c", MEASURE, *map(str, command)]
    return json.loads(subprocess.run(measuring, capture_output=True, check=True).stdout)


MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], capture_output=True, check=True)
print([time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024])
"""


def tenfold(corpus, folder):
    """Each copy is shorter by a sample, so that no two files are the same."""
    folder.mkdir()
    for item in corpus.recordings:
        samples = soundfile.read(item.source)[0]
        for copy in range(10):
            soundfile.write(folder / item.source.name.replace("_", f"_{copy}", 1), samples[copy:], 8000)
    return folder


def screening(corpus, scratch):
    """Seconds until the panel has ranked the method's own parameters, and all, with nothing trained."""
    empty_the_cache(scratch)
    moves = sum(
        len(neighbours(declared))
        for name, declared in sweepable(rl.get_method("mc-snsc")).items()
        if is_specific(name)
    )
    start = time.perf_counter()
    with one_run():
        times = [
            time.perf_counter() - start for _ in plots.sensitivity.charts(show="screening", corpus=corpus)
        ]
    return times[3 + moves], times[-1]  # Three charts are empty, and the fourth has the method as it is.


def main(fsdd, scratch):
    empty_the_cache(scratch)
    corpus = rl.load_corpus(fsdd)
    rows = [["Work", "robustlab", "Beside", "Ratio"]]

    def report(work, ours, theirs=None):
        beside = [f"{theirs:.2f} s", f"{theirs / ours:.0f}×"] if theirs else ["", ""]
        rows.append([work, f"{ours:.3f} s", *beside])

    hmms = rl.to_hmmlearn(rl.train("mfcc", corpus=corpus).model)
    clean = hmmlearn_accuracy(corpus, hmms, None), rl.evaluate("mfcc", corpus=corpus).accuracy
    hmmlearn_seconds = seconds(lambda snr: hmmlearn_accuracy(corpus, hmms, snr), [11, 12])
    for method in ("mfcc", "vts"):
        report(
            f"New SNR → {method} accuracy",
            seconds(lambda snr, m=method: rl.evaluate(m, corpus=corpus, snr=snr), range(15)),
            hmmlearn_seconds,
        )
    report(
        "New A₀ → mc-snsc accuracy",
        seconds(lambda a0: rl.evaluate("mc-snsc", corpus=corpus, snr=5, a0=a0), np.linspace(0.5, 0.9, 9)),
        hmmlearn_seconds,
    )

    starts = [
        rl.to_hmmlearn(rl.train("mfcc", corpus=corpus, gaussians=size, iterations=1).model)
        for size in (1, 2, 4)
    ]

    def train_uncached(_):
        empty_the_cache(scratch)
        rl.train("mfcc", corpus=corpus)

    ours = seconds(train_uncached, range(5))
    report("Training on 2,700 files", ours, seconds(lambda _: hmmlearn_training(corpus, starts), [0]))
    for name, values in (("subband_size", (4, 8, 12)), ("peak_threshold", (2, 4, 5))):
        report(
            f"New {name} → retrained multinorm accuracy",
            seconds(lambda v, n=name: rl.evaluate("multinorm", corpus=corpus, snr=5, **{n: v}), values),
        )
    report(
        "One file through robust",
        seconds(rl.train(corpus=corpus).recognize, [item.source for item in corpus.test[:20]]),
    )

    specific, every = screening(corpus, scratch)
    report("Screening mc-snsc from an empty cache: its own parameters", specific)
    report("The same: all of them", every)

    (once, small), (large, peak) = (
        whole_run(folder, scratch) for folder in (fsdd, tenfold(corpus, Path(scratch, "tenfold")))
    )
    rows.append(
        [
            "Ten times FSDD, whole command",
            f"{large:.0f} s, {peak:.0f} MB",
            f"FSDD: {once:.1f} s, {small:.0f} MB",
            f"{large / once:.1f}× the time",
        ]
    )
    print(markdown_table(rows))
    print("\nClean accuracy: librosa + hmmlearn {:.1f}%, robustlab {:.1f}%".format(*clean))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(sys.argv[1], temporary)

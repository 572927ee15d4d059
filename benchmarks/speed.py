"""Evaluation and training beside librosa + hmmlearn, for docs/performance.md."""

import time
from itertools import islice

import numpy as np
import soundfile
from usual_tools import librosa_mfcc

import robustlab as rl
from benchmarks.harness import fresh_process, median_seconds, seconds, show
from robustlab import plots
from robustlab.audio.conditions import Condition
from robustlab.caching.keys import one_run
from robustlab.experiments.screening import is_specific, neighbours, sweepable


def hmmlearn_accuracy(run, corpus, hmms, snr):
    right, tested = 0, run.few(corpus.test)
    for item in tested:
        features = librosa_mfcc(Condition(snr=snr).mix(item.utterance()))
        right += max(hmms, key=lambda word: hmms[word].decode(features)[0]) == item.word
    return 100 * right / len(tested)


def hmmlearn_training(run, corpus, starts):
    """Our own schedule: four Baum-Welch iterations each with one, two and four Gaussians."""
    for word in run.few(corpus.train.words):
        features = [librosa_mfcc(item.utterance().samples) for item in corpus.train if item.word == word]
        for hmms in starts:
            hmms[word].set_params(n_iter=4, tol=-np.inf).fit(np.vstack(features), list(map(len, features)))


def tenfold(run, corpus):
    """Each copy is shorter by a sample, so that no two files are the same."""
    folder = run.folder()
    for item in corpus.recordings:
        samples = soundfile.read(item.source)[0]
        for copy in run.few(range(10)):
            soundfile.write(folder / item.source.name.replace("_", f"_{copy}", 1), samples[copy:], 8000)
    return folder


def screening(run, corpus):
    """Seconds until the panel has ranked the method's own parameters, and all, with nothing trained."""
    run.empty_cache()
    parameters = sweepable(rl.get_method("mc-snsc"))
    moves = sum(len(neighbours(declared)) for name, declared in parameters.items() if is_specific(name))
    own = 3 + moves  # Three charts are empty, and the fourth has the method as it is.
    start = time.perf_counter()
    with one_run():
        charts = plots.sensitivity.charts(show="screening", corpus=corpus)
        times = [time.perf_counter() - start for _ in islice(charts, run.size(None, own + 1))]
    return times[own], times[-1]


def speed(run, fsdd):
    run.empty_cache()
    corpus = rl.load_corpus(fsdd)
    rows = [["Work", "robustlab", "Beside", "Ratio"]]

    def report(work, ours, theirs=None):
        beside = [f"{theirs:.2f} s", f"{theirs / ours:.0f}×"] if theirs else ["", ""]
        rows.append([work, f"{ours:.3f} s", *beside])

    def new_value(method, name, values):
        def evaluate(value):
            rl.evaluate(method, corpus=corpus, **{"snr": 5} | {name: value})

        return median_seconds(evaluate, run.few(values))

    def train_uncached(_):
        run.empty_cache()
        rl.train("mfcc", corpus=corpus)

    hmms = rl.to_hmmlearn(rl.train("mfcc", corpus=corpus).model)
    clean = hmmlearn_accuracy(run, corpus, hmms, None), rl.evaluate("mfcc", corpus=corpus).accuracy
    theirs = median_seconds(lambda snr: hmmlearn_accuracy(run, corpus, hmms, snr), run.few([11, 12]))
    for method in ("mfcc", "vts"):
        report(f"New SNR → {method} accuracy", new_value(method, "snr", range(15)), theirs)
    report("New A₀ → mc-snsc accuracy", new_value("mc-snsc", "a0", np.linspace(0.5, 0.9, 9)), theirs)

    sizes = run.few((1, 2, 4))
    starts = [rl.to_hmmlearn(rl.train("mfcc", corpus=corpus, gaussians=n, iterations=1).model) for n in sizes]
    ours = median_seconds(train_uncached, run.few(range(5)))
    report(f"Training on {len(corpus.train):,} files", ours, seconds(hmmlearn_training, run, corpus, starts))
    for name, values in (("subband_size", (4, 8, 12)), ("peak_threshold", (2, 4, 5))):
        report(f"New {name} → retrained multinorm accuracy", new_value("multinorm", name, values))
    files = run.few(item.source for item in corpus.test[:20])
    report("One file through robust", median_seconds(rl.train(corpus=corpus).recognize, files))

    specific, every = screening(run, corpus)
    report("Screening mc-snsc from an empty cache: its own parameters", specific)
    report("The same: all of them", every)

    command = "-m", "robustlab", "evaluate", "--method", "vts", "--snr", "10", "--json", "--corpus"
    folders = fsdd, tenfold(run, corpus)
    once, large = (fresh_process(*command, folder, cache=run.folder()) for folder in folders)
    rows.append(["Ten times FSDD, whole command", f"{large.seconds:.0f} s, {large.megabytes:.0f} MB"])
    rows[-1].append(f"FSDD: {once.seconds:.1f} s, {once.megabytes:.0f} MB")
    rows[-1].append(f"{large.seconds / once.seconds:.1f}× the time")
    show(rows)
    print("Clean accuracy: librosa + hmmlearn {:.1f}%, robustlab {:.1f}%".format(*clean))


PARTS = [speed]

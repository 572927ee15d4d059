"""Our own tables in docs/results.md."""

from itertools import product

import numpy as np
import soundfile

import robustlab as rl
from benchmarks.harness import show
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings
from robustlab.experiments.error_rates import align_words
from robustlab.experiments.results import MARKS
from robustlab.recognition.catalogue import ROBUST_PARTS


def table(run, title, corpus, rows, columns):
    """`rows` and `columns` map a label to arguments of `evaluate`."""
    for row in rows.values():
        params = dict(row)
        rl.get_method(params.pop("method"), **params)  # A wrong name fails even in a row that is not run.
    lines = [["", *columns]]
    for label, row in run.few(rows).items():
        results = [rl.evaluate(corpus=corpus, **row, **column) for column in columns.values()]
        lines.append([label + MARKS[results[0].trained_on], *(f"{one.accuracy:.1f}" for one in results)])
    show(lines, title)


def named(*methods):
    return {f"`{method}`": {"method": method} for method in methods}


def strings(run, fsdd):
    """The test files themselves, five at a time, as `sox` would join them."""
    corpus = rl.load_corpus(fsdd)
    recogniser = rl.train(corpus=corpus)
    lines = [["", "Words right", "Noticed as several"]]
    shuffled = [corpus.test[index] for index in np.random.default_rng(0).permutation(len(corpus.test))]
    orders = {"One speaker": sorted(shuffled, key=lambda item: item.speaker), "Mixed speakers": shuffled}
    for (label, ordered), pause in run.few(product(orders.items(), (0, 0.3))):
        errors, noticed = 0, []
        for start in range(0, len(ordered), 5):
            recordings = ordered[start : start + 5]
            parts = [np.pad(soundfile.read(item.source)[0], (0, int(8000 * pause))) for item in recordings]
            hypothesis = recogniser.recognize(np.concatenate(parts), rate=8000, task="connected").words
            errors += sum(a != b for a, b in align_words([item.word for item in recordings], hypothesis))
            noticed.append(recogniser.recognize(np.concatenate(parts[:2]), rate=8000).several)
        figures = f"{100 * (1 - errors / len(ordered)):.1f}", f"{sum(noticed)} of {len(noticed)} pairs"
        lines.append([f"{label}, " + (f"pauses of {pause} s" if pause else "no pauses"), *figures])
    show(lines, "Strings of words")


def women(voices):
    kept = Recordings(item for item in voices.recordings if item.speaker.startswith("female"))
    return Corpus("women", kept, True)


def methods(run, fsdd, noise):
    corpus = rl.load_corpus(fsdd)
    rows = named("mfcc", "mfcc-no-c0", "norm", "multinorm", "snmfcc", "wiener-means", "pmc", "vts", "mc-snsc")
    rows |= named("dpmc", "vts-em", "robust", "matched")
    white = {"clean": {}} | {f"{snr} dB": {"snr": snr} for snr in (20, 15, 10, 5, 0, -5)}
    table(run, "White noise", corpus, rows, white)

    rows = named("mfcc", "mfcc-no-c0", "snmfcc", "pmc", "vts", "mc-snsc", "robust", "matched")
    real = {f"{file.stem}, {snr} dB": {"noise": file, "snr": snr} for file in noise for snr in (10, 0)}
    table(run, "Real noise", corpus, rows, real)

    rows = named("mfcc", "mfcc-no-c0", "cmn", "isdcn", "cdcn", "sdcn", "vts-em", "robust", "matched")
    desk = {f"{snr} dB": {"channel": "desk", "snr": snr} for snr in (25, 15)}
    table(run, "The desk channel, with white noise", corpus, rows, desk)

    rivals = "mfcc-no-c0", "fbank", "mfcc-floor", "cmn", "cmvn", "heq", "plp", "rasta-plp", "pncc", "splice"
    columns = {
        "clean": {},
        "white, 10 dB": {"snr": 10},
        "the same, random level": {"snr": 10, "level_spread": 6},
        "white, 0 dB": {"snr": 0},
        "babble, 10 dB": {"noise": "babble", "snr": 10},
        "desk, 15 dB": desk["15 dB"],
    }
    table(run, "The field's standard rivals", corpus, named(*rivals), columns)

    rows = named("mfcc", "mfcc-no-c0", "snmfcc", "vts", "mc-snsc", "robust")
    unseen_speakers = {label: white[label] | {"split": "speakers"} for label in ("clean", "10 dB", "0 dB")}
    table(run, "Left-out speakers, white noise", corpus, rows, unseen_speakers)

    rows = named("mfcc", "mfcc-no-c0", "multinorm", "mmc", "snmfcc", "vts", "robust")
    given = {
        "standard": {},
        "tight endpoints": {"endpoints": "tight"},
        "telephone line": {"line": "telephone"},
        "random level, σ = 6 dB": {"level_spread": 6},
        "a model a speaker": {"split": "within-speakers"},
    }
    columns = {label: setting | {"snr": 10} for label, setting in given.items()}
    table(run, "What the protocol gives, in white noise at 10 dB", corpus, rows, columns)

    ablation = {f"without {part}": {"method": "robust", **off} for part, off in ROBUST_PARTS.items()}
    columns = {
        "white, 0 dB": {"snr": 0},
        "gusts, 0 dB": {"noise": "gusts", "snr": 0},
        f"{noise[0].stem}, 0 dB": {"noise": noise[0], "snr": 0},
        "desk, 15 dB": desk["15 dB"],
        "synthetic women": {"test_corpus": women(rl.load_corpus("builtin"))},
    }
    table(run, "The parts of robust", corpus, named("robust") | ablation, run.few(columns, 4))


PARTS = [methods, strings]

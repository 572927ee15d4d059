"""Our own tables in docs/results.md: `python benchmarks/accuracy.py FSDD_FOLDER NOISE_FOLDER`."""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import soundfile

import robustlab as rl
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings
from robustlab.experiments.error_rates import align_words
from robustlab.experiments.results import MARKS
from robustlab.experiments.tables import markdown_table
from robustlab.recognition.catalogue import ROBUST_PARTS


def table(title, corpus, rows, columns):
    """`rows` and `columns` map a label to arguments of `evaluate`."""
    lines = [["", *columns]]
    for label, row in rows.items():
        results = [rl.evaluate(corpus=corpus, **row, **column) for column in columns.values()]
        lines.append(
            [label + MARKS[results[0].trained_on], *(f"{result.accuracy:.1f}" for result in results)]
        )
    print(f"### {title}\n\n{markdown_table(lines)}\n", flush=True)


def named(*methods):
    return {f"`{method}`": {"method": method} for method in methods}


def strings(corpus):
    """The test files themselves, five at a time, as `sox` would join them."""
    recogniser = rl.train(corpus=corpus)
    lines = [["", "Words right", "Noticed as several"]]
    shuffled = [corpus.test[index] for index in np.random.default_rng(0).permutation(len(corpus.test))]
    orders = {"One speaker": sorted(shuffled, key=lambda item: item.speaker), "Mixed speakers": shuffled}
    for (label, ordered), pause in product(orders.items(), (0, 0.3)):
        errors, noticed = 0, []
        for start in range(0, len(ordered), 5):
            recordings = ordered[start : start + 5]
            parts = [np.pad(soundfile.read(item.source)[0], (0, int(8000 * pause))) for item in recordings]
            hypothesis = recogniser.recognize(np.concatenate(parts), rate=8000, task="connected").words
            errors += sum(a != b for a, b in align_words([item.word for item in recordings], hypothesis))
            noticed.append(recogniser.recognize(np.concatenate(parts[:2]), rate=8000).several)
        figures = f"{100 * (1 - errors / len(ordered)):.1f}", f"{sum(noticed)} of {len(noticed)} pairs"
        lines.append([f"{label}, " + (f"pauses of {pause} s" if pause else "no pauses"), *figures])
    print(f"### Strings of words\n\n{markdown_table(lines)}\n", flush=True)


def main(fsdd, noise_folder):
    corpus = rl.load_corpus(fsdd)
    files = sorted(Path(noise_folder).glob("*.wav"))
    main_methods = named(
        "mfcc",
        "mfcc-no-c0",
        "norm",
        "multinorm",
        "snmfcc",
        "wiener-means",
        "pmc",
        "vts",
        "mc-snsc",
        "dpmc",
        "vts-em",
        "robust",
        "matched",
    )
    white = {"clean": {}} | {f"{snr} dB": {"snr": snr} for snr in (20, 15, 10, 5, 0, -5)}
    table("White noise", corpus, main_methods, white)
    real = {f"{file.stem}, {snr} dB": {"noise": file, "snr": snr} for file in files for snr in (10, 0)}
    table(
        "Real noise",
        corpus,
        named("mfcc", "mfcc-no-c0", "snmfcc", "pmc", "vts", "mc-snsc", "robust", "matched"),
        real,
    )
    desk = {f"{snr} dB": {"channel": "desk", "snr": snr} for snr in (25, 15)}
    table(
        "The desk channel, with white noise",
        corpus,
        named("mfcc", "mfcc-no-c0", "cmn", "isdcn", "cdcn", "sdcn", "vts-em", "robust", "matched"),
        desk,
    )
    rivals = "mfcc-no-c0", "fbank", "mfcc-floor", "cmn", "cmvn", "heq", "plp", "rasta-plp", "pncc", "splice"
    table(
        "The field's standard rivals",
        corpus,
        named(*rivals),
        {
            "clean": {},
            "white, 10 dB": {"snr": 10},
            "the same, random level": {"snr": 10, "level_spread": 6},
            "white, 0 dB": {"snr": 0},
            "babble, 10 dB": {"noise": "babble", "snr": 10},
            "desk, 15 dB": desk["15 dB"],
        },
    )
    unseen_speakers = {label: white[label] | {"split": "speakers"} for label in ("clean", "10 dB", "0 dB")}
    table(
        "Left-out speakers, white noise",
        corpus,
        named("mfcc", "mfcc-no-c0", "snmfcc", "vts", "mc-snsc", "robust"),
        unseen_speakers,
    )

    given = {
        "standard": {},
        "tight endpoints": {"endpoints": "tight"},
        "telephone line": {"line": "telephone"},
        "random level, σ = 6 dB": {"level_spread": 6},
        "a model a speaker": {"split": "within-speakers"},
    }
    table(
        "What the protocol gives, in white noise at 10 dB",
        corpus,
        named("mfcc", "mfcc-no-c0", "multinorm", "mmc", "snmfcc", "vts", "robust"),
        {label: setting | {"snr": 10} for label, setting in given.items()},
    )

    ablation = named("robust") | {
        f"without {part}": {"method": "robust", **off} for part, off in ROBUST_PARTS.items()
    }
    tests = {
        "white, 0 dB": {"snr": 0},
        "gusts, 0 dB": {"noise": "gusts", "snr": 0},
        f"{files[0].stem}, 0 dB": {"noise": files[0], "snr": 0},
        "desk, 15 dB": desk["15 dB"],
        "synthetic women": {"test_corpus": women(rl.load_corpus("builtin"))},
    }
    table("The parts of robust", corpus, ablation, tests)
    strings(corpus)


def women(voices):
    return Corpus(
        "women", Recordings(item for item in voices.recordings if item.speaker.startswith("female")), True
    )


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The figures of docs/sentences.md: `python benchmarks/sentences.py AN4_FOLDER [accuracy] [speed]`.

The speed part needs `pip install pocketsphinx`.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile
from speed import MEASURE

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.corpora.lexicon import read_lexicon
from robustlab.experiments.results import MARKS
from robustlab.experiments.tables import markdown_table

ROWS = [
    ("mfcc", {}),
    ("mfcc", {"units": "phones"}),
    ("mfcc", {"language_model": "bigram"}),
    ("cmn", {}),
    ("vts", {}),
    ("robust", {}),
    ("robust", {"language_model": "bigram"}),
    ("matched", {}),
]
TRAINING = "import sys, robustlab as rl; rl.train('mfcc', corpus=sys.argv[1], progress=False)"


def accuracy(an4):
    rows = [["", "clean", "white, 10 dB"]]
    for method, settings in ROWS:
        results = [rl.evaluate(method, corpus=an4, snr=snr, **settings) for snr in (None, 10)]
        name = " ".join([method, *(f"{name}={value}" for name, value in settings.items())])
        cells = ["{:.1f} ({:.0f} to {:.0f})".format(result.accuracy, *result.ci) for result in results]
        rows.append([f"`{name}`{MARKS[results[1].trained_on]}", *cells])
    print(markdown_table(rows))


def training(folder, scratch):
    """The seconds and the peak megabytes of a fresh process with an empty cache."""
    environment = os.environ | {"ROBUSTLAB_CACHE": tempfile.mkdtemp(dir=scratch)}
    command = [sys.executable, "-c", MEASURE, sys.executable, "-c", TRAINING, folder]
    return json.loads(subprocess.run(command, env=environment, capture_output=True, check=True).stdout)


def repeated(corpus, times, folder):
    """A manifest with that many copies of each sentence, each at a gain of its own."""
    folder.mkdir()
    shutil.copy(Path(corpus.location, "etc/an4.dic"), folder)
    rows = ["path,text,speaker,split"]
    for number, item in enumerate(corpus.recordings):
        samples, rate = soundfile.read(item.source)
        for copy in range(1 if item.is_test else times):
            name = f"{number}-{copy}.wav"
            soundfile.write(folder / name, samples * (1 - copy / 20), rate)
            # Without a filler to tell them apart, the copies would be read as phrases that are said again.
            rows.append(f"{name},{item.word} <{copy}>,{item.speaker},{'test' if item.is_test else 'train'}")
    (folder / "all.csv").write_text("\n".join(rows))
    return folder


def larger_lexicon(corpus, times, file):
    """With made-up words, each the first half of one real word and the second of another."""
    entries = read_lexicon(Path(corpus.location, "etc/an4.dic")).pronunciations
    ways = [way for pronunciations in entries.values() for way in pronunciations]
    lines = [f"{word} {' '.join(way)}" for word, pronunciations in entries.items() for way in pronunciations]
    pairs = np.random.default_rng(0).integers(len(ways), size=((times - 1) * len(entries), 2))
    for number, (first, second) in enumerate((ways[one], ways[other]) for one, other in pairs):
        lines.append(f"made{number} {' '.join(first[: len(first) // 2] + second[len(second) // 2 :])}")
    file.write_text("\n".join(lines))
    return file


def new_snr_seconds(method, corpus, **settings):
    times = []
    for snr in 20 + np.random.default_rng().random(6):  # No cache has seen these.
        start = time.perf_counter()
        rl.evaluate(method, corpus=corpus, snr=snr, progress=False, **settings)
        times.append(time.perf_counter() - start)
    return np.median(times[1:])


def pocketsphinx_seconds(corpus):
    """Its own English model, with AN4's lexicon and its language model, in which all words are alike."""
    from pocketsphinx import Decoder

    etc = Path(corpus.location, "etc")
    decoder = Decoder(dict=str(etc / "an4.dic"), lm=str(etc / "an4.lm"), loglevel="FATAL")
    start = time.perf_counter()
    for item in corpus.test:
        decoder.start_utt()
        samples = Condition(snr=20).mix(item.utterance())
        decoder.process_raw((32767 * samples.clip(-1, 1)).astype(np.int16).tobytes(), full_utt=True)
        decoder.end_utt()
        assert decoder.hyp() is not None
    return time.perf_counter() - start


def speed(an4):
    corpus = rl.load_corpus(an4)
    rows = [["Work", "robustlab", "Beside", "Ratio"]]
    theirs = pocketsphinx_seconds(corpus)
    ours = {method: new_snr_seconds(method, corpus) for method in ("mfcc", "vts", "robust")}
    for method, seconds in ours.items():
        cells = f"{seconds:.2f} s", f"PocketSphinx: {theirs:.1f} s", f"{theirs / seconds:.0f}×"
        rows.append([f"New SNR → `{method}` accuracy", *cells])
    with tempfile.TemporaryDirectory() as scratch:
        large = new_snr_seconds(
            "mfcc", corpus, lexicon=larger_lexicon(corpus, 10, Path(scratch, "large.dic"))
        )
        cells = f"{large:.2f} s", f"{ours['mfcc']:.2f} s", f"{large / ours['mfcc']:.1f}× the time"
        rows.append(["`mfcc` with ten times the vocabulary", *cells])
        once, tenfold = (
            training(folder, scratch) for folder in (an4, repeated(corpus, 10, Path(scratch, "ten")))
        )
    rows.append(["Training `mfcc`, from the files", "{:.0f} s, {:.0f} MB".format(*once), "", ""])
    ratio = f"{tenfold[0] / once[0]:.1f}× the time"
    rows.append(["The same on ten times AN4", "{:.0f} s, {:.0f} MB".format(*tenfold), "", ratio])
    print(markdown_table(rows))


if __name__ == "__main__":
    for part in sys.argv[2:] or ("accuracy", "speed"):
        {"accuracy": accuracy, "speed": speed}[part](sys.argv[1])

"""The tables of docs/sentences.md."""

import shutil
import time
import warnings
from pathlib import Path

import numpy as np
import soundfile

import robustlab as rl
from benchmarks.conditions import development_corpus
from benchmarks.harness import fresh_process, median_seconds, needs, show
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.corpora.lexicon import read_lexicon
from robustlab.experiments.results import MARKS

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
DECODING = """
import random, sys, joblib, robustlab as rl
joblib.cpu_count = lambda: 6
method, corpus, lexicon, grammar = sys.argv[1:]
rl.evaluate(method, corpus=corpus, lexicon=lexicon, language_model=grammar, snr=20 + random.random())
"""
AN4_ENTRIES = 101
KINDS = ("right", "another sentence's", "second half missing", "one word replaced")


def accuracy(run, an4):
    rows = [["", "clean", "white, 10 dB"]]
    for method, settings in run.few(ROWS, 3):
        results = [rl.evaluate(method, corpus=an4, snr=snr, **settings) for snr in (None, 10)]
        name = " ".join([method, *(f"{name}={value}" for name, value in settings.items())])
        cells = ["{:.1f} ({:.0f} to {:.0f})".format(result.accuracy, *result.ci) for result in results]
        rows.append([f"`{name}`{MARKS[results[1].trained_on]}", *cells])
    show(rows)


def repeated(corpus, times, folder):
    """A manifest with that many copies of each sentence, each at a gain of its own."""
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


def new_snr_seconds(run, method, corpus, **settings):
    def evaluate(snr):
        rl.evaluate(method, corpus=corpus, snr=snr, progress=False, **settings)

    first, *others = 20 + np.random.default_rng().random(6)  # No cache has seen these.
    evaluate(first)  # It may have to train.
    return median_seconds(evaluate, run.few(others))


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


@needs("pocketsphinx", ".venv/bin/pip install pocketsphinx")
def speed(run, an4):
    corpus = rl.load_corpus(an4)
    rows = [["Work", "robustlab", "Beside", "Ratio"]]
    theirs = pocketsphinx_seconds(corpus)
    ours = {method: new_snr_seconds(run, method, corpus) for method in run.few(("mfcc", "vts", "robust"))}
    for method, taken in ours.items():
        cells = f"{taken:.2f} s", f"PocketSphinx: {theirs:.1f} s", f"{theirs / taken:.0f}×"
        rows.append([f"New SNR → `{method}` accuracy", *cells])
    lexicon = larger_lexicon(corpus, 10, run.folder() / "large.dic")
    wide = new_snr_seconds(run, "mfcc", corpus, lexicon=lexicon)
    cells = f"{wide:.2f} s", f"{ours['mfcc']:.2f} s", f"{wide / ours['mfcc']:.1f}× the time"
    rows.append(["`mfcc` with ten times the vocabulary", *cells])
    folders = an4, repeated(corpus, run.size(10, 2), run.folder())
    once, large = (fresh_process("-c", TRAINING, folder, cache=run.folder()) for folder in folders)
    rows.append(["Training `mfcc`, from the files", f"{once.seconds:.0f} s, {once.megabytes:.0f} MB", "", ""])
    ratio = f"{large.seconds / once.seconds:.1f}× the time"
    rows.append(["The same on ten times AN4", f"{large.seconds:.0f} s, {large.megabytes:.0f} MB", "", ratio])
    show(rows)


def long_sentences(corpus, seconds, count, folder):
    """A manifest of the training sentences, and of one speaker's `count` long ones, each joined from many."""
    rows = [
        "path,text,speaker,split",
        *(f"{item.source},{item.word},{item.speaker},train" for item in corpus.train),
    ]
    for number in range(count):
        joined = []
        for item in (corpus.test * 20)[number:]:
            if sum(one.seconds for one in joined) + item.seconds < seconds:
                joined.append(item)
        samples = np.concatenate([soundfile.read(item.source)[0] for item in joined])
        soundfile.write(folder / f"long{number}.wav", samples, corpus.recordings.rate)
        rows.append(f"long{number}.wav,{' '.join(item.word for item in joined)},long,test")
    (folder / "all.csv").write_text("\n".join(rows))
    return folder


def memory(run, an4):
    """The peak of a whole process at both limits, as on a machine with six cores. The models are cached."""
    corpus = rl.load_corpus(an4)
    folder = long_sentences(corpus, run.size(60, 8), run.size(3, 1), run.folder())
    lexicon = larger_lexicon(corpus, run.size(10_000 // AN4_ENTRIES, 2), run.folder() / "large.dic")
    rows = [["", "Words", "Peak memory"]]
    with_bigram = [(method, "bigram") for method in ("mfcc", "robust", "robust-adapted")]
    for method, grammar in run.few([("mfcc", "none"), *with_bigram]):
        settings = {"lexicon": lexicon, "language_model": grammar}
        model = rl.train(method, corpus=folder, progress=False, **settings).model
        peak = fresh_process("-c", DECODING, method, folder, lexicon, grammar).megabytes
        rows.append([f"`{method} language_model={grammar}`", f"{len(model.words):,}", f"{peak:.0f} MB"])
    show(rows)


def transcripts(words, sentences, vocabulary, random):
    """One of each of the `KINDS`."""
    others = [item.words for item in sentences if item.words != words]
    replaced, place = list(words), random.integers(len(words))
    replaced[place] = random.choice([word for word in vocabulary if word != words[place]])
    return words, others[random.integers(len(others))], words[: len(words) // 2], replaced


def warns(recogniser, samples, words):
    """None if the transcript is refused: it is empty, or too long for the audio."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            recogniser.align(samples, " ".join(words), rate=recogniser.method.preparation.rate)
        except rl.RobustlabError:
            return None
    return any("does not fit" in str(warning.message) for warning in caught)


def alignment(run, an4, split="official", method=("vts-em", "robust", "mfcc")):
    """How often `align` warns of right and of wrong transcripts."""
    corpus = development_corpus(an4, split)
    lines = [["Method", "Noise", *KINDS]]
    for name in run.few(method):
        recogniser = rl.train(name, corpus=corpus, progress=False)
        for snr in run.few((None, 10)):
            condition, random, rows = Condition(load_noise("white"), snr), np.random.default_rng(0), []
            for item in corpus.test:
                samples = condition.mix(item.utterance(recogniser.method.preparation))
                texts = transcripts(item.words, corpus.test, recogniser.model.words, random)
                rows.append([warns(recogniser, samples, words) for words in texts])
            cells = [f"{one.count(True)} of {len(one) - one.count(None)}" for one in zip(*rows, strict=True)]
            lines.append([f"`{name}`", "clean" if snr is None else f"white, {snr} dB", *cells])
    show(lines)


PARTS = [accuracy, speed, memory, alignment]

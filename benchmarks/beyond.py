"""The tables of docs/beyond.md.

`python benchmarks/beyond.py FSDD_FOLDER NOISE_FOLDER UKRAINIAN_MANIFEST UNSEEN_SPEAKERS_FOLDER [PART...]`
"""

import sys
import time
from pathlib import Path

import numpy as np
from accuracy import named, table

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.oracle import OracleCell
from robustlab.experiments.tables import markdown_table
from robustlab.recognition.calibration import held_out_trials
from robustlab.recognition.catalogue import AUGMENTATIONS

METHODS = named("mfcc-no-c0", "missing-data", "robust", "neural", "robust-neural")
FEW_EPOCHS = 8


def show(title, rows):
    print(f"### {title}\n\n{markdown_table(rows)}\n", flush=True)


def noises(files):
    generated = {"white": {"snr": 0}, "babble": {"noise": "babble", "snr": 0}}
    recorded = {file.stem.split("_")[-1]: {"noise": file, "snr": 0} for file in files}
    return generated | {"room": {"channel": "room", "snr": 10}} | recorded


def methods(fsdd, ukrainian, files, _):
    start = time.perf_counter()
    rl.train("neural", corpus=fsdd)
    print(f"Training and calibrating `neural` took {time.perf_counter() - start:.0f} s.\n")
    table("FSDD", fsdd, METHODS, {"clean": {}} | noises(files))
    table("Ukrainian", ukrainian, METHODS, {"clean": {}} | noises(files))
    nearer = {"room, direct sound at +3 dB": {"channel": rl.Room(drr=3), "snr": 10}}
    table("FSDD", fsdd, named("robust", "neural", "robust-neural"), nearer)


def speakers(fsdd, *_):
    columns = {"clean": {"split": "speakers"}, "white, 10 dB": {"split": "speakers", "snr": 10}}
    table("Left-out speakers", fsdd, named("robust", "neural", "robust-neural"), columns)


def augmentation(fsdd, _, files, __):
    rows = {"all kinds": {}} | {f"without {kind}": off for kind, off in AUGMENTATIONS.items()}
    rows = {label: {"method": "neural", "passes": FEW_EPOCHS, **off} for label, off in rows.items()}
    table(f"Data augmentation, with {FEW_EPOCHS} epochs", fsdd, rows, noises(files))


def rooms(fsdd, ukrainian, *_):
    columns = {"no room": {}} | {f"{rt60} s": {"channel": rl.Room(rt60=rt60)} for rt60 in (0.3, 0.7, 1.5)}
    for corpus in (fsdd, ukrainian):
        table(f"Rooms, {corpus.label}", corpus, named("mfcc", "cmn", "robust", "neural"), columns)


def masks(fsdd, ukrainian, files, _):
    method = rl.get_method("missing-data")
    conditions = {
        name: Condition(load_noise(setting.get("noise", "white")), 0)
        for name, setting in noises(files).items()
        if name != "room"
    }
    kinds = {
        "estimated, no bound": (Cell, method.set(bounded=False)),
        "estimated": (Cell, method),
        "oracle": (OracleCell, method),
    }
    rows = []
    for corpus in (fsdd, ukrainian):
        for label, (kind, variant) in kinds.items():
            results = [
                kind(variant, condition).evaluate(Dataset(corpus)) for condition in conditions.values()
            ]
            rows.append([f"{corpus.label}, {label}", *(f"{result.accuracy:.1f}" for result in results)])
    show("Masks", [["", *conditions], *rows])


def confidence(fsdd, ukrainian, files, unseen_speakers):
    def acceptance_rate(sure):
        return f"{np.mean(sure):.0%} of {len(sure)}" if len(sure) else ""

    def sure_when_right(recogniser, items):
        pairs = [(recogniser.recognize(audio), reference) for audio, reference in items]
        return [recognition.sure for recognition, reference in pairs if recognition.word == reference]

    def sure_when_out_of_vocabulary(corpus, words):
        for word in words:
            lacking = rl.train(
                corpus=Corpus("lacking", Recordings(item for item in corpus.train if item.word != word))
            )
            yield from (lacking.recognize(item).sure for item in corpus.test if item.word == word)

    def is_sure(second):
        try:
            return english.recognize(second, rate=8000).sure
        except rl.RobustlabError:
            return False

    rows = {}
    english = rl.train(corpus=fsdd)
    for corpus in (fsdd, ukrainian):
        trials = held_out_trials(rl.get_method("robust"), corpus.train, Condition())
        sure = trials.honest_confidence() >= 0.5
        rows[f"{corpus.label}, left-out training speakers"] = sure[trials.right], sure[trials.untaught]
        tested = sure_when_right(rl.train(corpus=corpus), [(item, item.word) for item in corpus.test])
        rows[f"{corpus.label}, its test set"] = tested, list(sure_when_out_of_vocabulary(corpus, "049"))
    digits = [(file, file.name[0]) for file in sorted(Path(unseen_speakers, "digits").iterdir())]
    others = [english.recognize(file).sure for file in sorted(Path(unseen_speakers, "other-words").iterdir())]
    rows["fsdd, unseen speakers' recordings"] = sure_when_right(english, digits), others
    seconds = [
        second
        for track in map(rl.read_audio, files)
        for second in track[: len(track) // 8000 * 8000].reshape(-1, 8000)
    ]
    rows["fsdd, seconds of real noise"] = [], list(map(is_sure, seconds))
    lines = [[label, *map(acceptance_rate, decisions)] for label, decisions in rows.items()]
    show("Confidence", [["Called sure", "Right answers", "Other words"], *lines])


def main(fsdd, noise_folder, ukrainian, unseen_speakers, *parts):
    data = (
        rl.load_corpus(fsdd),
        rl.load_corpus(ukrainian),
        sorted(Path(noise_folder).glob("*.wav")),
        unseen_speakers,
    )
    for part in (methods, rooms, masks, confidence, augmentation, speakers):
        if not parts or part.__name__ in parts:
            part(*data)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The tables of docs/beyond.md."""

import numpy as np

import robustlab as rl
from benchmarks.accuracy import named, table
from benchmarks.harness import seconds, show
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.oracle import OracleCell
from robustlab.recognition.calibration import held_out_trials
from robustlab.recognition.catalogue import AUGMENTATIONS

METHODS = named("mfcc-no-c0", "missing-data", "robust", "neural", "robust-neural")
FEW_EPOCHS = 8
SMALL_NETWORK = {"passes": 1, "hidden": 32}


def noises(files):
    generated = {"white": {"snr": 0}, "babble": {"noise": "babble", "snr": 0}}
    recorded = {file.stem.split("_")[-1]: {"noise": file, "snr": 0} for file in files}
    return generated | {"room": {"channel": "room", "snr": 10}} | recorded


def methods(run, fsdd, ukrainian, noise):
    taken = seconds(rl.train, "neural", corpus=rl.load_corpus(fsdd), **run.size({}, SMALL_NETWORK))
    print(f"Training and calibrating `neural` took {taken:.0f} s.\n")
    table(run, "FSDD", fsdd, METHODS, {"clean": {}} | noises(noise))
    table(run, "Ukrainian", ukrainian, METHODS, {"clean": {}} | noises(noise))
    nearer = {"room, direct sound at +3 dB": {"channel": rl.Room(drr=3), "snr": 10}}
    table(run, "FSDD", fsdd, named("robust", "neural", "robust-neural"), nearer)


def speakers(run, fsdd):
    columns = {"clean": {"split": "speakers"}, "white, 10 dB": {"split": "speakers", "snr": 10}}
    table(run, "Left-out speakers", fsdd, named("robust", "neural", "robust-neural"), run.few(columns))


def augmentation(run, fsdd, noise):
    network = {"method": "neural"} | run.size({"passes": FEW_EPOCHS}, SMALL_NETWORK)
    rows = {"all kinds": network} | {f"without {kind}": network | off for kind, off in AUGMENTATIONS.items()}
    table(run, f"Data augmentation, with {network['passes']} epochs", fsdd, rows, noises(noise))


def rooms(run, fsdd, ukrainian):
    columns = {"no room": {}} | {f"{rt60} s": {"channel": rl.Room(rt60=rt60)} for rt60 in (0.3, 0.7, 1.5)}
    for corpus in map(rl.load_corpus, (fsdd, ukrainian)):
        table(run, f"Rooms, {corpus.label}", corpus, named("mfcc", "cmn", "robust", "neural"), columns)


def masks(run, fsdd, ukrainian, noise):
    method = rl.get_method("missing-data")
    conditions = {
        name: Condition(load_noise(setting.get("noise", "white")), 0)
        for name, setting in run.few(noises(noise)).items()
        if name != "room"
    }
    kinds = {
        "estimated, no bound": (Cell, method.set(bounded=False)),
        "estimated": (Cell, method),
        "oracle": (OracleCell, method),
    }
    rows = []
    for corpus in map(rl.load_corpus, (fsdd, ukrainian)):
        for label, (kind, variant) in kinds.items():
            results = [kind(variant, noisy).evaluate(Dataset(corpus)) for noisy in conditions.values()]
            rows.append([f"{corpus.label}, {label}", *(f"{result.accuracy:.1f}" for result in results)])
    show([["", *conditions], *rows], "Masks")


def confidence(run, fsdd, ukrainian, noise, strangers):
    def acceptance_rate(sure):
        return f"{np.mean(sure):.0%} of {len(sure)}" if len(sure) else ""

    def sure_when_right(recogniser, items):
        pairs = [(recogniser.recognize(audio), reference) for audio, reference in items]
        return [recognition.sure for recognition, reference in pairs if recognition.word == reference]

    def sure_when_out_of_vocabulary(corpus, words):
        for word in words:
            kept = Recordings(item for item in corpus.train if item.word != word)
            lacking = rl.train(corpus=Corpus("lacking", kept))
            yield from (lacking.recognize(item).sure for item in corpus.test if item.word == word)

    def is_sure(second):
        try:
            return english.recognize(second, rate=8000).sure
        except rl.RobustlabError:
            return False

    rows = {}
    english = rl.train(corpus=fsdd)
    for corpus in map(rl.load_corpus, run.few([fsdd, ukrainian])):
        trials = held_out_trials(rl.get_method("robust"), corpus.train, Condition())
        sure = trials.honest_confidence() >= 0.5
        rows[f"{corpus.label}, left-out training speakers"] = sure[trials.right], sure[trials.untaught]
        tested = sure_when_right(rl.train(corpus=corpus), [(item, item.word) for item in corpus.test])
        others = list(sure_when_out_of_vocabulary(corpus, run.few("049")))
        rows[f"{corpus.label}, its test set"] = tested, others
    digits = [(file, file.name[0]) for file in strangers["digits"]]
    others = [english.recognize(file).sure for file in strangers["other-words"]]
    rows["fsdd, unseen speakers' recordings"] = sure_when_right(english, digits), others
    tracks = [track[: len(track) // 8000 * 8000].reshape(-1, 8000) for track in map(rl.read_audio, noise)]
    rows["fsdd, seconds of real noise"] = [], [is_sure(one) for track in tracks for one in run.few(track)]
    lines = [[label, *map(acceptance_rate, decisions)] for label, decisions in rows.items()]
    show([["Called sure", "Right answers", "Other words"], *lines], "Confidence")


PARTS = [methods, rooms, masks, confidence, augmentation, speakers]

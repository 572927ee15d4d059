"""Adapting to a speaker: the tables of docs/adaptation.md."""

import robustlab as rl
from benchmarks.harness import show
from benchmarks.sentences import new_snr_seconds

METHODS = ("cmn", "mllr", "fmllr", "sat", "lda-mllt", "lda-mllt-sat", "robust", "robust-adapted")


def table(run, conditions, **speech):
    rows = [["", *conditions]]
    for method in run.few(METHODS, 2):
        results = [rl.evaluate(method, **speech, **condition) for condition in conditions.values()]
        rows.append(
            [f"`{method}`", *("{:.1f} ({:.0f} to {:.0f})".format(one.accuracy, *one.ci) for one in results)]
        )
    show(rows)


def sentences(run, an4, split="official"):
    conditions = {"clean": {}, "white, 10 dB": {"snr": 10}, "babble, 10 dB": {"noise": "babble", "snr": 10}}
    table(run, run.few(conditions | {"`office`, no noise": {"channel": "office"}}), corpus=an4, split=split)


def words(run, fsdd):
    """Each speaker is left out of training in turn."""
    conditions = {"clean": {}, "white, 10 dB": {"snr": 10}, "white, 0 dB": {"snr": 0}}
    table(run, run.few(conditions), corpus=fsdd, split="speakers")


def speed(run, an4, fsdd):
    rows = [["A new SNR", "`robust`", "`robust-adapted`", "Ratio"]]
    for name, corpus in run.few({"FSDD": fsdd, "AN4": an4}).items():
        plain, adapted = (
            new_snr_seconds(run, one, rl.load_corpus(corpus)) for one in ("robust", "robust-adapted")
        )
        rows.append([name, f"{plain:.2f} s", f"{adapted:.2f} s", f"{adapted / plain:.1f}× the time"])
    show(rows)


PARTS = [sentences, words, speed]

"""How the values that the papers leave open were chosen: `python benchmarks/conditions.py FSDD_FOLDER`.

It uses a fifth of the training speech for its tests, and never the test set. Methods that a claim compares
are tuned over one grid. The level of a noise is set by the baseline row alone.
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np

import robustlab as rl
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings
from robustlab.experiments.evaluation import evaluate_cells
from robustlab.papers.published import Setting, published_tables

FLOORS = (0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)
PENALTIES = (0, 20, 40, 80, 160, 320, 640)
GRIDS = {
    "Multi-normalisation": {
        "variance_floor": FLOORS,
        "shared_floor": (False, True),
        "fft_factor": (1, 2, 4),
    },
    "SNMFCC": {
        "variance_floor": FLOORS,
        "log_floor": (1e-9, 0.0002, 0.0006, 0.002, 0.006),
        "band_floor_db": (-35, -30, -25, -20, -15),
        "insertion_penalty": PENALTIES[:6],
    },
    "SDCN and CDCN": {"insertion_penalty": PENALTIES},
    "CDCN, other microphones": {"insertion_penalty": PENALTIES},
}
TUNED = {
    "Multi-normalisation": ("MFCC", "MMC", "Norm.", "MN", "N. + MMC"),
    "SNMFCC": ("Baseline, tuned", "Baseline, floored", "Method 1", "Method 2"),
}
"""The rows that are tuned, where that is not all."""


def development_corpus(fsdd):
    (fold,) = rl.load_corpus(fsdd).folds("development")
    held_out = (replace(item, is_test=True) for item in fold.test)
    return Corpus("development", Recordings([*fold.train, *held_out]))


def accuracies(table, corpus, trials):
    """`trials` are pairs of a place in the table and values to change there."""
    dataset = table.dataset(corpus)
    work = [(dataset, table.cell(place, [Setting("", values)])) for place, values in trials]
    return np.array([result.accuracy for result in evaluate_cells(work)])


def tune(table, corpus):
    for row in TUNED.get(table.name, [row.label for row in table.rows]):
        places = [place for place in table.places if place[0] == row]
        taken = table.cell(places[0]).method.parameters
        grid = {name: values for name, values in GRIDS[table.name].items() if name in taken}
        options = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
        means = (
            accuracies(table, corpus, product(places, [{}, *options])).reshape(len(places), -1).mean(axis=0)
        )
        best = options[means[1:].argmax()]
        print(f"{table.name}, {row}: {means[0]:.1f} as filed; {means[1:].max():.1f} at {best}")


def match(table, corpus, columns, snrs, scale=1.0):
    """The SNR at which the baseline, times `scale`, is nearest to the paper's over `columns`."""
    places = [(table.rows[0].label, column.label) for column in columns]
    trials = [
        (place, {name: snr for name in ("snr", "train_snr") if name in table.values(place)})
        for snr in snrs
        for place in places
    ]
    ours = scale * accuracies(table, corpus, trials).reshape(len(snrs), -1)
    gaps = np.abs(ours - [table.figure(place) for place in places]).mean(axis=1)
    labels = ", ".join(column.label for column in columns)
    print(f"{table.name}, {labels}: {snrs[gaps.argmin()]} dB, {gaps.min():.1f} points off")


def set_up(table, corpus):
    """How near the six baselines come to the paper's figures under each split and each kind of endpoints."""
    baselines = [row.label for row in table.rows if row.paper][:6]
    places = [place for place in table.places if place[0] in baselines and table.figure(place)]
    for split, endpoints in product(("official", "within-speakers"), ("loose", "tight")):
        changed = replace(
            table, chosen=[*table.chosen, Setting("", {"split": split, "endpoints": endpoints})]
        )
        ours = accuracies(changed, corpus, product(places, [{}]))
        gap = np.abs(ours - list(map(table.figure, places))).mean()
        print(f"{table.name}, {split}, {endpoints}: the baselines are {gap:.1f} points off")


def floor_alone(table, corpus):
    """What each subtraction floor gains across microphones when nothing is subtracted."""
    across = ("close → desk", "desk → close")
    base = accuracies(table, corpus, [(("BASE", column), {}) for column in across]).mean()
    for floor in (-25, -45, -50, -55, -60, -65):
        trials = [(("Floor alone", column), {"spectral_floor_db": floor}) for column in across]
        print(f"A floor of {floor} dB alone: {accuracies(table, corpus, trials).mean() - base:+.1f} points")


def main(fsdd):
    corpus = development_corpus(fsdd)
    tables = published_tables()

    for name in ("State-based Wiener", "ENST, 16 states", "ENST, standard"):
        for column in tables[name].columns:
            match(tables[name], corpus, [column], range(-18, 1))
    for name in ("SDCN and CDCN", "CDCN, other microphones"):
        table = tables[name]
        # Digits are easier than SPHINX's task, so each accuracy is taken relative to the close-talking one.
        scale = table.figure(table.places[0]) / accuracies(table, corpus, [(table.places[0], {})])[0]
        others = table.columns[1:]
        if name == "SDCN and CDCN":
            match(table, corpus, others, range(10, 41), scale)
        else:
            for column in others:
                match(table, corpus, [column], range(10, 41), scale)
    set_up(tables["Multi-normalisation"], corpus)
    floor_alone(tables["SDCN and CDCN"], corpus)
    for name in GRIDS:
        tune(tables[name], corpus)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Tune each paper's method and every simple rival alike, and write robustlab/papers/tuned.toml.

It tests on a fifth of the training speech. Each entrant starts from the table's conditions, and twice goes
through those axes that it has, one at a time. At the tiny size the file that it writes is a temporary one.
"""

import json
from dataclasses import replace

from benchmarks.conditions import FLOORS, PENALTIES, accuracies, development_corpus
from robustlab.papers.judging import LEVEL_SPREADS, TUNED_FILE, excerpt
from robustlab.papers.published import Row, published_tables

FRONT_ENDS = ("mfcc", "root-mfcc", "mfcc-floor", "cmn", "cmvn", "heq", "plp", "rasta-plp", "pncc")
AXES = {
    # A method's own parameters.
    "band_floor_db": (-45, -35, -25, -20, -15, -10, -5, 0, 5, 15),
    "root": (0.02, 0.1, 0.2, 0.33, 0.5, 0.75, 1),
    "rasta_pole": (0.8, 0.94, 0.98, 0.999),
    "subtract_mean": (False, True),
    "components": (4, 16, 64, 256, 1024),
    "subband_size": (4, 8, 16, 32),
    "peak_threshold": (1, 2, 3, 5, 10),
    "log_floor": (1e-9, 0.0002, 0.0006, 0.002, 0.006, 0.02),
    "a0": (0.3, 0.5, 0.7, 0.85, 1),
    "corrected": (2, 5, 23),
    "prior_frames": (0, 3, 10, 30, 200),
    "mean_powers": (False, True),
    "output_floor": (0.01, 0.25, 0.5, 1),
    "taps": (1, 3, 16),
    # Those that most of them have.
    "c0": (False, True),
    "energy": (False, True),
    "preemphasis": (0, 0.5, 0.97, 1),
    "cepstra": (4, 9, 13, 18, 23),
    "order": (2, 5, 8, 12, 16, 20),
    "variance_floor": FLOORS,
    "insertion_penalty": (*PENALTIES, 1000),
}
ROUNDS = 2


def axes_of(table, row):
    """Those that can change the row's result."""
    method = table.cell((row.label, table.columns[0].label)).method
    idle = set()
    if method.variances.fixed_variance or method.variances.lifter != "off":
        idle.add("variance_floor")
    if table.values(table.places[0]).get("task") != "connected":
        idle.add("insertion_penalty")
    return method.parameters.keys() - idle


def mean_accuracies(table, corpus, trials):
    """`trials` are pairs of a row's label and values to change."""
    work = [((label, column.label), values) for label, values in trials for column in table.columns]
    return accuracies(table, corpus, work).reshape(len(trials), -1).mean(axis=1)


def tune(run, table, corpus):
    """For each row, its best accuracy and the values that give it. A value changes only for a gain."""
    labels = [row.label for row in table.rows]
    starts = mean_accuracies(table, corpus, [(label, {}) for label in labels])
    best = {label: (accuracy, {}) for label, accuracy in zip(labels, starts, strict=True)}
    for name in run.size([*AXES] * ROUNDS, ["variance_floor"]):
        trials = [
            (row.label, best[row.label][1] | {name: value})
            for row in table.rows
            if name in axes_of(table, row)
            for value in run.few(AXES[name])
        ]
        if not trials:
            continue
        for (label, values), accuracy in zip(trials, mean_accuracies(table, corpus, trials), strict=True):
            if accuracy > best[label][0]:
                best[label] = accuracy, values
    return best


def inline_table(values):
    pairs = ", ".join(f"{name} = {json.dumps(value)}" for name, value in values.items())
    return f"{{ {pairs} }}" if values else "{}"


def entries(run, table, contest, corpus):
    """The contest's part of the file."""
    base = excerpt(table, contest)
    rivals = run.few((*FRONT_ENDS, *contest.more_rivals))
    entrants = [base.rows[0], *(Row(name, name) for name in rivals)]
    rows = [
        Row(f"{row.label} {level}", row.method, values=row.values | {"level_spread": spread})
        for level, spread in LEVEL_SPREADS.items()
        for row in entrants
    ]
    best = tune(run, replace(base, rows=rows, columns=run.few(base.columns)), corpus)
    for level in LEVEL_SPREADS:
        found = {row.label: best[f"{row.label} {level}"] for row in entrants}
        ranking = sorted(found, key=lambda label, found=found: -found[label][0])
        print(f"{table.name}, level {level}:", *(f"{label} {found[label][0]:.1f};" for label in ranking))
        rival = next(label for label in ranking if label in rivals)
        yield (
            f'["{table.name}"."{contest.row}".{level}]\n'
            f"method_values = {inline_table(found[contest.row][1])}\n"
            f'rival = "{rival}"\n'
            f"rival_values = {inline_table(found[rival][1])}\n"
        )


def contests(run, fsdd):
    corpus = development_corpus(fsdd)
    parts = ["# Written by `python -m benchmarks contests`.\n"]
    for table in run.few(published_tables().values()):
        for contest in run.few(table.contests):
            parts += entries(run, table, contest, corpus)
    run.size(TUNED_FILE, run.folder() / TUNED_FILE.name).write_text("\n".join(parts), "utf-8")


PARTS = [contests]

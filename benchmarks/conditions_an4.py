"""How the papers' open values were chosen for sentences: `python benchmarks/conditions_an4.py AN4_FOLDER`.

It tests on a fifth of the training speakers, and never on the test set. Add `room`, `penalties`,
`microphones` or `floors` to run only that part. Each takes its other values from the papers' files.
"""

import sys
from dataclasses import replace

import numpy as np
from conditions import development_corpus, match

import robustlab as rl
from robustlab.audio.channels import Office
from robustlab.core.threads import parallel_map
from robustlab.experiments.cells import Cell
from robustlab.papers.published import Setting, published_tables
from robustlab.recognition.batches import batched
from robustlab.recognition.fitting import transcribe
from robustlab.recognition.training_settings import Training

PENALTIES = (0, 10, 20, 40, 60, 90, 130, 200, 300)
ROOMS = (
    *(Office(rt60=0.3, drr=drr) for drr in (24, 18, 12)),
    Office(rt60=0.4, drr=6),
    Office(rt60=0.5, drr=0),
)
SNRS = range(10, 41, 3)
VARIANCE_FLOORS = (0.03, 0.1, 0.3, 1)  # The last is the largest that there is.
LOG_FLOORS = {"log_floor": (1e-9, 2e-4, 2e-3, 2e-2), "band_floor_db": (-25, -15, -10, -5)}

ACERO, MICROPHONES, LIMA = (
    published_tables()[f"{name}, on sentences"]
    for name in ("SDCN and CDCN", "CDCN, other microphones", "SNMFCC")
)


class InRoom(Training):
    """Through a room that has no name."""

    room: Office = ROOMS[0]

    def conditions(self, test):
        return tuple(replace(condition, channel=self.room) for condition in super().conditions(test))


def by_penalty(dataset, cell):
    """The accuracy at each of `PENALTIES`, from one pass of the front end and the steps."""
    ((fold, phrases),) = dataset.folds
    fitted, condition = cell.fitted(fold)

    def decode(batch):
        scene = cell.process(fitted, [phrases[index] for index in batch], condition, "connected")
        scene = replace(scene, own_scores=scene.scores)
        return [transcribe(scene, rl.get_method("mfcc", insertion_penalty=penalty)) for penalty in PENALTIES]

    batches = batched(phrases, cell.method.scope)
    order = np.argsort(np.concatenate(batches))
    accuracies = []
    for parts in zip(*parallel_map(decode, batches), strict=True):
        hypotheses = [words for part in parts for words in part]
        accuracies.append(cell.result(dataset, [hypotheses[index] for index in order]).accuracy)
    return np.array(accuracies)


def best_penalty(table, corpus, row, **values):
    """The row's best mean accuracy, and its penalty."""
    dataset, places = table.dataset(corpus), [place for place in table.places if place[0] == row]
    means = np.mean(
        [by_penalty(dataset, table.cell(place, [Setting("", values)])) for place in places], axis=0
    )
    return round(float(means.max()), 1), PENALTIES[means.argmax()]


def room(corpus):
    """For each room, the SNR that matches close → desk, and then the whole BASE row relative to its first."""
    dataset, clean = ACERO.dataset(corpus), ACERO.cell(ACERO.places[0])
    paper, close = np.array(ACERO.rows[0].paper), by_penalty(dataset, clean)
    for candidate in ROOMS:
        desks = {snr: replace(clean.condition, channel=candidate, snr=snr) for snr in SNRS}
        crossed = {snr: by_penalty(dataset, Cell(clean.method, desk)) for snr, desk in desks.items()}
        tuned = (close + np.mean(list(crossed.values()), axis=0)).argmax()
        snr = min(SNRS, key=lambda snr: abs(crossed[snr][tuned] / close[tuned] - paper[1] / paper[0]))
        trained = replace(clean.method, training=InRoom(room=candidate, train_snr=str(snr)))
        others = [by_penalty(dataset, Cell(trained, test)) for test in (clean.condition, desks[snr])]
        rows = np.array([close, crossed[snr], *others])
        ours = rows[:, rows.mean(axis=0).argmax()]
        gap = np.abs(ours * paper[0] / ours[0] - paper)[1:].mean()
        print(f"{candidate}, {snr} dB: {ours.round(1)}, {gap:.1f} points off", flush=True)


def penalties(corpus):
    for row in ACERO.rows:
        print(f"{ACERO.name}, {row.label}:", *best_penalty(ACERO, corpus, row.label), flush=True)


def microphones(corpus):
    base = MICROPHONES.cell(MICROPHONES.places[0]).evaluate(MICROPHONES.dataset(corpus)).accuracy
    for column in MICROPHONES.columns[1:]:
        match(MICROPHONES, corpus, [column], SNRS, MICROPHONES.figure(MICROPHONES.places[0]) / base)
    for row in MICROPHONES.rows:
        print(f"{MICROPHONES.name}, {row.label}:", *best_penalty(MICROPHONES, corpus, row.label), flush=True)


def floors(corpus):
    """One at a time: the floor under the log, if the row has one, and then the variance floor."""
    for row in ("Baseline, tuned", "Baseline, floored", "Method 1", "Method 2", "CMVN"):
        taken = rl.get_method(LIMA.row(row).method).parameters
        grid = {name: values for name, values in LOG_FLOORS.items() if name in taken}
        chosen = {"variance_floor": 0.1}
        for name, values in (grid | {"variance_floor": VARIANCE_FLOORS}).items():
            found = {value: best_penalty(LIMA, corpus, row, **chosen | {name: value}) for value in values}
            chosen[name] = max(found, key=found.get)
            print(f"{LIMA.name}, {row}, {name}: {found}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (room, penalties, microphones, floors)}
    for name in sys.argv[2:] or parts:
        parts[name](development_corpus(sys.argv[1]))

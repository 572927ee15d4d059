"""How the values that the papers leave open were chosen.

It tests on a fifth of the training speech, and never on the test set. Methods that a claim compares are tuned
over one grid. The level of a noise is set by the baseline row alone. The part `words` makes every choice for
FSDD. The others are for AN4's sentences, and each takes its other values from the papers' files.
"""

from dataclasses import replace
from itertools import product

import numpy as np

import robustlab as rl
from robustlab.audio.channels import Office
from robustlab.core.threads import parallel_map
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings
from robustlab.experiments.cells import Cell
from robustlab.experiments.evaluation import evaluate_cells
from robustlab.hmm.decoding import WordLoop
from robustlab.papers.published import Setting, published_tables
from robustlab.recognition.batches import batched
from robustlab.recognition.training_settings import Training

FLOORS = (0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)
PENALTIES = (0, 20, 40, 80, 160, 320, 640)
GRIDS = {
    "Multi-normalisation": {"variance_floor": FLOORS, "shared_floor": (False, True), "fft_factor": (1, 2, 4)},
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

SENTENCE_PENALTIES = (0, 10, 20, 40, 60, 90, 130, 200, 300)
ROOMS = [Office(rt60=rt60, drr=drr) for rt60, drr in ((0.3, 24), (0.3, 18), (0.3, 12), (0.4, 6), (0.5, 0))]
SNRS = range(10, 41, 3)
VARIANCE_FLOORS = (0.03, 0.1, 0.3, 1)  # The last is the largest that there is.
LOG_FLOORS = {"log_floor": (1e-9, 2e-4, 2e-3, 2e-2), "band_floor_db": (-25, -15, -10, -5)}

ACERO, MICROPHONES, LIMA = (
    published_tables()[f"{name}, on sentences"]
    for name in ("SDCN and CDCN", "CDCN, other microphones", "SNMFCC")
)


def development_corpus(path, split="development"):
    """The split's one fold, as a corpus of its own."""
    (fold,) = rl.load_corpus(path).folds(split)
    held_out = (replace(item, is_test=True) for item in fold.test)
    return Corpus(split, Recordings([*fold.train, *held_out]))


def accuracies(table, corpus, trials):
    """`trials` are pairs of a place in the table and values to change there."""
    dataset = table.dataset(corpus)
    work = [(dataset, table.cell(place, [Setting("", values)])) for place, values in trials]
    return np.array([result.accuracy for result in evaluate_cells(work)])


def tune(run, table, corpus):
    for row in run.few(TUNED.get(table.name, [row.label for row in table.rows])):
        places = run.few(place for place in table.places if place[0] == row)
        taken = table.cell(places[0]).method.parameters
        grid = {name: values for name, values in GRIDS[table.name].items() if name in taken}
        options = [dict(zip(grid, values, strict=True)) for values in run.few(product(*grid.values()))]
        found = accuracies(table, corpus, product(places, [{}, *options]))
        means = found.reshape(len(places), -1).mean(axis=0)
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


def set_up(run, table, corpus):
    """How near the six baselines come to the paper's figures under each split and each kind of endpoints."""
    baselines = [row.label for row in table.rows if row.paper][:6]
    places = run.few(place for place in table.places if place[0] in baselines and table.figure(place))
    for split, endpoints in product(("official", "within-speakers"), ("loose", "tight")):
        change = Setting("", {"split": split, "endpoints": endpoints})
        ours = accuracies(replace(table, chosen=[*table.chosen, change]), corpus, product(places, [{}]))
        gap = np.abs(ours - list(map(table.figure, places))).mean()
        print(f"{table.name}, {split}, {endpoints}: the baselines are {gap:.1f} points off")


def floor_alone(run, table, corpus):
    """What each subtraction floor gains across microphones when nothing is subtracted."""
    across = ("close → desk", "desk → close")
    base = accuracies(table, corpus, [(("BASE", column), {}) for column in across]).mean()
    for floor in run.few((-25, -45, -50, -55, -60, -65)):
        trials = [(("Floor alone", column), {"spectral_floor_db": floor}) for column in across]
        print(f"A floor of {floor} dB alone: {accuracies(table, corpus, trials).mean() - base:+.1f} points")


def words(run, fsdd):
    corpus = development_corpus(fsdd)
    tables = published_tables()

    for name in ("State-based Wiener", "ENST, 16 states", "ENST, standard"):
        for column in tables[name].columns:
            match(tables[name], corpus, [column], run.few(range(-18, 1)))
    for name in ("SDCN and CDCN", "CDCN, other microphones"):
        table = tables[name]
        # Digits are easier than SPHINX's task, so each accuracy is taken relative to the close-talking one.
        scale = table.figure(table.places[0]) / accuracies(table, corpus, [(table.places[0], {})])[0]
        others = table.columns[1:]
        for columns in [others] if name == "SDCN and CDCN" else run.few([column] for column in others):
            match(table, corpus, columns, run.few(range(10, 41)), scale)
    set_up(run, tables["Multi-normalisation"], corpus)
    floor_alone(run, tables["SDCN and CDCN"], corpus)
    for name in GRIDS:
        tune(run, tables[name], corpus)


class InRoom(Training):
    """Through a room that has no name."""

    room: Office = ROOMS[0]

    def conditions(self, test):
        return tuple(replace(condition, channel=self.room) for condition in super().conditions(test))


def by_penalty(dataset, cell):
    """The accuracy at each of `SENTENCE_PENALTIES`, from one pass of the front end and the steps."""
    ((fold, phrases),) = dataset.folds
    experiment = cell.on(dataset)
    speech = experiment.cell.speech(dataset, 0)
    fitted = experiment.cell.recogniser(fold, speech.condition)

    def decode(batch):
        scene = fitted.scene_of(speech.part(batch))
        return [WordLoop(penalty).decode(scene.model, scene.scores).words for penalty in SENTENCE_PENALTIES]

    batches = batched(phrases, cell.method.scope)
    order = np.argsort(np.concatenate(batches))
    accuracies = []
    for parts in zip(*parallel_map(decode, batches), strict=True):
        hypotheses = [words for part in parts for words in part]
        accuracies.append(experiment.result([hypotheses[index] for index in order]).accuracy)
    return np.array(accuracies)


def best_penalty(run, table, corpus, row, **values):
    """The row's best mean accuracy, and its penalty."""
    cells = [table.cell(place, [Setting("", values)]) for place in table.places if place[0] == row]
    dataset = table.dataset(corpus)
    means = np.mean([by_penalty(dataset, cell) for cell in run.few(cells)], axis=0)
    return round(float(means.max()), 1), SENTENCE_PENALTIES[means.argmax()]


def room(run, an4):
    """For each room, the SNR that matches close → desk, and then the whole BASE row relative to its first."""
    dataset, clean = ACERO.dataset(development_corpus(an4)), ACERO.cell(ACERO.places[0])
    paper, close = np.array(ACERO.rows[0].paper), by_penalty(dataset, clean)
    for candidate in run.few(ROOMS):
        desks = {snr: replace(clean.condition, channel=candidate, snr=snr) for snr in run.few(SNRS)}
        crossed = {snr: by_penalty(dataset, Cell(clean.method, desk)) for snr, desk in desks.items()}
        tuned = (close + np.mean(list(crossed.values()), axis=0)).argmax()
        snr = min(desks, key=lambda snr: abs(crossed[snr][tuned] / close[tuned] - paper[1] / paper[0]))
        trained = replace(clean.method, training=InRoom(room=candidate, train_snr=str(snr)))
        others = [by_penalty(dataset, Cell(trained, test)) for test in (clean.condition, desks[snr])]
        rows = np.array([close, crossed[snr], *others])
        ours = rows[:, rows.mean(axis=0).argmax()]
        gap = np.abs(ours * paper[0] / ours[0] - paper)[1:].mean()
        print(f"{candidate}, {snr} dB: {ours.round(1)}, {gap:.1f} points off", flush=True)


def print_penalties(run, table, corpus):
    for row in run.few(table.rows):
        print(f"{table.name}, {row.label}:", *best_penalty(run, table, corpus, row.label), flush=True)


def penalties(run, an4):
    print_penalties(run, ACERO, development_corpus(an4))


def microphones(run, an4):
    corpus, close = development_corpus(an4), MICROPHONES.places[0]
    base = MICROPHONES.cell(close).evaluate(MICROPHONES.dataset(corpus)).accuracy
    for column in run.few(MICROPHONES.columns[1:]):
        match(MICROPHONES, corpus, [column], run.few(SNRS), MICROPHONES.figure(close) / base)
    print_penalties(run, MICROPHONES, corpus)


def floors(run, an4):
    """One at a time: the floor under the log, if the row has one, and then the variance floor."""
    corpus = development_corpus(an4)
    for row in run.few(("Baseline, tuned", "Baseline, floored", "Method 1", "Method 2", "CMVN"), 2):
        taken = rl.get_method(LIMA.row(row).method).parameters
        grid = {name: values for name, values in LOG_FLOORS.items() if name in taken}
        chosen = {"variance_floor": 0.1}
        for name, values in (grid | {"variance_floor": VARIANCE_FLOORS}).items():
            tried = {value: chosen | {name: value} for value in run.few(values)}
            found = {value: best_penalty(run, LIMA, corpus, row, **trial) for value, trial in tried.items()}
            chosen[name] = max(found, key=found.get)
            print(f"{LIMA.name}, {row}, {name}: {found}", flush=True)


PARTS = [words, room, penalties, microphones, floors]

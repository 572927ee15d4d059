"""Calibrate a method's confidence by cross-validation, on unseen speakers and words. See lesson 16.

Each held-out recording is decoded twice: with its reference word ruled out, as if that were out of vocabulary
(OOV), and with another word ruled out. Both trials then have as many competing words. If they had not, the
logistic regression would learn to count them.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import Noise
from robustlab.caching.keys import fingerprint, one_run
from robustlab.compensation.step import GradualStep, Learnt
from robustlab.core.errors import ParameterError
from robustlab.core.lazy import special
from robustlab.core.progress import announcer
from robustlab.core.threads import in_turn, parallel_map
from robustlab.core.units import Array
from robustlab.corpora.recordings import Recording, Recordings
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import word_scores
from robustlab.recognition.confidence import UNCALIBRATED, Calibration, cues, log_odds
from robustlab.recognition.fitting import Fitted, cached, fit, recalled
from robustlab.recognition.method import Method

_CUES = ("bias", "doubt", "doubt by state", "haste", "adaptation", "lead")
"""The regression's inputs. `confidence.cues` says what each is."""

_FOLDS = 3
_TRAINING_TAKES_PER_WORD = 90
_HELD_OUT_PER_FOLD = 150
_BATCH_SIZE = 15
_FEWEST_WORDS = 3
_FEWEST_CORRECT = 20
_RIDGE = 3.0

_calibrating = threading.Lock()
"""Two panels that open together would otherwise each do the same trials."""


@dataclass(frozen=True)
class Trials:
    """Decodings of held-out recordings. Each array has one value a trial."""

    cues: dict[str, Array]
    right: Array
    """The hypothesis is the reference."""
    untaught: Array
    """The reference is out of vocabulary."""
    fold: Array

    def fitted(self, rows: Array | slice = slice(None)) -> Calibration:
        if self.right[rows].sum() < _FEWEST_CORRECT:
            return UNCALIBRATED
        table = np.column_stack([self.cues[name][rows] for name in _CUES])
        return dict(zip(_CUES, logistic_regression(table, self.right[rows]).tolist(), strict=True))

    def honest_confidence(self) -> Array:
        """The cross-validated confidence: each fold's, by a calibration on the other folds."""
        logits = np.zeros(len(self.fold))
        for fold in np.unique(self.fold):
            in_fold = self.fold == fold
            logits[in_fold] = log_odds(self.cues, self.fitted(~in_fold))[in_fold]
        return special.expit(logits)


def logistic_regression(table: Array, outcomes: Array) -> Array:
    """The weight of each column, by Newton's method. The first is all ones; the rest have an L2 penalty."""
    penalty = np.diag(_RIDGE * table.var(axis=0) + 1e-6)
    weights = np.zeros(table.shape[1])
    for _ in range(25):
        probabilities = special.expit(table @ weights)
        hessian = table.T * (probabilities * (1 - probabilities)) @ table + penalty
        weights += np.linalg.solve(hessian, table.T @ (outcomes - probabilities) - penalty @ weights)
    return weights


def calibrate(method: Method, recordings: Recordings, condition: Condition) -> Calibration:
    trials = held_out_trials(method, recordings, condition)
    return trials.fitted() if trials else UNCALIBRATED


@one_run()
def held_out_trials(method: Method, recordings: Recordings, condition: Condition) -> Trials | None:
    """None if the corpus is too small. Only a method that trains in the test's noise looks at `condition`."""
    if recordings.are_sentences:
        raise ParameterError("The confidence is that of an isolated word, and this corpus holds sentences.")
    if not method.is_told:
        condition = condition.clean
    # A given model is not trained again, and fits only the whole vocabulary.
    fewest = _FEWEST_WORDS if method.model is None else max(_FEWEST_WORDS, len(recordings.words))
    folds = [
        (training, held_out)
        for training, held_out in _folds(recordings)
        if len(training.words) >= fewest and held_out
    ]
    if sum(len(held_out) for _, held_out in folds) < _FEWEST_CORRECT:
        return None
    # Three more networks with all their epochs would take minutes.
    steps = [step.shortened() if isinstance(step, GradualStep) else step for step in method.steps]
    shortened = replace(method, steps=steps)

    def run() -> Learnt:
        announce = announcer()
        batches = []
        for number, (training, held_out) in enumerate(folds):
            announce(f"{method.name}: calibrating, {number + 1} of {len(folds)}")
            batches += _fold_trials(fit(shortened, training, condition), held_out, condition, number)
        return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}

    key = fingerprint("calibration", method, recordings, condition)
    arrays = recalled(key)
    if arrays is None:
        with in_turn(_calibrating):
            arrays = cached(key, run)
    cue_values = {name: array for name, array in arrays.items() if name not in ("right", "untaught", "fold")}
    return Trials(cue_values, arrays["right"], arrays["untaught"], arrays["fold"])


def _folds(recordings: Recordings) -> list[tuple[Recordings, list[Recording]]]:
    """Groups of speakers are held out in turn; or if there is but one, every third take of each word."""
    by_word: dict[str, list[Recording]] = {}
    for item in recordings:
        by_word.setdefault(item.word, []).append(item)
    ranks = {speaker: rank for rank, speaker in enumerate(recordings.speakers)}

    def fold_of(item: Recording, take: int) -> int:
        return (ranks[item.speaker] if len(ranks) > 1 else take) % _FOLDS

    folds = []
    for fold in range(_FOLDS):
        training: list[Recording] = []
        held_out: list[Recording] = []
        for takes in by_word.values():
            others = [item for take, item in enumerate(takes) if fold_of(item, take) != fold]
            training += _evenly_spaced(others, _TRAINING_TAKES_PER_WORD)
            held_out += [item for take, item in enumerate(takes) if fold_of(item, take) == fold]
        folds.append((Recordings(training), _evenly_spaced(held_out, _HELD_OUT_PER_FOLD)))
    return folds


def _evenly_spaced(items: Sequence[Recording], most: int) -> list[Recording]:
    count = min(len(items), most)
    return [items[index * len(items) // count] for index in range(count)]


def _fold_trials(
    fitted: Fitted, held_out: Sequence[Recording], condition: Condition, fold: int
) -> list[Learnt]:
    words, method = fitted.model.words, fitted.method
    # A word that only the held-out speakers say is OOV already: −1 rules out the last in its stead.
    references = np.array([words.index(item.word) if item.word in words else -1 for item in held_out])
    offsets = np.random.default_rng(fold).integers(1, len(words), len(references))
    competitors = (references + offsets) % len(words)
    noisy = replace(condition, noise=Noise("pink"), snr=10) if condition.is_clean else condition

    def waveform(row: int) -> Array:
        row_condition = noisy if row % 4 == 3 else condition
        return row_condition.mix(held_out[row].utterance(method.preparation)).copy()

    def decode(rows: Array, ruled_out: Array) -> Learnt:
        signals = Signals([waveform(row) for row in rows])
        priors = np.where(np.eye(len(words), dtype=bool)[ruled_out[rows]], -np.inf, 0)
        scene = replace(fitted, model=replace(fitted.model, log_priors=priors)).process(signals)
        # Again, since a user's step may have dropped them.
        scene = replace(scene, model=replace(scene.model, log_priors=scene.model.log_priors + priors))
        return cues(scene) | {
            "right": word_scores(scene.model, scene.scores).argmax(axis=1) == references[rows],
            "untaught": (references[rows] == ruled_out[rows]) | (references[rows] < 0),
            "fold": np.full(len(rows), fold),
        }

    size = _BATCH_SIZE if method.scope == "utterance" else 1  # A recogniser is given one word at a time.
    batches = np.array_split(np.arange(len(references)), math.ceil(len(references) / size))
    tasks = [(rows, ruled_out) for ruled_out in (competitors, references) for rows in batches]
    return parallel_map(lambda task: decode(*task), tasks)

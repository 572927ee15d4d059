"""Calibrate a method's confidence by cross-validation, on unseen speakers and words. See lesson 16.

Each held-out recording is decoded twice: with its reference word ruled out, as if that were out of vocabulary
(OOV), and with another word ruled out. Both trials then have as many competing words. If they had not, the
logistic regression would learn to count them. Where another corpus adds real OOV words, as many of those are
decoded too, so that only a third of the trials are in the vocabulary.
"""

import math
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import Noise
from robustlab.caching.keys import fingerprint, one_run
from robustlab.compensation.step import Learnt
from robustlab.core.importing import special
from robustlab.core.terminal import announcer
from robustlab.core.threads import in_turn, parallel_map
from robustlab.core.units import Array
from robustlab.corpora.recordings import Recording, Recordings
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import word_scores
from robustlab.recognition.confidence import UNCALIBRATED, Calibration, cues, fit_phones, log_odds
from robustlab.recognition.extra_speakers import ExtraSpeech, is_usable
from robustlab.recognition.fitting import cached, fit, recalled
from robustlab.recognition.method import Method, shortened
from robustlab.recognition.pipeline import Fitted

_CUES = ("bias", "doubt", "doubt by state", "haste", "adaptation", "lead")
_PHONE_CUES = ("phone loop", "worst stretch", "pronunciation")
"""The regression's inputs. `cues` and `phone_cues` in confidence.py say what each is."""

_FOLDS = 3
_TRAINING_TAKES_PER_WORD = 90
_TRIALS_PER_FOLD = 300
_TAKES_PER_OTHER_WORD = 3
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
        names = [name for name in (*_CUES, *_PHONE_CUES) if name in self.cues]
        table = np.column_stack([self.cues[name][rows] for name in names])
        return dict(zip(names, logistic_regression(table, self.right[rows]).tolist(), strict=True))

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


def calibrate(
    method: Method, recordings: Recordings, condition: Condition, extra: ExtraSpeech | None = None
) -> Calibration:
    trials = held_out_trials(method, recordings, condition, extra)
    return trials.fitted() if trials else UNCALIBRATED


@one_run()
def held_out_trials(
    method: Method, recordings: Recordings, condition: Condition, extra: ExtraSpeech | None = None
) -> Trials | None:
    """None if the corpus is too small. Only a method that trains in the test's noise looks at `condition`.

    `recordings` include the `extra` ones.
    """
    if not method.trains_on_test_condition:
        condition = condition.clean
    # A given model is not trained again, and fits only the whole vocabulary.
    fewest = _FEWEST_WORDS if method.model is None else max(_FEWEST_WORDS, len(recordings.words))
    other_words, sentences = (extra.other_words, extra.sentences) if extra else (Recordings(), Recordings())
    folds = [
        fold for fold in _folds(recordings, other_words) if len(fold.train.words) >= fewest and fold.held_out
    ]
    if sum(len(fold.held_out) for fold in folds) < _FEWEST_CORRECT:
        return None

    def run() -> Learnt:
        announce = announcer()
        phones = fit_phones(method, sentences, condition)
        batches = []
        for number, fold in enumerate(folds):
            announce(f"{method.name}: calibrating, {number + 1} of {len(folds)}")
            fitted = fit(shortened(method), fold.train, condition)
            batches += _fold_trials(fitted, phones, fold, condition, number)
        return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}

    key = fingerprint("calibration", method, recordings, condition, other_words, sentences)
    arrays = recalled(key)
    if arrays is None:
        with in_turn(_calibrating):
            arrays = cached(key, run)
    cue_values = {name: array for name, array in arrays.items() if name not in ("right", "untaught", "fold")}
    return Trials(cue_values, arrays["right"], arrays["untaught"], arrays["fold"])


@dataclass(frozen=True)
class _Fold:
    train: Recordings
    held_out: list[Recording]
    other_words: list[Recording]
    """By speakers who are held out too."""


def _by_word(recordings: Iterable[Recording]) -> Iterable[list[Recording]]:
    takes: dict[str, list[Recording]] = {}
    for item in recordings:
        takes.setdefault(item.word, []).append(item)
    return takes.values()


def _folds(recordings: Recordings, other_words: Sequence[Recording] = ()) -> list[_Fold]:
    """Groups of speakers are held out in turn; or if there is but one, every third take of each word."""
    # A corpus's own few speakers come first, so that they too are dealt evenly.
    ordered = sorted((*recordings, *other_words), key=lambda item: (item.is_lent, item.speaker))
    ranks = {speaker: rank for rank, speaker in enumerate(dict.fromkeys(item.speaker for item in ordered))}

    def divided(takes: list[Recording], fold: int) -> tuple[list[Recording], list[Recording]]:
        """Those to train on, and those to hold out."""
        parts: tuple[list[Recording], list[Recording]] = [], []
        for take, item in enumerate(takes):
            place = ranks[item.speaker] if len(ranks) > 1 else take
            parts[place % _FOLDS == fold].append(item)
        return parts

    folds = []
    for fold in range(_FOLDS):
        training: list[Recording] = []
        held_out: list[Recording] = []
        for takes in _by_word(recordings):
            kept, left_out = divided(takes, fold)
            training += _evenly_spaced(kept, _TRAINING_TAKES_PER_WORD)
            held_out += left_out
        # A few takes of each, or the commonest words would stand for all.
        others = [
            item
            for takes in _by_word(other_words)
            for item in _evenly_spaced(divided(takes, fold)[1], _TAKES_PER_OTHER_WORD)
        ]
        held_out = _evenly_spaced(held_out, _TRIALS_PER_FOLD // (3 if others else 2))
        folds.append(_Fold(Recordings(training), held_out, others))
    return folds


def _evenly_spaced(items: Sequence[Recording], most: int) -> list[Recording]:
    count = min(len(items), most)
    return [items[index * len(items) // count] for index in range(count)]


def _fold_trials(
    fitted: Fitted, phones: Fitted | None, fold: _Fold, condition: Condition, number: int
) -> list[Learnt]:
    words, method = fitted.model.words, fitted.method
    real = list(filter(is_usable, _evenly_spaced(fold.other_words, len(fold.held_out))))
    spoken = [*fold.held_out, *fold.held_out, *real]
    # A word that is OOV already is −1, which rules out the last in its stead.
    references = np.array([words.index(item.word) if item.word in words else -1 for item in spoken])
    offsets = np.random.default_rng(number).integers(1, len(words), len(spoken))
    ruled_out = (references + offsets) % len(words)
    is_pretended = slice(len(fold.held_out), 2 * len(fold.held_out))
    ruled_out[is_pretended] = references[is_pretended]
    noisy = replace(condition, noise=Noise("pink"), snr=10) if condition.is_clean else condition

    def waveform(row: int) -> Array:
        row_condition = noisy if row % len(fold.held_out) % 4 == 3 else condition
        return row_condition.mix(spoken[row].utterance(method.preparation)).copy()

    def decode(rows: Array) -> Learnt:
        signals = Signals([waveform(row) for row in rows])
        priors = np.where(np.eye(len(words), dtype=bool)[ruled_out[rows]], -np.inf, 0)
        scene = replace(fitted, model=replace(fitted.model, log_priors=priors)).process(signals)
        # Again, since a user's step may have dropped them.
        scene = replace(scene, model=replace(scene.model, log_priors=scene.model.log_priors + priors))
        return cues(scene, phones) | {
            "right": word_scores(scene.model, scene.scores).argmax(axis=1) == references[rows],
            "untaught": (references[rows] == ruled_out[rows]) | (references[rows] < 0),
            "fold": np.full(len(rows), number),
        }

    size = _BATCH_SIZE if method.scope == "utterance" else 1  # A recogniser is given one word at a time.
    return parallel_map(decode, np.array_split(np.arange(len(spoken)), math.ceil(len(spoken) / size)))

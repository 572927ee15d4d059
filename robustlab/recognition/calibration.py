"""Learn what confidence a method deserves, from speakers and words that it was not taught. See lesson 16.

Each held-out recording is tried twice: with its own word ruled out, as if that were not in the vocabulary,
and with another ruled out. Both trials then have as many rivals. If they had not, the regression would learn
to count them.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.noises import Noise
from robustlab.caching.keys import fingerprint, one_run
from robustlab.compensation.step import GradualStep, Learnt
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
_FOLDS, _TAUGHT_A_WORD, _TRIED_A_FOLD, _BATCH = 3, 90, 150, 15
_FEWEST_WORDS, _FEWEST_RIGHT = 3, 20
_RIDGE = 3.0

_calibrating = threading.Lock()
"""Two panels that open together would otherwise each do the same trials."""


@dataclass(frozen=True)
class Trials:
    """Each array has one value a trial."""

    cues: dict[str, Array]
    right: Array
    untaught: Array
    fold: Array

    def fitted(self, chosen: Array | slice = slice(None)) -> Calibration:
        if self.right[chosen].sum() < _FEWEST_RIGHT:
            return UNCALIBRATED
        table = np.column_stack([self.cues[name][chosen] for name in _CUES])
        return dict(zip(_CUES, logistic_regression(table, self.right[chosen]).tolist(), strict=True))

    def honest_confidence(self) -> Array:
        """Each fold's, by a calibration on the others."""
        odds = np.zeros(len(self.fold))
        for fold in np.unique(self.fold):
            odds[self.fold == fold] = log_odds(self.cues, self.fitted(self.fold != fold))[self.fold == fold]
        return special.expit(odds)


def logistic_regression(table: Array, outcomes: Array) -> Array:
    """The weight of each column, by Newton's method. The first is all ones; the others are held toward 0."""
    penalty = np.diag(_RIDGE * table.var(axis=0) + 1e-6)
    weights = np.zeros(table.shape[1])
    for _ in range(25):
        expected = special.expit(table @ weights)
        curvature = table.T * (expected * (1 - expected)) @ table + penalty
        weights += np.linalg.solve(curvature, table.T @ (outcomes - expected) - penalty @ weights)
    return weights


def calibrate(method: Method, recordings: Recordings, condition: Condition) -> Calibration:
    trials = held_out_trials(method, recordings, condition)
    return trials.fitted() if trials else UNCALIBRATED


@one_run()
def held_out_trials(method: Method, recordings: Recordings, condition: Condition) -> Trials | None:
    """None if the corpus is too small. Only a method that is told the noise looks at `condition`."""
    condition = condition if method.is_told else condition.clean
    # A given model is not trained again, and fits only the whole vocabulary.
    fewest = _FEWEST_WORDS if method.model is None else max(_FEWEST_WORDS, len(recordings.words))
    folds = [fold for fold in _folds(recordings) if len(fold[0].words) >= fewest and fold[1]]
    if sum(len(held_out) for _, held_out in folds) < _FEWEST_RIGHT:
        return None
    # Three more networks of the full size would take minutes.
    quick = replace(method, steps=[s.shortened() if isinstance(s, GradualStep) else s for s in method.steps])

    def run() -> Learnt:
        announce, batches = announcer(), []
        for number, (taught, held_out) in enumerate(folds):
            announce(f"{method.name}: calibrating, {number + 1} of {len(folds)}")
            batches += _fold_trials(fit(quick, taught, condition), held_out, condition, number)
        return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}

    key = fingerprint("calibration", method, recordings, condition)
    if (known := recalled(key)) is None:
        with in_turn(_calibrating):
            known = cached(key, run)
    found = dict(known)
    return Trials(found, found.pop("right"), found.pop("untaught"), found.pop("fold"))


def _folds(recordings: Recordings) -> list[tuple[Recordings, list[Recording]]]:
    """Groups of speakers are held out in turn; or if there is but one, every third take of each word."""
    by_word: dict[str, list[Recording]] = {}
    for item in recordings:
        by_word.setdefault(item.word, []).append(item)
    ranks = {speaker: rank for rank, speaker in enumerate(recordings.speakers)}

    def side(fold: int, held_out: bool) -> list[list[Recording]]:
        return [
            [
                item
                for take, item in enumerate(own)
                if ((ranks[item.speaker] if len(ranks) > 1 else take) % _FOLDS == fold) == held_out
            ]
            for own in by_word.values()
        ]

    return [
        (
            Recordings(item for own in side(fold, False) for item in _evenly(own, _TAUGHT_A_WORD)),
            _evenly([item for own in side(fold, True) for item in own], _TRIED_A_FOLD),
        )
        for fold in range(_FOLDS)
    ]


def _evenly(items: Sequence[Recording], most: int) -> list[Recording]:
    count = min(len(items), most)
    return [items[index * len(items) // count] for index in range(count)]


def _fold_trials(
    fitted: Fitted, held_out: Sequence[Recording], condition: Condition, fold: int
) -> list[Learnt]:
    words, method = fitted.model.words, fitted.method
    # A word that only the held-out speakers say is untaught already: −1 rules out the last in its stead.
    said = np.array([words.index(item.word) if item.word in words else -1 for item in held_out])
    rival = (said + np.random.default_rng(fold).integers(1, len(words), len(said))) % len(words)
    every_fourth = replace(condition, noise=Noise("pink"), snr=10) if condition.is_clean else condition

    def tried(rows: Array, ruled_out: Array) -> Learnt:
        heard = (every_fourth if row % 4 == 3 else condition for row in rows)
        signals = Signals(
            [
                own.mix(held_out[row].utterance(method.preparation)).copy()
                for own, row in zip(heard, rows, strict=True)
            ]
        )
        priors = np.where(np.eye(len(words), dtype=bool)[ruled_out[rows]], -np.inf, 0)
        scene = replace(fitted, model=replace(fitted.model, log_priors=priors)).process(signals)
        # Again, since a user's step may have dropped them.
        scene = replace(scene, model=replace(scene.model, log_priors=scene.model.log_priors + priors))
        return cues(scene) | {
            "right": word_scores(scene.model, scene.scores).argmax(axis=1) == said[rows],
            "untaught": (said[rows] == ruled_out[rows]) | (said[rows] < 0),
            "fold": np.full(len(rows), fold),
        }

    size = _BATCH if method.scope == "utterance" else 1  # A recogniser hears one word at a time.
    batches = np.array_split(np.arange(len(said)), -(-len(said) // size))
    return parallel_map(lambda task: tried(*task), [(rows, out) for out in (rival, said) for rows in batches])

"""Missing-data recognition with an oracle mask. It looks at the clean speech, so it is no method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from robustlab.audio.conditions import Condition
from robustlab.audio.preparation import Utterance
from robustlab.caching.keys import fingerprint
from robustlab.compensation.models.missing_data import MissingData
from robustlab.compensation.step import Scene
from robustlab.core.units import Array
from robustlab.corpora.connected_words import Phrase
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.features.cepstra import LogMel
from robustlab.features.spectra import Signals
from robustlab.recognition.batches import RemixableSignals
from robustlab.recognition.fitting import Fitted


def true_mask(front_end: LogMel, utterances: Sequence[Utterance], condition: Condition) -> Array:
    """Where the speech is stronger than the noise. It takes the two apart, as no method can."""
    speech = [condition.speech(utterance) for utterance in utterances]
    noise = [condition.mix(utterance) - clean for utterance, clean in zip(utterances, speech, strict=True)]
    return front_end.band_powers(Signals(speech)).values > front_end.band_powers(Signals(noise)).values


@dataclass(frozen=True, eq=False)
class OracleCell(Cell):
    """`missing-data`, handed the true mask."""

    def key(self, dataset: Dataset) -> str:
        return fingerprint("oracle", dataset, self.method, self.condition)

    def process(self, fitted: Fitted, phrases: Sequence[Phrase], condition: Condition, task: str) -> Scene:
        (step,) = self.method.steps
        front_end = self.method.front_end
        assert isinstance(step, MissingData) and isinstance(front_end, LogMel)
        plain = Fitted(replace(self.method, steps=()), fitted.model, ())
        utterances = [phrase.utterance(self.method.preparation) for phrase in phrases]
        mask = true_mask(front_end, utterances, condition)
        signals = RemixableSignals(phrases, self.method.preparation, condition)
        return step.with_mask(plain.process(signals, connected=task == "connected"), mask)

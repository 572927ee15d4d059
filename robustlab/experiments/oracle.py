"""Missing-data recognition with an oracle mask. It looks at the clean speech, so it is no method."""

from collections.abc import Sequence
from dataclasses import replace

from robustlab.audio.conditions import Condition
from robustlab.audio.preparation import Utterance
from robustlab.compensation.models.missing_data import MissingData
from robustlab.compensation.scene import Scene
from robustlab.core.units import Array
from robustlab.corpora.splits import Fold
from robustlab.experiments.cells import Cell
from robustlab.features.cepstra import LogMel
from robustlab.features.spectra import Signals
from robustlab.recognition.batches import NoisySpeech, RemixableSignals, Transcriber
from robustlab.recognition.fitting import fit
from robustlab.recognition.pipeline import Fitted


def true_mask(front_end: LogMel, utterances: Sequence[Utterance], condition: Condition) -> Array:
    """Where the speech is stronger than the noise. It takes the two apart, as no method can."""
    speech = [condition.speech(utterance) for utterance in utterances]
    noise = [condition.mix(utterance) - clean for utterance, clean in zip(utterances, speech, strict=True)]
    return front_end.band_powers(Signals(speech)).values > front_end.band_powers(Signals(noise)).values


class _WithTrueMask(Fitted):
    def scene_of(self, speech: NoisySpeech) -> Scene:
        (step,), front_end = self.method.steps, self.method.front_end
        assert isinstance(step, MissingData) and isinstance(front_end, LogMel)
        plain = Fitted(replace(self.method, steps=()), self.model, ())
        signals = RemixableSignals(speech.phrases, speech.preparation, speech.condition)
        utterances = [phrase.utterance(speech.preparation) for phrase in speech.phrases]
        scene = plain.process(signals, connected=speech.connected)
        return step.with_mask(scene, true_mask(front_end, utterances, speech.condition))


class OracleCell(Cell):
    """`missing-data`, handed the true mask."""

    def recogniser(self, fold: Fold, condition: Condition) -> Transcriber:
        fitted = fit(self.method, fold.train, condition)
        return _WithTrueMask(fitted.method, fitted.model, fitted.learnt)

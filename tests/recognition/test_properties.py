"""What must hold for every method."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support import quick, spoken

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.core.errors import ParameterError
from robustlab.corpora.recordings import Recordings
from robustlab.features.spectra import Signals
from robustlab.recognition.catalogue import BUILT_IN
from robustlab.recognition.fitting import fit

COMMON = rl.get_method("mfcc").parameters


FREE_TEXT = {"train_snr": ("clean", "0"), "language_model": ("bigram",), "lexicon": ()}


def extremes(name, declared):
    if isinstance(declared.default, str):
        return declared.choices or FREE_TEXT[name]
    return (False, True) if isinstance(declared.default, bool) else (declared.low, declared.high)


def corners(method, random):
    """Every corner of the method's own parameters (or some dozens), and each end of each shared one."""
    specific = {
        name: extremes(name, declared) for name, declared in method.parameters.items() if name not in COMMON
    }
    if "passes" in specific:
        specific["passes"] = (1, 2)
    shape = [len(ends) for ends in specific.values()]
    trains_for_long = method.learns_gradually or any(step.retrains for step in method.steps)
    most = 16 if trains_for_long else 64
    count = math.prod(shape)
    for index in random.choice(count, min(count, most), replace=False):
        yield {
            name: ends[at]
            for (name, ends), at in zip(specific.items(), np.unravel_index(index, shape), strict=True)
        }
    for name in COMMON.keys() & method.parameters.keys():
        yield from ({name: value} for value in extremes(name, method.parameters[name]))


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.slow
def test_finite_scores_and_positive_variances_at_the_corners(name, tiny, random):
    method, few = quick(name, iterations=1, gaussians=2), Recordings(tiny.train[::5])
    refused = []
    for corner in corners(method, random):
        changed = method.set(**corner)
        utterance = tiny.test[0].utterance(changed.preparation)
        try:
            scene = fit(changed, few, Condition(snr=10)).process(
                Signals([Condition(snr=snr).mix(utterance) for snr in (None, 5, -40)])
            )
        except ParameterError as error:
            refused.append(str(error))
            continue
        assert np.isfinite(scene.scores.values).all(), corner
        assert (
            np.isfinite(scene.model.gaussians.means).all() and (scene.model.gaussians.variances > 0).all()
        ), corner
    expected = "fewer than two sub-bands", "cepstral_lifter=0", "cannot be warped", "above half the rate"
    assert all(any(cause in message for cause in expected) for message in refused), refused


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.slow
def test_a_recordings_gain_changes_nothing(name, tiny, random):
    recogniser = rl.train(quick(name), corpus=tiny, snr=15)
    noisy = np.pad(spoken("6"), 3000)
    noisy += 0.01 * random.standard_normal(len(noisy))
    quiet, loud = (recogniser.recognize(gain * noisy, rate=8000) for gain in (0.003, 700))
    assert quiet.word == loud.word
    assert quiet.scores == pytest.approx(loud.scores, rel=0.01, abs=0.5)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_method_recognises_clean_words_alone_and_in_strings(name, tiny):
    assert rl.evaluate(quick(name), corpus=tiny).accuracy >= 80
    assert rl.evaluate(quick(name), corpus=tiny, task="connected").accuracy >= 40


@pytest.mark.parametrize("name", BUILT_IN)
def test_only_marked_methods_learn_anything_from_the_test_condition(name, tiny):
    def everything(condition):
        fitted = fit(quick(name), tiny.train, condition)
        return np.concatenate(
            [
                fitted.model.gaussians.means.ravel(),
                *(a.ravel() for learnt in fitted.learnt for a in learnt.values()),
            ]
        )

    blind = np.array_equal(everything(Condition()), everything(Condition(snr=5, channel="desk")))
    assert blind == (not rl.get_method(name).trains_on_test_condition)
    assert blind or rl.get_method(name).trained_on != "clean"


@pytest.mark.parametrize("name", [name for name, method in BUILT_IN.items() if method.scope == "utterance"])
def test_an_utterance_is_scored_the_same_alone_as_in_a_batch(name, tiny):
    fitted = fit(quick(name), tiny.train, Condition(snr=10))
    waveforms = [
        replace(Condition(), snr=snr).mix(item.utterance())
        for item, snr in zip(tiny.test[::5], (0, 10, 30), strict=True)
    ]
    alone, together = (
        fitted.process(Signals(waveforms[1:2])).scores[0],
        fitted.process(Signals(waveforms)).scores[1],
    )
    np.testing.assert_allclose(alone, together, rtol=0.01, atol=0.2)

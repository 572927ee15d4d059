import numpy as np
import pytest
import soundfile

import robustlab as rl
from robustlab.audio.augmentation import Augmentation
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.compensation.models.hybrid import _AlignedWords
from robustlab.core.threads import Abandoned, abandon_when, single_threaded
from robustlab.recognition import fitting
from robustlab.recognition.catalogue import AUGMENTATIONS

SMALL = {"passes": 3, "hidden": 32, "gaussians": 1}
NOTHING = AUGMENTATIONS["any spoiling"]


def learnt(corpus, condition=None, **params):
    method = rl.get_method("neural", **SMALL | params)
    return fitting.fit(method, corpus.train, condition or Condition()).learnt[0]


def forget(monkeypatch, folder):
    monkeypatch.setenv("ROBUSTLAB_CACHE", str(folder))
    fitting.memory.clear()


def test_neither_threads_nor_the_tests_noise_change_a_weight(tiny, tmp_path, monkeypatch, random):
    first = learnt(tiny)
    forget(monkeypatch, tmp_path)
    soundfile.write(file := tmp_path / "fan.wav", random.normal(0, 0.1, 16000), 8000)
    with single_threaded():
        second = learnt(tiny, Condition(load_noise(file), 0, "room", seed=5))
    assert first is not second and all(np.array_equal(first[name], second[name]) for name in first)
    assert (np.diff(first["losses"]) < 0).all()


def test_training_that_was_stopped_goes_on_to_the_same_weights(tiny, tmp_path, monkeypatch):
    whole, method = learnt(tiny), rl.get_method("neural", **SMALL)
    forget(monkeypatch, tmp_path)

    def stages():
        return fitting.learning(method.steps[0], method, tiny.train, Condition())

    seen = []
    with pytest.raises(Abandoned), abandon_when(lambda: len(seen) == 2):
        seen.extend(stages())
    assert [len(stage["losses"]) for stage in stages()] == [2, 3]
    (cached,) = stages()
    assert all(np.array_equal(whole[name], cached[name]) for name in whole)


@pytest.mark.parametrize("switch", NOTHING)
def test_each_kind_of_spoiling_acts_alone(switch, tiny, random):
    words = [item.utterance() for item in tiny.train[:20]]

    def changed(augmentation):
        noises = augmentation.noises(3, words, random)
        return sum(
            not np.array_equal(augmentation.augment(word, noises, random)[0], word.samples) for word in words
        )

    assert changed(Augmentation(**NOTHING)) == 0 and changed(Augmentation(**NOTHING | {switch: True})) >= 3


def test_it_is_marked_only_if_it_hears_spoilt_speech():
    assert [rl.get_method("neural", **params).trained_on for params in ({}, NOTHING)] == ["noisy", "clean"]


def test_the_states_keep_in_step_with_a_changed_speed(tiny):
    """Frames are labelled by whether the clean one is loud. The augmented ones must agree."""
    front_end, words = rl.Mfcc(), [item.utterance() for item in tiny.train]
    loud = [
        (
            np.abs(np.arange(front_end.framing.count(len(word.samples))) * 80 + 100 - np.mean(word.spans[0]))
            < np.ptp(word.spans[0]) / 2
        ).astype(int)
        for word in words
    ]
    aligned = _AlignedWords(words, loud, np.ones(2), front_end, "none", 1)

    def contrast(**switches):
        inputs, states = aligned.tasks(Augmentation(**NOTHING | switches), 0)[0]()
        return np.corrcoef(inputs[:, 6 * 23 : 7 * 23].mean(axis=1), states)[0, 1]

    assert contrast(add_speeds=True) == pytest.approx(contrast(), abs=0.01)


def test_the_combination_adds_the_two_scores_and_trains_no_second_network(tiny):
    signals = fitting.Signals([Condition(snr=5).mix(tiny.test[0].utterance())])
    neural, both, robust = (
        fitting.fit(rl.get_method(name).set_known(SMALL), tiny.train, Condition())
        for name in ("neural", "robust-neural", "robust")
    )
    assert both.learnt[3]["layer0"] is fitting.fit(neural.method, tiny.train, Condition()).learnt[0]["layer0"]
    added = robust.process(signals).scores.values + 0.5 * neural.process(signals).scores.values
    np.testing.assert_allclose(both.process(signals).scores.values, added, rtol=1e-5)

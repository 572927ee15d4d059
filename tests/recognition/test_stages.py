"""What a user's step can ask for: its speakers, a first pass, and models that are trained after it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.features.spectra import Signals

MFCC = rl.get_method("mfcc", gaussians=2, iterations=2)


class Permute(rl.Step):
    retrains = True

    def apply(self, scene, learnt):
        return scene.with_statics(scene.statics.values[:, ::-1])


class Principal(rl.Step):
    retrains = True
    kept: int = rl.parameter(12, "Dimensions", low=1, high=26)

    def learn(self, data):
        def scatter(batch):
            values = batch.scene.features.values.astype(float)
            return {"scatter": values.T @ values}

        return {"axes": np.linalg.eigh(data.total(scatter)["scatter"])[1][:, -self.kept :]}

    def apply(self, scene, learnt):
        return scene.with_features(scene.features.values @ learnt["axes"])


def seen_by_a_step(method, **settings):
    scenes = []

    class Look(rl.Step):
        def apply(self, scene, learnt):
            scenes.append(scene)
            return scene

    return rl.evaluate(method.derive("look", steps=[*method.steps, Look()]), **settings), scenes


@pytest.mark.parametrize("speech", ["tiny", "few_strings"])
@pytest.mark.parametrize("name", ["mfcc", "matched"])
def test_models_that_are_retrained_after_a_permutation_hear_the_same_words(speech, name, request):
    plain = rl.get_method(name, gaussians=2, iterations=2)
    settings = {"corpus": request.getfixturevalue(speech), "snr": 20}
    permuted = rl.evaluate(plain.derive("permuted", steps=[Permute()]), **settings)
    assert permuted.trials == rl.evaluate(plain, **settings).trials


def test_without_retraining_the_permutation_ruins_them(voices):
    class Alone(Permute):
        retrains = False

    assert rl.evaluate(MFCC.derive("alone", steps=[Alone()]), corpus=voices).accuracy < 25


def test_a_stage_learns_from_what_the_stages_before_it_give(voices):
    method = MFCC.derive("twice", steps=[Principal(kept=20), Principal(kept=16)])
    trained = rl.train(method, corpus=voices)
    assert [learnt["axes"].shape for learnt in trained.fitted.learnt] == [(26, 20), (20, 16)]
    assert trained.model.gaussians.means.shape[-1] == 16
    assert rl.evaluate(method, corpus=voices).accuracy > 85


def test_another_value_in_a_stage_trains_other_models(tiny):
    method = MFCC.derive("principal", steps=[Principal()])
    table = rl.sweep(method, corpus=tiny, kept=[1, 12], progress=False)
    assert table.accuracy[0] < table.accuracy[1]


def test_what_cannot_follow_a_new_space_is_refused_by_name(tiny):
    class Forgetful(Principal):
        retrains = False

    with pytest.raises(rl.RobustlabError, match=r"Forgetful.*retrains = True"):
        rl.evaluate(MFCC.derive("forgetful", steps=[Forgetful()]), corpus=tiny)
    with pytest.raises(rl.RobustlabError, match="needs an Mfcc front end, not Transformed"):
        rl.evaluate(MFCC.derive("late", steps=[Principal(), *rl.get_method("vts").steps]), corpus=tiny)
    with pytest.raises(rl.RobustlabError, match="trains new models after Principal"):
        rl.evaluate(
            MFCC.derive("given", steps=[Principal()]), corpus=tiny, model=rl.train(MFCC, corpus=tiny).model
        )


@pytest.mark.parametrize("speech", ["tiny", "few_strings"])
def test_a_step_is_told_the_ids_the_speakers_and_the_words_that_will_be_decoded(speech, request):
    result, scenes = seen_by_a_step(MFCC, corpus=request.getfixturevalue(speech), snr=10)
    rows = [
        row for scene in scenes for row in zip(scene.ids, scene.speakers, scene.first_pass.words, strict=True)
    ]
    assert sorted(rows) == sorted((trial.name, trial.speaker, trial.heard) for trial in result.trials)


@pytest.mark.parametrize("name", ["mfcc", "vts"])
def test_the_posteriors_are_those_of_the_aligned_states_gaussians(name, tiny):
    _, (scene, *_) = seen_by_a_step(rl.get_method(name, gaussians=3), corpus=tiny, snr=10)
    first, model = scene.first_pass, scene.model
    means = np.broadcast_to(model.gaussians.means, (len(scene.features), *model.gaussians.means.shape[-3:]))
    variances = np.broadcast_to(model.gaussians.variances, means.shape)
    for frame in range(0, len(first.states), 37):
        state = scene.features.owners[frame], first.states[frame]
        densities = norm.logpdf(scene.features.values[frame], means[state], variances[state] ** 0.5).sum(
            axis=1
        )
        joint = model.weights[state[1]] * np.exp(densities - densities.max())
        np.testing.assert_allclose(first.posteriors[frame], joint / joint.sum(), atol=1e-4)
    assert not first.is_speech[0] and first.is_speech.any()


def test_an_utterance_with_no_known_speaker_is_a_speaker_of_its_own(tiny):
    signals = Signals([Condition().mix(item.utterance()) for item in tiny.test[:5]])
    scene = rl.train(MFCC, corpus=tiny).fitted.process(signals)
    assert replace(scene, speakers=("b", "", "a", "b", "")).speaker_numbers.tolist() == [0, 1, 2, 0, 3]


@pytest.mark.parametrize("penalty", [0, 300])
def test_the_first_pass_has_the_users_word_penalty(penalty, few_strings):
    result, scenes = seen_by_a_step(MFCC, corpus=few_strings, snr=10, insertion_penalty=penalty)
    first = sorted(words for scene in scenes for words in scene.first_pass.words)
    assert first == sorted(trial.heard for trial in result.trials)


def test_a_recogniser_with_stages_is_stored_whole(tiny, tmp_path):
    method = MFCC.derive("stored", steps=[Permute(), Principal()], c0=False)
    trained = rl.train(method, corpus=tiny)
    trained.save(tmp_path / "file")
    loaded = rl.load_recogniser(tmp_path / "file", method=method)
    assert loaded.recognize(tiny.test[0]) == trained.recognize(tiny.test[0])
    assert [model.unscored for model in (*loaded.fitted.earlier_models, loaded.model)] == [
        (0, 13),
        (0, 13),
        (),
    ]

"""The conditions that verdicts turn on: c0, the padding, the variances, the line and the level."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import quick

import robustlab as rl
from robustlab.audio.channels import apply_channel
from robustlab.audio.conditions import Condition
from robustlab.cli import main
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recording, Recordings
from robustlab.features.front_end import FrontEnd
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import word_scores
from robustlab.recognition.catalogue import BUILT_IN
from robustlab.recognition.fitting import fit


class WithoutC0(FrontEnd):
    def statics(self, signals):
        cepstra = rl.Mfcc().statics(signals)
        return cepstra.like(cepstra.values[:, 1:])


def test_no_c0_is_the_recogniser_that_never_had_one(voices):
    literal = rl.Method(name="literal", front_end=WithoutC0())
    ours, theirs = (rl.train(method, corpus=voices).model for method in ("mfcc-no-c0", literal))
    np.testing.assert_allclose(ours.scored(ours.gaussians.means), theirs.gaussians.means, atol=0.02)
    assert rl.evaluate("mfcc-no-c0", snr=10).trials == rl.evaluate(literal, snr=10).trials


def test_features_and_hmmlearn_models_without_c0_fit_each_other(tiny):
    pytest.importorskip("hmmlearn")
    features = rl.extract_features(tiny.test[0], "mfcc-no-c0")
    np.testing.assert_array_equal(features, np.delete(rl.extract_features(tiny.test[0]), [0, 13], axis=1))
    hmms = rl.to_hmmlearn(rl.train("mfcc-no-c0", corpus=tiny).model)
    assert max(hmms, key=lambda word: hmms[word].score(features)) == tiny.test[0].word
    with pytest.raises(rl.RobustlabError, match="needs c0"):
        rl.compensate(hmms["1"], tiny.test[0], "vts", c0=False)


@pytest.mark.parametrize("name", ["mfcc", "state-filter", "projection"])
def test_without_c0_no_way_of_scoring_sees_the_level(name, tiny):
    fitted = fit(
        rl.get_method(name, c0=False, taps=1) if "filter" in name else rl.get_method(name, c0=False),
        tiny.train,
        Condition(),
    )
    samples = tiny.test[0].utterance().samples
    quiet, loud = (word_scores(fitted.model, fitted.process(Signals([g * samples])).scores) for g in (1, 1.5))
    np.testing.assert_allclose(quiet, loud, rtol=0.03 if "filter" in name else 1e-3)


def test_with_tight_endpoints_the_padding_is_not_scored(tiny, random):
    samples = tiny.test[0].utterance().samples
    roaring = samples.copy()
    roaring[:1600] = roaring[-1600:] = random.standard_normal(1600)

    def scores(endpoints):
        fitted = fit(rl.get_method("mfcc", endpoints=endpoints), tiny.train, Condition())
        return word_scores(fitted.model, fitted.process(Signals([samples, roaring])).scores)

    np.testing.assert_allclose(*scores("tight"), rtol=1e-5)
    assert not np.allclose(*scores("loose"), rtol=0.5)


def test_with_tight_endpoints_the_padding_still_shows_the_noise(voices):
    plain, compensated = (rl.evaluate(name, snr=0, endpoints="tight").accuracy for name in ("mfcc", "vts"))
    assert compensated > plain + 45


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("tight", [{"endpoints": "tight"}, {"padding_ms": 0}])
def test_a_short_word_never_aborts_the_run(name, tight, tiny):
    few = Corpus("few", Recordings(tiny.recordings[::3]))
    assert max(len(item.utterance().samples) - 4000 for item in few.recordings if item.word == "1") < 18 * 240
    for task in ("isolated", "connected"):
        setting = {"states": 16, "hop_ms": 30, "gaussians": 1, "iterations": 1} | tight
        assert rl.evaluate(quick(name), corpus=few, snr=20, task=task, **setting).n == len(few.test)


@pytest.mark.slow
def test_with_tight_endpoints_the_padding_does_not_shake_the_confidence(voices):
    recogniser = rl.train("robust", endpoints="tight", gaussians=2)
    assert np.mean([recogniser.recognize(item).sure for item in voices.train[::15]]) > 0.8


@pytest.mark.slow
def test_a_shared_floor_is_the_same_in_every_band(voices):
    setting = {"variance_floor": 0.2, "padding_ms": 0}
    features = np.vstack([rl.extract_features(item, "norm", **setting) for item in voices.train])
    shared, per_band = (
        rl.train("norm", shared_floor=flag, **setting).model.gaussians.variances.min(axis=(0, 1))
        for flag in (True, False)
    )
    by_stream = features.var(axis=0).reshape(2, 8).mean(axis=1)
    np.testing.assert_allclose(shared, 0.2 * by_stream.repeat(8), rtol=1e-3)
    np.testing.assert_allclose(per_band, 0.2 * features.var(axis=0), rtol=1e-3)


def test_energy_keeps_a_floor_of_its_own(voices):
    floors = rl.train("norm", energy=True).model.gaussians.variances.min(axis=(0, 1))
    assert floors[0] > 100 * floors[1] and np.ptp(floors[1:9]) == 0


def test_the_grand_variance_is_that_of_all_the_scored_frames(voices):
    setting = {"grand_variance": True, "endpoints": "tight"}
    words = np.vstack([rl.extract_features(item)[24:-23] for item in voices.train])
    variances = rl.train("mfcc", **setting).model.gaussians.variances
    np.testing.assert_allclose(variances, np.broadcast_to(words.var(axis=0), variances.shape), rtol=1e-3)


@pytest.mark.parametrize("name", ["mfcc", "multistyle", "sdcn", "cdcn", "equal"])
def test_a_line_is_in_the_training_speech_too(name, tiny):
    def learnt(recordings, line):
        fitted = fit(rl.get_method(name), recordings, Condition(channel="desk", line=line))
        return [fitted.model.gaussians.means, *(a for arrays in fitted.learnt for a in arrays.values())]

    class Filtered(Recording):
        def utterance(self, settings=None):
            utterance = tiny[self.name].utterance(settings)
            return replace(utterance, samples=apply_channel(utterance.samples, "telephone"))

    filtered = Recordings(Filtered(**vars(item) | {"checksum": item.checksum[::-1]}) for item in tiny.train)
    for ours, literal in zip(learnt(tiny.train, "telephone"), learnt(filtered, "none"), strict=True):
        np.testing.assert_allclose(ours, literal, atol=0.05)


def test_only_methods_that_train_in_the_noise_hear_the_unknown_level(tiny):
    def means(name, spread):
        return fit(rl.get_method(name), tiny.train, Condition(level_spread=spread)).model.gaussians.means

    assert np.array_equal(means("vts", 6), means("vts", 0))
    assert not np.array_equal(means("matched", 6), means("matched", 0))


def test_normalised_powers_do_not_need_the_level_and_composition_does(voices):
    table = rl.sweep(["multinorm", "mmc"], snr=10, level_spread=[0, 10], progress=False)
    accuracy = table.set_index(["method", "level_spread"])["accuracy"]
    assert (
        accuracy["multinorm", 10] == accuracy["multinorm", 0]
        and accuracy["mmc", 10] < accuracy["mmc", 0] - 15
    )


@pytest.mark.slow
def test_the_command_line_sets_and_shows_them(capsys):
    arguments = "evaluate --method mfcc --snr 5 --noise room --line none telephone --level-spread 6"
    arguments += " --split speaker-folds --set endpoints=tight c0=false"
    assert main([*arguments.split(), "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)
    assert [(row["line"], row["level_spread"], row["n"]) for row in rows] == [
        ("none", 6, 800),
        ("telephone", 6, 800),
    ]
    assert (rows[0]["params"]["endpoints"], rows[0]["params"]["c0"]) == ("tight", False)
    main(arguments.split())
    heading, _, _, columns, *_ = capsys.readouterr().out.splitlines()
    assert "level: random, sd 6 dB" in heading and all(
        f" {name} " in columns for name in ("line", "endpoints", "c0")
    )


def test_a_result_says_what_was_not_standard(tiny):
    result = rl.evaluate("mfcc", corpus=tiny, line="telephone", level_spread=3, endpoints="tight", c0=False)
    assert "clean, telephone line, tight endpoints, no c0, random level (sd 3 dB):" in str(result)

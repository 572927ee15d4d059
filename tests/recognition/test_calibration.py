from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit
from support import ROOT, VOICES

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings
from robustlab.features.spectra import Signals
from robustlab.hmm.models import Gaussians
from robustlab.recognition.calibration import _folds, calibrate, held_out_trials, logistic_regression
from robustlab.recognition.confidence import UNCALIBRATED, cues


def test_the_regression_finds_planted_weights_and_survives_a_constant_cue_and_a_perfect_one(random):
    table = np.column_stack([np.ones(50_000), random.normal(3, 2, (50_000, 2)), np.zeros(50_000)])
    planted = np.array([1, -1.5, 0.7, 0])
    outcomes = random.random(len(table)) < expit(table @ planted)
    np.testing.assert_allclose(logistic_regression(table, outcomes), planted, atol=0.06)
    assert 1 < logistic_regression(table[:200], table[:200, 1] > 3)[1] < 10


def test_every_held_out_speaker_is_unseen_in_training(voices):
    folds = _folds(voices.train)
    assert all(not set(fold.train.speakers) & {item.speaker for item in fold.held_out} for fold in folds)
    assert {item.speaker for fold in folds for item in fold.held_out} == set(voices.train.speakers)
    unnamed = Recordings(replace(item, speaker="") for item in voices.train)
    assert all(fold.held_out and not set(fold.train) & set(fold.held_out) for fold in _folds(unnamed))


def test_a_ruled_out_word_counts_as_out_of_vocabulary(voices):
    fitted = rl.train("vts", corpus=voices).fitted
    model, signals = fitted.model, Signals([Condition(snr=10).mix(voices.test[0].utterance())])
    masked = replace(model, log_priors=np.r_[-np.inf, np.zeros(9)][None])
    rest = Gaussians(model.gaussians.means[6:], model.gaussians.variances[6:])
    smaller = replace(
        model, words=model.words[1:], gaussians=rest, weights=model.weights[6:], stay=model.stay[6:]
    )
    first, second = (cues(replace(fitted, model=variant).process(signals)) for variant in (masked, smaller))
    for name in calibrate(fitted.method, voices.train, Condition()):
        assert first[name] == pytest.approx(second[name], rel=1e-3, abs=1e-4), name


def test_half_of_the_trials_are_out_of_vocabulary_and_none_of_those_is_right(voices):
    trials = held_out_trials(rl.get_method("vts"), voices.train, Condition())
    assert trials.untaught.mean() == 0.5 and not trials.right[trials.untaught].any()
    assert trials.honest_confidence().mean() == pytest.approx(trials.right.mean(), abs=0.05)


def test_a_corpus_too_small_to_calibrate_on_still_recognises(tiny):
    for kept in (tiny.train[::6], [item for item in tiny.train if item.word != "1"]):
        assert calibrate(rl.get_method("mfcc"), Recordings(kept), Condition()) is UNCALIBRATED
        assert rl.train("mfcc", corpus=Corpus("few", Recordings(kept))).recognize(kept[0]).sure


def test_an_older_file_keeps_the_confidence_that_its_release_gave():
    recogniser = rl.load_recogniser(ROOT / "tests/stored/recogniser-v1-robust.npz")
    found = [recogniser.recognize(VOICES / f"{word}_male-us-4_0.flac").confidence for word in "12950"]
    assert found == pytest.approx([0.996, 0.874, 0.867, 0.974, 0.088], abs=0.002)


def test_a_file_keeps_its_calibration(tiny, tmp_path):
    trained, other_word = rl.train(corpus=tiny), VOICES / "9_male-us-4_0.flac"
    trained.save(tmp_path / "mine")
    uncalibrated = type(trained)(trained.fitted, trained.training)
    kept = rl.load_recogniser(tmp_path / "mine").recognize(other_word)
    assert kept == trained.recognize(other_word) != uncalibrated.recognize(other_word)


@pytest.mark.slow
def test_unseen_speakers_digits_are_accepted_and_their_other_words_rejected(fsdd, beside_fsdd):
    recogniser = rl.train(corpus=fsdd)
    digits, others = (
        np.mean(
            [recogniser.recognize(file).sure for file in beside_fsdd(f"english-strangers/{kind}").iterdir()]
        )
        for kind in ("digits", "other-words")
    )
    assert digits >= 0.85 and others < 0.15

import numpy as np
import pytest
import soxr
from scipy import signal

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import word_scores
from robustlab.recognition.catalogue import ROBUST_PARTS
from robustlab.recognition.fitting import fit


@pytest.fixture(scope="module")
def recogniser(fsdd):
    return rl.train(corpus=fsdd)


@pytest.mark.parametrize("part", ROBUST_PARTS)
def test_switching_a_part_off_changes_the_scores(part, tiny):
    faster = soxr.resample(tiny.train[-1].utterance().samples, 9600, 8000)
    signals = Signals([faster + Condition().noise.draw(len(faster), np.random.default_rng(0)) / 200])
    men = Recordings(item for item in tiny.train if item.speaker.startswith("male"))
    whole, lacking = (
        fit(rl.get_method("robust", **off), men, Condition()).process(signals).scores.values
        for off in ({}, ROBUST_PARTS[part])
    )
    assert whole.shape != lacking.shape or np.abs(whole - lacking).max() > 0.5


@pytest.mark.slow
def test_vtln_helps_with_raised_formants(recogniser, fsdd):
    raised = [
        (soxr.resample(item.utterance().samples, 8000 * 1.25, 8000), item.word) for item in fsdd.test[::5]
    ]
    without_vtln = rl.train(corpus=fsdd, warps=0)
    right, right_without_vtln = (
        sum(one.recognize(sound, rate=8000).word == word for sound, word in raised)
        for one in (recogniser, without_vtln)
    )
    assert right >= 57 and right > right_without_vtln


@pytest.mark.slow
def test_it_is_sure_of_digits_and_not_of_bursts_or_tones(recogniser, fsdd, random):
    assert np.mean([recogniser.recognize(item).sure for item in fsdd.test[::5]]) > 0.9
    decay = np.exp(-np.arange(3000) / 800)
    bursts = [
        signal.lfilter(*signal.iirpeak(hz, 2, fs=8000), random.standard_normal(3000)) * decay
        for hz in range(300, 3000, 300)
    ]
    tones = [np.sin(2 * np.pi * hz * np.arange(3000) / 8000) * decay for hz in (440, 1000, 2500)]
    assert not any(recogniser.recognize(np.pad(sound, 2000), rate=8000).sure for sound in bursts + tones)


@pytest.mark.slow
def test_it_mostly_rejects_a_word_that_is_out_of_vocabulary(fsdd):
    without_four = Corpus("no four", Recordings(item for item in fsdd.train[::4] if item.word != "4"))
    recogniser = rl.train(corpus=without_four)
    assert np.mean([recogniser.recognize(item).sure for item in fsdd.test if item.word == "4"]) < 0.3


def test_the_n_best_words_are_scored_as_if_all_words_were_adapted(voices):
    few = Recordings(voices.train[::7])
    signals = Signals([Condition(snr=10, channel="desk").mix(item.utterance()) for item in voices.test[::40]])
    short, full = (
        fit(rl.get_method("robust", shortlist=count), few, Condition()).process(signals) for count in (3, 0)
    )
    same = np.isclose(short.model.log_priors, full.model.log_priors, atol=1e-2)
    assert (same.sum(axis=1) >= 3).all() and not same.all()
    scores = (word_scores(scene.model, scene.scores)[same] for scene in (short, full))
    np.testing.assert_allclose(*scores, atol=0.1)


def test_the_likeliest_word_chooses_its_vtln_warp_as_if_there_were_no_sketch(voices):
    men = Recordings(item for item in voices.train[::3] if item.speaker.startswith("male"))
    signals = Signals([Condition(snr=15).mix(item.utterance()) for item in voices.test[::7]])
    sketched, full = (
        fit(rl.get_method("robust", sketch=sketch, rounds=0), men, Condition()).process(signals)
        for sketch in (True, False)
    )
    best = np.arange(len(signals.waveforms)), word_scores(full.model, full.scores).argmax(axis=1)
    assert len(np.unique(full.model.log_priors[best])) > 1
    np.testing.assert_array_equal(sketched.model.log_priors[best], full.model.log_priors[best])


def test_a_merged_state_has_the_moments_of_draws_from_its_mixture(tiny, random):
    model = rl.train("mfcc", corpus=tiny).model
    drawn = random.choice(4, 200_000, p=model.weights[3])
    frames = random.normal(model.gaussians.means[3, drawn], model.gaussians.variances[3, drawn] ** 0.5)
    merged = model.merged().gaussians
    np.testing.assert_allclose(merged.means[3, 0], frames.mean(axis=0), atol=0.05)
    np.testing.assert_allclose(merged.variances[3, 0], frames.var(axis=0), rtol=0.03)


def test_high_warps_are_tried_for_a_child_alone_whoever_is_in_its_batch(voices):
    men = Recordings(item for item in voices.train if item.speaker.startswith("male") and item.word in "1679")
    words = [
        item.utterance().samples for item in voices.test if item.speaker[0] == "m" and item.word in "17"
    ][::4]
    signals = Signals([*words, *(soxr.resample(word, 8000 * 1.45, 8000) for word in words)])

    def scores(signals, **params):
        return fit(rl.get_method("robust", **params), men, Condition()).process(signals).scores

    found, exhaustive, for_adults = scores(signals), scores(signals, first_warps=4), scores(signals, warps=2)
    for row, samples in enumerate(signals.waveforms):
        np.testing.assert_allclose(found[row], scores(Signals([samples]))[0], rtol=1e-3, atol=0.05)
    best = [[rows.max(axis=1).sum() for rows in each] for each in (found, exhaustive, for_adults)]
    (adults, children), (_, by_all), (by_few, children_by_few) = np.reshape(best, (3, 2, -1)).mean(axis=2)
    assert (
        adults == pytest.approx(by_few, abs=1)
        and children - children_by_few > 0.8 * (by_all - children_by_few) > 10
    )

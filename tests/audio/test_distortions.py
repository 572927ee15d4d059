import numpy as np
import pytest
from scipy import signal

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.audio.preparation import Preparation
from robustlab.experiments.enhancers import si_sdr


@pytest.fixture(params=[8000, 16000])
def word(request, voices):
    return voices.test[3].utterance(Preparation(rate=request.param))


@pytest.mark.parametrize("channel", ["clipping", "mu-law", "opus", "opus:24", "packet-loss:30"])
def test_a_distortion_changes_the_speech_but_not_its_length_time_or_level(word, channel):
    heard = Condition(channel=channel).mix(word)
    assert heard.shape == word.samples.shape and heard.dtype == np.float32
    assert abs(signal.correlate(heard, word.samples).argmax() - len(heard) + 1) <= word.rate / 2000
    assert 0.5 < heard.var() / word.samples.var() < 1.2 and si_sdr(word.samples, heard) < 45
    assert np.array_equal(heard, Condition(channel=channel).mix(word))


def test_clipping_cuts_that_far_below_the_peak(word):
    heard = Condition(channel="clipping:12").mix(word)
    is_cut = np.abs(word.samples) >= np.abs(word.samples).max() / 10**0.6
    assert np.array_equal(np.isclose(np.abs(heard), np.abs(heard).max(), rtol=1e-6), is_cut)
    assert heard.var() == pytest.approx(word.samples.var(), rel=0.02)


def test_mu_law_has_the_signal_to_noise_ratio_of_g711(voices):
    word = voices.test[3].utterance()
    assert 34 < si_sdr(word.samples, Condition(channel="mu-law").mix(word)) < 39


def test_more_bits_make_opus_better(word):
    ratios = [si_sdr(word.samples, Condition(channel=f"opus:{bits}").mix(word)) for bits in (6, 16, 64)]
    assert ratios == sorted(ratios) and ratios[-1] > ratios[0] + 10


def test_whole_packets_are_lost_as_often_as_asked_and_by_the_seed(voices):
    lost = []
    for seed in range(60):
        heard = Condition(channel="packet-loss:25", seed=seed).mix(voices.test[3].utterance())
        zeros = heard[: len(heard) // 160 * 160].reshape(-1, 160) == 0
        assert np.array_equal(zeros.all(axis=1), zeros.any(axis=1))
        lost.append(zeros[:, 0])
    assert np.mean(lost) == pytest.approx(0.25, abs=0.03) and len(np.unique(lost, axis=0)) == 60


def test_they_can_be_swept_and_each_row_names_its_own(tiny):
    channels = ["none", "clipping:40", "opus", "packet-loss:70"]
    table = rl.sweep("mfcc", corpus=tiny, channel=channels, progress=False)
    assert list(table.channel) == channels and table.accuracy[3] < table.accuracy[0]


@pytest.mark.parametrize(
    ("channel", "cause"),
    [("opus:2", "6 to 128 kbit/s"), ("clipping:x", "0 to 60 dB"), ("mu-law:8", "no number")],
)
def test_a_wrong_amount_is_explained(channel, cause):
    with pytest.raises(rl.RobustlabError, match=cause):
        Condition(channel=channel)

import numpy as np
import pytest

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.compensation.features.sdcn import SNR_GRID, look_up, mean_table, tally
from robustlab.features.cepstra import Mfcc, log_power
from robustlab.features.spectra import Signals, band_centres
from robustlab.recognition.fitting import fit


def test_the_table_is_the_conditional_mean(random):
    snr = random.uniform(0, 30, (50_000, 2))
    curves = np.c_[np.exp(-snr[:, 0] / 10), -0.05 * snr[:, 1]]
    table = mean_table(**tally(snr, curves + 0.2 * random.normal(size=snr.shape)))
    np.testing.assert_allclose(look_up(table, snr), curves, atol=0.08)
    np.testing.assert_array_equal(table[-1], table[SNR_GRID == 30][0])


def desk_in_log_bands():
    angle = 2 * np.pi * band_centres(Mfcc().weights) / 8000
    return log_power(np.abs(0.2 / (1 - 0.85 * np.exp(-1j * angle))) ** 2)


@pytest.mark.parametrize("name", ["sdcn", "mmsen"])
def test_at_high_snr_the_correction_is_the_channel(name, voices):
    (learnt,) = fit(rl.get_method(name), voices.train, Condition(snr=50, channel="desk")).learnt
    loud = learnt["w"][(SNR_GRID >= 28) & (SNR_GRID <= 34)].mean(axis=0)
    np.testing.assert_allclose(loud @ Mfcc().dct if name == "sdcn" else loud, desk_in_log_bands(), atol=0.3)


@pytest.mark.parametrize(("name", "left"), [("sdcn", 0.3), ("mmsen", 0.4), ("mmse1", 0.6)])
def test_corrected_features_come_closer_to_the_clean_ones(name, left, voices):
    condition = Condition(snr=20, channel="desk")
    utterances = [item.utterance() for item in voices.test[::5]]
    noisy, clean = (
        Signals([condition.mix(one) for one in utterances]),
        Mfcc().statics(Signals([one.samples for one in utterances])),
    )
    corrected = fit(rl.get_method(name), voices.train, condition).process(noisy).statics
    assert np.mean((corrected.values - clean.values) ** 2) < left * np.mean(
        (Mfcc().statics(noisy).values - clean.values) ** 2
    )


def test_the_fixed_equaliser_is_the_channel_and_leaves_the_close_microphone_alone(voices):
    desk, close = (
        fit(rl.get_method("equal-fixed"), voices.train, Condition(channel=channel)).learnt[0]["tilt"]
        for channel in ("desk", "none")
    )
    np.testing.assert_allclose(desk @ Mfcc().dct, desk_in_log_bands(), atol=0.5)
    assert not close.any()


def test_only_a_stereo_step_may_see_noisy_training_speech(tiny):
    class Peeking(rl.Step):
        def learn(self, data):
            return data.total(lambda example: {"count": len(example.noisy.waveforms)})

    with pytest.raises(rl.RobustlabError, match="stereo = True"):
        rl.evaluate(rl.Method(name="peeking", steps=[Peeking()]), corpus=tiny, snr=5)

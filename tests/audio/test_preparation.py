import numpy as np
import pytest
import soundfile
from support import spoken

import robustlab as rl
from robustlab.audio.preparation import prepare


def level(samples):
    return 10 * np.log10(np.mean(np.square(samples)))


def test_the_standard_form():
    utterance = prepare(np.pad(spoken(), 5000))
    ((start, stop),) = utterance.spans
    assert (start, len(utterance.samples) - stop) == (2000, 2000)
    assert stop - start == pytest.approx(len(spoken()), abs=300)
    assert level(utterance.samples[start:stop]) == pytest.approx(-26, abs=0.05)
    assert level(utterance.samples[:1500]) == pytest.approx(-71, abs=0.5)


@pytest.mark.parametrize("gain", [1e-4, 0.3, 1e4])
def test_gain_plays_no_part(gain):
    np.testing.assert_allclose(prepare(gain * spoken()).samples, prepare(spoken()).samples, atol=1e-6)


@pytest.mark.parametrize("around", [0, 600, 16000])
def test_a_noisy_recording_is_padded_with_its_own_noise(around, random):
    word = spoken()
    noisy = np.pad(word, around)
    noisy += word.std() * 10 ** (-10 / 20) * random.standard_normal(len(noisy))
    samples = prepare(noisy).samples
    assert level(np.r_[samples[:1600], samples[-1600:]]) == pytest.approx(-36, abs=2.5)


@pytest.mark.parametrize("around", [0, 4000])
def test_compensation_works_on_files_mixed_elsewhere(fsdd, around, random, tmp_path):
    recognisers = {name: rl.train(name, corpus=fsdd) for name in ("mfcc", "vts")}
    chosen, right = fsdd.test[::3], dict.fromkeys(recognisers, 0)
    for item in chosen:
        word = soundfile.read(item.source)[0]
        noisy = np.pad(word, around)
        noisy += word.std() * 10 ** (-10 / 20) * random.standard_normal(len(noisy))
        soundfile.write(tmp_path / "noisy.wav", noisy / np.abs(noisy).max(), 8000)
        for name, recogniser in recognisers.items():
            right[name] += (
                100 * (recogniser.recognize(tmp_path / "noisy.wav").word == item.word) / len(chosen)
            )
    assert right["vts"] >= 88
    assert right["mfcc"] < 60


def test_every_fsdd_recording_is_usable(fsdd):
    assert (len(fsdd.train), len(fsdd.test), fsdd.skipped) == (2700, 300, ())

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
@pytest.mark.slow
def test_compensation_works_on_files_mixed_elsewhere(fsdd, around, random, tmp_path):
    recognisers = {name: rl.train(name, corpus=fsdd) for name in ("mfcc", "vts")}
    chosen = fsdd.test[::3]
    accuracy = dict.fromkeys(recognisers, 0)
    for item in chosen:
        word = soundfile.read(item.source)[0]
        noisy = np.pad(word, around)
        noisy += word.std() * 10 ** (-10 / 20) * random.standard_normal(len(noisy))
        soundfile.write(tmp_path / "noisy.wav", noisy / np.abs(noisy).max(), 8000)
        for name, recogniser in recognisers.items():
            accuracy[name] += (
                100 * (recogniser.recognize(tmp_path / "noisy.wav").word == item.word) / len(chosen)
            )
    assert accuracy["vts"] >= 88
    assert accuracy["mfcc"] < 60


def test_every_fsdd_recording_is_usable(fsdd):
    assert (len(fsdd.train), len(fsdd.test), fsdd.skipped) == (2700, 300, ())


def held_vowel(seconds, wander):
    pitch = np.linspace(130, 130 * (1 - wander), int(8000 * seconds))
    harmonics = np.arange(1, 25)[:, None]
    return (np.sin(2 * np.pi * harmonics * pitch.cumsum() / 8000) / harmonics).sum(axis=0)


@pytest.mark.parametrize("seconds", [0.5, 1.5])
def test_an_evenly_held_vowel_is_speech_and_a_hum_is_not(seconds):
    utterance = prepare(held_vowel(seconds, wander=0.05))
    assert np.ptp(utterance.spans) == pytest.approx(8000 * seconds, abs=100)
    assert level(utterance.samples[:1500]) == pytest.approx(-71, abs=0.5)
    with pytest.raises(rl.RobustlabError, match="steady noise"):
        prepare(held_vowel(seconds, wander=0))


def test_a_steady_sound_is_a_background_unless_it_is_brief_and_comes_out_of_silence(random):
    assert np.ptp(prepare(np.pad(random.standard_normal(4000), 2000)).spans) == pytest.approx(4000, abs=10)
    for noise in (random.standard_normal(4000), np.pad(random.standard_normal(8000), 2000)):
        with pytest.raises(rl.RobustlabError, match="steady noise"):
            prepare(noise)


def test_loud_and_even_words_from_the_field_are_kept_whole(beside_fsdd):
    lengths = [
        np.ptp(prepare(rl.read_audio(file)).spans) for file in sorted(beside_fsdd("field").glob("*.wav"))
    ]
    assert lengths == pytest.approx([4100, 4600, 3800], abs=150)

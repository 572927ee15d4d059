from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy import signal, stats

import robustlab as rl
from robustlab.audio.channels import CHANNELS, MICROPHONES, apply_channel, filtered
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import NOISES, Noise, load_noise
from robustlab.core.errors import RobustlabError
from robustlab.recognition.batches import noise_for


@pytest.mark.parametrize("channel", CHANNELS)
@pytest.mark.parametrize("noise", NOISES)
def test_snr_is_the_speech_span_over_the_noise_after_the_channel(voices, noise, channel):
    utterance = voices.test[0].utterance()
    speech = Condition(channel=channel).speech(utterance)
    added = Condition(noise_for(noise, voices.train), 7, channel).mix(utterance) - speech
    assert 10 * np.log10(
        np.mean(speech[slice(*utterance.spans[0])] ** 2) / np.mean(added**2)
    ) == pytest.approx(7, abs=0.01)
    assert added[:2000].std() > 0.1 * added.std()


@pytest.mark.parametrize("length", [1, 5, 2000])
def test_filtering_agrees_with_scipy(length, random):
    samples = random.normal(size=length)
    for b, a in (signal.butter(4, (0.1, 0.8), "bandpass"), (random.normal(size=65), np.ones(1))):
        np.testing.assert_allclose(filtered(b, a, samples), signal.lfilter(b, a, samples), atol=1e-10)


def test_the_draw_depends_on_the_seed_and_the_utterance_alone(voices):
    first, second = (item.utterance() for item in voices.test[:2])
    condition = Condition(snr=5)

    def correlation(other, utterance=first):
        return np.corrcoef(condition.noise_at_0_db(first)[:4000], other.noise_at_0_db(utterance)[:4000])[0, 1]

    assert correlation(replace(condition, snr=20, channel="desk")) == pytest.approx(1)
    for different in (
        correlation(replace(condition, seed=1)),
        correlation(replace(condition, training=True)),
        correlation(condition, second),
    ):
        assert abs(different) < 0.1


@pytest.mark.parametrize(
    ("noise", "decibels_per_octave"), [("white", 0), ("pink", -3), ("car", -11.5), ("room", -4.9)]
)
def test_noise_colours(noise, decibels_per_octave, random):
    hertz, density = signal.welch(Noise(noise).draw(400_000, random), 8000, nperseg=320)
    assert 10 * np.log10(density[hertz == 600] / density[hertz == 300]) == pytest.approx(
        decibels_per_octave, abs=0.7
    )


def test_hum_is_narrow_and_gusts_are_unsteady(random):
    hertz, density = signal.welch(Noise("hum").draw(16000, random), 8000)
    assert density[hertz > 500].sum() < 1e-3 * density.sum()
    levels = 10 * np.log10(np.square(Noise("gusts").draw(16000, random)).reshape(-1, 400).mean(axis=1))
    assert np.ptp(levels) > 15


def test_channels():
    impulse = np.eye(1, 800)[0]
    np.testing.assert_allclose(apply_channel(impulse, "desk"), 0.2 * 0.85 ** np.arange(800), atol=1e-7)
    gain = np.abs(np.fft.rfft(apply_channel(impulse, "telephone")))
    np.testing.assert_allclose(gain[[10, 30, 150, 340]], [0, 0.707, 1, 0.707], atol=0.02)


@pytest.mark.parametrize("name", MICROPHONES)
def test_a_microphone_has_the_response_that_it_lists_and_no_delay(name):
    response = apply_channel(np.eye(1, 800)[0], name)
    gain = 20 * np.log10(np.abs(np.fft.rfft(response)))
    listed = MICROPHONES[name]
    np.testing.assert_allclose(gain[np.array(list(listed)) // 10], list(listed.values()), atol=1.2)
    assert np.abs(response).argmax() <= 1


@pytest.mark.parametrize("noise", NOISES)
def test_a_line_filters_speech_and_noise_and_the_snr_is_set_after_it(voices, noise):
    utterance = voices.test[0].utterance()
    speech = apply_channel(apply_channel(utterance.samples, "desk"), "telephone")
    added = Condition(noise_for(noise, voices.train), 7, "desk", line="telephone").mix(utterance) - speech
    snr = 10 * np.log10(np.mean(speech[slice(*utterance.spans[0])] ** 2) / np.mean(added**2))
    hertz, density = signal.welch(added, 8000)
    assert snr == pytest.approx(7, abs=0.01) and density[hertz < 150].sum() < 0.03 * density.sum()


def test_an_unknown_level_scales_speech_and_noise_alike_by_a_gain_for_each_utterance(voices):
    gains = []
    for item in voices.recordings:
        given, unknown = (Condition(snr=5, level_spread=spread).mix(item.utterance()) for spread in (0, 6))
        gains.append(unknown.std() / given.std())
        np.testing.assert_allclose(unknown, gains[-1] * given, atol=1e-5)
    assert stats.kstest(20 * np.log10(np.unique(gains)), stats.norm(0, 6).cdf).pvalue > 0.01


def test_noise_files(tmp_path, random):
    soundfile.write(tmp_path / "tone.wav", np.sin(2 * np.pi * 1000 * np.arange(4800) / 16000), 16000)
    looped = load_noise(tmp_path / "tone.wav").draw(8000, random)
    assert np.abs(np.fft.rfft(looped)).argmax() == 1000
    soundfile.write(tmp_path / "quiet.wav", np.zeros(8000), 8000)
    for name, cause in ((tmp_path / "quiet.wav", "silent"), ("whit", "neither a file nor")):
        with pytest.raises(RobustlabError, match=cause):
            load_noise(name)


@pytest.mark.parametrize("quiet", [0, 2**-15], ids=["zeros", "dither"])
@pytest.mark.parametrize("sounding", ["10", "01", "1001", "0000010000"])
def test_silence_in_a_noise_file_spares_no_word(sounding, quiet, random, tmp_path):
    gate = np.array(list(sounding), float).repeat(8037)
    track = gate * (0.02 + 0.1 * random.standard_normal(len(gate))) + quiet * random.integers(
        -1, 2, len(gate)
    )
    soundfile.write(tmp_path / "noise.wav", track, 8000)
    with pytest.warns(rl.RobustlabWarning, match=rf"{sounding.count('0')}\.\d s of its .* are silence"):
        noise = load_noise(tmp_path / "noise.wav")
    powers = [noise.draw(6000, random).reshape(-1, 200).var(axis=1) for _ in range(50)]
    assert 0.5 < np.min(powers) < np.max(powers) < 1.6


def test_a_noise_with_loud_moments_is_kept_whole(beside_fsdd, random, tmp_path):
    clicking = 0.001 * random.standard_normal(16000)
    clicking[5000] = 0.9
    soundfile.write(tmp_path / "click.wav", clicking, 8000, "FLOAT")
    for file in (tmp_path / "click.wav", beside_fsdd("noise/doing_the_dishes.wav")):
        np.testing.assert_array_equal(load_noise(file).track, rl.read_audio(file))

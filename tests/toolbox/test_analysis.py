import re

import librosa
import numpy as np
import pytest
import soundfile
import soxr
from support import encode, spoken, talk
from usual_tools import librosa_mfcc

import robustlab as rl
from robustlab import toolbox
from robustlab.core.errors import AudioError, ParameterError
from robustlab.features.spectra import Signals

FRONT_ENDS = [name for name, method in rl.methods().items() if not method.steps and "lifter" not in name]


@pytest.mark.parametrize("rate", [16000, 44100])
@pytest.mark.parametrize("params", [{}, {"mel_bands": 64, "cepstra": 30, "low_hz": 60, "high_hz": 7600}])
def test_mfccs_are_librosas(rate, params):
    noisy = toolbox.mix(talk(rate), "pink", snr=20, rate=rate)
    theirs = librosa_mfcc(noisy, rate, **params)
    np.testing.assert_allclose(toolbox.features(noisy, rate=rate, **params), theirs, atol=5e-3)


@pytest.mark.parametrize("rate", [6670, 11025, 48000])
@pytest.mark.parametrize("name", FRONT_ENDS)
@pytest.mark.filterwarnings("error")
def test_clean_and_noisy_have_the_same_frames_whatever_they_hold(name, rate):
    clean = np.pad(talk(rate, words=3), rate // 2)
    noisy = toolbox.mix(clean, snr=0, rate=rate)
    first, second, silent = (
        toolbox.features(signal, name, rate=rate) for signal in (clean, noisy, 0 * clean)
    )
    assert first.shape == second.shape == silent.shape and np.isfinite([first, second, silent]).all()
    assert len(first) == len(toolbox.frame_times(len(clean), name, rate=rate))
    assert len(first) == pytest.approx(100 * len(clean) / rate - 1.5, rel=0.01, abs=1)


@pytest.mark.parametrize("name", [name for name in FRONT_ENDS if name not in ("psub", "msub", "snsc")])
def test_at_8_khz_they_are_the_labs_own(name):
    word = rl.load_corpus().test[0]
    ours = toolbox.features(word.utterance().samples, name, rate=8000)
    np.testing.assert_allclose(ours, rl.extract_features(word, name), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", ["mfcc", "cmn", "osalpc", "snmfcc", "msub", "snsc"])
def test_blocks_leave_no_seams(name, monkeypatch):
    noisy = toolbox.mix(np.tile(talk(8000), 12), "gusts", snr=10, rate=8000)
    monkeypatch.setattr("robustlab.toolbox.signals._CELLS", 2**30)
    whole = toolbox.features(noisy, name, rate=8000, deltas=2)
    monkeypatch.setattr("robustlab.toolbox.signals._CELLS", 2**14)
    np.testing.assert_allclose(toolbox.features(noisy, name, rate=8000, deltas=2), whole, atol=2e-3)
    deltas = librosa.feature.delta(whole[:, :13], width=5, mode="nearest", axis=0)
    assert len(whole) > 4096 and np.abs(whole[:, 13:26] - deltas).max() < 1e-3


@pytest.mark.parametrize("rate", [6670, 22050, 48000])
@pytest.mark.filterwarnings("ignore:.* bands are identical")
def test_times_and_frequencies_say_where_a_tone_is(rate):
    time, hertz = np.arange(20 * rate) / rate, 0.45 * rate
    tone = np.sin(2 * np.pi * hertz * time) * np.exp(-(((time - 19) / 0.03) ** 2))
    for params in ({"subband_size": 2, "hop_ms": 5}, {"mel_bands": 128}):
        bands = toolbox.band_powers(tone, rate=rate, **params)
        frame, band = np.unravel_index(bands.argmax(), bands.shape)
        assert toolbox.frame_times(tone, "multinorm", rate=rate, **params)[frame] == pytest.approx(
            19, abs=0.006
        )
        assert toolbox.band_frequencies(rate=rate, **params)[band] == pytest.approx(hertz, rel=0.02)


def test_band_powers_keep_the_level_and_feed_the_maths(random):
    noise = random.standard_normal(160000)
    bands = toolbox.band_powers(3 * noise, rate=16000, subband_size=16)
    assert bands.shape == (998, 16)
    np.testing.assert_allclose(bands.mean(axis=0), 9 * 16 * np.square(np.hamming(400)).sum(), rtol=0.08)
    normalised = rl.maths.multi_normalise(bands, rl.maths.find_peaks(bands, 1.5))
    ours = toolbox.features(3 * noise, "multinorm", rate=16000, peak_threshold=1.5, deltas=0)
    np.testing.assert_allclose(ours, normalised, atol=1e-5)


def decibels(power):
    return 10 * np.log10(power)


@pytest.mark.parametrize("rate", [8000, 44100])
@pytest.mark.parametrize("noise", ["white", "room"])
def test_the_noise_is_tracked_from_the_first_word_and_through_a_step(noise, rate):
    clean = np.tile(talk(rate), 3)
    added = toolbox.mix(clean, noise, snr=10, rate=rate) - clean
    added[len(added) // 2 :] *= 3
    tracked, true = (
        toolbox.noise_powers(clean + added, "mfcc", rate=rate),
        toolbox.band_powers(added, "mfcc", rate=rate),
    )
    for half, start in zip(np.array_split(true, 2), (0, len(true) // 2 + 100), strict=True):
        error = decibels(tracked[start : start + 100] / half.mean(axis=0))
        assert abs(np.median(error)) < 1 and np.abs(error).mean() < 2


def test_bare_noise_is_tracked_without_bias(random):
    noise = random.standard_normal(400000)
    for params in ({}, {"frame_ms": 64, "hop_ms": 16}, {"frame_ms": 10, "hop_ms": 5, "fft_factor": 4}):
        tracked, true = (
            call(noise, rate=16000, **params).mean() for call in (toolbox.noise_powers, toolbox.band_powers)
        )
        assert abs(decibels(tracked / true)) < 0.3


def test_a_given_noise_is_subtracted_as_the_equation_says(random, tmp_path):
    noise = 0.01 * random.standard_normal(32000)
    noisy = toolbox.mix(talk(16000), noise, snr=5, rate=16000)
    bands, alone = (toolbox.band_powers(signal, "mfcc", rate=16000) for signal in (noisy, noise))
    expected = np.log(np.maximum(bands - alone.mean(axis=0), 10**-4.5)) @ rl.Mfcc().dct.T
    soundfile.write(tmp_path / "noise.wav", noise, 16000, "FLOAT")
    for given in (noise, tmp_path / "noise.wav"):
        ours = toolbox.features(noisy, "psub", rate=16000, noise=given, deltas=0)
        np.testing.assert_allclose(ours, expected, atol=0.05)


@pytest.mark.parametrize("name", ["cdcn", "sdcn", "isdcn", "mmsen"])
@pytest.mark.parametrize("gain", [1, 0.01])
@pytest.mark.slow
def test_a_recogniser_brings_noisy_features_back_toward_the_clean_ones(name, gain, voices):
    clean = gain * np.concatenate([item.utterance().samples[2000:] for item in voices.test[::10]])
    noisy = soxr.resample(toolbox.mix(clean, snr=10, rate=8000, level="active"), 8000, 22050)
    recogniser = rl.train(name, snr=10)
    corrected = toolbox.features(noisy, recogniser, rate=22050)
    assert len(corrected) == len(toolbox.frame_times(noisy, recogniser, rate=22050))
    truth, plain = (
        toolbox.features(signal, rate=8000)[: len(corrected)]
        for signal in (clean, soxr.resample(noisy, 22050, 8000))
    )
    assert np.square(corrected - truth).mean() < 0.4 * np.square(plain - truth).mean()


def test_what_the_features_would_not_show_is_said(tiny):
    samples = talk(8000, words=2)
    with pytest.raises(ParameterError, match=r"needs a trained recogniser.*train\('sdcn', noise="):
        toolbox.features(samples, "sdcn", rate=8000)
    with pytest.warns(rl.RobustlabWarning, match="corrects nothing"):
        toolbox.features(samples, rl.train("sdcn", corpus=tiny), rate=8000)
    for method in ("vts", "lifter-bandpass", rl.train("vts", corpus=tiny)):
        with pytest.warns(rl.RobustlabWarning, match="works on the models"):
            np.testing.assert_array_equal(
                toolbox.features(samples, method, rate=8000), toolbox.features(samples, rate=8000)
            )
    compressed = (toolbox.features(samples, name, rate=8000, a0=0.6) for name in ("mc-snsc", "snsc"))
    np.testing.assert_array_equal(*compressed)


def test_a_users_front_end_sees_the_whole_signal_at_its_rate():
    class Peaked(rl.Mfcc):
        def compress(self, bands):
            return np.log(bands.values / bands.values.max() + 1e-6)

    samples = np.tile(talk(16000), 3) * np.linspace(0, 1, 3 * len(talk(16000)))
    bands = toolbox.band_powers(samples, "mfcc", rate=16000)
    expected = np.log(bands / bands.max() + 1e-6) @ rl.Mfcc().dct.T
    for method in (Peaked(), rl.Method(name="peaked", front_end=Peaked())):
        np.testing.assert_allclose(
            toolbox.features(samples, method, rate=16000, deltas=0), expected, atol=1e-3
        )


def test_the_wider_ranges_stay_in_the_toolbox():
    assert toolbox.features(talk(8000), rate=8000, mel_bands=80, preset="lima").shape[1] == 28
    with pytest.raises(ParameterError, match="13 to 40"):
        rl.get_method("mfcc", mel_bands=80)
    assert rl.Mfcc()(Signals([talk(8000)])).values.shape[1] == 26


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        (np.zeros((2, 4000)), {}, "one waveform at a time"),
        ((np.zeros(4000), 8000), {}, r"\(samples, rate\) of load"),
        ("talk.wav", {}, "toolbox.load"),
        (np.zeros(0), {}, "no samples"),
        (np.full(4000, np.nan), {}, "NaN"),
        (np.zeros(100), {}, "shorter than one frame"),
        (np.zeros(4000), {"rate": 16}, "rate must be a whole number from 4000"),
        (np.zeros(4000), {"high_hz": 5000}, "above half the rate"),
        (np.zeros(4000), {"n_mfcc": 20}, "n_mfcc is cepstra here"),
        (np.zeros(4000), {"states": 3}, "Unknown parameter 'states'"),
        (np.zeros(4000), {"noise": np.ones(4000)}, "uses no estimate of the noise"),
    ],
)
def test_mistakes_are_named(samples, options, message):
    with pytest.raises((AudioError, ParameterError), match=message):
        toolbox.features(samples, **{"rate": 8000} | options)


def test_integers_are_scaled_as_in_a_file():
    expected = toolbox.features(spoken(), rate=8000)
    for kind in (np.int16, np.int64):
        whole = np.rint(spoken() * 2**15).astype(kind)
        np.testing.assert_allclose(toolbox.features(whole, rate=8000), expected, atol=1e-3)


def test_an_outside_recogniser_gets_integers_on_the_same_scale():
    heard = []
    ear = rl.train(rl.External(lambda samples, rate: heard.append(samples) or "", name="ear", rate=8000))
    for samples in (spoken(), np.rint(2**15 * spoken()).astype(np.int16)):
        ear.recognize(samples, rate=8000)
    np.testing.assert_allclose(heard[1], heard[0], atol=1e-4)


@pytest.mark.parametrize("read", [lambda file: toolbox.load(file, mono=False), soundfile.read])
def test_the_advice_for_stereo_gives_the_left_channel(read, tmp_path):
    soundfile.write(tmp_path / "a.wav", np.c_[spoken(), spoken()[::-1]], 8000, "FLOAT")
    samples, rate = read(tmp_path / "a.wav")
    with pytest.raises(AudioError) as error:
        toolbox.features(samples, rate=rate)
    advice = re.search(r"samples\[.*?\]", str(error.value))[0]
    np.testing.assert_allclose(eval(advice, {"samples": samples}), spoken(), atol=1e-7)


def test_load_keeps_the_rate_the_level_the_offset_and_the_length(tmp_path):
    samples = np.pad(talk(44100, words=2) / 50 + 0.1, 9000).astype(np.float32)
    soundfile.write(tmp_path / "a.wav", np.c_[samples, samples / 2], 44100, "FLOAT")
    mono, rate = toolbox.load(tmp_path / "a.wav")
    np.testing.assert_allclose(mono, librosa.load(tmp_path / "a.wav", sr=None)[0], atol=1e-7)
    np.testing.assert_array_equal(toolbox.load(tmp_path / "a.wav", mono=False)[0], [samples, samples / 2])
    assert (rate, len(toolbox.load(tmp_path / "a.wav", rate=22050)[0])) == (44100, (len(samples) + 1) // 2)
    encode(tmp_path / "a.m4a", talk(44100), 44100, "aac", "ipod")
    decoded, rate = toolbox.load(tmp_path / "a.m4a")
    assert rate == 44100 and np.corrcoef(decoded[:100000], talk(44100)[:100000])[0, 1] > 0.9
    soundfile.write(tmp_path / "b.wav", np.c_[samples, -samples], 44100)
    with pytest.warns(rl.RobustlabWarning, match="cancel"):
        toolbox.load(tmp_path / "b.wav")
    soundfile.write(tmp_path / "long.flac", np.zeros(8000 * 700), 8000)
    assert len(toolbox.load(tmp_path / "long.flac")[0]) == 8000 * 700


@pytest.mark.parametrize("peak", [300, 5000, 2**15 - 1])
def test_16_bit_values_in_32_bits_get_their_level_back(peak, tmp_path):
    values = np.rint(spoken() / np.abs(spoken()).max() * peak).astype(np.int32)
    soundfile.write(tmp_path / "wide.wav", values, 8000, "PCM_32")
    np.testing.assert_array_equal(toolbox.load(tmp_path / "wide.wav")[0], values / 2**15)
    expected = toolbox.features(values.astype(np.int16), rate=8000)
    np.testing.assert_array_equal(toolbox.features(values, rate=8000), expected)


@pytest.mark.parametrize("gain", [1e-5, 1e-7])
def test_a_faint_float_file_keeps_its_level(gain, tmp_path):
    soundfile.write(tmp_path / "faint.wav", gain * spoken(), 8000, "FLOAT")
    np.testing.assert_allclose(toolbox.load(tmp_path / "faint.wav")[0], gain * spoken(), rtol=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("analyse", [toolbox.features, toolbox.band_powers])
def test_identical_mel_bands_are_warned_of_and_the_remedy_works(analyse):
    with pytest.warns(rl.RobustlabWarning, match="6 of the 128 bands are identical.*fft_factor"):
        analyse(talk(16000, words=1), "mfcc", rate=16000, mel_bands=128, low_hz=0)
    analyse(talk(16000, words=1), "mfcc", rate=16000, mel_bands=128, low_hz=0, fft_factor=2)

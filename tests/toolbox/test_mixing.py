import numpy as np
import pytest
import soundfile
from scipy import signal
from support import talk

import robustlab as rl
from robustlab import toolbox
from robustlab.audio.noises import NOISES


def level(samples):
    return 10 * np.log10(np.mean(np.square(samples, dtype=float)))


@pytest.mark.parametrize("rate", [6670, 16000, 48000])
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.filterwarnings("ignore:babble is made of 8 kHz")
def test_the_snr_is_exact(noise, rate):
    for kind, snr in ((np.float32, -10), (np.float32, 60), (np.float64, 7.3)):
        clean = np.pad(talk(rate, words=3), rate).astype(kind)
        whole, active = (
            toolbox.mix(clean, noise, snr=snr, rate=rate, level=by) for by in ("whole", "active")
        )
        assert (whole.shape, whole.dtype) == (clean.shape, kind)
        assert level(clean) - level(whole - clean) == pytest.approx(snr, abs=0.002)
        assert toolbox.active_level(clean, rate=rate) - level(active - clean) == pytest.approx(snr, abs=0.002)


def literal_p56(samples, rate):
    """Method B, sample by sample, with thresholds 0.5 dB apart."""
    decay, hangover = np.exp(-1 / (0.03 * rate)), int(0.2 * rate)
    thresholds = 10 ** (np.arange(-70, 0, 0.5) / 20)
    active, since, p, q = np.zeros(len(thresholds)), np.full(len(thresholds), hangover), 0.0, 0.0
    for sample in samples:
        p = decay * p + (1 - decay) * abs(sample)
        q = decay * q + (1 - decay) * p
        since = np.where(q >= thresholds, 0, since + 1)
        active += since <= hangover
    levels = 10 * np.log10(np.square(samples).sum() / active[active > 0])
    margins = levels - 20 * np.log10(thresholds[active > 0])
    crossing = np.argmax(margins < 15.9)
    return np.interp(15.9, margins[[crossing, crossing - 1]], levels[[crossing, crossing - 1]])


def test_the_active_level_is_that_of_p56_and_ignores_the_pauses():
    speech = talk(8000, words=4)
    paused = np.r_[np.zeros(9000), speech[:7000], np.zeros(12000), speech[7000:] / 3, np.zeros(5000)]
    assert toolbox.active_level(paused, rate=8000) == pytest.approx(literal_p56(paused, 8000), abs=0.02)
    assert toolbox.active_level(np.pad(paused, 80000) / 1000, rate=8000) == pytest.approx(
        toolbox.active_level(paused, rate=8000) - 60, abs=0.01
    )
    assert toolbox.active_level(np.sin(np.arange(160000)), rate=8000) == pytest.approx(-3.01, abs=0.02)


@pytest.mark.parametrize(("rate", "seconds"), [(16000, 20), (48000, 70)], ids=["one block", "several"])
def test_pink_noise_is_pink_up_to_half_the_rate_and_even_in_time(rate, seconds):
    clean = np.ones(rate * seconds)
    noise = toolbox.mix(clean, "pink", snr=0, rate=rate) - clean
    hertz, density = signal.welch(noise, rate, nperseg=1024)
    flattened = 10 * np.log10(hertz * density + 1e-30)[(hertz > 200) & (hertz < 0.49 * rate)]
    assert np.ptp(flattened) < 1.6
    assert np.ptp([level(part) for part in np.split(np.diff(noise, prepend=0), 10)]) < 0.3


def test_hum_keeps_its_pitch_at_any_rate():
    hum = toolbox.mix(np.ones(44100 * 3), "hum", snr=0, rate=44100) - 1
    assert sorted(np.argsort(np.abs(np.fft.rfft(hum)))[-4:] / 3) == [100, 200, 300, 400]


def test_a_file_is_brought_to_the_signals_rate(tmp_path):
    soundfile.write(tmp_path / "tone.wav", np.sin(2 * np.pi * 6000 * np.arange(44100) / 44100), 44100)
    noise = toolbox.mix(np.ones(48000), tmp_path / "tone.wav", snr=0, rate=16000) - 1
    assert np.abs(np.fft.rfft(noise)).argmax() / 3 == pytest.approx(6000, abs=1)


@pytest.mark.parametrize("length", [1000, 4000, 9000])
def test_an_array_is_repeated_used_as_it_is_or_cut(length, random):
    clean, given = random.standard_normal(4000), np.arange(1.0, length + 1)
    before = clean.copy(), given.copy()
    noise = toolbox.mix(clean, given, snr=0, rate=8000) - clean
    # The ramp has lost its offset, so what shows is its slope, and where it begins again.
    steps = np.diff(noise) / np.median(np.diff(noise))
    np.testing.assert_allclose(steps, np.diff(np.resize(given, 4000)), rtol=2e-3)
    assert np.array_equal(clean, before[0]) and np.array_equal(given, before[1])


def test_the_draw_depends_on_the_seed_and_the_signal(random):
    first, second = random.standard_normal((2, 4000))
    draws = [
        toolbox.mix(clean, snr=0, rate=8000, seed=seed) - clean
        for clean, seed in ((first, 0), (first, 0), (first, 1), (second, 0))
    ]
    np.testing.assert_allclose(np.corrcoef(draws)[0], [1, 1, 0, 0], atol=0.06)
    np.testing.assert_array_equal(toolbox.mix(first, snr="clean", rate=8000), first)


@pytest.mark.parametrize(
    ("clean", "noise", "options", "message"),
    [
        (np.zeros(900), "white", {}, "signal is silent"),
        (np.ones(900), np.zeros(900), {}, "noise is silent"),
        (np.ones(900), "rain", {}, "neither a file nor one of"),
        (np.ones(900), "white", {"level": "peak"}, "whole, active"),
        (np.ones(900), "white", {"snr": float("nan")}, "snr must be"),
    ],
)
def test_mistakes_are_named(clean, noise, options, message):
    with pytest.raises(rl.RobustlabError, match=message):
        toolbox.mix(clean, noise, **{"snr": 5, "rate": 8000} | options)


@pytest.mark.parametrize("by", ["whole", "active"])
def test_an_offset_is_neither_noise_nor_speech(by, random, tmp_path):
    clean, hiss = talk(8000, words=3), 0.003 * random.standard_normal(40000) + 0.01
    soundfile.write(tmp_path / "hiss.wav", hiss, 8000)
    speech_db = level(clean) if by == "whole" else toolbox.active_level(clean, rate=8000)
    for noise in (hiss, tmp_path / "hiss.wav", (tmp_path / "hiss.wav").read_bytes()):
        for speech in (clean, clean + 0.2):
            added = toolbox.mix(speech, noise, snr=5, rate=8000, level=by) - speech
            assert speech_db - level(added - added.mean()) == pytest.approx(5, abs=0.01)
            assert speech_db - level(added) == pytest.approx(5, abs=0.01)

import numpy as np
import pytest
from scipy import fft, signal
from usual_tools import librosa_mel, librosa_mfcc

from robustlab.features.cepstra import Mfcc, RootMfcc, liftered_variances
from robustlab.features.frames import Frames, deltas
from robustlab.features.snsc import SnscMfcc
from robustlab.features.spectra import Framing, Signals, band_centres
from robustlab.features.spectral_gains import MagnitudeSubtraction, PowerSubtraction
from robustlab.features.utterance_normalisation import MeanNormalisedMfcc
from robustlab.features.voicing import voicing


@pytest.fixture
def word(voices):
    return voices.test[0].utterance().samples


def cepstra_of(compressed):
    return fft.dct(compressed, axis=0, norm="ortho")[:13].T


def test_mfcc_agrees_with_librosa(word):
    np.testing.assert_allclose(Mfcc()(Signals([word])).values, librosa_mfcc(word), atol=2e-3)


def test_root_mfcc(word):
    np.testing.assert_allclose(
        RootMfcc().statics(Signals([word])).values, cepstra_of(np.cbrt(librosa_mel(word))), atol=1e-4
    )


def test_snsc_is_the_papers_formula_in_16_bit_units(word, random):
    noisy = word + 0.02 * random.standard_normal(len(word))
    power = librosa_mel(32768 * noisy)
    snr = np.log(power) - np.log(np.c_[power[:, :18], power[:, -18:]]).mean(axis=1, keepdims=True)
    alpha = (1 - 0.7) * (1 - np.exp(-(snr - 0.5) / 2)) * (snr > 0.5) + 0.7
    ours = SnscMfcc().set(a0=0.7, beta=0.5, gamma=2).statics(Signals([noisy])).values
    np.testing.assert_allclose(ours, cepstra_of(np.log(power**alpha)), atol=0.02)


def test_deltas_do_not_leak_between_utterances():
    ramps = Frames.stack([np.arange(9.0)[:, None], np.full((1, 1), 50.0), -2 * np.arange(7.0)[:, None]])
    slopes = deltas(ramps)
    assert (slopes[0][2:-2] == 1).all() and (slopes[1] == 0).all() and (slopes[2][2:-2] == -2).all()


def test_white_noise_is_flat_in_mel_bands(random):
    bands = (
        Mfcc(framing=Framing(preemphasis=0)).band_powers(Signals([random.standard_normal(800_000)])).values
    )
    np.testing.assert_allclose(bands.mean(axis=0), np.sum(np.hamming(200) ** 2), rtol=0.05)


def test_a_warp_scales_the_band_frequencies():
    np.testing.assert_allclose(
        band_centres(Mfcc(warp=0.85).weights), 0.85 * band_centres(Mfcc().weights), rtol=0.02
    )


def test_mean_normalisation_removes_a_gain_and_a_tilt(word):
    filtered = signal.lfilter([3, 1], 1, word)
    changes = [
        np.abs(f.statics(Signals([word])).values - f.statics(Signals([filtered])).values).mean()
        for f in (Mfcc(), MeanNormalisedMfcc())
    ]
    assert changes[1] < 0.05 * changes[0]


def test_subtraction_recovers_a_planted_spectrum():
    speech, noise = np.array([[4.0, 100.0, 0.0]]), np.array([[1.0, 4.0, 9.0]])
    power = PowerSubtraction(spectral_floor_db=-20)
    np.testing.assert_allclose(power.subtract(speech + noise, noise), [[4, 100, 0.01]])
    magnitude = MagnitudeSubtraction(over=1, under=1, spectral_floor_db=-20)
    np.testing.assert_allclose(magnitude.subtract((speech**0.5 + noise**0.5) ** 2, noise), [[4, 100, 0.01]])


def test_magnitude_subtraction_takes_more_from_quiet_frames():
    noise = np.ones((2, 2))
    left = MagnitudeSubtraction(over=1.2, under=0.5).subtract(np.array([[2.0, 0.0], [2.0, 400.0]]), noise)
    np.testing.assert_allclose(left[:, 0], (2**0.5 - np.array([1.2, 0.5])) ** 2, rtol=1e-5)


@pytest.mark.parametrize(
    ("lifter", "weights"),
    [
        ("none", np.ones(12)),
        ("exponential", np.arange(1, 13)),
        ("bandpass", 1 + 6 * np.sin(np.pi * np.arange(1, 13) / 12)),
    ],
)
def test_fixed_variances_measure_the_liftered_distance(lifter, weights, random):
    within = random.uniform(0.1, 2, 13)
    variances, differences = liftered_variances(within, lifter, 1)[1:], random.normal(size=(5, 12))
    ratios = (differences**2 / variances).sum(axis=1) / ((weights * differences) ** 2).sum(axis=1)
    np.testing.assert_allclose(ratios, ratios[0])
    assert (within[1:] / variances).mean() == pytest.approx(1)
    np.testing.assert_allclose(liftered_variances(within, "variance", 1), within)


def test_a_vowel_is_voiced_and_a_resonant_noise_is_not(word, random):
    ringing = signal.lfilter(*signal.iirpeak(400, 5, fs=8000), random.standard_normal(8000))
    assert voicing([word])[0] > 0.7 > 0.43 > voicing([ringing])[0]

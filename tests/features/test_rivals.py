"""The field's standard front ends: each against its paper's equations, and against what it was made for."""

import numpy as np
import pytest
from scipy import signal, stats
from scipy.fft import dct
from scipy.linalg import solve_toeplitz
from support import talk

import robustlab as rl
from robustlab import toolbox
from robustlab.features.pncc import gammatone_filterbank, suppression_ratios
from robustlab.features.spectra import Signals
from robustlab.features.utterance_normalisation import equalised


@pytest.fixture
def speech(random):
    samples = np.pad(talk(8000, 3), 2000)
    return samples + 1e-3 * random.standard_normal(len(samples))


def statics(samples, method, **params):
    return toolbox.features(samples, method, rate=8000, deltas=0, **params)


def power_spectra(samples):
    frames = np.lib.stride_tricks.sliding_window_view(samples, 200)[::80]
    return np.abs(np.fft.rfft(frames * np.hamming(200), 256)) ** 2


def moved(samples, changed, method):
    """The rms change in the cepstra from c1 up, over their own standard deviation."""
    before, after = (statics(each, method)[:, 1:] for each in (samples, changed))
    return np.sqrt(np.mean((after - before) ** 2) / before.var(axis=0).mean())


def literal_plp(samples, filtered=lambda bands: bands):
    def masking(omega):
        if omega < -1.3 or omega > 2.5:
            return 0
        if omega <= -0.5:
            return 10 ** (2.5 * (omega + 0.5))
        return 1 if omega < 0.5 else 10 ** (-(omega - 0.5))

    omega = 2 * np.pi * np.arange(129) * 8000 / 256 / (1200 * np.pi)
    barks = 6 * np.log(omega + np.sqrt(omega**2 + 1))
    centres = np.linspace(0, barks[-1], 17)
    bands = filtered(power_spectra(samples) @ [[masking(centre - at) for centre in centres] for at in barks])
    w = 1200 * np.pi * np.sinh(centres / 6)
    loudness = (bands * (w**2 + 56.8e6) * w**4 / ((w**2 + 6.3e6) ** 2 * (w**2 + 0.38e9))) ** 0.33
    cepstra = []
    for row in loudness:
        row[0], row[-1] = row[1], row[-2]
        r = np.fft.ifft(np.r_[row, row[-2:0:-1]]).real
        a = solve_toeplitz(r[:12], r[1:13])
        model = (r[0] - a @ r[1:13]) / np.abs(np.fft.fft(np.r_[1, -a], 4096)) ** 2
        cepstra.append(np.fft.ifft(np.log(model)).real[:13])
    return np.array(cepstra)


def literal_rasta(bands):
    logs = np.log(np.vstack([[bands[0]] * 4, bands]))
    out = np.zeros_like(logs)
    for t in range(4, len(logs)):
        out[t] = 0.98 * out[t - 1] + 0.1 * (2 * logs[t] + logs[t - 1] - logs[t - 3] - 2 * logs[t - 4])
    return np.exp(out[4:])


def test_plp_and_rasta_plp_are_the_papers(speech):
    np.testing.assert_allclose(statics(speech, "plp"), literal_plp(speech), atol=2e-3)
    np.testing.assert_allclose(statics(speech, "rasta-plp"), literal_plp(speech, literal_rasta), atol=2e-3)


def test_plp_smooths_away_the_pitch():
    def vowel(pitch):
        pulses = np.arange(4000) % (8000 // pitch) == 0
        for hertz in (700, 1200, 2600):
            pulses = signal.lfilter(
                [1], np.poly(0.96 * np.exp([2j, -2j] * np.array(np.pi * hertz / 8000))).real, pulses
            )
        return pulses

    low, high = (statics(vowel(pitch), "plp", order=5)[5:, 1:].mean(axis=0) for pitch in (100, 200))
    assert np.linalg.norm(low - high) < 0.15 * np.linalg.norm(low)


@pytest.mark.parametrize("method", ["rasta-plp", "cmvn", "heq"])
def test_a_fixed_channel_changes_next_to_nothing(method, speech):
    muffled = signal.lfilter([1, 0.6], [1], speech)
    assert moved(speech, muffled, method) < moved(speech, muffled, "plp" if "plp" in method else "mfcc") / 4


def test_cmvn_and_heq_give_each_coefficient_their_distribution(speech):
    plain = statics(speech, "mfcc")
    np.testing.assert_allclose(statics(speech, "cmvn"), stats.zscore(plain), atol=1e-4)
    quantiles = (stats.rankdata(plain, axis=0) - 0.5) / len(plain)
    np.testing.assert_allclose(statics(speech, "heq"), stats.norm.ppf(quantiles), atol=1e-4)
    np.testing.assert_array_equal(equalised(np.exp(plain.astype(float) / 3)), equalised(plain))


def literal_pncc(power):
    def asymmetric(values):
        out = [0.9 * values[0]]
        for row in values[1:]:
            out.append(np.where(row >= out[-1], 0.999 * out[-1] + 0.001 * row, 0.5 * out[-1] + 0.5 * row))
        return np.array(out)

    q = np.array([power[max(m - 2, 0) : m + 3].mean(axis=0) for m in range(len(power))])
    q_le = asymmetric(q)
    q_0 = np.maximum(q - q_le, 0)
    q_f = asymmetric(q_0)
    q_p, r_sp = np.zeros(q.shape[1]), []
    for row in q_0:
        r_sp.append(np.where(row >= 0.85 * q_p, row, 0.2 * q_p))
        q_p = np.maximum(0.85 * q_p, row)
    r = np.where(q >= 2 * q_le, np.maximum(r_sp, q_f), q_f)
    s = np.column_stack([(r / q)[:, max(band - 4, 0) : band + 5].mean(axis=1) for band in range(q.shape[1])])
    t = power * s
    mu, _ = signal.lfilter([0.001], [1, -0.999], t.mean(axis=1), zi=[0.999 * t.mean()])
    cepstra = dct((t / mu[:, None]) ** (1 / 15), norm="ortho")[:, :13]
    return cepstra - cepstra.mean(axis=0)


def test_pncc_is_the_papers_and_ignores_the_level(speech):
    power = toolbox.band_powers(speech, "pncc", rate=8000).astype(float)
    np.testing.assert_allclose(statics(speech, "pncc"), literal_pncc(power), atol=2e-3)
    np.testing.assert_allclose(statics(300 * speech, "pncc"), statics(speech, "pncc"), atol=2e-3)


def test_the_gammatone_filters_are_scipys():
    weights = gammatone_filterbank(40, 2048, 200, 8000, 16000)
    centres = np.geomspace(228.8 + 200, 228.8 + 8000, 41) - 228.8
    for band in (5, 20, 30):
        response = np.abs(np.fft.rfft(signal.gammatone(centres[band], "fir", numtaps=2048, fs=16000)[0])) ** 2
        np.testing.assert_allclose(
            weights[:, band], response / response.sum(), atol=0.02 * weights[:, band].max()
        )


def test_pncc_suppresses_what_is_steady_and_keeps_an_onset():
    power = np.ones((100, 1), np.float32)
    power[50:60] = 100
    ratios = suppression_ratios(power, np.array([0, 100]))[:, 0]
    assert ratios[:45].max() < 0.11 and ratios[50:58].min() > 0.98


def test_noise_under_the_floor_hardly_moves_the_floored_cepstra(speech, random):
    floor = 10 ** (-15 / 10)
    logs = np.log(toolbox.band_powers(speech, "mfcc-floor", rate=8000) + floor)
    np.testing.assert_allclose(statics(speech, "mfcc-floor"), dct(logs, norm="ortho")[:, :13], atol=1e-3)
    noisy = speech + np.sqrt(floor / 10 / 80) * random.standard_normal(len(speech))  # A window's power is 80.
    assert moved(speech, noisy, "mfcc-floor") < moved(speech, noisy, "mfcc") / 4


@pytest.mark.parametrize("method", ["cmvn", "heq", "rasta-plp", "pncc"])
def test_a_long_signal_is_taken_whole_and_silence_stays_finite(method, speech):
    long = np.tile(speech, 12)  # More than one block.
    long += 1e-3 * np.random.default_rng(0).standard_normal(len(long))  # Else rounding would order the ties.
    front_end = rl.get_method(method).front_end
    whole = front_end.statics(Signals([long.astype(np.float32)]))
    np.testing.assert_allclose(statics(long, method), whole.values, atol=0.02)
    assert np.isfinite(statics(np.zeros(2000), method)).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", ["fbank", "mfcc-floor", "cmvn", "heq", "plp", "rasta-plp", "pncc", "splice"]
)
def test_on_real_speech(method, fsdd):
    assert rl.evaluate(method, corpus=fsdd).accuracy >= 94
    if method in ("mfcc-floor", "pncc", "splice"):
        assert rl.evaluate(method, corpus=fsdd, snr=10).accuracy >= 80

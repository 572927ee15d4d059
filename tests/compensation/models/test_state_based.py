from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, signal, special, stats
from support import DCT

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.compensation.models.projection import projection_gain
from robustlab.compensation.models.state_filter import StateFilter
from robustlab.compensation.models.wiener import lpc_wiener_means, wiener_means
from robustlab.compensation.scene import Scene
from robustlab.features.cepstra import Mfcc
from robustlab.features.frames import Frames
from robustlab.features.lpc import Lpcc
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import aligned_states
from robustlab.hmm.models import Gaussians
from robustlab.recognition.fitting import fit


@pytest.mark.parametrize("keep_noise_mean", [False, True])
@pytest.mark.parametrize("length", [2, 3])
def test_the_taps_are_the_least_squares_filter(keep_noise_mean, length, random):
    speech = signal.lfilter([0.2], [1, -0.8], random.exponential(2, (400_000, 1)), axis=0)
    noise = random.exponential(1.5, speech.shape)
    step = StateFilter(taps=3, keep_noise_mean=keep_noise_mean)
    s, n = (step.history(Frames.stack([part])) for part in (speech, noise))
    learnt = {
        "products": np.einsum("tbi,tbj->bij", s, s)[None],
        "sums": s.sum(axis=0)[None],
        "frames": np.array([len(s)]),
    }
    wanted = 2 * speech + noise.mean() if keep_noise_mean else speech
    best = np.linalg.lstsq((2 * s + n)[:, 0, :length], wanted[:, 0])[0]
    taps = step.design(n, learnt, 2.0, np.array([length]))[0, 0]
    np.testing.assert_allclose(taps, np.pad(best, (0, 3 - length)), atol=0.01)


def aligned_training_frames(fitted, recordings):
    """The band powers of every training frame, and its state."""
    scene = replace(fitted, method=replace(fitted.method, steps=()), learnt=()).process(
        Signals([item.utterance().samples for item in recordings])
    )
    words = np.array([fitted.model.words.index(item.word) for item in recordings])
    return scene.bands.values, aligned_states(fitted.model, scene.scores, words[:, None])


def test_each_states_filter_is_as_long_as_it_lasts(tiny):
    fitted = fit(rl.get_method("state-filter", preset="beattie"), tiny.train, Condition())
    durations = np.bincount(aligned_training_frames(fitted, tiny.train)[1])[:-1] / (len(tiny.train) / 3)
    lengths = fitted.method.steps[0].lengths(fitted.model)[:-1]
    np.testing.assert_allclose(lengths, np.minimum(durations, 16), atol=1)
    assert np.ptp(lengths) > 3


def test_the_printed_correction_is_equation_7_on_mean_powers(tiny):
    fitted = fit(rl.get_method("wiener-means", mean_powers=True), tiny.train, Condition())
    bands, states = aligned_training_frames(fitted, tiny.train)
    scene = fitted.process(Signals([Condition(snr=0).mix(tiny.test[0].utterance())]))
    speech, noise = bands[states == 4].mean(axis=0), scene.bands.values[np.r_[:18, -18:0]].mean(axis=0)
    shift = scene.model.gaussians.means[0, 4] - fitted.model.gaussians.means[4]
    np.testing.assert_allclose(shift[:, :13], [-DCT @ np.log(speech / (speech + noise))] * 4, atol=2e-3)
    assert not shift[:, 13:].any()


def test_without_noise_the_filters_change_no_decision(voices):
    quiet = {"corpus": voices, "floor_db": 80}
    assert rl.evaluate("state-filter", **quiet).accuracy == pytest.approx(
        rl.evaluate("mfcc", **quiet).accuracy, abs=1
    )


def test_projection_is_the_best_scaling_of_the_mean(random):
    gaussians, frames = (
        Gaussians(random.normal(size=(3, 2, 5)), random.uniform(0.5, 2, (3, 2, 5))),
        random.normal(size=(4, 5)),
    )
    gains = projection_gain(frames, gaussians)
    for mixture, frame, state in np.ndindex(gains.shape):
        x, mean, deviation = (
            frames[frame],
            gaussians.means[state, mixture],
            gaussians.variances[state, mixture] ** 0.5,
        )

        def loss(scale, x=x, mean=mean, deviation=deviation):
            return -stats.norm.logpdf(x, scale * mean, deviation).sum()

        best = optimize.minimize_scalar(loss, bounds=(0, 50), method="bounded")
        assert gains[mixture, frame, state] == pytest.approx(loss(1) - best.fun, abs=1e-3)


def test_the_gain_estimate_finds_a_planted_gain(voices):
    fitted = fit(rl.get_method("wiener-means", scope="global", estimate_gain=True), voices.train, Condition())
    signals = Signals([3 * Condition(snr=5).mix(item.utterance()) for item in voices.train[::3]])
    scene = Scene(signals, Mfcc(), Mfcc()(signals), fitted.model)
    assert fitted.method.steps[0].matched_gain(scene, fitted.learnt[0])[0] == pytest.approx(9, rel=0.1)


def test_a_gain_for_each_frame_is_the_correction_made_anew_in_every_frame(tiny):
    fitted = fit(rl.get_method("wiener-frame-gain"), tiny.train, Condition())
    (step,), (learnt,) = fitted.method.steps, fitted.learnt
    scene = fitted.process(Signals([Condition(snr=5).mix(tiny.test[0].utterance())]))
    gains = step.frame_gains(scene, learnt).values[:, 0]
    assert gains.max() > 1 and np.median(gains[:18]) < 0.1
    speech, noise = step.spectra(scene, learnt)
    for frame in (3, gains.argmax()):
        moved = wiener_means(fitted.model.gaussians, speech, noise[0], DCT, gains[frame])
        densities = stats.norm.logpdf(scene.features.values[frame], moved.means, moved.variances**0.5)
        expected = special.logsumexp(densities.sum(axis=-1), b=fitted.model.weights, axis=-1)
        np.testing.assert_allclose(scene.scores.values[frame], expected, rtol=1e-3, atol=0.01)


def test_corrected_lp_cepstra_are_those_of_the_speech_plus_the_noise():
    """One pole at a has the cepstra aⁿ/n. The reference is the cepstrum of the summed spectra, by FFT."""
    front_end, orders = Lpcc(energy=False, deltas=0), np.arange(1, 13)
    clean = Gaussians((0.7**orders / orders)[None, None], np.ones((1, 1, 12)))
    speech = 1 / np.abs(np.fft.rfft([1, -0.7], 1024)) ** 2
    expected = np.fft.irfft(np.log(speech / speech.mean() + 0.5))[1:13]
    noisy = lpc_wiener_means(clean, np.full((1, 1, 1), 32.0), np.full(32, 0.5), np.array(1.0), front_end)
    np.testing.assert_allclose(noisy.means[0, 0], expected, atol=0.005)

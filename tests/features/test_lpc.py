import numpy as np
from scipy import linalg, signal

from robustlab.features.lpc import Lp, Lpcc, Osalpc, autocorrelation, levinson, lpc_cepstra
from robustlab.features.spectra import Framing, Signals

POLES = np.array([1, -1.3, 0.95])


def test_levinson_solves_the_normal_equations(random):
    frames = signal.lfilter([1], POLES, random.standard_normal((5, 200)))
    for frame, predictor in zip(frames, levinson(autocorrelation(frames, 9)), strict=True):
        r = np.correlate(frame, frame, "full")[199:208]
        np.testing.assert_allclose(predictor, linalg.solve_toeplitz(r[:-1], r[1:]), atol=1e-3)


def test_the_recursion_gives_the_cepstrum_of_the_all_pole_spectrum():
    predictor = np.pad(-POLES[1:], (0, 10))
    cepstrum = np.fft.irfft(-2 * np.log(np.abs(np.fft.rfft(POLES, 8192))))
    np.testing.assert_allclose(lpc_cepstra(predictor[None])[0], cepstrum[1:13], atol=1e-8)


def test_a_planted_filter_is_found(random):
    sound = signal.lfilter([1], POLES, random.standard_normal(40_000))
    found = Lp(order=2, framing=Framing(frame_ms=64, preemphasis=0)).statics(Signals([sound])).mean()[0]
    np.testing.assert_allclose(found[1:], -POLES[1:], atol=0.02)


def test_the_one_sided_autocorrelation_keeps_the_poles_in_white_noise(random):
    sound = signal.lfilter([1], POLES, random.standard_normal(40_000))
    noisy = Signals([sound + sound.std() * 0.5 * random.standard_normal(len(sound))])
    truth = lpc_cepstra(-POLES[None, 1:])[0]
    lpcc, osalpc = (
        np.abs(
            kind(order=2, framing=Framing(frame_ms=64, preemphasis=0)).statics(noisy).mean()[0, 1:] - truth
        ).max()
        for kind in (Lpcc, Osalpc)
    )
    assert osalpc < 0.1 < 0.3 < lpcc

"""Planted channels and noises, and the methods that must find them."""

from itertools import islice

import numpy as np
import pytest
import soxr
from support import DCT

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.compensation.features.cdcn import Codebook, cdcn, isdcn
from robustlab.compensation.models.vts_em import VtsEm
from robustlab.compensation.scene import Scene
from robustlab.core.threads import Abandoned, abandon_when
from robustlab.features.cepstra import Mfcc
from robustlab.features.frames import Frames
from robustlab.features.spectra import Signals
from robustlab.hmm.models import Gaussians, WordModels
from robustlab.recognition.fitting import fit

Q = DCT @ np.linspace(0.8, -1.2, 23)
N = DCT @ (np.cos(np.linspace(0, 4, 23)) / 2 - 3)


@pytest.fixture
def codebook(random):
    means = 2.5 * random.normal(size=(13, 13)) / np.arange(1, 14) ** 0.3
    means[-1] = DCT @ np.full(23, -12.0)
    return Codebook(means, np.full((13, 13), 0.1), np.append(np.full(12, 0.05), 0.4), np.arange(13) == 12)


def degrade(x, random):
    return np.logaddexp((x + Q) @ DCT, (N + 0.3 * random.normal(size=x.shape)) @ DCT) @ DCT.T


def clean_frames(codebook, random):
    return codebook.means[random.choice(13, 6000, p=codebook.priors)] + 0.3 * random.normal(size=(6000, 13))


def test_cdcn_recovers_a_planted_channel_and_noise(codebook, random):
    x = clean_frames(codebook, random)
    z = degrade(x, random)
    found = next(islice(cdcn(Frames.stack([z[:2000], z[2000:]]), N[None] + 0.3, codebook, DCT), 15, None))
    np.testing.assert_allclose(found.q[0], Q, atol=0.05)
    np.testing.assert_allclose(found.n[0], N, atol=0.05)
    assert np.sqrt(np.mean((found.restored - x) ** 2)) < 0.35 < 3 < np.sqrt(np.mean((z - x) ** 2))


def test_cdcn_can_be_abandoned_between_iterations(codebook, random):
    estimates = cdcn(Frames.stack([degrade(clean_frames(codebook, random), random)]), N[None], codebook, DCT)
    next(estimates)
    with pytest.raises(Abandoned), abandon_when(lambda: True):
        next(estimates)


def test_isdcn_recovers_a_planted_channel_and_noise(codebook, random):
    codebook.means[:-1, 0] += 15  # Its model holds where every frame is clearly speech or clearly noise.
    z = degrade(clean_frames(codebook, random), random)
    estimates = isdcn(
        Frames.stack([z]), N[None] + 0.3, codebook, DCT, alpha=np.full(13, 6.0), beta=np.full(13, 6.0)
    )
    found = next(islice(estimates, 10, None))
    np.testing.assert_allclose(found.q[0], Q, atol=0.1)
    np.testing.assert_allclose(found.n[0], N, atol=0.1)


def test_isdcn_recovers_them_under_a_shallow_sigmoid_too(codebook, random):
    z = x = clean_frames(codebook, random)
    noise = codebook.silence + DCT @ np.linspace(0.9, 0.5, 23)
    for _ in range(30):  # The paper's own model, in which the SNR is that of the result.
        f = 1 / (1 + np.exp(-0.2 * DCT[0, 0] * (z - noise)[:, :1] + 1))
        z = x + (noise - codebook.silence) * (1 - f) + 0.3 * Q * f
    estimates = isdcn(Frames.stack([z]), noise[None], codebook, DCT, alpha=np.full(13, 0.2), beta=np.ones(13))
    found = next(islice(estimates, 10, None))
    np.testing.assert_allclose(found.q[0], 0.3 * Q, atol=0.05)
    np.testing.assert_allclose(found.n[0], noise, atol=0.05)


def test_vts_em_recovers_a_planted_channel_and_noise_with_no_silence_to_start_from(codebook, random):
    gaussians = Gaussians(
        codebook.means[:, None].astype(np.float32), codebook.variances[:, None].astype(np.float32)
    )
    model = WordModels(("a", "b"), gaussians, np.ones((13, 1)), np.full(13, 0.9))
    states = np.repeat(model.chains[1], [2, 100, 100, 100, 100, 100, 100, 60])
    z = degrade(codebook.means[states] + 0.3 * random.normal(size=(len(states), 13)), random)
    scene = Scene(Signals([]), Mfcc(deltas=0), Frames.stack([z.astype(np.float32)]), model)
    step = VtsEm(rounds=8, channel_prior=0.01)
    _, channel, noise = step.estimate(scene)
    assert np.abs(step.noise(scene).means - N).max() > 3
    np.testing.assert_allclose(channel[0, 1], Q, atol=0.15)
    np.testing.assert_allclose(noise.means.ravel(), N, atol=0.2)
    assert noise.variances.mean() == pytest.approx(0.09, rel=0.5)


def test_equalisation_removes_a_channel(voices):
    fitted = fit(rl.get_method("equal"), voices.train, Condition())
    clean, desk = (
        Signals([Condition(channel=name).mix(item.utterance()) for item in voices.test[::5]])
        for name in ("none", "desk")
    )
    before = np.abs(Mfcc().statics(desk).mean(pooled=True) - Mfcc().statics(clean).mean(pooled=True)).max()
    after = np.abs(
        fitted.process(desk).statics.mean(pooled=True) - fitted.process(clean).statics.mean(pooled=True)
    ).max()
    assert after < 0.05 * before


def test_warped_models_are_those_of_speech_played_faster(voices):
    one_voice = type(voices.train)(item for item in voices.train if item.speaker.startswith("male-us"))
    fitted = fit(rl.get_method("robust", rounds=0, gaussians=2), one_voice, Condition())
    warping = fitted.method.steps[1]

    def chosen_factor(speed):
        signals = Signals(
            [soxr.resample(item.utterance().samples, 8000 * speed, 8000) for item in one_voice[::7]]
        )
        costs = fitted.process(signals).model.log_priors[
            np.arange(len(one_voice[::7])), [int(i.word) for i in one_voice[::7]]
        ]
        return np.exp(np.median(0.1 * np.sqrt(-costs / warping.warp_cost)))

    assert [chosen_factor(speed) for speed in (1, 1.1, 1.2)] == pytest.approx([1, 1.1, 1.2], abs=0.01)

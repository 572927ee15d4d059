import numpy as np
from scipy.stats import norm

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.compensation.features.splice import corrections, fit_mixture
from robustlab.features.spectra import Signals
from robustlab.recognition.fitting import fit


def test_each_region_gets_back_its_own_shift(random):
    centres, shifts = np.array([[-6, 0], [0, 5], [7, 1]]), np.array([[1, 2], [-3, 0], [0.5, 0.5]])
    region = random.choice(3, 6000, p=[0.25, 0.3, 0.45])
    noisy = centres[region] + random.standard_normal((6000, 2))
    mixture = fit_mixture(noisy, 6)
    densities = mixture.weights * norm.pdf(noisy[:, None], mixture.means, mixture.variances**0.5).prod(axis=2)
    posteriors = densities / densities.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(mixture.posteriors(noisy), posteriors, atol=1e-6)
    learnt = corrections(mixture, noisy, shifts[region])
    np.testing.assert_allclose(
        learnt, [np.average(shifts[region], 0, column) for column in posteriors.T], atol=1e-4
    )
    assert np.abs(posteriors @ learnt - shifts[region]).mean() < 0.05


def test_it_restores_unseen_noisy_words_better_than_sdcn(voices):
    condition = Condition(snr=10, channel="desk")
    utterances = [item.utterance() for item in voices.test[::10]]
    clean = rl.Mfcc().statics(Signals([utterance.samples for utterance in utterances])).values

    def error(name):
        scene = fit(rl.get_method(name), voices.train, condition).process(
            Signals(list(map(condition.mix, utterances)))
        )
        return np.mean((scene.statics.values - clean) ** 2)

    assert error("splice") < error("sdcn") < error("mfcc") / 4

"""What model composition estimates from the audio. Its formulas are checked in test_mismatch.py."""

import numpy as np
import pytest

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.compensation.models.composition import pooled_over_bands
from robustlab.features.spectra import Signals
from robustlab.recognition.fitting import fit


@pytest.mark.parametrize("noise_ms", [60, 200])
@pytest.mark.parametrize("snr", [3, -5])
def test_k_gives_the_snr_of_the_word_however_little_padding_measures_the_noise(voices, noise_ms, snr):
    fitted = fit(rl.get_method("norm-mmc", scope="global", noise_ms=noise_ms), voices.train, Condition())
    scene = fitted.process(Signals([Condition(snr=snr).mix(item.utterance()) for item in voices.test]))
    k = fitted.method.steps[0].k(scene)[0, 0].item()
    assert -10 * np.log10(k - 1) == pytest.approx(snr, abs=0.5)


def test_variances_from_four_frames_are_steadied_and_keep_their_colour(random):
    true = np.linspace(1, 3, 98)
    estimates = (true**0.5 * random.normal(size=(4, 98))).var(axis=0, ddof=1)
    assert (estimates / true).min() < 0.1
    assert np.abs(np.log(pooled_over_bands(estimates, 4) / true)).max() < np.log(2)


def test_variances_from_many_frames_stay_as_they_are(random):
    variances = random.uniform(1, 2, (3, 98))
    np.testing.assert_array_equal(pooled_over_bands(variances, 36), variances)

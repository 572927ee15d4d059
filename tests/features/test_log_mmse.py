import numpy as np
import pytest

from robustlab.features.spectral_gains import log_mmse_gain


@pytest.mark.parametrize(("prior", "posterior"), [(0.1, 0.5), (1, 2), (10, 1), (5, 20)])
def test_the_gain_gives_the_posterior_mean_of_the_log_amplitude(prior, posterior, random):
    # Speech and noise are complex Gaussians, of powers `prior` and 1. Draws from the prior are weighted.
    speech = np.sqrt(prior / 2) * (random.standard_normal(10**6) + 1j * random.standard_normal(10**6))
    observed = np.sqrt(posterior)
    weights = np.exp(-(np.abs(observed - speech) ** 2))
    amplitude = np.exp(np.average(np.log(np.abs(speech)), weights=weights))
    assert log_mmse_gain(np.array(prior), np.array(posterior)) * observed == pytest.approx(
        amplitude, rel=0.02
    )

"""Matching within a tolerance, the ready detectors, and the harmonics of a pitch."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from robustlab.features.peak_matching import PeakVerdict, harmonic_bands, pitch_at
from robustlab.features.peaks import SetDetector
from robustlab.features.spectra import equal_filterbank


@pytest.mark.parametrize("tolerance", [0, 1, 3])
def test_as_many_peaks_are_matched_as_the_hungarian_method_can(tolerance, random):
    true, found = random.random((2, 200, 20)) < 0.3
    verdict = PeakVerdict(true, found, tolerance)
    for frame in range(200):
        near = np.abs(np.flatnonzero(true[frame])[:, None] - np.flatnonzero(found[frame])) <= tolerance
        assert verdict.kept[frame].sum() == near[linear_sum_assignment(near, maximize=True)].sum()
    assert verdict.kept.sum() == true.sum() - verdict.lost.sum() == found.sum() - verdict.false.sum()


def test_the_ready_detectors_find_a_faint_peak_that_the_papers_rule_does_not():
    bands = np.ones((1, 20))
    bands[0, [3, 4, 12]] = 1000, 900, 5
    found = {
        name: SetDetector.of(name, 3)(bands)[0].nonzero()[0].tolist() for name in ("paper", "scipy", "median")
    }
    assert found == {"paper": [3, 4], "scipy": [3, 12], "median": [3, 12]}


@pytest.mark.parametrize("rate", [8000, 22050])
def test_the_harmonics_of_a_known_pitch(rate):
    time = np.arange(rate) / rate
    voice = sum(np.sin(2 * np.pi * 200 * number * time) / number for number in range(1, 15)) * (time < 0.5)
    pitch = pitch_at(
        voice + 1e-3 * np.random.default_rng(0).standard_normal(rate), rate, np.arange(5, 95) / 100
    )
    assert pitch[:40] == pytest.approx(200, abs=1.5) and np.isnan(pitch[50:]).all()

    filterbank = equal_filterbank(2, 256, 0, 4000)
    mask = harmonic_bands(np.array([200, np.nan]), filterbank, 8000)
    bins = np.rint(np.arange(200, 4001, 200) / 31.25).astype(int)
    assert mask[0].nonzero()[0].tolist() == filterbank[bins].argmax(axis=1).tolist() and not mask[1].any()

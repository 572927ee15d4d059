import numpy as np
import pytest
from support import DCT

from robustlab import RobustlabWarning, maths
from robustlab.core.errors import ParameterError
from robustlab.features.frames import Frames
from robustlab.features.normalisation import (
    MultiNormalised,
    Normalised,
    Snmfcc,
    multi_normalise,
    normalise,
    predicted_shift,
)
from robustlab.features.peak_matching import PeakVerdict
from robustlab.features.peaks import find_peaks
from robustlab.features.spectra import Signals


def literal(frame, threshold):
    """Equations 4 to 9, band by band, handing back what was really removed."""
    count, total, floor = len(frame), sum(frame), min(frame)
    peaks = [i for i in range(count) if frame[i] > threshold * (total - frame[i]) / (count - 1)]
    lowered = [i for i in range(count) if i not in peaks and frame[i] != floor]
    result = [(frame[i] - floor if i in lowered else frame[i]) / total for i in range(count)]
    for j in peaks:
        result[j] = frame[j] * (1 + len(lowered) * floor / sum(frame[i] for i in peaks)) / total
    return result


@pytest.fixture
def bands(random):
    return np.ceil(random.lognormal(0, 1.2, (400, 8)))  # Whole numbers, so that minima tie.


@pytest.mark.parametrize("threshold", [1, 3, 10])
def test_against_the_literal_equations(bands, threshold):
    np.testing.assert_allclose(
        multi_normalise(bands, find_peaks(bands, threshold)), [literal(f, threshold) for f in bands]
    )


def test_a_frame_sums_to_one_only_if_it_has_a_peak(bands):
    peaks = find_peaks(bands, 3)
    sums, has_peak = multi_normalise(bands, peaks).sum(axis=1), peaks.any(axis=1)
    np.testing.assert_allclose(sums[has_peak], 1)
    assert (sums[~has_peak & (np.ptp(bands, axis=1) > 0)] < 1).all()
    assert 50 < has_peak.sum() < 350


def test_the_predicted_shift_is_what_white_noise_does(random):
    time = np.arange(400_000) / 8000
    tones = np.sin(2 * np.pi * 750 * time) + 0.5 * np.sin(2 * np.pi * 2250 * time)
    noisy = tones + tones.std() * 10 ** (-3 / 20) * random.standard_normal(len(time))
    clean, heard = Normalised().statics(Signals([tones, noisy])).mean()
    np.testing.assert_allclose(predicted_shift(clean, 3), heard - clean, atol=0.004)
    assert clean == pytest.approx([0, 0.8, 0, 0, 0.2, 0, 0, 0], abs=0.002)


def test_flat_speech_has_no_shift():
    assert predicted_shift(normalise(np.full(8, 5.0)), 0) == pytest.approx(0)


def test_snmfcc_is_the_cepstrum_of_the_multi_normalised_bands(random):
    mel = random.lognormal(0, 2, (20, 23))
    expected = np.log(np.array([literal(frame, 2.5) for frame in mel]) + 0.01) @ DCT.T
    np.testing.assert_allclose(
        Snmfcc(peak_threshold=2.5, log_floor=0.01).from_bands(Frames.stack([mel])), expected, atol=1e-5
    )


def test_a_users_detector_is_used_and_checked(bands):
    nothing = MultiNormalised(detector=lambda bands, threshold: bands < 0)
    np.testing.assert_allclose(nothing.shares(bands), [literal(frame, np.inf) for frame in bands])
    with pytest.raises(ParameterError, match=r"shape \(400, 8\)"):
        MultiNormalised(detector=lambda bands, threshold: bands.argmax(axis=1)).shares(bands)


def test_judging_peaks():
    verdict = PeakVerdict(np.array([[1, 1, 0], [1, 1, 0]], bool), np.array([[1, 1, 0], [0, 0, 1]], bool))
    assert (verdict.kept.sum(), verdict.lost.sum(), verdict.false.sum()) == (2, 2, 1)
    assert (verdict.precision, verdict.recall, verdict.errors.argmax()) == (2 / 3, 1 / 2, 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(40, 998), (23, 87), (128, 313), (257, 63), (5, 16, 200)])
def test_the_public_maths_warn_of_bands_in_rows_and_of_decibels(shape, random):
    wrong = random.random(shape)
    for call in (
        maths.normalise,
        lambda bands: maths.find_peaks(bands, 3),
        lambda bands: maths.peak_levels(bands=bands, threshold=3),
    ):
        call(wrong.swapaxes(-1, -2))
        with pytest.warns(RobustlabWarning, match="Transpose"):
            call(wrong)
        with pytest.warns(RobustlabWarning, match="decibels"):
            call(np.log(wrong).swapaxes(-1, -2))

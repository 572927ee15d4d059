"""`preset="kaldi"` against kaldi-native-fbank, and the options that it is made of."""

import kaldi_native_fbank as kaldi
import numpy as np
import pytest
from scipy.signal import get_window
from support import talk

import robustlab as rl
from robustlab import toolbox
from robustlab.features.spectra import Framing

KALDI = {"fbank": (kaldi.FbankOptions, kaldi.OnlineFbank), "mfcc": (kaldi.MfccOptions, kaldi.OnlineMfcc)}


def kaldis(name, samples, rate, bands=23, window="povey"):
    make_options, extractor = KALDI[name]
    options = make_options()
    options.frame_opts.dither, options.frame_opts.samp_freq = 0, rate
    options.frame_opts.window_type, options.mel_opts.num_bins = window, bands
    online = extractor(options)
    online.accept_waveform(rate, samples.tolist())
    online.input_finished()
    return np.array([online.get_frame(frame) for frame in range(online.num_frames_ready)])


def speech(rate, random):
    """With an offset, and digital silence before it. The hiss keeps every band above rounding error."""
    samples = talk(rate, 2)
    return np.r_[np.zeros(rate // 10), samples + 0.01 + 1e-3 * random.standard_normal(len(samples))]


@pytest.mark.parametrize("name", KALDI)
@pytest.mark.parametrize("rate", [8000, 11025, 16000, 44100])
@pytest.mark.parametrize("scale", [1, 32768])
def test_the_features_are_kaldis(name, rate, scale, random):
    samples = (scale * speech(rate, random)).astype(np.float32)
    ours = toolbox.features(samples, name, rate=rate, preset="kaldi")
    np.testing.assert_allclose(ours, kaldis(name, samples, rate), atol=5e-3)


def test_so_are_the_eighty_bands_of_todays_recognisers(random):
    samples = speech(16000, random).astype(np.float32)
    ours = toolbox.features(samples, "fbank", rate=16000, preset="kaldi", mel_bands=80, window="hann")
    np.testing.assert_allclose(ours, kaldis("fbank", samples, 16000, 80, "hanning"), atol=5e-3)


@pytest.mark.parametrize(
    ("ours", "scipys"), [("hamming", "hamming"), ("hann", "hann"), ("rectangular", "boxcar")]
)
def test_the_windows_are_scipys_and_a_sound_comes_back_through_each(ours, scipys, random):
    np.testing.assert_allclose(Framing(window=ours).taper, get_window(scipys, 200, fftbins=False), atol=1e-6)
    samples = random.standard_normal(3000)
    np.testing.assert_allclose(
        toolbox.enhance(samples, rate=8000, window=ours, floor_db=0), samples, atol=1e-4
    )


def test_the_lab_takes_the_preset_and_compensation_names_what_it_cannot_undo(voices):
    assert rl.evaluate("mfcc", corpus=voices, preset="kaldi").accuracy > 90
    with pytest.raises(rl.RobustlabError, match="cepstral_lifter=0 and raw_energy=false"):
        rl.evaluate("vts", corpus=voices, preset="kaldi")
    plain = {"corpus": voices, "snr": 10, "preset": "kaldi", "cepstral_lifter": 0, "raw_energy": False}
    assert rl.evaluate("vts", **plain).accuracy > rl.evaluate("mfcc", **plain).accuracy + 30

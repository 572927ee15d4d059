import numpy as np
import pytest
from support import talk

import robustlab as rl
from robustlab import toolbox
from robustlab.features.spectral_gains import wiener_gains


def snr(clean, estimate):
    return 10 * np.log10(np.sum(clean**2) / np.sum((estimate - clean) ** 2))


@pytest.mark.parametrize(("rate", "length"), [(6670, 213), (16000, 100001), (44100, 70000)])
@pytest.mark.parametrize("framing", [{}, {"frame_ms": 25, "hop_ms": 10, "fft_factor": 2}])
def test_a_gain_of_one_gives_every_sample_back(rate, length, framing, random):
    samples = random.standard_normal(length)
    np.testing.assert_allclose(
        toolbox.enhance(samples, "psub", rate=rate, floor_db=0, **framing), samples, atol=1e-5
    )


@pytest.mark.parametrize("rate", [8000, 44100])
@pytest.mark.parametrize(("method", "gain"), [("psub", 3), ("msub", 4), ("wiener", 5)])
def test_noise_is_removed_with_no_leading_silence_and_at_any_level(method, gain, rate):
    clean = talk(rate)
    noisy = toolbox.mix(clean, snr=0, rate=rate)
    tracked = toolbox.enhance(noisy, method, rate=rate)
    assert (
        min(snr(clean, tracked), snr(clean, toolbox.enhance(noisy, method, rate=rate, noise=noisy - clean)))
        > gain
    )
    assert snr(tracked, 1e4 * toolbox.enhance(noisy / 1e4, method, rate=rate)) > 50


def test_subtraction_leaves_musical_tones_and_the_wiener_filter_an_even_hiss(random):
    noise = random.standard_normal(80000)
    left = {
        name: toolbox.enhance(noise, name, rate=8000, noise=noise, floor_db=-18)
        for name in ("psub", "wiener")
    }
    spreads = {
        name: np.log(toolbox.band_powers(signal, rate=8000, subband_size=1)).std()
        for name, signal in left.items()
    }
    assert spreads["wiener"] == pytest.approx(np.pi / np.sqrt(6), rel=0.05)  # That of any Gaussian noise.
    assert spreads["psub"] > 1.25 * spreads["wiener"]
    assert 10 * np.log10(left["wiener"].var()) == pytest.approx(-18, abs=1)


def test_the_wiener_gain_settles_at_speech_over_speech_and_noise():
    gains, _ = wiener_gains(np.full((300, 1), 101.0), np.zeros(1), 0.96)
    assert gains[-1, 0] == pytest.approx(100 / 101, abs=3e-4)
    gains, _ = wiener_gains(np.array([[0.5, 4]]), np.zeros(2), 0)
    np.testing.assert_allclose(gains, [[0, 3 / 4]])


def test_blocks_leave_no_seams(monkeypatch):
    noisy = toolbox.mix(np.tile(talk(8000), 8), snr=5, rate=8000)
    monkeypatch.setattr("robustlab.toolbox.signals._CELLS", 2**30)
    whole = toolbox.enhance(noisy, rate=8000)
    monkeypatch.setattr("robustlab.toolbox.signals._CELLS", 2**14)
    np.testing.assert_allclose(toolbox.enhance(noisy, rate=8000), whole, atol=1e-4)


@pytest.mark.parametrize("method", ["multinorm", "snmfcc"])
def test_the_enhanced_signal_has_the_band_powers_of_multi_normalisation(method):
    noisy = toolbox.mix(talk(16000), snr=0, rate=16000)
    before, after = (
        toolbox.band_powers(signal, method, rate=16000)
        for signal in (noisy, toolbox.enhance(noisy, method, rate=16000))
    )
    wanted = rl.maths.multi_normalise(before, rl.maths.find_peaks(before, 3)) * before.sum(
        axis=1, keepdims=True
    )
    assert np.abs(after - wanted).mean() < 0.5 * np.abs(before - wanted).mean()


@pytest.mark.parametrize("method", ["psub", "msub", "wiener", "multinorm"])
def test_silence_stays_silent(method):
    assert not toolbox.enhance(np.zeros(4000), method, rate=8000).any()


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("vts", {}, "Choose from: psub, msub, wiener"),
        ("weiner", {}, "Did you mean 'wiener'"),
        ("wiener", {"hop_ms": 30}, "overlap by half"),
        ("multinorm", {"noise": np.ones(900)}, "Leave out noise="),
    ],
)
def test_mistakes_are_named(method, options, message):
    with pytest.raises(rl.RobustlabError, match=message):
        toolbox.enhance(np.ones(4000), method, rate=8000, **options)


@pytest.mark.parametrize("method", ["psub", "msub", "wiener"])
@pytest.mark.parametrize("gaps", [[0], [-1], [0, 9000, 21000, -1]], ids=["before", "after", "throughout"])
@pytest.mark.parametrize("offset", [0, 0.01])
def test_digital_silence_does_not_blind_the_tracker(method, gaps, offset):
    clean = talk(8000)
    noisy = toolbox.mix(clean, snr=5, rate=8000)
    places = np.repeat(np.array(gaps) % (len(noisy) + 1), 2000)
    is_sound = np.insert(np.ones(len(noisy), bool), places, False)
    with_gaps = toolbox.enhance(np.insert(noisy, places, offset), method, rate=8000)
    assert snr(clean, with_gaps[is_sound]) > snr(clean, toolbox.enhance(noisy, method, rate=8000)) - 0.5


def test_a_padded_file_is_enhanced_as_the_bare_one_is(beside_fsdd):
    bare, padded = (toolbox.load(beside_fsdd(f"awkward/{name}.wav"))[0] for name in ("noisy", "noisy-padded"))
    removed = [np.sum((signal - toolbox.enhance(signal, rate=8000)) ** 2) for signal in (bare, padded)]
    assert removed[1] == pytest.approx(removed[0], rel=0.15)


def test_silence_in_a_sample_of_noise_is_left_out_and_silence_alone_stays_silent(random):
    noise = random.standard_normal(16000)
    noisy = 10 * talk(8000)[:8000] + noise[:8000]
    plain, padded = (toolbox.enhance(noisy, rate=8000, noise=np.pad(noise, zeros)) for zeros in (0, 16000))
    assert snr(plain, padded) > 30
    assert not toolbox.enhance(np.zeros(4000), rate=8000).any()


@pytest.mark.filterwarnings("error")
def test_a_noise_on_another_scale_is_warned_of(random):
    noise = np.rint(300 * random.standard_normal(8000)).astype(np.int16)
    noisy = np.rint(2**15 * talk(8000)[:8000]).astype(np.int16) + noise
    stereo = np.c_[noisy, noisy]
    with pytest.raises(rl.RobustlabError, match=r"samples\[:, 0\]"):
        toolbox.enhance(stereo, rate=8000, noise=noise)
    toolbox.enhance(stereo[:, 0], rate=8000, noise=noise)
    with pytest.warns(rl.RobustlabWarning, match="dB below the quietest part"):
        toolbox.enhance(stereo.mean(axis=1), rate=8000, noise=noise)
    with pytest.warns(rl.RobustlabWarning, match="dB above the loudest part"):
        toolbox.features(noisy, "psub", rate=8000, noise=noise.astype(float))

import tracemalloc

import numpy as np
import pytest
from support import spoken, talk

import robustlab as rl
from robustlab import toolbox
from robustlab.core.errors import AudioError, ParameterError
from robustlab.features.noise_estimation import CausalNoiseTracker
from robustlab.features.spectra import Framing, Signals

RATE = 8000


def blocks_of(samples, sizes):
    edges = np.cumsum(np.resize(sizes, len(samples)))
    return np.split(samples, edges[edges < len(samples)])


def streamed(stream, samples, sizes):
    return np.concatenate([*map(stream.push, blocks_of(samples, sizes)), stream.finish()])


@pytest.mark.parametrize("sizes", [[1], [80], [0, 7, 199, 1, 3000], [10**6]], ids=str)
@pytest.mark.parametrize("params", [{"deltas": 0}, {"deltas": 2}, {"hop_ms": 30, "frame_ms": 20}], ids=str)
def test_blocks_of_any_size_give_the_features_of_the_whole_signal(sizes, params):
    samples = spoken()[1000:3500]
    stream = toolbox.FeatureStream(rate=RATE, **params)
    whole = toolbox.features(samples, rate=RATE, **params)
    for _ in range(2):  # It begins afresh after the end.
        np.testing.assert_allclose(streamed(stream, samples, sizes), whole, atol=2e-4)


@pytest.mark.parametrize("name", [name for name, method in rl.methods().items() if not method.steps])
@pytest.mark.filterwarnings("ignore:.*works on the models")
def test_every_front_end_streams_or_says_why_not(name, random):
    samples = talk(16000, 2)
    samples += 0.003 * random.standard_normal(len(samples))
    noise = 0.003 * random.standard_normal(8000) if name in ("psub", "msub", "snsc") else None
    if not rl.get_method(name).front_end.is_framewise:
        with pytest.raises(ParameterError, match="cannot go block by block"):
            toolbox.FeatureStream(name, rate=16000)
        return
    found = streamed(toolbox.FeatureStream(name, rate=16000, noise=noise), samples, [333, 2000])
    np.testing.assert_allclose(found, toolbox.features(samples, name, rate=16000, noise=noise), atol=5e-3)


def test_with_a_tracked_noise_neither_the_blocks_nor_the_future_matter(random):
    samples = np.pad(talk(RATE, 4), 4000) + 0.01 * random.standard_normal(len(talk(RATE, 4)) + 8000)
    one, many, shorter = (
        streamed(toolbox.FeatureStream("snsc", rate=RATE, deltas=0), part, sizes)
        for part, sizes in ((samples, [10**6]), (samples, [57, 900]), (samples[:9000], [10**6]))
    )
    np.testing.assert_allclose(many, one, atol=1e-3)
    np.testing.assert_allclose(shorter, one[: len(shorter)], atol=1e-3)


def test_a_users_front_end_streams_unless_it_looks_at_other_frames():
    class Rooted(rl.Mfcc):
        def compress(self, bands):
            return bands.values**0.1

    class Centred(rl.Mfcc):
        def compress(self, bands):
            return np.log(bands.values / bands.values.mean(axis=0))

    found = streamed(toolbox.FeatureStream(Rooted(), rate=RATE), spoken(), [500])
    np.testing.assert_allclose(found, toolbox.features(spoken(), Rooted(), rate=RATE), atol=1e-4)
    with pytest.raises(ParameterError, match="Centred looks beyond the frame"):
        toolbox.FeatureStream(Centred(), rate=RATE)


def test_a_bad_block_is_refused_and_the_stream_goes_on():
    stream, samples = toolbox.FeatureStream(rate=RATE), (32768 * spoken()).astype(np.int16)
    first = stream.push(samples[:1000])
    for bad in (np.full(10, np.nan), np.zeros((10, 2))):
        with pytest.raises(AudioError):
            stream.push(bad)
    found = np.concatenate([first, streamed(stream, samples[1000:], [300])])
    np.testing.assert_allclose(found, toolbox.features(samples, rate=RATE), atol=2e-4)


def test_the_causal_estimate_finds_the_noise_under_speech_and_follows_its_steps(random):
    gains = np.repeat([0.003, 0.03, 0.003], 5 * RATE)
    words = np.concatenate([np.pad(spoken(digit), (2400, 0)) for digit in "0123456789" * 3])
    samples = words[: len(gains)] + gains * random.standard_normal(len(gains))
    framing = Framing(preemphasis=0)
    noise = CausalNoiseTracker(framing)(Signals([samples]).band_powers(framing, np.eye(129)).values)
    true = gains[:: framing.hop][: len(noise)] ** 2 * np.square(framing.taper).sum()
    errors = np.median(10 * np.log10(noise / true[:, None]), axis=1)
    for settled in (errors[30:490], errors[800:990], errors[1150:]):
        assert np.abs(settled).max() < 3


def said(words, pause_seconds, random, noise=0.001):
    """The samples, and when each word begins and ends."""
    parts, times, position = [], [], 0
    for word in words:
        speech = word.samples[slice(*word.spans[0])]
        parts += [np.zeros(round(pause_seconds * RATE)), speech]
        position += len(parts[-2]) + len(speech)
        times.append(((position - len(speech)) / RATE, position / RATE))
    samples = np.concatenate([*parts, np.zeros(RATE)])
    return samples + noise * random.standard_normal(len(samples)), np.array(times)


def utterances(samples, sizes, **settings):
    vad = toolbox.VoiceActivityDetector(rate=RATE, **settings)
    return [speech for block in blocks_of(samples, sizes) for speech in vad.push(block)] + vad.finish()


@pytest.mark.parametrize("noise", [0, 0.001, 0.015], ids=["a noise gate", "34 dB", "10 dB"])
def test_the_vad_finds_each_word_whatever_the_blocks(noise, corpus, random):
    samples, times = said([item.utterance() for item in corpus.test[::15]], 0.8, random, noise)
    found, in_one = utterances(samples, [441, 3, 5000]), utterances(samples, [10**7])
    assert len(found) == len(times)
    assert np.median(np.abs([(speech.start, speech.end) for speech in found] - times)) < (
        0.1 if noise > 0.01 else 0.06
    )
    for speech, same, (start, end) in zip(found, in_one, times, strict=True):
        assert start - 0.05 < speech.start < speech.end < end + 0.05
        assert np.array_equal(speech.samples, same.samples)


@pytest.mark.parametrize("bits", [16, 32])
@pytest.mark.parametrize("container", [np.ndarray.tolist, np.asarray], ids=["list", "int32"])
def test_integers_have_one_scale_whole_and_in_blocks_however_quiet(bits, container, corpus, random):
    samples, _ = said([corpus.test[0].utterance()], 0.8, random)
    faint = 1e-6 * random.standard_normal(900)  # In 32 bits, this alone would pass for 16.
    values = np.int32(2 ** (bits - 1) * np.concatenate([np.zeros(3000), faint, samples, faint]))
    floats = values / 2 ** (bits - 1)
    expected = toolbox.features(floats, rate=RATE)
    stream, vad = toolbox.FeatureStream(rate=RATE), toolbox.VoiceActivityDetector(rate=RATE)
    blocks = [container(block) for block in blocks_of(values, [1, 300])]
    np.testing.assert_allclose(toolbox.features(container(values), rate=RATE), expected, atol=1e-3)
    np.testing.assert_allclose(np.vstack([*map(stream.push, blocks), stream.finish()]), expected, atol=1e-3)
    found = [speech for block in blocks for speech in vad.push(block)]
    np.testing.assert_allclose(found[-1].samples, utterances(floats, [800])[-1].samples, atol=1e-7)


def test_a_stream_that_ends_before_its_scale_is_known_loses_nothing():
    values = np.rint(2**15 * spoken()[1000:2000]).astype(np.int32)
    found = streamed(toolbox.FeatureStream(rate=RATE), values, [100])
    np.testing.assert_allclose(found, toolbox.features(values / 2**15, rate=RATE), atol=1e-3)


def test_a_stream_refuses_to_change_its_scale(random):
    stream = toolbox.FeatureStream(rate=RATE)
    stream.push(random.integers(-100, 100, RATE))
    with pytest.raises(AudioError, match=r"full scale of 2147483648.*divide every block"):
        stream.push(random.integers(-(2**30), 2**30, RATE))


def test_a_short_pause_ends_no_utterance_and_a_long_one_is_cut(voices, random):
    samples, _ = said([item.utterance() for item in voices.test[:12]], 0.15, random)
    samples = np.concatenate([0.001 * random.standard_normal(RATE), samples])
    assert len(utterances(samples, [800])) == 1
    assert max(speech.end - speech.start for speech in utterances(samples, [800], longest_s=2)) <= 2


def test_a_microphones_first_zeros_and_a_steady_noise_are_no_speech(random):
    assert utterances(np.pad(0.05 * random.standard_normal(20 * RATE), (1234, 0)), [800]) == []
    assert utterances(np.zeros(2 * RATE), [800]) == []


@pytest.mark.parametrize("seconds", [0.01, 0.2, 0.35, 3])
@pytest.mark.parametrize("offset", [0, 0.1])
def test_a_muted_microphone_is_no_speech(seconds, offset, random):
    for before, after in ((0, 1.5), (0.3, 0.15), (1.2, 1.5)):
        mute = np.zeros(round(seconds * RATE))
        first, second = (offset + 0.003 * random.standard_normal(round(s * RATE)) for s in (before, after))
        assert utterances(np.concatenate([first, mute, second, mute]), [800]) == []


@pytest.mark.parametrize(("before", "seconds"), [(0, 0.2), (0, 3), (1.2, 0.2), (1.2, 3)])
@pytest.mark.parametrize("pause", [0, 0.5])
def test_speech_after_a_mute_is_found_where_it_is(before, seconds, pause, corpus, random):
    word, ((start, end),) = said([corpus.test[0].utterance()], pause, random)
    lead = np.pad(0.001 * random.standard_normal(round(before * RATE)), (0, round(seconds * RATE)))
    samples = np.concatenate([lead, word])
    (speech,), (in_one,) = utterances(samples, [3, 441]), utterances(samples, [10**7])
    np.testing.assert_allclose(
        np.array([speech.start, speech.end]) - before - seconds, [start, end], atol=0.1
    )
    np.testing.assert_array_equal(speech.samples, in_one.samples)


def test_a_mute_does_not_lower_a_streams_noise_estimate(random):
    noise = 0.01 * random.standard_normal(3 * RATE)
    muted = np.insert(noise, 2 * RATE, np.zeros(RATE // 5))
    plain, after_mute = (
        streamed(toolbox.FeatureStream("psub", rate=RATE, deltas=0), samples, [800])
        for samples in (noise, muted)
    )
    assert np.abs(after_mute[-90:, 0] - plain[-90:, 0]).mean() < 0.5
    for name in ("psub", "msub", "snsc"):
        stream = toolbox.FeatureStream(name, rate=RATE)
        assert np.isfinite(streamed(stream, np.pad(noise[:800], 999), [800])).all()


def test_a_stream_holds_on_to_no_more_as_it_goes_on(voices, random):
    samples, _ = said([item.utterance() for item in voices.test[:3]], 0.8, random)
    streams = toolbox.FeatureStream("psub", rate=RATE), toolbox.VoiceActivityDetector(rate=RATE)
    held = []
    tracemalloc.start()
    for _ in range(5):
        for block in blocks_of(samples, [4000]):
            for stream in streams:
                stream.push(block)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] - held[1] < 40_000  # The features of one round alone take 45 kB.

"""Voice activity detection (VAD) and endpointing: where the speech is, and whether it is voiced.

A frame is active if its band powers stand above those of the quietest frames. Runs of active frames, with a
hangover in noise, are the segments, and the strongest is the word.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robustlab.core.errors import AudioError
from robustlab.core.importing import fft, ndimage
from robustlab.core.units import SAMPLE_RATE, Array, power_ratio, sample_count

# Voicing detection by autocorrelation, which tells a voice from other sounds in endpointing (VAD).
#
# That must keep a doubtful word. The confidence must refuse one, so features/voicing.py is sterner.


_PITCH_WINDOW = np.hanning(sample_count(50))
_HOP = sample_count(20)
_FFT_SIZE = 1024
_HARMONIC_BINS = 1500 * _FFT_SIZE // SAMPLE_RATE  # Above them, noise outweighs the voice.
_HELD_VOWEL_SAMPLES = range(sample_count(400), sample_count(2000))
_VOICED_PERIODICITY = 0.6
_OVERSAMPLING = 4  # Whole samples would make a steady pitch seem to jump.
_LAGS = np.arange(_OVERSAMPLING * SAMPLE_RATE // 400, _OVERSAMPLING * SAMPLE_RATE // 65)


def _autocorrelation(frames: Array) -> Array:
    power = np.abs(fft.rfft(frames, _FFT_SIZE)[..., :_HARMONIC_BINS]) ** 2
    correlation = fft.irfft(power, _FFT_SIZE * _OVERSAMPLING)
    return correlation[..., _LAGS] / (correlation[..., :1] + 1e-30)


def _periodicity(samples: Array) -> tuple[Array, Array]:
    """For each 20 ms: how periodic the sound is, from 0 to about 1, and its period in samples."""
    padded = np.pad(samples, (0, max(len(_PITCH_WINDOW) - len(samples), 0)))
    correlation = _autocorrelation(sliding_window_view(padded, len(_PITCH_WINDOW))[::_HOP] * _PITCH_WINDOW)
    # Chosen before the window's taper is undone, which favours the shortest period.
    best_lag = correlation.argmax(axis=1)
    periodicity = correlation.max(axis=1) / _autocorrelation(_PITCH_WINDOW)[best_lag]
    return periodicity, _LAGS[best_lag] / _OVERSAMPLING


def is_held_vowel(samples: Array) -> bool:
    """A voice is periodic, and its pitch wanders. A noise is not periodic, and a hum keeps its pitch."""
    if len(samples) not in _HELD_VOWEL_SAMPLES:
        return False
    periodicity, period = _periodicity(samples)
    low, median, high = np.percentile(period, [10, 50, 90])
    return bool(np.median(periodicity) > 0.8 and high - low > 0.01 * median)


def has_vowel(samples: Array) -> bool:
    """Whether it is periodic for a twentieth of a second or so, as a breath, a knock or a rustle is not."""
    periodicity, _ = _periodicity(samples)
    return bool((periodicity > _VOICED_PERIODICITY).sum() >= 3)


# Voice activity detection (VAD) and endpointing: where the speech is, and the background noise behind it.

FRAME, HOP = 256, 80
_WINDOW = np.hanning(FRAME).astype(np.float32)
_WINDOW /= np.sqrt(np.square(_WINDOW).sum())
_BAND_STARTS = np.arange(3, 123, 8)  # Fifteen bands of 250 Hz, clear of rumble and of resampling filters.
_NEIGHBOUR_OFFSETS = np.r_[0:4, 9:13][:, None]  # From three to six blocks away, on each side of block 6.
_EDGE_PADDING = np.zeros(6, np.float32)

_DYNAMIC_RANGE = power_ratio(40)  # Anything further below the loudest frame is not part of the word.
_ABOVE_BACKGROUND = power_ratio(4)
MIN_BACKGROUND_FRAMES = 30  # A steady stretch that is any shorter may be the /s/ of "six",
_MIN_LOUD_BACKGROUND_FRAMES = 42  # and a loud one may be a vowel.
_MAX_PAUSE_FRAMES = 20  # The closure in "eight" is a pause within the word.
_MIN_WORD_SAMPLES = sample_count(70)
_SECOND_WORD_STRENGTH = 0.25  # Of the strongest sound. In noise, a word's vowel may not show as one.
_MAX_BURST_SAMPLES = sample_count(900)
_HANGOVER_SNR = power_ratio(22)  # Below it, noise covers a word's weak beginning and end,
_HANGOVER_FRAMES = 6  # which must not be taken for background.

Span: TypeAlias = tuple[int, int]
"""A range of samples."""


@dataclass(frozen=True)
class Endpoints:
    """The most prominent segment, from sample `start` up to `stop`."""

    start: int
    stop: int
    background: Array | None
    """The background's power in each FFT bin, shape (FRAME / 2 + 1,). None for a clean, trimmed word."""
    segments: tuple[Span, ...]
    """That segment and every other that may be a word, in order."""


def remove_clicks(samples: Array, rate: int = SAMPLE_RATE) -> Array:
    """Zero the impulses that tower over the 50 ms around them and rival the loudest lasting sound."""
    block = sample_count(4, rate)
    peaks = np.maximum.reduceat(np.abs(samples), np.arange(0, len(samples), block))
    # Pitch pulses come back among the neighbours; a click does not.
    padded = np.concatenate([_EDGE_PADDING, peaks, _EDGE_PADDING])
    neighbours = padded[_NEIGHBOUR_OFFSETS + np.arange(len(peaks))].max(axis=0)
    clicks = (peaks > 3 * neighbours) & (peaks > np.minimum(peaks, neighbours).max() / 2)
    if not clicks.any():
        return samples
    return np.where(ndimage.binary_dilation(clicks).repeat(block)[: len(samples)], np.float32(0), samples)


def find_endpoints(samples: Array, *, out_of_silence: bool = False) -> Endpoints:
    """The most prominent segment of sound, and the others. Raises `AudioError` if nothing stands out.

    `samples` are at 8 kHz. `out_of_silence` says that digital silence has been cut from around `samples`.
    """
    power = np.abs(fft.rfft(sliding_window_view(samples, FRAME)[::HOP] * _WINDOW)) ** 2
    bands = np.add.reduceat(power[:, : _BAND_STARTS[-1] + 8], _BAND_STARTS, axis=1)
    bands = ndimage.uniform_filter1d(bands, 3, axis=0) + bands.max() * 1e-7 + 1e-30
    energy = bands.sum(axis=1)
    active = energy * _DYNAMIC_RANGE > energy.max()

    is_background = background_frames(bands)
    background_is_loud = energy[is_background].sum() * power_ratio(8) > energy.mean() * is_background.sum()
    frames_needed = _MIN_LOUD_BACKGROUND_FRAMES if background_is_loud else MIN_BACKGROUND_FRAMES
    if is_background.sum() < frames_needed:
        background = _background_under_speech(bands)
        # In a noise that strong, no voice would be so clearly periodic.
        if background is not None and 3 * background.sum() > energy.mean() and is_held_vowel(samples):
            background = None
    elif background_is_loud and is_held_vowel(samples):
        background = None
    else:
        # The a posteriori SNR, as a root mean square: the few bands where speech shows count for more.
        squared_snr = np.square(bands / bands[is_background].mean(axis=0), dtype=float)
        frame_snr = ndimage.uniform_filter1d(np.sqrt(squared_snr.mean(axis=1)), 3)
        if frame_snr.max() >= power_ratio(2.5):
            active &= frame_snr > min(_ABOVE_BACKGROUND, np.sqrt(frame_snr.max()))
            background = power[is_background].mean(axis=0)
        elif out_of_silence and len(samples) <= _MAX_BURST_SAMPLES:  # A background does not come and go.
            background = None
        else:
            raise AudioError("there is only steady noise, no speech. Speak closer to the microphone.")

    def span(first: int, last: int) -> Span:
        if background is not None and background.sum() * _HANGOVER_SNR > energy.max():
            first = max(first - _HANGOVER_FRAMES, 0)
            last = min(last + _HANGOVER_FRAMES, len(bands) - 1)
        start = 0 if first == 0 else first * HOP + FRAME // 2
        stop = len(samples) if last == len(bands) - 1 else last * HOP + FRAME // 2
        return start, stop

    loudness = np.sqrt(energy) * active
    strengths = {span(first, last): loudness[first : last + 1].sum() for first, last in _active_runs(active)}
    start, stop = max(strengths, key=strengths.__getitem__, default=(0, 0))
    if stop - start < _MIN_WORD_SAMPLES:
        raise AudioError("the sound is too short to be a word. Record a whole word.")
    segments = [
        segment
        for segment, strength in strengths.items()
        if strength > _SECOND_WORD_STRENGTH * strengths[start, stop] or has_vowel(samples[slice(*segment)])
    ]
    return Endpoints(start, stop, background, tuple(segments))


def background_frames(bands: Array) -> Array:
    """Which frames look like the quietest fifth of the recording, in level and in colour."""
    loudness = np.log(bands).mean(axis=1)
    # A fade-in or a noise gate is quieter than the background, and must not stand for it.
    ranked = np.argsort(loudness)[len(bands) // 10 :]
    typical = bands[ranked[: max(len(bands) // 5, 1)]].mean(axis=0)
    return (bands / typical).mean(axis=1) < power_ratio(3)


def _background_under_speech(bands: Array) -> Array | None:
    """The noise of a word that was trimmed after the noise was added, seen in the gaps of its spectrum.

    Speech moves every band up and down. Noise puts a floor under it, on which most cells then lie.
    """
    floor = np.sort(bands, axis=0)[len(bands) // 5]
    on_floor = (bands < floor * power_ratio(4)).mean()
    if on_floor < 0.55 or np.median(floor) * power_ratio(17) < bands.mean():
        return None
    # A steady vowel keeps a formant's band high throughout; the median over neighbours removes it.
    smooth = np.minimum(floor, 2 * ndimage.median_filter(floor, 7, mode="mirror"))
    return np.interp(np.arange(FRAME // 2 + 1), _BAND_STARTS + 3.5, 1.3 * smooth / 8)


def _active_runs(active: Array) -> list[tuple[int, int]]:
    """The first and last frame of each run of active frames, short pauses included."""
    frames = np.flatnonzero(active)
    pauses = frames[1:] - frames[:-1] > _MAX_PAUSE_FRAMES
    firsts = [*frames[:1], *frames[1:][pauses]]
    lasts = [*frames[:-1][pauses], *frames[-1:]]
    return [(int(first), int(last)) for first, last in zip(firsts, lasts, strict=True)]

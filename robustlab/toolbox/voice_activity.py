"""Voice activity detection (VAD) as the sound arrives: each utterance is handed over at its pause."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.vad import MIN_BACKGROUND_FRAMES, background_frames
from robustlab.core.docstrings import documented
from robustlab.core.lazy import ndimage
from robustlab.core.parameters import Parameter
from robustlab.core.units import Array, power_ratio, sample_count
from robustlab.features.noise_tracking import CausalNoiseTracker
from robustlab.features.spectra import Framing
from robustlab.toolbox.noise_estimate import has_digital_silence
from robustlab.toolbox.shared_parameters import TOOLBOX
from robustlab.toolbox.signals import StreamScaler, checked_rate
from robustlab.toolbox.streaming import Framer

_PAUSE = Parameter(350.0, "The pause that ends an utterance", low=100, high=5000, unit="ms")
_LONGEST = Parameter(10.0, "The longest utterance", low=1, high=600, unit="s")
_FRAMING = Framing(frame_ms=32, preemphasis=0, window="hann")
_LOW_HZ, _HIGH_HZ, _BAND_HZ = 100, 3900, 250
_ONSET_SNR, _ONSET_FRAMES = power_ratio(7), 5
_SPEECH_SNR = power_ratio(5)
_DYNAMIC_RANGE = power_ratio(35)  # Further below an utterance's peak there is only its echo, or a breath.
_FLOOR = power_ratio(-100)  # Anything quieter counts as digital silence.
_OPENING_FRAMES = 100  # Within a second, even speech falls back to its background.
_LEAD_MS = 400


@documented()
@dataclass(frozen=True, eq=False)
class Speech:
    """An utterance that a `VoiceActivityDetector` has found.

    Attributes
    ----------
    samples : ndarray, shape (time,)
        The speech, with up to 0.4 s of the background before it and the pause after it, from which a
        recogniser estimates the noise.
    start : float
        When the speech begins, in seconds of the stream.
    end : float
        When it ends.
    """

    samples: Array
    start: float
    end: float


@documented(TOOLBOX)
class VoiceActivityDetector:
    """Find the utterances in a stream of blocks, against a noise estimate that uses the past alone.

    A frame is speech if its band powers stand above the noise's. So is any other sound that comes and goes,
    and for about 2 s a noise that has just become louder. The blocks' sizes make no difference.

    Digital silence, as from a muted microphone or a noise gate, is neither speech nor background.

    Parameters
    ----------
    pause_ms : float, optional
        A pause so long ends an utterance.
    longest_s : float, optional
        An utterance is cut after so many seconds, which bounds the memory.

    Attributes
    ----------
    is_speaking : bool
        Whether an utterance has begun, and not yet ended.

    Examples
    --------
    >>> import numpy as np
    >>> from robustlab import toolbox
    >>> samples = np.random.default_rng(0).normal(scale=0.001, size=48000)
    >>> samples[16000:24000] += 0.1 * np.sin(0.2 * np.arange(8000))
    >>> vad = toolbox.VoiceActivityDetector(rate=16000)
    >>> found = [speech for block in np.array_split(samples, 100) for speech in vad.push(block)]
    >>> [(round(speech.start, 1), round(speech.end, 1)) for speech in found + vad.finish()]
    [(1.0, 1.5)]
    """

    def __init__(self, *, rate: int, pause_ms: float = 350, longest_s: float = 10) -> None:
        self._framing = framing = replace(_FRAMING, rate=checked_rate(rate))
        self._pause_frames = round(_PAUSE.parse("pause_ms", pause_ms) / framing.hop_ms)
        self._longest_frames = round(1000 * _LONGEST.parse("longest_s", longest_s) / framing.hop_ms)
        edges = np.arange(_LOW_HZ, min(_HIGH_HZ, framing.rate / 2), _BAND_HZ)
        bands = np.searchsorted(edges, framing.bin_hz * np.arange(framing.fft_size // 2 + 1), side="right")
        # Each band's power is then its part of the signal's mean square.
        scale = 2 / (framing.fft_size * np.square(framing.taper).sum())
        self._filterbank = scale * (bands[:, None] == np.arange(1, len(edges)))
        self._start()

    def _start(self) -> None:
        self._scaler = StreamScaler(self._framing.rate)
        self._framer = Framer(self._framing)
        self._samples = np.zeros(0, np.float32)
        self._first_sample = 0
        """The place of `_samples` in the stream."""
        self._frame = self._silent_frames = 0
        self._forget_background()

    def _forget_background(self) -> None:
        self._tracker = CausalNoiseTracker(self._framing)
        self._noise = np.zeros(0)
        self._opening: list[Array | None] | None = []
        """The frames since the sound began, until its background is known."""
        self._forget_speech()

    def _forget_speech(self) -> None:
        self.is_speaking = False
        self._recent_snrs: deque[float] = deque(maxlen=3)
        self._run = 0
        """How many frames in a row have been loud enough for an onset."""
        self._onset = self._last_active = 0
        self._peak = 0.0

    def push(self, samples: ArrayLike) -> list[Speech]:
        """Add the next block of the signal.

        Returns
        -------
        list of Speech
            The utterances that it has ended. Usually there is none.
        """
        return self._speech_in(self._scaler.push(samples))

    def _speech_in(self, block: Array) -> list[Speech]:
        self._samples = np.concatenate([self._samples, block])
        framed, rows = self._framer.push(block)
        found = []
        if rows:
            powers = framed.power(rows) @ self._filterbank
            silent = has_digital_silence(framed, rows) | (powers.sum(axis=1) < _FLOOR)
            for bands, is_silent in zip(powers + _FLOOR, silent, strict=True):
                found += self._step(None if is_silent else bands)
        first_wanted = self._frame - len(self._opening or ()) - _ONSET_FRAMES
        if self.is_speaking:
            first_wanted = min(first_wanted, self._onset)
        self._drop_before(self._lead_in(first_wanted))
        return found

    def finish(self) -> list[Speech]:
        """End the signal. The next block begins a new one.

        Returns
        -------
        list of Speech
            The utterance that was under way, if any.
        """
        found = self._speech_in(self._scaler.flush())
        if self.is_speaking:
            found.append(self._ended(self._frame))
        self._start()
        return found

    def _step(self, bands: Array | None) -> list[Speech]:
        """`bands` is None for a frame that holds digital silence."""
        self._frame += 1
        self._silent_frames = self._silent_frames + 1 if bands is None else 0
        if bands is not None:
            (self._noise,) = self._tracker(bands[None])
        frames, noise = [bands], self._noise
        if self._opening is not None and (self._opening or bands is not None):
            self._opening.append(bands)
            # A sound may open with speech, which shows only once the background does. So judge it all again.
            if self._silent_frames <= 1:
                frames = self._opening
                self._forget_speech()
            if self._silent_frames == 1 and _is_gated(frames):
                noise = np.full_like(noise, _FLOOR)
            if len(self._opening) == _OPENING_FRAMES:
                self._opening = None
        found = []
        for frame, powers in enumerate(frames, start=self._frame + 1 - len(frames)):
            if powers is not None:
                self._judge(frame, powers, noise)
            found += self._ended_by(frame)
        if self._silent_frames == self._pause_frames:  # The noise may have changed when the sound returns.
            self._forget_background()
        return found

    def _judge(self, frame: int, bands: Array, noise: Array) -> None:
        # The a posteriori SNR, as a root mean square: the few bands where speech shows count for more.
        ratios = bands / noise
        self._recent_snrs.append(math.sqrt(ratios @ ratios / len(ratios)))
        snr, power = sum(self._recent_snrs) / len(self._recent_snrs), float(bands.sum())
        self._run = self._run + 1 if snr > _ONSET_SNR else 0
        if not self.is_speaking:
            if self._run < _ONSET_FRAMES:
                return
            self.is_speaking, self._onset, self._peak = True, frame - _ONSET_FRAMES, 0.0
        self._peak = max(self._peak, power)
        if snr > _SPEECH_SNR and power * _DYNAMIC_RANGE > self._peak:
            self._last_active = frame

    def _ended_by(self, frame: int) -> list[Speech]:
        has_paused = frame - self._last_active >= self._pause_frames
        is_over = has_paused or frame - self._onset >= self._longest_frames
        return [self._ended(frame)] if self.is_speaking and is_over else []

    def _lead_in(self, frame: int) -> int:
        return frame * self._framing.hop - sample_count(_LEAD_MS, self._framing.rate)

    def _drop_before(self, sample: int) -> None:
        if sample > self._first_sample:
            self._samples = self._samples[sample - self._first_sample :].copy()
            self._first_sample = sample

    def _ended(self, last_frame: int) -> Speech:
        framing = self._framing
        self._drop_before(self._lead_in(self._onset))
        samples = self._samples[: (last_frame - 1) * framing.hop + framing.length - self._first_sample].copy()
        # The next utterance's background must not reach back into this one.
        self._drop_before(self._last_active * framing.hop + framing.length // 2)
        self.is_speaking, self._run, self._opening = False, 0, None
        start, end = (
            (frame * framing.hop + framing.length / 2) / framing.rate
            for frame in (self._onset, self._last_active - 1)
        )
        return Speech(samples, start, end)


def _is_gated(frames: list[Array | None]) -> bool:
    """Whether a sound between two silences has no steady background, so that the silence stands for one."""
    bands = np.array([frame for frame in frames if frame is not None])
    steady = background_frames(ndimage.uniform_filter1d(bands, 3, axis=0)).sum()
    return len(bands) >= 2 * _ONSET_FRAMES and steady < min(MIN_BACKGROUND_FRAMES, len(bands) * 2 / 3)

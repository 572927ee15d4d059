"""Voice activity detection (VAD) as the sound arrives: each utterance is handed over at its pause."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from robustlab.core.docstrings import documented
from robustlab.core.parameters import Parameter
from robustlab.core.units import Array, power_ratio, sample_count
from robustlab.features.noise_tracking import CausalNoiseTracker
from robustlab.features.spectra import Framing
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
_FLOOR = power_ratio(-100)  # A noise gate's silence is a very quiet background.
_WAKING_FRAMES = 50  # A microphone may give zeros at first, and those are no background.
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
        self.is_speaking = False
        self._scaler = StreamScaler(self._framing.rate)
        self._framer = Framer(self._framing)
        self._tracker = CausalNoiseTracker(self._framing)
        self._samples = np.zeros(0, np.float32)
        self._first_sample = 0
        """The place of `_samples` in the stream."""
        self._frame = 0
        self._is_awake = False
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
        powers = framed.power(rows) @ self._filterbank if rows else []
        found = [speech for bands in powers if (speech := self._step(bands))]
        first_wanted = self._onset if self.is_speaking else self._frame - _ONSET_FRAMES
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
            found.append(self._ended())
        self._start()
        return found

    def _step(self, bands: Array) -> Speech | None:
        self._frame += 1
        if not self._is_awake:
            if bands.any() or self._frame > _WAKING_FRAMES:
                self._run += 1  # The next few frames still hold some of the zeros.
            if self._run <= self._framing.length / self._framing.hop:
                return None
            self._is_awake, self._run = True, 0
        bands = bands + _FLOOR
        (noise,) = self._tracker(bands[None])
        # The a posteriori SNR, as a root mean square: the few bands where speech shows count for more.
        self._recent_snrs.append(float(np.sqrt(np.mean(np.square(bands / noise)))))
        snr, power = sum(self._recent_snrs) / len(self._recent_snrs), float(bands.sum())
        self._run = self._run + 1 if snr > _ONSET_SNR else 0
        if not self.is_speaking:
            if self._run < _ONSET_FRAMES:
                return None
            self.is_speaking, self._onset, self._peak = True, self._frame - _ONSET_FRAMES, 0.0
        self._peak = max(self._peak, power)
        if snr > _SPEECH_SNR and power * _DYNAMIC_RANGE > self._peak:
            self._last_active = self._frame
        has_paused = self._frame - self._last_active >= self._pause_frames
        return self._ended() if has_paused or self._frame - self._onset >= self._longest_frames else None

    def _lead_in(self, frame: int) -> int:
        return frame * self._framing.hop - sample_count(_LEAD_MS, self._framing.rate)

    def _drop_before(self, sample: int) -> None:
        if sample > self._first_sample:
            self._samples = self._samples[sample - self._first_sample :].copy()
            self._first_sample = sample

    def _ended(self) -> Speech:
        framing = self._framing
        self._drop_before(self._lead_in(self._onset))
        samples = self._samples[
            : (self._frame - 1) * framing.hop + framing.length - self._first_sample
        ].copy()
        # The next utterance's background must not reach back into this one.
        self._drop_before(self._last_active * framing.hop + framing.length // 2)
        self.is_speaking, self._run = False, 0
        start, end = (
            (frame * framing.hop + framing.length / 2) / framing.rate
            for frame in (self._onset, self._last_active - 1)
        )
        return Speech(samples, start, end)

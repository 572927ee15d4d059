"""The toolbox for a signal that is still arriving: give it blocks of any size, and take what is ready."""

import math
from collections import deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.vad import MIN_BACKGROUND_FRAMES, background_frames
from robustlab.caching.keys import has_user_code
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.importing import ndimage
from robustlab.core.parameters import Parameter, any_signal
from robustlab.core.units import Array, power_ratio, sample_count
from robustlab.features.frames import Frames
from robustlab.features.front_end import BandFrontEnd, FrontEnd
from robustlab.features.noise_estimation import CausalNoiseTracker, KnownBackground
from robustlab.features.spectra import Framing, Signals
from robustlab.recognition.method import Method
from robustlab.recognition.pipeline import check_features
from robustlab.recognition.recogniser import Recogniser
from robustlab.toolbox.analysis import NoiseLike, front_end_for
from robustlab.toolbox.front_ends import needs_noise, warn_of_identical_bands, with_dynamic_features
from robustlab.toolbox.noise_estimate import has_digital_silence, mean_spectrum
from robustlab.toolbox.signals import TOOLBOX, Framed, StreamScaler, checked_rate, noise_samples


class Framer:
    """Collects samples until they make whole frames."""

    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        self._samples = np.zeros(0, np.float32)
        self._done = 0
        """Frames in `_samples` that have been given out. One is kept, for the sake of pre-emphasis."""

    def push(self, block: Array) -> tuple[Framed, range]:
        """The samples at hand, and the numbers of the new frames in them."""
        framed = Framed(np.concatenate([self._samples, block]), self._framing)
        count = framed.count if len(framed.samples) >= self._framing.length else 0
        rows = range(self._done, count)
        self._samples = framed.samples[max(count - 1, 0) * self._framing.hop :].copy()
        self._done = min(count, 1)
        return framed, rows


@documented(TOOLBOX)
class FeatureStream:
    """Extract features block by block. Whatever the blocks' sizes, they are those of the whole signal.

    A frame comes out once its last sample is in, and with deltas two frames later for each order. Only
    integers in a list, or of 32 bits or more, wait longer: their first 0.25 s of sound shows their scale.

    Parameters
    ----------
    method : str, Method or front end, optional
        As for `features`. It may not look at the whole utterance, as ``"cmn"`` does.
    noise : array_like, str, path or bytes, optional
        A sample of the noise alone, for ``"psub"``, ``"msub"`` and ``"snsc"``. By default the noise is
        tracked from the past alone. `features` also looks ahead, so that then, and only then, the two differ.

    Raises
    ------
    RobustlabError
        If the method cannot work frame by frame.

    Examples
    --------
    >>> import numpy as np
    >>> from robustlab import toolbox
    >>> samples = np.random.default_rng(0).normal(size=16000)
    >>> stream = toolbox.FeatureStream("mfcc", rate=16000)
    >>> parts = [stream.push(block) for block in np.array_split(samples, 37)]
    >>> streamed = np.concatenate([*parts, stream.finish()])
    >>> np.allclose(streamed, toolbox.features(samples, "mfcc", rate=16000), atol=1e-4)
    True
    """

    def __init__(
        self, method: str | Method | FrontEnd = "mfcc", *, rate: int, noise: NoiseLike = None, **params: Any
    ) -> None:
        if isinstance(method, Recogniser):
            raise ParameterError("A recogniser corrects a whole utterance at once. Name a front end instead.")
        front_end = front_end_for(method, rate, params, for_features=True)
        name = type(front_end).__name__
        if noise is not None and not needs_noise(front_end):
            raise ParameterError(f"{name} uses no estimate of the noise. To add a noise, use mix.")
        warn_of_identical_bands(front_end)
        self._front_end = front_end
        self._noise_spectrum = None
        if noise is not None:
            sample = noise_samples(noise, front_end.framing.rate)
            self._noise_spectrum = mean_spectrum(Framed(sample, front_end.framing))
        if not front_end.is_framewise or not self._takes_each_frame_alone():
            raise ParameterError(
                f"{name} looks beyond the frame at hand, so it cannot go block by block. Use features."
            )
        self._start()

    def _start(self) -> None:
        self._scaler = StreamScaler(self._front_end.framing.rate)
        self._framer = Framer(self._front_end.framing)
        self._tracker = CausalNoiseTracker(self._front_end.framing)
        self._statics = self._probe(range(1))[:0]
        self._given_out = 0
        """How many of `_statics` are there only as the context of later deltas."""

    def _probe(self, rows: range) -> Array:
        """The statics of these frames of a noise that swells."""
        framing = self._front_end.framing
        length = 20 * framing.hop + framing.length
        samples = np.random.default_rng(0).standard_normal(length) * np.geomspace(0.01, 0.3, length)
        return self._statics_of(Framed(samples.astype(np.float32), framing), rows, 1e-3)

    def _takes_each_frame_alone(self) -> bool:
        """A user's front end does not say, so it is tried."""
        if not has_user_code(self._front_end):
            return True
        return np.allclose(self._probe(range(20))[8:12], self._probe(range(8, 12)), rtol=1e-3, atol=1e-3)

    def _statics_of(self, framed: Framed, rows: range, noise: Array | float) -> Array:
        """`noise` is a power spectrum, for each of the `rows` or for all."""
        front_end = self._front_end
        if isinstance(front_end, BandFrontEnd) and needs_noise(front_end):
            powers = np.broadcast_to(noise, (len(rows), len(front_end.weights))) @ front_end.weights
            if rows.start:  # `within` also analyses the frame before.
                powers = np.concatenate([powers[:1], powers])
            known: dict[str, Any] = {"background": KnownBackground(powers=powers)}
            with any_signal():
                front_end = replace(front_end, **known)

        def analyse(samples: Array) -> Frames:
            statics = front_end.statics(Signals([samples.copy()]))
            check_features(statics, type(front_end).__name__)
            return statics

        return framed.within(rows, analyse).astype(np.float32, copy=False)

    def push(self, samples: ArrayLike) -> Array:
        """Add the next block of the signal.

        Returns
        -------
        ndarray, shape (frames, features)
            The frames that are now complete. There may be none.
        """
        return self._features_of(self._scaler.push(samples))

    def _features_of(self, block: Array) -> Array:
        framed, rows = self._framer.push(block)
        if rows:
            noise: Array | float = 0.0
            if self._noise_spectrum is not None:
                noise = self._noise_spectrum
            elif needs_noise(self._front_end):
                noise = self._tracker(framed.power(rows) * ~has_digital_silence(framed, rows)[:, None])
            self._statics = np.concatenate([self._statics, self._statics_of(framed, rows, noise)])
        context = 2 * self._front_end.deltas
        ready = max(len(self._statics) - context, self._given_out)
        features = with_dynamic_features(self._statics, self._front_end)[self._given_out : ready]
        self._given_out = min(ready, context)
        self._statics = self._statics[ready - self._given_out :].copy()
        return features

    def finish(self) -> Array:
        """End the signal. The next block begins a new one.

        Returns
        -------
        ndarray, shape (frames, features)
            The last frames, which were waiting for their deltas.
        """
        held = self._features_of(self._scaler.flush())
        last = with_dynamic_features(self._statics, self._front_end)[self._given_out :]
        self._start()
        return np.concatenate([held, last])


# Voice activity detection (VAD) as the sound arrives: each utterance is handed over at its pause.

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

"""The toolbox for a signal that is still arriving: give it blocks of any size, and take what is ready."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from robustlab.caching.keys import has_user_code
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import any_signal
from robustlab.core.units import Array
from robustlab.features.background import KnownBackground
from robustlab.features.frames import Frames
from robustlab.features.front_end import BandFrontEnd, FrontEnd
from robustlab.features.noise_tracking import CausalNoiseTracker
from robustlab.features.spectra import Framing, Signals
from robustlab.recognition.checks import check_features
from robustlab.recognition.method import Method
from robustlab.recognition.recogniser import Recogniser
from robustlab.toolbox.analysis import NoiseLike, front_end_for
from robustlab.toolbox.blocks import Framed
from robustlab.toolbox.front_ends import needs_noise, warn_of_identical_bands, with_dynamic_features
from robustlab.toolbox.noise_estimate import has_digital_silence, mean_spectrum
from robustlab.toolbox.shared_parameters import TOOLBOX
from robustlab.toolbox.signals import StreamScaler, noise_samples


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

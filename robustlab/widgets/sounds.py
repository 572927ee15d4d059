"""What a panel plays."""

from typing import NamedTuple

import numpy as np

from robustlab.audio.files.reading import wav_bytes
from robustlab.core.units import Array

_GAIN = 2.0


class Sounds(NamedTuple):
    clean: Array
    noisy: Array
    rate: int

    def wav(self, which: str) -> bytes:
        """Both are played at one gain, so that their difference in level can be heard. Neither clips."""
        peak = max(np.abs(samples).max(initial=1e-9) for samples in (self.clean, self.noisy))
        gain = min(_GAIN, 0.99 / peak)
        samples = self.clean if which == "clean" else self.noisy
        return wav_bytes(gain * samples, self.rate)

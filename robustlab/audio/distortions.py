"""Channels that are no filter: clipping, speech codecs, and lost packets."""

import io
from dataclasses import dataclass

import numpy as np
import soxr

from robustlab.audio.levels import mean_power
from robustlab.core.errors import ParameterError
from robustlab.core.lazy import LazyModule
from robustlab.core.parameters import Parameter
from robustlab.core.units import Array, power_ratio, sample_count

AMOUNTS = {
    "clipping": Parameter(20.0, "How far below its peak the waveform is cut", low=0, high=60, unit="dB"),
    "mu-law": None,
    "opus": Parameter(6.0, "Bit rate", low=6, high=128, unit="kbit/s"),
    "packet-loss": Parameter(10.0, "Packets that are lost", low=0, high=90, unit="%"),
}
"""Each distortion, and what the number after its name means."""

_PACKET_MS = 20
_OPUS_RATE, _TELEPHONE_RATE = 48_000, 8000

av = LazyModule("av")


@dataclass(frozen=True)
class Distortion:
    name: str
    amount: float = 0.0

    @classmethod
    def parse(cls, text: str) -> "Distortion":
        """
        >>> Distortion.parse("opus:12"), str(Distortion.parse("opus:6"))
        (Distortion(name='opus', amount=12.0), 'opus')
        """
        name, colon, amount = text.partition(":")
        declared = AMOUNTS[name]
        if declared is None:
            if colon:
                raise ParameterError(f"The channel {name} takes no number.")
            return cls(name)
        return cls(name, declared.parse(f"What follows {name}:", amount) if colon else declared.default)

    def __str__(self) -> str:
        return self.name if self == self.parse(self.name) else f"{self.name}:{self.amount:g}"

    def apply(self, samples: Array, rate: int, random: np.random.Generator) -> Array:
        """As long as `samples`, and not delayed."""
        if self.name == "clipping":
            return clipped(samples, self.amount)
        if self.name == "packet-loss":
            return with_lost_packets(samples, rate, self.amount / 100, random)
        if self.name == "opus":
            return _through_codec(samples, rate, "libopus", "ogg", _OPUS_RATE, round(1000 * self.amount))
        return _through_codec(samples, rate, "pcm_mulaw", "wav", _TELEPHONE_RATE, 64_000)


def clipped(samples: Array, below_peak_db: float) -> Array:
    """It keeps its power, so that a change of level is not taken for the effect of clipping."""
    limit = np.abs(samples).max() * power_ratio(-below_peak_db) ** 0.5
    cut = np.clip(samples, -limit, limit)
    return (cut * np.sqrt(mean_power(samples) / mean_power(cut))).astype(np.float32)


def with_lost_packets(samples: Array, rate: int, probability: float, random: np.random.Generator) -> Array:
    """Each is lost by itself, and silence takes its place."""
    packet = np.arange(len(samples)) // sample_count(_PACKET_MS, rate)
    arrives = random.random(packet[-1] + 1) >= probability
    return samples * arrives[packet]


def _through_codec(
    samples: Array, rate: int, codec: str, container: str, codec_rate: int, bit_rate: int
) -> Array:
    source = soxr.resample(np.pad(samples, (0, rate // 10)), rate, codec_rate).astype(np.float32)
    frame = av.AudioFrame.from_ndarray(source[None], format="flt", layout="mono")
    frame.sample_rate, frame.pts = codec_rate, 0
    file = io.BytesIO()
    with av.open(file, "w", format=container) as output:
        stream = output.add_stream(codec, rate=codec_rate, layout="mono")
        stream.bit_rate = bit_rate
        output.mux([*stream.encode(frame), *stream.encode(None)])
    file.seek(0)
    as_floats = av.AudioResampler(format="flt")
    with av.open(file) as coded:
        parts = [
            part.to_ndarray()[0] for frame in coded.decode(audio=0) for part in as_floats.resample(frame)
        ]
    return soxr.resample(np.concatenate(parts), codec_rate, rate)[: len(samples)]

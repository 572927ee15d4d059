"""Feature compensation for any signal, by a trained recogniser's steps, such as CDCN or SDCN.

The steps expect the standard form: the speech at the training level, between two stretches of bare noise. So
the signal is brought to that level and cut into pieces, and each is padded with noise like its own. Both are
undone in the result.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from robustlab.audio.files.reading import Source
from robustlab.audio.levels import active_power, mean_power
from robustlab.audio.preparation import coloured_noise, white_floor
from robustlab.core.errors import AudioError
from robustlab.core.threads import parallel_map
from robustlab.core.units import Array, power_ratio
from robustlab.features.spectra import Signals
from robustlab.recognition.fitting import Fitted
from robustlab.toolbox.blocks import Framed
from robustlab.toolbox.noise_estimate import NoiseEstimate

_PIECE_MS = 5000  # A sentence, which is what Acero and Stern estimated a channel from.


def corrected_statics(fitted: Fitted, samples: Array, noise: Source | ArrayLike | None) -> Array:
    """`samples` and `noise` are at the recogniser's rate."""
    front_end = fitted.method.front_end
    preparation = fitted.method.preparation
    framing = front_end.framing
    unemphasised = Framed(samples, framing.set(preemphasis=0, remove_dc=False))
    if not mean_power(samples):
        raise AudioError("The signal is silent, so there is nothing to correct.")
    estimate = NoiseEstimate(unemphasised, noise)
    padding = round(max(preparation.padding_ms, 250) / framing.hop_ms)
    piece_count = max(round(unemphasised.count * framing.hop_ms / _PIECE_MS), 1)
    edges = np.linspace(0, unemphasised.count, piece_count + 1).astype(int)
    pieces = [range(start, stop) for start, stop in pairwise(edges)]
    window_power = np.square(framing.taper).sum()
    noise_densities = parallel_map(lambda rows: estimate(rows).mean(axis=0) / window_power, pieces)

    power = active_power(samples, framing.rate)
    gain = np.float32(
        np.sqrt(power_ratio(preparation.level_db) / max(power - np.mean(noise_densities), power / 5))
    )

    def corrected_piece(index: int) -> Array:
        rows = pieces[index]
        random = np.random.default_rng(index)
        part = samples[rows.start * framing.hop : (rows.stop - 1) * framing.hop + framing.length]
        padded = coloured_noise(noise_densities[index], len(part) + 2 * padding * framing.hop, random)
        padded[padding * framing.hop :][: len(part)] = part
        scene = fitted.process(
            Signals([gain * padded + white_floor(len(padded), preparation, random)]), connected=True
        )
        at_input_level = front_end.statics(Signals([padded.copy()])).values  # A user's code may change it.
        at_training_level = front_end.statics(Signals([gain * padded])).values
        return (scene.statics.values + at_input_level - at_training_level)[padding:][: len(rows)]

    return np.concatenate(parallel_map(corrected_piece, range(len(pieces))))

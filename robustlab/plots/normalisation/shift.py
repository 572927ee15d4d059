"""The paper's formula for the shift of a normalised power, against what the noise really does."""

from dataclasses import dataclass, replace

import numpy as np

from robustlab.audio.noises import Noise
from robustlab.charts.chart import GUIDE, PLAIN, Axis, Chart, Line, Mark, Plot, Rule, points
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.normalisation import FLAT, Normalised, normalise, predicted_shift
from robustlab.features.spectra import Framing, band_centres, cross_power, stft
from robustlab.plots.shared.axes import COMPENSATED, FREQUENCY, TRUE, decibels, recording_text
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.recognition.batches import memory
from robustlab.recognition.recogniser import Audio


@documented(PLOT)
@figure_function
def normalisation_shift(
    recording: Audio | None = None,
    *,
    noise: str = "white",
    snr: Decibels = 0,
    subband_size: int = 16,
    snr_of: str = "utterance",
    corpus: CorpusLike = None,
) -> Chart:
    """Plot the predicted shift C(N) of the normalised sub-band powers, against what the noise really did.

    Parameters
    ----------
    snr : float, optional
        Signal-to-noise ratio (SNR) in dB.
    snr_of : {"utterance", "frame"}, optional
        Whose SNR gives the formula its k = 1 + 10^(−SNR/10): the whole utterance's, or each frame's own.

    Returns
    -------
    matplotlib.figure.Figure
        The mean shift against frequency, and measured against predicted for every frame and sub-band.

    References
    ----------
    Lima, Almeida, Tavares and Silva (2003). Spectral multi-normalisation for robust speech recognition.
    """
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    front_end = Normalised(subband_size=subband_size)
    speech_frames = pair.speech_frames(front_end.framing)
    clean, noisy = pair.bands(front_end)
    background = noisy[: speech_frames.start - 2].mean(axis=0)
    clean, noisy = clean[speech_frames], noisy[speech_frames]
    assumed_snr: Array | float = snr
    if snr_of != "utterance":
        assumed_snr = decibels(clean.sum(axis=1, keepdims=True) / background.sum())
    predicted = predicted_shift(normalise(clean), assumed_snr)
    measured = normalise(noisy) - normalise(clean)
    explained = 1 - np.square(measured - predicted).sum() / np.square(measured).sum()

    kilohertz = band_centres(front_end.weights) / 1000
    means: list[Mark] = [
        Rule(0, level=True),
        Line(kilohertz, measured.mean(axis=0), "measured", TRUE),
        Line(kilohertz, predicted.mean(axis=0), "the paper's formula", COMPENSATED),
    ]
    # The axes have room for noise alone, so that they stand still while the SNR moves.
    noise_alone = np.stack([normalise(background), np.full_like(background, 1 / len(background))])[:, None]
    largest_shifts = noise_alone - normalise(clean)
    shift_axis = Axis.around("predicted shift", largest_shifts, measured)
    mean_axis = Axis.around("shift: noisy share − clean share", largest_shifts.mean(axis=1))
    cloud: list[Mark] = [
        Line(predicted.ravel(), measured.ravel(), "one sub-band of one frame", points(PLAIN.colour, ".")),
        Line([-1, 1], [-1, 1], "perfect prediction", GUIDE),
    ]
    chart = Chart(
        [
            Plot("Mean of all frames", FREQUENCY, mean_axis, means),
            Plot("Every frame", shift_axis, replace(shift_axis, label="measured shift"), cloud),
        ],
        "The shift is the change that noise makes to each band's share of the frame's power. The paper's "
        "formula predicts the shift from the clean share and the SNR, and is judged by its squared error. "
        + recording_text(pair),
    )
    if explained > 0:
        headline = f"The paper's formula explains {explained:.0%} of the change in each band's share of power"
        return replace(chart, headline=headline)
    return replace(
        chart, headline="The paper's formula fails: it is worse than predicting no change", tone="bad"
    )


# What noise does to some frames' normalised powers, on average over many samples of the noise.

_DRAWS = 200
SNR_OF = {"utterance": "the whole word", "frame": "each frame"}


def _noise_spectra(noise: Noise, framing: Framing) -> Array:
    """The STFT of separate frames of the noise at unit power, shape (_DRAWS / 2, bins)."""
    samples = noise.draw(_DRAWS // 2 * framing.length, np.random.default_rng(0))
    return stft(list(samples.reshape(-1, framing.length)), framing).values


def noisy_at_each_frames_snr(pair: StereoPair) -> Array:
    """The word in noise that follows its power, so that every frame has the pair's SNR."""
    window = np.hamming(FLAT.length) ** 2
    power = np.convolve(pair.clean**2, window / window.sum(), "same")
    return pair.clean + (pair.noisy - pair.clean) * np.sqrt(power / pair.utterance.speech_power())


@dataclass(frozen=True)
class NoisyFrames:
    """The normalised powers of some frames, shape (frames, bands)."""

    clean: Array
    noisy: Array
    """The mean over many samples of the noise."""
    noise: Array
    """Of the noise alone, shape (1, bands). The noisy frames tend to it as the SNR falls."""
    snr: float
    """Of these frames together, in dB."""

    @classmethod
    def of(cls, pair: StereoPair, front_end: Normalised, frames: Array, snr_of: str) -> "NoisyFrames":
        """With `snr_of` "frame", each frame gets noise at the pair's SNR against its own power."""
        if snr_of not in SNR_OF:
            raise unknown("snr_of", snr_of, SNR_OF)
        framing, filterbank, condition = front_end.framing, front_end.weights, pair.condition

        def band_powers(first: Array, second: Array) -> Array:
            return cross_power(first, second) @ filterbank

        speech = stft([pair.clean], framing).values[frames]
        key = "noise spectra", condition.noise.digest, framing
        others = memory.get(key, lambda: _noise_spectra(condition.noise, framing))
        others = others * pair.utterance.speech_power() ** 0.5

        clean = band_powers(speech, speech)
        noise = band_powers(others, others)
        gain = np.full((len(clean), 1), condition.noise_gain, np.float32)
        if snr_of == "frame":
            gain *= np.sqrt(clean.sum(axis=1, keepdims=True) / noise.sum(axis=1).mean())
        # |S ± gN|² = |S|² + g² |N|² ± 2g Re(S N*). Taking both signs cancels that last term's luck.
        steady = clean + gain**2 * noise[:, None]
        cross = 2 * gain * band_powers(speech, others[:, None])
        draws = np.maximum(np.concatenate([steady + cross, steady - cross]), 0)
        mean = front_end.shares(draws.reshape(-1, clean.shape[1])).reshape(draws.shape).mean(axis=0)
        snr = -decibels((gain**2 * noise.mean(axis=0)).sum() / clean.sum())
        return cls(front_end.shares(clean), mean, front_end.shares(noise.mean(axis=0)[None]), float(snr))

    @property
    def moved(self) -> float:
        """The fraction of a frame's normalised power that has gone to other sub-bands, on average."""
        return float(np.abs(self.noisy - self.clean).sum(axis=1).mean() / 2)

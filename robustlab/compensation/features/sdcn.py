"""Corrections by the SNR, learnt from stereo data: SDCN, MMSE1 and MMSEN (Acero and Stern, 1990)."""

import numpy as np

from robustlab.compensation.scene import Scene, require_mfcc
from robustlab.compensation.step import Example, Learnt, Step, TrainingData
from robustlab.core.parameters import parameter
from robustlab.core.units import DB_PER_NEPER, Array
from robustlab.features.cepstra import Mfcc, log_power
from robustlab.features.frames import Frames
from robustlab.features.noise_estimation import Background
from robustlab.features.spectra import Signals

# A correction that depends on the SNR alone, learnt from stereo data. SDCN and MMSE share it.

SNR_GRID = np.arange(-10, 51)
"""The table's rows, in dB."""


def table_rows(snr: Array) -> Array:
    return np.rint(np.clip(snr, SNR_GRID[0], SNR_GRID[-1]) - SNR_GRID[0]).astype(int)


def tally(snr: Array, differences: Array) -> Learnt:
    """Sum noisy − clean, shape (frames, columns), by SNR. `snr` has one column, or one for each."""
    columns = differences.shape[1]
    cells = (table_rows(snr) * columns + np.arange(columns)).ravel()
    size = len(SNR_GRID) * columns
    return {
        "sums": np.bincount(cells, differences.ravel(), size).reshape(-1, columns),
        "counts": np.bincount(cells, minlength=size).reshape(-1, columns),
    }


def mean_table(sums: Array, counts: Array) -> Array:
    """The mean at each SNR: the estimate of least squared error. Thin rows follow their neighbours."""
    columns = []
    for total, count in zip(sums.T, counts.T, strict=True):
        seen = count >= min(10, count.max())
        columns.append(np.interp(SNR_GRID, SNR_GRID[seen], total[seen] / count[seen]))
    return np.stack(columns, axis=1).astype(np.float32)


def look_up(table: Array, snr: Array) -> Array:
    return table[table_rows(snr), np.arange(table.shape[1])]


# SNR-dependent cepstral normalisation (SDCN) (Acero and Stern, 1990). See lesson 8.


class Sdcn(Step):
    """x = z − w(SNR), where w is the mean of noisy − clean cepstra at that frame SNR.

    At high SNR w is the channel, and at low SNR the noise. It holds for the microphone it was learnt on.
    """

    stereo = True
    corrects_features = True

    background: Background = Background()
    corrected: int = parameter(
        23, "Correct only this many cepstra, from c0 up", label="cepstra corrected", low=1, high=23
    )

    def frame_snr(self, cepstra: Frames, front_end: Mfcc) -> Array:
        """z(0) − n(0), in dB."""
        c0 = cepstra.like(cepstra.values[:, :1])
        return (
            DB_PER_NEPER
            * front_end.dct[0, 0]
            * (c0.values - self.background.beside_logs(c0, front_end.framing))
        )

    def learn(self, data: TrainingData) -> Learnt:
        front_end = require_mfcc(data.front_end)

        def count(example: Example) -> Learnt:
            noisy, clean = front_end.statics(example.noisy), front_end.statics(example.clean)
            return tally(self.frame_snr(noisy, front_end), noisy.values - clean.values)

        table = mean_table(**data.total(count))
        table[:, self.corrected :] = 0
        return {"w": table}

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        noisy = scene.statics
        return scene.with_statics(noisy.values - look_up(learnt["w"], self.frame_snr(noisy, scene.mfcc)))


# MMSE1 and MMSEN: correct each log band by its SNR (Porter and Boll; Acero and Stern). See lesson 8.


class Mmse(Step):
    """One curve for all bands can only remove noise. A curve for each removes the tilt as well.

    Bands are corrected apart, so the result need not look like any speech.
    """

    stereo = True
    corrects_features = True

    background: Background = Background()
    per_band: bool = parameter(True, "A curve for each band, not one for all", label="a curve a band")

    def log_bands_and_snr(self, front_end: Mfcc, signals: Signals) -> tuple[Array, Array]:
        bands = front_end.band_powers(signals)
        logs = bands.like(log_power(bands.values))
        return logs.values, DB_PER_NEPER * (
            logs.values - self.background.beside_logs(logs, front_end.framing)
        )

    def count(self, front_end: Mfcc, clean: Signals, noisy: Signals) -> Learnt:
        logs, snr = self.log_bands_and_snr(front_end, noisy)
        return tally(snr, logs - log_power(front_end.band_powers(clean).values))

    def table(self, totals: Learnt) -> Array:
        """w, the mean of noisy − clean log power at each band SNR, with one column or one for each band."""
        if not self.per_band:
            totals = {name: total.sum(axis=1, keepdims=True) for name, total in totals.items()}
        return mean_table(**totals)

    def learn(self, data: TrainingData) -> Learnt:
        front_end = require_mfcc(data.front_end)
        return {"w": self.table(data.total(lambda pair: self.count(front_end, pair.clean, pair.noisy)))}

    def apply(self, scene: Scene, learnt: Learnt) -> Scene:
        noisy, snr = self.log_bands_and_snr(scene.mfcc, scene.signals)
        return scene.with_statics((noisy - look_up(learnt["w"], snr)) @ scene.mfcc.dct.T)

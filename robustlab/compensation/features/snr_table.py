"""A correction that depends on the SNR alone, learnt from stereo data. SDCN and MMSE share it."""

import numpy as np

from robustlab.compensation.step import Learnt
from robustlab.core.units import Array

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

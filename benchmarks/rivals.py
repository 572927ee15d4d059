"""The standard front ends beside spafe's: `python benchmarks/rivals.py FSDD_FOLDER`.

It needs `pip install spafe`.
"""

import sys
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import soxr
from scipy.signal import lfilter
from spafe.features import mfcc, pncc, rplp

from robustlab import toolbox
from robustlab.experiments.tables import markdown_table

RATE = 16000
SPAFE = {
    "fbank": lambda samples: np.log(mfcc.mel_spectrogram(samples, RATE, nfilts=23)[0]),
    "cmvn": partial(mfcc.mfcc, fs=RATE, nfilts=23, normalize="mvn"),
    "plp": partial(rplp.plp, fs=RATE),
    "rasta-plp": partial(rplp.rplp, fs=RATE),
    "pncc": partial(pncc.pncc, fs=RATE, nfilts=40, normalize="ms"),
}


def change(extract, samples, changed):
    """The rms change in the features from the second up, over their own standard deviation."""
    before, after = extract(samples)[:, 1:], extract(changed)[:, 1:]
    return f"{np.sqrt(np.mean((after - before) ** 2) / before.var(axis=0).mean()):.2f}"


def main(fsdd):
    words = [toolbox.load(file)[0] for file in sorted(Path(fsdd).rglob("*.wav"))[::100]]
    samples = soxr.resample(np.concatenate(words)[:80000], 8000, RATE)
    samples += 1e-3 * np.random.default_rng(0).standard_normal(len(samples))
    changes = 10 * samples, lfilter([1, 0.6], [1], samples)
    rows = [["10 s at 16 kHz", "robustlab", "spafe", "Ratio", "Change by a gain", "By a fixed filter"]]
    for name, theirs in SPAFE.items():
        both = partial(toolbox.features, method=name, rate=RATE, deltas=0), theirs
        moved = [" / ".join(change(extract, samples, changed) for extract in both) for changed in changes]
        times = np.median(
            [[timeit.timeit(partial(each, samples), number=1) for each in both] for _ in range(5)], 0
        )
        rows.append(
            [f"`{name}`", *(f"{1e3 * time:.1f} ms" for time in times), f"{times[1] / times[0]:.1f}×", *moved]
        )
    print(markdown_table(rows))


if __name__ == "__main__":
    main(sys.argv[1])

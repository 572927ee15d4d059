"""What compensating one Gaussian costs: Ning et al.'s Table 4, beside our own code's time."""

import json
import platform
import timeit
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.caching import disk
from robustlab.caching.keys import fingerprint
from robustlab.compensation.models.mc_snsc import mc_snsc
from robustlab.compensation.models.vts import vts
from robustlab.core.threads import one_blas_thread
from robustlab.corpora.corpus import Corpus
from robustlab.features.cepstra import Mfcc
from robustlab.features.snsc import Compression
from robustlab.hmm.models import SILENCE, Gaussians
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.fitting import fit

BESIDE_TABLE = "MC-SNSC, train"
"""Table 4 follows this one."""

_UTTERANCES = 15  # As in a batch of an evaluation.


@dataclass(frozen=True)
class Cost:
    method: str
    operations: int
    """The paper's count."""
    microseconds: float
    """Ours, on one core."""


def operations(bands: int, cepstra: int, points: int = 4) -> dict[str, int]:
    """The paper's counts of multiplications, divisions, logs and exponentials for one Gaussian.

    >>> operations(23, 13)
    {'VTS-1': 43723, 'MC-SNSC': 47403}
    """
    transforms = 2 * bands * cepstra * (2 * bands + cepstra + 3)
    return {
        "VTS-1": transforms + 12 * bands**2 + 13 * bands,
        "MC-SNSC": transforms + 16 * bands**2 + (3 * points + 69) * bands,
    }


def _microseconds(corpus: Corpus) -> dict[str, float]:
    clean = fit(get_method("vts"), corpus.train, Condition()).model.gaussians
    dct = Mfcc().dct
    # The silence state, made louder, serves for noise: the time does not depend on the values.
    means, variances = (
        part[None, None, SILENCE, :1].repeat(_UTTERANCES, axis=0) for part in (clean.means, clean.variances)
    )
    means[..., 0] += 20
    noise = Gaussians(means, variances)
    work: dict[str, Callable[[], object]] = {
        "VTS-1": lambda: vts(clean, noise, dct),
        "MC-SNSC": lambda: mc_snsc(vts(clean, noise, dct), noise.means, dct, Compression()),
    }
    gaussians = _UTTERANCES * clean.means[..., 0].size
    with one_blas_thread:  # In turns, so that both meet the same load and the same allocator.
        turns = [[timeit.timeit(run, number=1) for run in work.values()] for _ in range(30)]
    return dict(zip(work, (1e6 * np.min(turns, axis=0) / gaussians).tolist(), strict=True))


def costs(corpus: Corpus) -> list[Cost]:
    """Timed once on each machine, so that a report that is asked for again reads the same."""
    key = fingerprint("costs", corpus.train, platform.node(), platform.machine())
    if (stored := disk.read("results", key)) is None:
        stored = json.dumps(_microseconds(corpus)).encode()
        disk.write("results", key, stored)
    counts = operations(Mfcc().mel_bands, Mfcc().cepstra)
    return [Cost(name, counts[name], time) for name, time in json.loads(stored).items()]

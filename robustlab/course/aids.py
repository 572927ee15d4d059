"""Small aids for the lessons' cells."""

import inspect
from collections.abc import Callable
from typing import Any

from robustlab.core.units import Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.plots.shared.probes import stereo_pair


def example(*, snr: Decibels | None = None, noise: str = "white", corpus: CorpusLike = None) -> Array:
    """The 8 kHz samples of the word that the panels start with, in noise if `snr` is given."""
    return stereo_pair(corpus=corpus, noise=noise, snr=snr).noisy


def show(*functions: Callable[..., Any]) -> None:
    """Display the real source of these functions."""
    from IPython.display import Code, display  # The command line does without IPython.

    display(Code("\n\n".join(map(inspect.getsource, functions)), language="python"))

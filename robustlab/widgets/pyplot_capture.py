"""Call a function that draws with matplotlib, and take its figures out of pyplot."""

import io
import threading
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

_pyplot_lock = threading.RLock()
"""Pyplot has one current figure for all threads."""


def capture(draw: Callable[[], Any]) -> tuple[list[bytes], Any]:
    """A PNG of each figure that `draw` opens or returns, and what it returns if that is no part of one."""
    figures: list[Figure] = []
    with _pyplot_lock:
        already_open = set(plt.get_fignums())

        def collect() -> None:
            for number in plt.get_fignums():
                if number not in already_open:
                    figures.append(plt.figure(number))
                    plt.close(number)

        def start_afresh(*args: Any, **kwargs: Any) -> None:
            collect()
            if already_open:
                plt.figure()  # Or a bare plt.plot would draw on a figure of the cell's.

        start_afresh()
        show, plt.show = plt.show, start_afresh
        try:
            result = draw()
        finally:
            plt.show = show
            collect()
        returned = _figures_in(result)
        for figure in returned:
            plt.close(figure)
        pngs = [_png(figure) for figure in dict.fromkeys(figures + returned) if not _is_blank(figure)]
    return pngs, None if returned else result


def _figures_in(result: Any) -> list[Figure]:
    """Of a figure, of axes, of the lines that plt.plot returns, or of a collection of those."""
    if isinstance(result, Artist):
        return [result.figure.figure] if result.figure else []  # The second step leaves a subfigure.
    if isinstance(result, np.ndarray) and result.dtype == object:
        return _figures_in(list(result.flat))
    if isinstance(result, dict):
        return _figures_in(list(result.values()))
    if isinstance(result, (list, tuple)):
        return [figure for item in result for figure in _figures_in(item)]
    return []


def _is_blank(figure: Figure) -> bool:
    return figure.get_children() == [figure.patch]


def _png(figure: Figure) -> bytes:
    # A notebook crops to the ink, which would make the picture jump with each tick label. This only grows.
    box = None
    if figure.get_layout_engine() is None:
        box = Bbox.union([figure.bbox_inches, figure.get_tightbbox().padded(0.05)])
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi="figure", bbox_inches=box)
    return buffer.getvalue()

"""A few strokes in SVG. Text takes the page's colour and fills are tints, so any theme suits."""

from dataclasses import dataclass, field
from html import escape
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

INK = "currentColor"
SPEECH, NOISY, NOISE, FOCUS = "#2b8fd6", "#e8702a", "#8a8f98", "#e0a000"
WIDTH = 800


@dataclass(repr=False)
class Sketch:
    """y runs down the page. `description` is for those who cannot see it."""

    description: str
    height: int = 200
    _parts: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"Diagram: {self.description}"

    def _repr_html_(self) -> str:
        return (
            f'<svg class="rl-diagram" role="img" aria-label="{escape(self.description)}" '
            f'viewBox="0 0 {WIDTH} {self.height}" font-size="15" font-family="sans-serif" '
            f'style="display:block;width:100%;max-width:{1.1 * WIDTH:.0f}px;height:auto">'
            f"{''.join(self._parts)}</svg>"
        )

    def text(self, x: float, y: float, words: str, *, anchor: str = "middle", bold: bool = False) -> None:
        """Its lines are centred on y."""
        lines = words.split("\n")
        for number, line in enumerate(lines):
            self._parts.append(
                f'<text x="{x:.0f}" y="{y + 5 + 18 * (number - (len(lines) - 1) / 2):.0f}" fill="{INK}" '
                f'text-anchor="{anchor}" font-weight="{700 if bold else 400}">{escape(line)}</text>'
            )

    def _shape(self, tag: str, colour: str, tint: float, width: float = 1.5, dashed: bool = False) -> None:
        self._parts.append(
            f'<{tag} stroke="{colour}" stroke-width="{width}" stroke-linejoin="round" fill="{colour}" '
            f'fill-opacity="{tint}" stroke-dasharray="{"6 4" if dashed else "none"}"/>'
        )

    def box(
        self, x: float, y: float, words: str, colour: str = INK, width: float = 130, height: float = 46
    ) -> None:
        """Centred on x and y."""
        corner = f'x="{x - width / 2:.0f}" y="{y - height / 2:.0f}"'
        tint, edge = (0.04, 1) if colour == INK else (0.22, 2)
        self._shape(f'rect {corner} width="{width:.0f}" height="{height:.0f}" rx="6"', colour, tint, edge)
        self.text(x, y, words)

    def disc(self, x: float, y: float, words: str = "", colour: str = INK, radius: float = 16) -> None:
        self._shape(f'circle cx="{x:.0f}" cy="{y:.0f}" r="{radius}"', colour, 0.04 if colour == INK else 0.25)
        self.text(x, y, words)

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str = INK,
        *,
        width: float = 2,
        dashed: bool = False,
        tint: float = 0,
    ) -> None:
        points = " ".join(f"{a:.1f},{b:.1f}" for a, b in np.broadcast(x, y))
        self._shape(f'polyline points="{points}"', colour, tint, width, dashed)

    def area(self, x: ArrayLike, top: ArrayLike, base: float, colour: str) -> None:
        across, down = np.broadcast_arrays(x, top)
        self.line([across[0], *across, across[-1]], [base, *down, base], colour, width=0, tint=0.25)

    def arrow(self, *path: float, colour: str = INK) -> None:
        """Through x, y, x, y…"""
        points = np.array(path[::2]) + 1j * np.array(path[1::2])
        self.line(points.real, points.imag, colour, width=1.6)
        along = (points[-1] - points[-2]) / abs(points[-1] - points[-2])
        head = points[-1] + along * np.array([0, -9 + 4j, -9 - 4j, 0])
        self.line(head.real, head.imag, colour, width=1, tint=1)

    def bars(self, left: float, base: float, heights: ArrayLike, colour: str, step: float = 28) -> None:
        for index, height in enumerate(np.ravel(heights)):
            corner = f'x="{left + index * step:.0f}" y="{base - height:.1f}"'
            self._shape(f'rect {corner} width="{0.8 * step:.0f}" height="{height:.1f}"', colour, 0.35)

    def bell(self, x: float, base: float, deviation: float, height: float, colour: str) -> None:
        z = np.linspace(-3, 3, 41)
        self.line(x + deviation * z, base - height * np.exp(-(z**2) / 2), colour, tint=0.2)

    def row(self, y: float, *boxes: tuple[float, str, str], width: float = 130) -> None:
        """Boxes, each given as x, words and colour, with an arrow to the next."""
        for x, words, colour in boxes:
            self.box(x, y, words, colour, width)
        for (x, *_), (following, *_) in pairwise(boxes):
            side = np.sign(following - x) * (width / 2 + 2)
            self.arrow(x + side, y, following - side, y)

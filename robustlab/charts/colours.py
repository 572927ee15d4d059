"""Colours and styles, for both renderers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Style:
    """Colour is never the only cue: each style has its own dashes, marker or hatching too."""

    colour: str
    dashes: str = "-"
    marker: str = ""
    hatch: str = ""
    width: float = 2.2
    size: float = 4.5
    """Of a marker. It and the width are in points."""


# The first eight are Okabe and Ito's, for every common kind of colour blindness. A dark theme inverts BLACK.
BLACK, BLUE, RED, GREEN = "#000000", "#0072B2", "#D55E00", "#009E73"
PURPLE, ORANGE, SKY, GREY = "#CC79A7", "#E69F00", "#56B4E9", "#777777"
VIOLET, CRIMSON, BROWN, SLATE = "#8B3FC6", "#C8103E", "#8C5A1E", "#4A5568"
INDIGO, TEAL, OLIVE = "#3B2E9B", "#1A9BA8", "#8F8F1F"
ON_LIGHT, ON_DARK = "#111111", "#ffffff"
"""For text on a cell of a map, whatever the theme."""

PLAIN = Style(SLATE)
GUIDE = Style(GREY, ":", width=1.6)
SERIES = (
    Style(SLATE, "-", "o"),
    Style(TEAL, "--", "s"),
    Style(PURPLE, "-.", "^"),
    Style(INDIGO, "-", "D"),
    Style(OLIVE, "--", "v"),
    Style(BROWN, "-.", "P"),
    Style(SKY, "-", "X"),
    Style(GREY, "--", "*"),
)
"""For curves that differ only in name, such as methods. None has a colour that means clean, right or such."""

RAMPS = {
    # Samples of cividis (Nuñez, Anderton and Renslow) and of ColorBrewer's PuOr.
    "levels": "#00224e #1a386f #434e6c #61656f #7d7c78 #9b9476 #bcae6c #dec958 #fee838",
    "signed": "#2d004b #5f3a91 #9990bf #cfcfe5 #f7f7f6 #fed59f #ee9b39 #bd6109 #7f3b08",
    # These fade into the page, light or dark.
    "fractions": "#0072B200 #0072B2ff",
    "backdrop": "#80808000 #808080b0",
}
"""A map's colours, evenly spaced from its lower limit to its upper one."""


def points(colour: str, marker: str, size: float = 6) -> Style:
    return Style(colour, "none", marker, size=size)

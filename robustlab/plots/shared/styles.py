"""One look for each kind of speech, in every picture."""

from robustlab.charts.colours import BLACK, BLUE, GREEN, ORANGE, PURPLE, RED, Style

CLEAN = Style(BLUE)
NOISY = Style(RED, "--", hatch="///")
MODELLED = Style(BLACK, "-", "o", hatch="...", width=1.4)
NOISE = Style(GREEN, "-.")
THRESHOLD = Style(PURPLE, "-.", width=1.4)
CHOSEN = Style(ORANGE, width=1.8)
"""The frame or the band that another plot looks into."""

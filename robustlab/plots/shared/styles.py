"""One look for each meaning, in every picture of the course. Methods' curves take `SERIES` instead."""

from robustlab.charts.colours import BLACK, BLUE, CRIMSON, GREEN, GREY, OLIVE, ORANGE, RED, VIOLET, Style

CLEAN = Style(BLUE)
NOISY = Style(RED, "--", hatch="///")
COMPENSATED = Style(VIOLET, "-", "o", hatch="...", size=3.5)
"""What a method makes or predicts: a compensated mean, a restored spectrum, an estimate."""
TRUE = Style(BLACK, "-.")
"""What that prediction or estimate should have been."""
RIGHT = Style(GREEN, "none", "o", size=6)
WRONG = Style(CRIMSON, "none", "x", hatch="///", size=6)
NOISE = Style(GREY, "-.")
THRESHOLD = Style(OLIVE, "--")
CHOSEN = Style(ORANGE)
"""The frame, the band or the setting that a slider has chosen."""

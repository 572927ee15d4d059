"""Axes, styles, probes and accuracy curves, for every part of the course."""

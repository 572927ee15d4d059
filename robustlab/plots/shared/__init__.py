"""Axes, styles, probes, accuracy curves and common parameters, for every part of the course."""

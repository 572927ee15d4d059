"""Lessons 4 and 5: spectral normalisation and peak detection."""

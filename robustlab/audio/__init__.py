"""Waveforms: reading, endpointing and levelling, noises and channels."""

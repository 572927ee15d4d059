"""Waveforms: reading, voice activity detection (VAD), levels, noises, channels and data augmentation."""

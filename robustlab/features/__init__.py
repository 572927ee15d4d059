"""From waveforms to feature vectors."""

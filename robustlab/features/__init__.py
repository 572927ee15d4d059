"""Front ends: from waveforms to feature vectors."""

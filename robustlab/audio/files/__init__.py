"""Read audio files: from WAV, FLAC, MP3 and the like to samples."""

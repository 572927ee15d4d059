"""From files and bytes to samples."""

"""Is the corpus what it seems? Unusable files, labels that are not words, and lists that were not read."""

"""Whole-word hidden Markov models as plain arrays: training, scoring and decoding."""

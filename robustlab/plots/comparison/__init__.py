"""Lessons 10 to 12: connected words, sensitivity, and the papers' claims."""

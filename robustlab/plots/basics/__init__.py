"""Lessons 0 to 3: features, HMMs, and what noise does to them."""

"""Named methods, their evaluation, and the papers to compare with."""

"""Techniques that undo noise in the features, or add it to the models. One file each."""

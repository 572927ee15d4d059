"""Lessons 6 to 9: compensation of the models and of the features."""

"""Lessons 13 to 16: what came after the papers."""

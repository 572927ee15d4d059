"""A checker for each exercise. Students keep older lessons, so none is ever removed."""

from robustlab.course.exercises import basics, features, models

__all__ = ["basics", "features", "models"]

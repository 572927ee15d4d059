"""What the lessons need beside their panels: an example, the source of an equation, and exercise checkers."""

from robustlab.course.aids import example, show
from robustlab.course.exercises import check

__all__ = ["check", "example", "show"]

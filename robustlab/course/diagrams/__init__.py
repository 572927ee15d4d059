"""The lessons' diagrams. They are sketches of ideas, and hold no measurement."""

from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.course.diagrams import flows, shapes
from robustlab.course.diagrams.flows import place
from robustlab.course.diagrams.sketch import Sketch

DIAGRAMS = {draw.__name__.replace("_", " "): draw for draw in (*flows.ALL, *shapes.ALL)}

__all__ = ["DIAGRAMS", "diagram", "place"]


@documented()
def diagram(name: str) -> Sketch:
    """One of the lessons' diagrams.

    Parameters
    ----------
    name : str
        Such as ``"front end"``, ``"chain"`` or ``"em"``.

    Returns
    -------
    Sketch
        A notebook displays it as SVG.

    Raises
    ------
    RobustlabError
        If there is no diagram of that name.
    """
    if name not in DIAGRAMS:
        raise unknown("diagram", name, DIAGRAMS)
    return DIAGRAMS[name]()

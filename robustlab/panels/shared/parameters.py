"""The parameters that most panels take, described once. See `documented`."""

from robustlab.core.docstrings import parameter_table
from robustlab.core.shared_parameters import EXPERIMENT

PANEL = {"corpus": EXPERIMENT["corpus"]} | parameter_table(
    """
    noise : str or path, optional
        The noise that the panel opens with: ``"white"``, ``"pink"``, ``"room"``, ``"car"``, ``"hum"``,
        ``"gusts"``, ``"babble"``, or an audio file, which joins the menu.
    """
)

"""Write the graded assignments as an nbgrader course."""

import os
from pathlib import Path

from robustlab.core.errors import RobustlabError
from robustlab.core.files import bundled, write_atomically


def write_assignments(folder: Path) -> list[Path]:
    """Returns the files that were there already and differ. They are the lecturer's, and stay as they are."""
    course = bundled("assignments")
    kept = []
    try:
        for source in [course / "nbgrader_config.py", *sorted(course.glob("source/*/*.ipynb"))]:
            target = folder / source.relative_to(course)
            if not os.path.lexists(target):
                target.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(target, source.read_bytes())
            elif target.read_bytes() != source.read_bytes():
                kept.append(target)
        (folder / "submitted").mkdir(exist_ok=True)
    except OSError as error:
        raise RobustlabError(f"{folder} cannot be written ({error.strerror}). Name another folder.") from None
    return kept

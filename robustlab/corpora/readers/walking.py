"""Find the recordings under a folder."""

import os
import re
from pathlib import Path

from robustlab.audio.files.formats import UNREADABLE_SUFFIXES, holds_sound

_NOT_SPEECH = re.compile(r"_*background[-_ ]?noises?_*|__MACOSX|\..*", re.IGNORECASE)


def files_under(root: Path) -> tuple[list[Path], list[Path]]:
    """The files that hold sound, and the others, from the top down."""
    sounds: list[Path] = []
    others: list[Path] = []
    seen = set()
    for folder, subfolders, names in os.walk(root, followlinks=True):
        parent = Path(folder)
        real = parent.resolve()
        subfolders[:] = sorted(name for name in subfolders if not _NOT_SPEECH.fullmatch(name))
        if real in seen:  # A link that leads back.
            subfolders.clear()
            continue
        seen.add(real)
        for file in (parent / name for name in sorted(names) if not name.startswith((".", "~$"))):
            if holds_sound(file):
                sounds.append(file)
            else:
                others.append(file)
    if not any(file.suffix.lower() in UNREADABLE_SUFFIXES for file in sounds):
        return sounds, others
    # A raw or MATLAB file beside a recording of the same name is its source or its features.
    readable = {file.with_suffix("") for file in sounds if file.suffix.lower() not in UNREADABLE_SUFFIXES}
    companions = {
        file
        for file in sounds
        if file.suffix.lower() in UNREADABLE_SUFFIXES and file.with_suffix("") in readable
    }
    return [file for file in sounds if file not in companions], others

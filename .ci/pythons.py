"""The oldest and the newest Python here that can make an environment. Run, it prints the newest."""

import os
import subprocess
from pathlib import Path


def pythons():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    on_path = [folder for folder in map(Path, os.get_exec_path()) if not folder.is_relative_to(pyenv)]
    folders = [*on_path, *pyenv.glob("versions/*/bin")]  # pyenv's come last, because its builds are slower.
    found = {}
    for minor in range(11, 30):
        for python in (folder / f"python3.{minor}" for folder in folders):
            if minor not in found and python.exists():
                probe = subprocess.run([python, "-c", "import ensurepip"], capture_output=True)
                if not probe.returncode:
                    found[minor] = python
    return found[min(found)], found[max(found)]


if __name__ == "__main__":
    print(pythons()[1])

"""Open a working copy of the lessons in JupyterLab."""

import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from robustlab.corpora.loading import absolute
from robustlab.course.working_copy import NOTES, working_copy

_SERVER = Path(__file__).with_name("server.py")


def kernel_environment() -> dict[str, str]:
    """Kernels must use this Python. They start in the lessons' folder, so paths are made absolute."""
    environment = dict(os.environ)
    for name in ("ROBUSTLAB_CORPUS", "ROBUSTLAB_SENTENCES"):
        if location := environment.get(name):
            environment[name] = absolute(location)
    if cache := environment.get("ROBUSTLAB_CACHE"):
        environment["ROBUSTLAB_CACHE"] = str(Path(cache).expanduser().resolve())
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), environment.get("PATH", "")])
    environment["JUPYTER_PREFER_ENV_PATH"] = "1"
    return environment


def open_lab(folder: Path | None, jupyter_args: Sequence[str]) -> int:
    """Run JupyterLab on the tour. Its token and its loopback address stay as Jupyter sets them."""
    folder = (folder or Path.home() / "robustlab-lessons").expanduser().resolve()
    copy = working_copy(folder)
    print(f"Your copy of the lessons is in {folder}", file=sys.stderr)
    if copy.report:
        print(copy.report, file=sys.stderr)
    if copy.changes:
        print(f"This list is kept there, in {NOTES}.", file=sys.stderr)
    # Without -P, a student's own random.py in the current folder would be imported in place of Python's.
    command = [sys.executable, "-P", str(_SERVER), f"--ServerApp.root_dir={folder}"]
    command += [f"--LabApp.default_url=/lab/tree/{quote(copy.pages[0].name)}", *jupyter_args]
    if os.name == "posix":  # Become the server, so that every signal reaches it.
        os.execve(sys.executable, command, kernel_environment())
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for Jupyter to answer.
    return subprocess.call(command, env=kernel_environment())

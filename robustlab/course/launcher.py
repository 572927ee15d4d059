"""Hand out the lessons: as a working copy in JupyterLab, or as static HTML."""

import os
import re
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

from robustlab.core.errors import RobustlabError
from robustlab.core.files import bundled, write_atomically


def lessons() -> list[Path]:
    return sorted(bundled("notebooks").glob("*.ipynb"))


def working_copy(folder: Path) -> list[Path]:
    """Copy the lessons that `folder` lacks. A file that is there is the student's, and is left alone."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for lesson in lessons():
            if not os.path.lexists(folder / lesson.name):
                write_atomically(folder / lesson.name, lesson.read_bytes())
    except OSError as error:
        raise RobustlabError(
            f"The lessons cannot be copied to {folder} ({error.strerror}). Name another folder."
        ) from None
    return [folder / lesson.name for lesson in lessons()]


def kernel_environment() -> dict[str, str]:
    """Kernels must use this Python. They start in the lessons' folder, so paths are made absolute."""
    environment = dict(os.environ)
    for name in ("ROBUSTLAB_CORPUS", "ROBUSTLAB_CACHE"):
        if environment.get(name) not in (None, "", "builtin"):
            environment[name] = str(Path(environment[name]).expanduser().resolve())
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), environment.get("PATH", "")])
    environment["JUPYTER_PREFER_ENV_PATH"] = "1"
    return environment


def open_lab(folder: Path | None, jupyter_args: Sequence[str]) -> int:
    """Run JupyterLab on the first lesson. Its token and its loopback address stay as Jupyter sets them."""
    folder = (folder or Path.home() / "robustlab-lessons").expanduser().resolve()
    first = working_copy(folder)[0]
    print(f"Your copy of the lessons is in {folder}", file=sys.stderr)
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder}"]
    command += [f"--LabApp.default_url=/lab/tree/{first.name}", *jupyter_args]
    if os.name == "posix":  # Become the server, so that every signal reaches it.
        os.execve(sys.executable, command, kernel_environment())
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for Jupyter to answer.
    return subprocess.call(command, env=kernel_environment())


def export_course(folder: Path) -> Path:
    """Run every lesson and write it as HTML, with a picture for each panel. Returns the first page."""
    import nbformat
    from nbclient import NotebookClient
    from nbclient.exceptions import CellExecutionError
    from nbconvert import HTMLExporter

    for lesson in tqdm(lessons(), unit="lesson", leave=False):
        notebook = nbformat.read(lesson, as_version=4)
        try:
            NotebookClient(notebook, timeout=None, store_widget_state=False).execute(env=kernel_environment())
        except CellExecutionError as error:
            raise RobustlabError(f"{lesson.name} stopped with {error.ename}: {error.evalue}") from None
        page, _ = HTMLExporter().from_notebook_node(notebook, {"metadata": {"name": lesson.stem}})
        try:
            folder.mkdir(parents=True, exist_ok=True)
            write_atomically(
                folder / f"{lesson.stem}.html", re.sub(r'(href="[\w-]+)\.ipynb', r"\1.html", page).encode()
            )
        except OSError as error:
            raise RobustlabError(
                f"{folder} cannot be written ({error.strerror}). Name another folder."
            ) from None
    return folder / f"{lessons()[0].stem}.html"

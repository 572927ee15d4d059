"""Keep a student's working copy of the lessons up to date, and open it in JupyterLab."""

import hashlib
import json
import os
import re
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from itertools import count
from pathlib import Path
from urllib.parse import quote

from robustlab.core.errors import RobustlabError
from robustlab.core.files import bundled, write_atomically
from robustlab.corpora.loading import absolute

# The notebooks of the course.


def pages() -> list[Path]:
    """The tour, the lessons in order, and then the pages for reference."""
    return sorted(bundled("notebooks").glob("*.ipynb"), key=lambda page: (page.stem != "tour", page.name))


def lessons() -> list[Path]:
    return [page for page in pages() if page.name[0].isdigit()]


# Keep a student's copy of the lessons up to date, and never touch what they have edited.
#
# The folder holds a list of the editions that were handed out. For folders that are older than such lists,
# editions.json has every edition that there was.


HANDED_OUT, RETIRED, NOTES = ".robustlab-lessons.json", "retired", "lesson-updates.txt"
_EARLIER: dict[str, list[str]] = json.loads(Path(__file__).with_name("editions.json").read_text("utf-8"))


def edition(notebook: Path) -> str | None:
    """A digest of what the cells say. Running changes outputs and metadata, and may add an empty cell."""
    try:
        cells = json.loads(notebook.read_bytes())["cells"]
        texts = [(cell["cell_type"], "".join(cell["source"]).strip()) for cell in cells]
    except (OSError, ValueError, LookupError, TypeError):
        return None
    return hashlib.sha256(json.dumps([cell for cell in texts if cell[1]]).encode()).hexdigest()[:16]


def _names_for(name: str, note: str) -> Iterator[str]:
    yield name
    stem = name.removesuffix(".ipynb")
    yield f"{stem} ({note}).ipynb"
    for number in count(2):
        yield f"{stem} ({note} {number}).ipynb"


def _title(name: str) -> str:
    return re.sub(r"^\d+-| \(new.*\)", "", name)


@dataclass
class WorkingCopy:
    folder: Path
    pages: list[Path] = field(default_factory=list)
    """Where today's edition of each page lies, edited or not."""
    changes: list[str] = field(default_factory=list)
    edited: list[str] = field(default_factory=list)
    _handed_out: dict[str, str | None] = field(default_factory=dict)

    @property
    def report(self) -> str:
        edited = (f"Edited by you, and left as it is: {name}{self._successor(name)}" for name in self.edited)
        return "\n".join([*self.changes, *edited])

    def _successor(self, name: str) -> str:
        """A lesson keeps its title when it is renumbered."""
        found = (file.name for file in self.pages if _title(file.name) == _title(name) and file.name != name)
        return "".join(f"; today's edition is {successor}" for successor in found)

    def update(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with suppress(OSError, ValueError, TypeError):
            self._handed_out = dict(json.loads((self.folder / HANDED_OUT).read_text("utf-8")))
        before = dict(self._handed_out)
        present = sorted(self.folder.glob("*.ipynb"))
        ours = [file for file in present if file.name in _EARLIER or file.name in before]
        self.edited = [file.name for file in ours if self._is_edited(file)]
        self.pages = [self._hand_out(page, announce=bool(ours)) for page in pages()]
        for file in ours:
            if file not in self.pages and file.name not in self.edited:
                self.changes.append(f"Retired, and moved to {self._retire(file)}{self._successor(file.name)}")
        if self._handed_out != before:
            write_atomically(self.folder / HANDED_OUT, json.dumps(self._handed_out, indent=1).encode())
        if self.changes:
            with (self.folder / NOTES).open("a", encoding="utf-8") as notes:
                notes.write(f"{date.today()}\n{self.report}\n\n")

    def _is_edited(self, file: Path) -> bool:
        known = {self._handed_out.get(file.name), *_EARLIER.get(file.name, ())} - {None}
        return file.is_symlink() or edition(file) not in known

    def _hand_out(self, page: Path, *, announce: bool) -> Path:
        """Under its own name, or else beside the student's edit of an older edition."""
        today = edition(page)
        for file in (self.folder / name for name in _names_for(page.name, "new")):
            if not os.path.lexists(file):
                if announce:
                    self.changes.append(f"Added: {file.name}")
            elif edition(file) == today:
                self.edited = [name for name in self.edited if name != file.name]
                break
            elif not self._is_edited(file):
                self.changes.append(f"Refreshed: {file.name} (the old one is {self._retire(file)})")
            elif self._handed_out.get(file.name) == today:
                break
            else:
                continue
            write_atomically(file, page.read_bytes())
            break
        self._handed_out[file.name] = today
        return file

    def _retire(self, file: Path) -> str:
        """It is kept, since it may hold outputs."""
        retired = self.folder / RETIRED
        retired.mkdir(exist_ok=True)
        name = next(name for name in _names_for(file.name, "later") if not os.path.lexists(retired / name))
        file.rename(retired / name)
        return f"{RETIRED}/{name}"


def working_copy(folder: Path) -> WorkingCopy:
    copy = WorkingCopy(folder)
    try:
        copy.update()
    except OSError as error:
        raise RobustlabError(
            f"The lessons cannot be copied to {folder} ({error.strerror}). Name another folder."
        ) from None
    return copy


# Open a working copy of the lessons in JupyterLab.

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

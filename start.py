"""Set robustlab up and start it. Needs nothing but Python 3.11 or newer.

python start.py                    open the tour and the lessons in JupyterLab
python start.py test               run the tests; --all adds the slow ones, and other arguments go to pytest
python start.py install EXTRA...   add optional parts to .venv, such as hf or grading
python start.py ARGS...            run `robustlab ARGS...`
"""

import hashlib
import os
import re
import signal
import subprocess
import sys
import sysconfig
from collections.abc import Callable
from pathlib import Path
from typing import TextIO

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
NEWEST_TESTED = "3.13"


def run(command: "list[object]", output: "int | TextIO") -> int:
    return subprocess.call([str(part) for part in command], stdout=output, stderr=output)


def step(announcement: str, command: "list[object]", advice: "Callable[[], str]") -> None:
    print(announcement, file=sys.stderr, flush=True)
    # Standard output stays clean for whatever robustlab prints, such as JSON.
    if run(command, sys.stderr):
        sys.exit(f"That failed. {advice()}")


def why_pip_failed(target: str) -> str:
    """Without a wheel pip tries to compile, and its errors do not say so. Two dry runs tell."""
    dry_run = [PYTHON, "-m", "pip", "install", "--dry-run", "--only-binary", ":all:", "--retries", "1"]
    has_network = not run([*dry_run, "--ignore-installed", "--no-cache-dir", "pip"], subprocess.DEVNULL)
    if not has_network:
        return "Check the internet connection and start again. If it persists, delete .venv."
    if not run([*dry_run, "--editable", target], subprocess.DEVNULL):
        return "See the message above, and start again. If it persists, delete .venv."
    system, wanted = sysconfig.get_platform(), f"Python {NEWEST_TESTED}"
    if system.startswith("win"):
        wanted = f'the "Windows installer (64-bit)" of {wanted}, which also runs on Arm,'
    return (
        f"A library has no ready-made package for Python {sys.version.split()[0]} on {system}. "
        f"Install {wanted} from python.org, delete .venv, and start again with that Python."
    )


def install(extras: "set[str]") -> None:
    """Do nothing if these requirements were installed here before, and to the end."""
    wanted = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamp = ENVIRONMENT / "robustlab-installed"
    installed = stamp.read_text() if PYTHON.exists() and stamp.exists() else ""
    if installed.startswith(wanted):
        present = set(re.findall(r"\w+", installed.removeprefix(wanted)))
        if extras <= present:
            return
        extras = extras | present
    listed = f"[{','.join(sorted(extras))}]" if extras else ""
    if not PYTHON.exists() or subprocess.call([PYTHON, "-m", "pip", "--version"], stdout=subprocess.DEVNULL):
        advice = "On Debian and Ubuntu, install the package python3-venv."
        step("[1/3] Making .venv", [sys.executable, "-m", "venv", "--clear", ENVIRONMENT], lambda: advice)
    step(
        "[2/3] Installing. This takes a few minutes, once.",
        [PYTHON, "-m", "pip", "install", "--prefer-binary", "--editable", f"{ROOT}{listed}"],
        lambda: why_pip_failed(f"{ROOT}{listed}"),
    )
    step("[3/3] Warming up", [PYTHON, "-m", "robustlab.course.warm_up"], lambda: "See the message above.")
    stamp.write_text(wanted + listed)


def install_extras(names: "list[str]") -> None:
    import tomllib  # An older Python lacks it, and must get as far as the message about its version.

    known = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"]
    if unknown := [name for name in names if name not in known]:
        sys.exit(f"There is no extra called {unknown[0]!r}. The extras are {', '.join(known)}.")
    install(set(names))
    activate = r".venv\Scripts\activate" if os.name == "nt" else "source .venv/bin/activate"
    print(f"Installed. To use the commands of .venv in this terminal, run: {activate}", file=sys.stderr)


def main(arguments: "list[str]") -> int:
    if tuple(sys.version_info) < (3, 11):
        sys.exit(
            f"robustlab needs Python 3.11 or newer, and this is {sys.version.split()[0]}. See python.org."
        )
    if arguments[:1] == ["install"]:
        install_extras(arguments[1:])
        return 0
    if arguments[:1] in (["-h"], ["--help"]):
        print(__doc__, flush=True)
    testing = arguments[:1] == ["test"]
    install({"test"} if testing else set())
    if testing:
        os.chdir(ROOT)
    pytest = ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal", *arguments[1:]]
    command = [str(PYTHON), "-P", "-m", *(pytest if testing else ["robustlab", *arguments])]
    if os.name == "posix":
        os.execv(PYTHON, command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the child to answer.
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

"""Install from a wheel and from a git URL, on Python 3.11 and on the newest here, and use the result."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from jupyter_lab import chromium, notebook, run_all, running_lab  # noqa: E402


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


def pythons():
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*pyenv.glob("versions/*/bin"), *map(Path, os.get_exec_path())]
    found = {}
    for minor in range(11, 30):
        for python in (folder / f"python3.{minor}" for folder in folders):
            if (
                python.exists()
                and not subprocess.run([python, "-c", "import ensurepip"], capture_output=True).returncode
            ):
                found.setdefault(minor, python)
    return dict.fromkeys([found[min(found)], found[max(found)]])


def offline():
    """A prefix that runs a command with no network at all, where the system allows it."""
    prefix = ["unshare", "--net"]
    return [] if subprocess.run(["env", *prefix, "true"], capture_output=True).returncode else prefix


def check(python, source, browser, folder):
    run(python, "-m", "venv", folder / "venv")
    scripts = folder / "venv/bin"
    run(scripts / "pip", "install", "--quiet", "--only-binary", ":all:", source, cwd=folder)
    environment = {"ROBUSTLAB_CACHE": str(folder / "cache"), "ROBUSTLAB_CORPUS": "", "PYTHONPATH": ""}
    evaluate = [*offline(), scripts / "robustlab", "evaluate", "--method", "vts", "--snr", "10", "--json"]
    (row,) = json.loads(run(*evaluate, cwd=folder, env=os.environ | environment))
    assert row["accuracy"] > 80 and "synthetic" in row["corpus"], row

    with running_lab(folder, launcher=[scripts / "robustlab"], environment=environment) as address:
        for lesson in (None, "01-noise-breaks-recognition.ipynb"):  # The second one calls librosa.
            with notebook(browser, address, lesson) as page:
                run_all(page)
                assert page.locator(".rl-error, [data-mime-type$='stderr']").all_inner_texts() == []
                assert "Nothing is returned yet" in page.locator(".jp-OutputArea-output").last.inner_text()
    librosa = run(scripts / "python", "-c", "import librosa; print(librosa.__version__)").strip()
    print(
        f"Installed and ran: {python.name}, librosa {librosa}, from {str(source).split('/')[-1]}", flush=True
    )


with tempfile.TemporaryDirectory() as built, chromium() as running:
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", built, ROOT)
    for interpreter in pythons():
        for origin in (*Path(built).glob("*.whl"), f"git+{ROOT.as_uri()}"):
            with tempfile.TemporaryDirectory() as scratch:
                check(interpreter, origin, running, Path(scratch))

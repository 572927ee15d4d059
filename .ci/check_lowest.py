"""Install as users do, and use the result: on the oldest Python, with every dependency at its lowest."""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from pythons import pythons

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from jupyter_lab import assert_it_works, chromium, notebook, run_all, running_lab  # noqa: E402

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
NOT_NEEDED = "robustlab", "mypy", "ruff", "pre-commit", "notebook", "spafe", "voila"
TEST_TOOLS = [tool for tool in EXTRAS["test"] if not tool.startswith(NOT_NEEDED)]
TEST_TOOLS += ["numpydoc"]
CLOSE_TO_LIBRARIES = [
    "robustlab",  # Every public function's example.
    *(f"tests/{name}" for name in ("audio", "caching", "charts", "cli", "core", "features", "hmm", "simd")),
    *(f"tests/{name}" for name in ("toolbox", "widgets", "corpora/readers")),
    *(f"tests/experiments/test_{name}.py" for name in ("enhancers", "storage", "sweeps", "text_scoring")),
    "tests/recognition/test_storage.py",
]
"""The tests that another version of a dependency is most likely to break. All would take too long."""
# A fixed PyTorch, so that a machine which has its CPU build need not download gigabytes for CUDA.
OUTSIDE_RECOGNISERS = [*EXTRAS["hf"], "torch==2.13.0", "pocketsphinx"]
FIRST_LESSON = "00-start-here.ipynb"
REPORTED = "av", "librosa", "numpy", "pandas", "jupyterlab", "ipykernel"


def run(*command, **options):
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True, **options
    ).stdout


def offline():
    """A prefix that runs a command with no network at all, where the system allows it."""
    prefix = ["unshare", "--net"]
    return [] if subprocess.run(["env", *prefix, "true"], capture_output=True).returncode else prefix


def install(scripts, *requirements):
    options = ["-qq", "--no-compile", "--only-binary", ":all:"]
    run(scripts / "pip", "install", *options, *requirements, cwd=scripts)


def pinned(requirements):
    """Each at the lowest version that it declares."""
    return [requirement.replace(">=", "==") for requirement in requirements]


def private(folder):
    return {"ROBUSTLAB_CACHE": str(folder / "cache"), "ROBUSTLAB_CORPUS": "", "PYTHONPATH": ""}


def use_the_command(scripts, folder):
    evaluate = [*offline(), scripts / "robustlab", "evaluate", "--method", "vts", "--snr", "10", "--json"]
    (row,) = json.loads(run(*evaluate, cwd=folder, env=os.environ | private(folder)))
    assert row["accuracy"] > 80 and "synthetic" in row["corpus"], row


def use_the_lab(scripts, browser, folder):
    with running_lab(folder, launcher=[scripts / "robustlab"], environment=private(folder)) as address:
        for lesson in (FIRST_LESSON, "02-models.ipynb"):
            with notebook(browser, address, lesson) as page:
                run_all(page)
                assert page.locator(".rl-error, [data-mime-type$='stderr']").all_inner_texts() == []
                assert page.get_by_text("This cell waits for").count() == 1
                if lesson == FIRST_LESSON:
                    assert_it_works(page)


def run_tests(scripts, folder, *arguments):
    options = ["--quiet", "--disable-warnings", "-p", "no:cacheprovider", f"--basetemp={folder / 'tests'}"]
    subprocess.run([scripts / "python", "-m", "pytest", *options, *arguments], cwd=ROOT, check=True)


def check(python, folder):
    """Use it with only what it asks for. Then add the tools, and run some of the tests."""
    run(python, "-m", "venv", folder / "venv")
    scripts = folder / "venv/bin"
    lowest = pinned(PROJECT["dependencies"])
    install(scripts, f"git+{ROOT.as_uri()}", *lowest)  # pip builds a wheel of what is committed.
    use_the_command(scripts, folder)
    with chromium() as browser:
        use_the_lab(scripts, browser, folder)

    install(scripts, *TEST_TOOLS, *lowest, *pinned(EXTRAS["cluster"]))
    frozen = run(scripts / "pip", "freeze").split()
    found = ", ".join(line for line in frozen if line.partition("==")[0] in REPORTED)
    print(f"Installed and ran on {python.name}, with {found}", flush=True)
    run_tests(scripts, folder, *CLOSE_TO_LIBRARIES)

    install(scripts, *OUTSIDE_RECOGNISERS)
    os.environ["OMP_NUM_THREADS"] = "1"  # The other tests fill both cores, and PyTorch's threads wait busily.
    benchmarks = "tests/test_benchmarks.py::test_a_benchmark_of_an_outside_recogniser_runs"
    run_tests(scripts, folder, "--all", "tests/recognition/test_real_recognisers.py", benchmarks)


with tempfile.TemporaryDirectory() as scratch:
    check(pythons()[0], Path(scratch))

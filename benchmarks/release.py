"""This checkout beside a release: `python benchmarks/release.py FSDD_FOLDER [COMMIT]`.

Each side is a process with an empty cache of its own. They take turns, so that both meet the same load.
"""

import io
import json
import os
import statistics
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from robustlab.experiments.tables import markdown_table

ROOT = Path(__file__).resolve().parent.parent
RELEASE = "ce82ba1"

# Each side first evaluates the method's defaults, untimed. No timed value is a default, or comes twice.
WORK = {
    "New A₀ → `mc-snsc` accuracy": ("mc-snsc", "a0", (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.9, 0.95)),
    "New peak threshold → retrained `multinorm` accuracy": (
        "multinorm",
        "peak_threshold",
        (1.5, 2, 2.5, 4, 5),
    ),
    "New sub-band size → the same": ("multinorm", "subband_size", (4, 6, 8, 10, 12)),
}

SIDE = """
import json, pathlib, sys, time
import robustlab as rl
assert pathlib.Path(rl.__file__).parent.parent.samefile("."), rl.__file__
corpus = rl.load_corpus(sys.argv[1])
for line in sys.stdin:
    method, values = json.loads(line)
    wall, processor = time.perf_counter(), time.process_time()
    rl.evaluate(method, corpus=corpus, snr=5, **values)
    print([time.perf_counter() - wall, time.process_time() - processor], flush=True)
"""


def unpacked(commit, folder):
    archive = subprocess.run(
        ["git", "archive", "--format=zip", commit], cwd=ROOT, stdout=subprocess.PIPE, check=True
    )
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
    return folder


def side(checkout, fsdd, scratch):
    environment = os.environ | {"PYTHONPATH": str(checkout), "ROBUSTLAB_CACHE": tempfile.mkdtemp(dir=scratch)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", SIDE, fsdd], cwd=checkout, env=environment, **pipes)


def seconds(process, method, values):
    """On the clock, and of the processor."""
    print(json.dumps([method, values]), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def main(fsdd, commit=RELEASE):
    rows, fsdd = [["Work", "robustlab", commit, "Ratio", "In processor time"]], str(Path(fsdd).resolve())
    with (
        tempfile.TemporaryDirectory() as scratch,
        side(ROOT, fsdd, scratch) as ours,
        side(unpacked(commit, Path(scratch, "release")), fsdd, scratch) as theirs,
    ):
        for work, (method, name, values) in WORK.items():
            times = {ours: [], theirs: []}
            for process in times:
                seconds(process, method, {})
            for turn, value in enumerate(values):
                for process in (theirs, ours) if turn % 2 else (ours, theirs):
                    times[process].append(seconds(process, method, {name: value}))
            now, then = (list(map(statistics.median, zip(*own, strict=True))) for own in times.values())
            ratios = [f"{before / after:.1f}×" for before, after in zip(then, now, strict=True)]
            rows.append([work, f"{now[0]:.3f} s", f"{then[0]:.3f} s", *ratios])
    print(markdown_table(rows))


if __name__ == "__main__":
    main(*sys.argv[1:])

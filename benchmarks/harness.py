"""What the benchmarks share: their data, the tiny size, timing and tables.

A benchmark is a module in this folder, with a list `PARTS` of functions. Each takes a `Run`, and then the
`DATA` that it needs, by name. Any other parameter has a default, and becomes an option of the command line.
"""

import importlib.util
import inspect
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import timeit
from collections import namedtuple
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

import robustlab as rl
from benchmarks import ROOT
from robustlab.corpora.downloads import DOWNLOADS
from robustlab.experiments.tables import markdown_table
from robustlab.recognition import fitting

FILES = {file.stem: file for file in sorted(ROOT.glob("benchmarks/[!_]*.py")) if file.stem != "harness"}
DATA = {
    "fsdd": "FSDD's folder. By default the one that `python start.py fetch fsdd` downloads",
    "an4": "AN4's folder. By default the one that `python start.py fetch an4` downloads",
    "noise": "a WAV file of real noise, or a folder of them. docs/results.md names the sources of ours",
    "ukrainian": "the manifest of a second corpus of digits. docs/results.md names the source of ours",
    "strangers": "a folder with `digits`, whose files' names begin with the English digit, and `other-words`",
}
# A small go-between, because a child's peak memory starts at its parent's.
MEASURE = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
output = subprocess.run(sys.argv[1:], stdout=subprocess.PIPE, text=True, check=True).stdout
seconds = time.perf_counter() - start
print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024, output]))
"""
Process = namedtuple("Process", "seconds megabytes output")


class Missing(Exception):
    """Data, a package or a program is not here. The message says how to get it."""


def parts_of(name):
    try:
        return {part.__name__: part for part in importlib.import_module(f"benchmarks.{name}").PARTS}
    except ModuleNotFoundError as error:
        if error.name.startswith("robustlab"):
            raise
        raise Missing(f"`{name}` needs {error.name}. Run `python start.py install test`.") from None


def inputs(part):
    """The parameters after `run`, with their defaults."""
    return {name: entry.default for name, entry in list(inspect.signature(part).parameters.items())[1:]}


def needs(package, remedy):
    """Mark a part that uses an optional package."""

    def mark(part):
        part.package, part.remedy = package, remedy
        return part

    return mark


class Run(ExitStack):
    """One run of a benchmark. Its temporary files, and whatever its parts enter, last until it ends."""

    def __init__(self, tiny=False, **given):
        super().__init__()
        self.tiny = tiny
        self._given = {name: value for name, value in given.items() if value is not None}
        self._made = {}

    def size(self, full, tiny):
        return tiny if self.tiny else full

    def few(self, items, count=1):
        """All of them, or the first `count` at the tiny size. A dict stays a dict."""
        if isinstance(items, dict):
            return dict(self.few(items.items(), count))
        return list(items)[: self.size(None, count)]

    def folder(self):
        return Path(self.enter_context(tempfile.TemporaryDirectory()))

    def once(self, make, *arguments):
        """What several parts share."""
        if (make, arguments) not in self._made:
            self._made[make, arguments] = make(*arguments)
        return self._made[make, arguments]

    def empty_cache(self):
        """For this process and its children, until the run ends."""
        if (before := os.environ.get("ROBUSTLAB_CACHE")) is None:
            self.callback(os.environ.pop, "ROBUSTLAB_CACHE")
        else:
            self.callback(os.environ.update, ROBUSTLAB_CACHE=before)
        os.environ["ROBUSTLAB_CACHE"] = str(self.folder())
        fitting.memory.clear()

    def prepared(self, part):
        """The part, with its data and options. It raises `Missing` if the part cannot run."""
        if hasattr(part, "package") and not importlib.util.find_spec(part.package):
            raise Missing(f"The part `{part.__name__}` needs {part.package}. Run `{part.remedy}`.")
        values = {}
        for name, default in inputs(part).items():
            if name in DATA and (name in self._given or default is not None):
                values[name] = self.once(self._data, name)
            else:
                values[name] = self._given.get(name, default)
        return partial(part, self, **values)

    def _data(self, name):
        """A corpus's path, the list of noise files, or the lists of the strangers' files by folder."""
        place = self._given.get(name) or (DOWNLOADS[name].folder if name in DOWNLOADS else None)
        if place is None:
            raise Missing(f"Add --{name}: {DATA[name]}.")
        path = Path(place).resolve()
        if name == "noise":
            found = self.few([path] if path.is_file() else sorted(path.glob("*.wav")))
        elif name == "strangers":
            found = {kind: self.few(sorted(path.glob(f"{kind}/*")), 12) for kind in ("digits", "other-words")}
            found = all(found.values()) and found
        else:
            found = path.exists() and (sample(path, self.folder() / name) if self.tiny else path)
        if not found:
            raise Missing(f"The data is not at {path}. Give --{name}: {DATA[name]}.")
        return found


def sample(path, folder):
    """Copy a few speakers' recordings into `folder`, as a corpus of its own."""
    corpus = rl.load_corpus(path)
    if corpus.kind == "sentences":
        speakers = *corpus.train.speakers[:5], corpus.test.speakers[0]
        # AN4's cen3 is a house number, cen7 a telephone number, and cen2 a name that is spelt.
        kept = [item for item in corpus.recordings if item.source.name.startswith(("cen2", "cen3", "cen7"))]
        shutil.copytree(path / "etc", folder / "etc", ignore=shutil.ignore_patterns("an4_*"))
    else:
        speakers = *corpus.train.speakers[:3], corpus.test.speakers[0]
        takes = [item for item in corpus.recordings if item.source.stem.endswith(("_0", "_5", "_6", "_7"))]
        kept = takes if folder.name == "fsdd" else corpus.recordings
        folder.mkdir()
    rows = ["path,text,speaker,split"]
    for item in kept:
        if item.speaker in speakers:
            shutil.copy(item.source, folder)
            rows.append(
                f"{item.source.name},{item.word},{item.speaker},{'test' if item.is_test else 'train'}"
            )
    (folder / "all.csv").write_text("\n".join(rows), "utf-8")
    return folder


def seconds(work, *arguments, **options):
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def median_seconds(work, values):
    """The median over different `values`, so that no stored result is ever met."""
    return np.median([seconds(work, value) for value in values])


def medians_in_turns(calls, repeats):
    """Each call's median seconds. They take turns, so that all meet the same load."""
    return np.median([[timeit.timeit(call, number=1) for call in calls] for _ in range(repeats)], axis=0)


def fresh_process(*arguments, cache=None):
    """Run a new Python with these arguments, and perhaps with another cache. Its memory is its peak."""
    command = [sys.executable, "-c", MEASURE, sys.executable, *map(str, arguments)]
    environment = os.environ | ({"ROBUSTLAB_CACHE": str(cache)} if cache else {})
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return Process(*json.loads(done.stdout))


def show(rows, title=""):
    """Print a Markdown table. The first row is its heading."""
    print(f"### {title}\n\n" if title else "", markdown_table(rows), sep="", end="\n\n", flush=True)

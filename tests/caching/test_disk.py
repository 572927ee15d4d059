import errno
import json
import os
import shutil
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from support import ROOT, copy_voices, spoken

import robustlab as rl
from robustlab.caching import disk, keys
from robustlab.caching.keys import fingerprint
from robustlab.recognition import fitting


@pytest.fixture
def folder(tmp_path):
    return copy_voices(tmp_path / "corpus", lambda word, voice, take: f"{word}/{voice}.wav")


def test_a_second_run_trains_nothing(tiny, empty_cache, monkeypatch):
    first = rl.evaluate("vts", corpus=tiny, snr=5)
    fitting.memory.clear()
    monkeypatch.setattr(fitting, "train", None)
    assert rl.evaluate("vts", corpus=tiny, snr=5) == first
    assert rl.evaluate("pmc", corpus=tiny, snr=0).n == first.n


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:-9] + b"7" + b[-8:]]
)
def test_a_damaged_cache_is_recomputed(tiny, empty_cache, damage):
    first = rl.evaluate("sdcn", corpus=tiny, snr=5)
    files = [file for file in empty_cache.rglob("*") if file.is_file()]
    assert len(files) == 3
    for file in files:
        file.write_bytes(damage(file.read_bytes()))
    fitting.memory.clear()
    assert rl.evaluate("sdcn", corpus=tiny, snr=5) == first


def test_an_entry_under_another_name_is_not_believed(empty_cache):
    disk.write("results", "a", b"content")
    (empty_cache / "results/a").rename(empty_cache / "results/b")
    assert disk.read("results", "b") is None


def test_a_cache_that_cannot_be_written_only_warns(tiny, empty_cache):
    empty_cache.write_text("a file where the folder should be")
    with pytest.warns(rl.RobustlabWarning, match="ROBUSTLAB_CACHE"):
        assert rl.evaluate("mfcc", corpus=tiny).accuracy > 90


def test_a_full_disk_leaves_nothing_behind(empty_cache, monkeypatch):
    def full(source, target):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    with pytest.warns(rl.RobustlabWarning, match="No space"):
        disk.write("results", "key", b"content")
    assert not list((empty_cache / "results").iterdir())


@pytest.fixture
def files_are_old(monkeypatch):
    """A corpus whose files were written just now is not remembered."""
    monkeypatch.setattr("time.time_ns", lambda: 2**62)


@pytest.mark.skipif(os.name != "posix", reason="a corpus is remembered only where files have a change time")
def test_an_unchanged_corpus_is_remembered(folder, files_are_old):
    assert rl.load_corpus(folder) is rl.load_corpus(folder)


def test_on_windows_a_corpus_is_read_again(folder, files_are_old, monkeypatch):
    monkeypatch.setattr("robustlab.corpora.loading.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    assert rl.load_corpus(folder) is not rl.load_corpus(folder)


def test_a_changed_recording_is_seen_even_with_its_old_size_and_time(folder, files_are_old):
    before = rl.evaluate("mfcc", corpus=folder)
    name = next(trial.name for trial in before.trials if trial.heard == ("7",))
    stat, length = (folder / name).stat(), soundfile.info(folder / name).frames
    soundfile.write(folder / name, np.pad(spoken("1"), (0, length))[:length], 8000)
    os.utime(folder / name, ns=(stat.st_atime_ns, stat.st_mtime_ns))
    assert {trial.name: trial.heard for trial in rl.evaluate("mfcc", corpus=folder).trials}[name] == ("1",)


@pytest.mark.parametrize("name", ["robust", "mc-snsc", "multinorm", "sdcn", "wiener-filter"])
def test_every_parameter_is_part_of_the_key(name):
    method = rl.get_method(name)
    found = {fingerprint(method)}
    for parameter, declared in method.parameters.items():
        options = (
            (True, False)
            if isinstance(declared.default, bool)
            else declared.choices or (declared.low, declared.high)
        )
        other = (
            "5" if parameter == "train_snr" else next(value for value in options if value != declared.default)
        )
        found.add(fingerprint(method.set(**{parameter: other})))
    assert len(found) == len(method.parameters) + 1


def test_the_key_covers_every_folder_that_computes():
    folders = {path.parent.relative_to(ROOT / "robustlab").as_posix() for path in keys._SOURCES}
    assert folders >= {"core", "audio", "corpora", "features", "hmm", "compensation/features"}
    assert folders >= {"compensation", "compensation/models", "recognition", "experiments"}


def test_a_wheel_and_a_checkout_count_as_the_same_code(tmp_path):
    build = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["hatch"]["build"]
    folders = {"robustlab": "robustlab"} | build["targets"]["wheel"]["force-include"]
    for source, target in folders.items():
        shutil.copytree(ROOT / source, tmp_path / target, ignore=shutil.ignore_patterns("__pycache__"))
    script = "from robustlab.caching import keys; print(keys.CODE_DIGEST, keys.PACKAGE)"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.strip() == f"{keys.CODE_DIGEST} {tmp_path.resolve() / 'robustlab'}"


def test_nothing_is_cached_once_our_own_files_have_changed(tiny, empty_cache, monkeypatch, tmp_path):
    source = tmp_path / "vts.py"
    source.write_text("as imported")
    monkeypatch.setattr(keys, "_SOURCES", [source])
    monkeypatch.setattr(keys, "CODE_DIGEST", keys._digest())
    assert keys.is_persistent(fingerprint(1))
    source.write_text("edited")
    with pytest.warns(rl.RobustlabWarning, match="restart"):
        rl.evaluate("mfcc", corpus=tiny)
    assert not empty_cache.exists()


@pytest.mark.slow
def test_eight_processes_starting_at_once_agree(folder, empty_cache):
    command = [
        sys.executable,
        "-m",
        "robustlab",
        "evaluate",
        "--method",
        "vts",
        "--snr",
        "0",
        "--json",
        "--corpus",
        folder,
    ]
    running = [subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) for _ in range(8)]
    rows = [json.loads(process.communicate()[0]) for process in running]
    assert rows == [[rl.evaluate("vts", corpus=folder, snr=0).row()]] * 8
    assert not list(empty_cache.rglob("*.partial"))

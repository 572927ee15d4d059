import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, unavailable

import robustlab as rl
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.downloads import AN4, FSDD
from robustlab.corpora.recordings import Recordings
from robustlab.plots.shared.accuracy import recent_results

_FSDD_PLACES = [os.environ.get("ROBUSTLAB_CORPUS"), ROOT.parent / "shared/data/fsdd", FSDD.folder]
_AN4_PLACES = [os.environ.get("ROBUSTLAB_SENTENCES"), ROOT.parent / "shared/data/an4", AN4.folder]


def pytest_addoption(parser):
    parser.addoption("--all", action="store_true", help="also run the tests that are marked slow")


def pytest_collection_modifyitems(config, items):
    if not config.getoption("--all"):
        for item in items:
            if item.get_closest_marker("slow"):
                item.add_marker(pytest.mark.skip(reason="slow: add --all"))


@pytest.fixture(autouse=True)
def no_recent_results():
    """Some tests plant results, and others count on an empty cache."""
    recent_results.clear()


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    from robustlab.recognition import fitting

    monkeypatch.setenv("ROBUSTLAB_CACHE", str(tmp_path / "cache"))
    fitting.memory.clear()
    return tmp_path / "cache"


@pytest.fixture(scope="session")
def fsdd_path():
    for place in filter(None, _FSDD_PLACES):
        if any((Path(place) / inner / "9_theo_16.wav").exists() for inner in ("", "recordings")):
            return Path(place).resolve()
    unavailable("FSDD is not here: run `python start.py fetch`")


@pytest.fixture(scope="session")
def fsdd(fsdd_path):
    return rl.load_corpus(fsdd_path)


@pytest.fixture(scope="session")
def fsdd_sample(fsdd, tmp_path_factory):
    """Four takes of FSDD, for the tests that drive every control and assert no accuracy of the lessons'."""
    folder = tmp_path_factory.mktemp("sample") / "fsdd"
    (folder / "recordings").mkdir(parents=True)
    for item in fsdd.recordings:
        if int(item.source.stem.rpartition("_")[2]) in (0, 5, 6, 7):
            shutil.copy(item.source, folder / "recordings")
    return folder


@pytest.fixture(scope="session")
def beside_fsdd(fsdd_path):
    """Finds other real recordings by their path from the folder that holds FSDD."""

    def find(name):
        path = fsdd_path.parent / name
        return path if path.exists() else unavailable(f"{name} is not beside FSDD")

    return find


@pytest.fixture(scope="session")
def an4():
    for place in filter(None, _AN4_PLACES):
        if (Path(place) / "etc/an4.dic").exists():
            return rl.load_corpus(place)
    unavailable("AN4 is not here: run `python start.py fetch an4`")


@pytest.fixture(scope="session")
def strings():
    return rl.load_corpus("builtin-sentences")


@pytest.fixture(scope="session")
def few_strings(strings):
    """Four training voices and one for the test."""
    voices = *strings.train.speakers[:4], strings.test.speakers[0]
    return Corpus("few", Recordings(item for item in strings.recordings if item.speaker in voices), True)


@pytest.fixture(scope="session")
def voices():
    return rl.load_corpus("builtin")


@pytest.fixture(scope="session", params=["voices", pytest.param("fsdd", marks=pytest.mark.slow)])
def corpus(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def tiny(voices):
    """Three words, one take of each by each voice."""
    kept = (item for item in voices.recordings if item.word in "167" and item.name.endswith("_0.flac"))
    return Corpus("tiny", Recordings(kept), synthetic=True)


@pytest.fixture
def random():
    return np.random.default_rng(7)


@pytest.fixture
def registry(monkeypatch):
    """Methods that the test registers are forgotten after it."""
    monkeypatch.setattr("robustlab.recognition.catalogue._registered", {})

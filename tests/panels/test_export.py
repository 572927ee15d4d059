"""The exported script, in a new process and another folder, makes the very same figures."""

import subprocess
import sys

import numpy as np
import pytest
from numpy import median
from page import Page
from support import VOICES, copy_voices

import robustlab as rl
from robustlab import panels
from robustlab.panels.shared.plot_view import NotPlain, UserSource

FACTOR, WEIGHTS = 2, np.ones(1)


def level_of(bands):
    return FACTOR * median(bands, axis=1, keepdims=True)


def plain(bands: np.ndarray, threshold):
    return np.array([row > threshold * level for row, level in zip(bands, level_of(bands), strict=True)])


def weighted(bands, threshold):
    return plain(bands * WEIGHTS, threshold / 2)


def with_a_default(bands, threshold, factor=FACTOR):
    return bands > factor


def assert_remade(page, folder):
    archive = page.exported()
    figures = [name for name in archive.namelist() if name.endswith((".png", ".svg"))]
    archive.extractall(folder / "export", set(archive.namelist()) - set(figures))
    subprocess.run([sys.executable, folder / "export/reproduce.py"], cwd=folder, check=True)
    assert figures and all((folder / "export" / name).exists() for name in figures)
    for name in figures[::2]:
        assert (folder / "export" / name).read_bytes() == archive.read(name), name
    return archive


@pytest.mark.slow
def test_an_upload_and_two_own_detectors(tmp_path):
    page = Page(panels.peak_debugger(detector=plain, rival=weighted))
    page.upload("my word.flac", (VOICES / "5_female-us-4_2.flac").read_bytes())
    archive = assert_remade(page.move(tab="Two detectors", window=[0.1, 0.3]), tmp_path)
    source = archive.read("own_code.py").decode()
    assert "def plain(" in source and "FACTOR = 2" in source and "weighted" not in source


@pytest.mark.slow
def test_an_own_method_and_a_pinned_curve(tmp_path, registry, monkeypatch):
    class Flooded(rl.Mfcc):
        def compress(self, bands):
            return np.log(bands.values + 0.1)

    rl.register(rl.Method(name="flooded", front_end=Flooded()))
    monkeypatch.chdir(copy_voices(tmp_path / "speech", lambda word, voice, take: f"{word}/{voice}.wav"))
    page = Page(panels.showdown(["flooded"], corpus=".")).settle().do("pin").move(noise="car")
    numbers = assert_remade(page, tmp_path).read("accuracy_curves.csv").decode()
    assert ",pinned flooded,SNR (dB),-5.0," in numbers and ",flooded,SNR (dB),clean," in numbers


@pytest.mark.parametrize(
    "function", [weighted, with_a_default, lambda bands, threshold: bands, np.ones(1).sum]
)
def test_source_is_written_only_where_it_is_sure_to_do_the_same(function):
    source = UserSource()
    with pytest.raises(NotPlain):
        source.add(function)
    assert str(source) == ""

"""The tour: its stored pictures are clean and fresh, and what it tells the visitor to look for is there."""

import re
import runpy

import numpy as np
import pytest
from support import ROOT, cells

from robustlab.course.book.rendering import read
from robustlab.course.launcher import edition, pages

TOUR = ROOT / "notebooks/tour.ipynb"
STALE = "The tour's pictures are stale. Run docs/store_outputs.py."


@pytest.fixture(scope="module")
def storing():
    return runpy.run_path(str(ROOT / "docs/store_outputs.py"))


def outputs(notebook):
    return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]


def test_it_comes_first_and_sends_a_beginner_to_lesson_0():
    assert pages()[0].name == TOUR.name
    assert "](00-start-here.ipynb)" in cells(TOUR, "markdown")[0]


def test_each_screen_is_stored_as_a_picture_of_the_built_in_voices_and_nothing_else():
    screens = outputs(read(TOUR))
    kinds = [[sorted(output.data) for output in screen] for screen in screens]
    assert kinds == 4 * [[["text/markdown"], ["image/png", "text/plain"]]]
    for _, picture in screens:
        assert "built-in voices (synthetic)" in picture.data["text/plain"]
        assert re.findall(r"\S*[/\\]\S*", picture.data["text/plain"]) == []


def test_the_pictures_were_made_from_these_cells():
    assert read(TOUR).metadata.robustlab.outputs_of_edition == edition(TOUR), STALE


@pytest.mark.slow
def test_the_package_still_draws_these_pictures(storing):
    """The margins allow for another processor's rounding, which may change the answer for one word."""

    def numbers(text):
        return [float(number.replace("−", "-")) for number in storing["NUMBER"].findall(text)]

    for (_, stored), (_, fresh) in zip(
        outputs(read(TOUR)), outputs(storing["with_outputs"](TOUR)), strict=True
    ):
        then, now = stored.metadata.robustlab, fresh.metadata.robustlab
        assert then.words == now.words, STALE
        assert numbers(then.means) == pytest.approx(numbers(now.means), rel=0.05), STALE
        texts = stored.data["text/plain"], fresh.data["text/plain"]
        assert numbers(texts[0]) == pytest.approx(numbers(texts[1]), abs=1), STALE


@pytest.fixture
def screen(corpus, monkeypatch):
    """Runs one of the tour's cells, perhaps after an edit, and gives its panel."""
    monkeypatch.setenv("ROBUSTLAB_CORPUS", corpus.location)

    def run(number, old="", new=""):
        code, _, last_line = cells(TOUR, "code")[number - 1].replace(old, new).rpartition("\n")
        scope = {}
        exec(code, scope)
        return eval(last_line, scope)

    return run


def marks(panel, view):
    plot = panel.wait()._board.tab.views[view].chart.plots[0]
    return {getattr(mark, "label", ""): mark for mark in plot.marks}


@pytest.mark.slow
def test_noise_lowers_the_peaks_and_costs_norm_less_than_mfcc(screen):
    panel = screen(1)
    spectra, curves = marks(panel, 0), marks(panel, 1)
    assert spectra["noisy (mean)"].y.max() < 0.9 * spectra["clean"].y.max()
    accuracies = {
        name: dict(zip(curves[name].x, curves[name].y, strict=True)) for name in ("MFCC", "Normalisation")
    }
    losses = {name: at[20] - at[0] for name, at in accuracies.items()}
    assert losses["Normalisation"] < losses["MFCC"] / 2


def test_the_compensated_mean_follows_the_noisy_speech(screen):
    means = marks(screen(2).set(snr=-5), 0)
    clean, compensated = (
        np.abs(means[name].y - means["real speech, turned down"].y).mean()
        for name in ("clean model", "then turned down (MC-SNSC)")
    )
    assert compensated < clean / 4


@pytest.mark.slow
def test_the_map_has_one_dark_corner(screen):
    accuracies = screen(3).wait()._board.tab.views[0].chart.plots[0].marks[0].values
    assert accuracies[0, 0] < accuracies.max() - 40
    assert np.ptp(accuracies[2:]) < 6


def test_the_suggested_edit_finds_the_peaks_that_were_lost_without_noise(screen):
    def recall(panel):
        return int(re.search(r"keeps (\d+)%", panel.wait()._board.tab.views[0].chart.headline)[1])

    assert 40 <= recall(screen(4)) <= 60
    edited = screen(4, "return is_strong & is_local_maximum", "return is_strong")
    assert recall(edited) > 75
    assert recall(edited.set(snr=0)) < 60

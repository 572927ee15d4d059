from dataclasses import replace

import numpy as np
import pytest

import robustlab as rl
from robustlab import maths, panels, plots
from robustlab.charts.chart import Line, last
from robustlab.features.normalisation import Normalised
from robustlab.features.spectra import band_centres
from robustlab.papers.published import published_tables
from robustlab.plots.normalisation.shift import NoisyFrames
from robustlab.plots.normalisation.spectra import CONDITIONS, method_under
from robustlab.plots.shared.probes import stereo_pair
from robustlab.widgets.export import rows_of

FRAMES = np.arange(30, 50)


@pytest.mark.parametrize("noise", ["white", "pink"])
def test_the_mean_shift_is_that_of_really_mixing_many_times(noise, voices):
    pair, front_end = stereo_pair(corpus=voices, noise=noise, snr=0), Normalised()
    mixtures = [replace(pair, condition=replace(pair.condition, seed=seed)) for seed in range(150)]
    draws = maths.normalise([mixture.bands(front_end)[1][FRAMES] for mixture in mixtures])
    frames = NoisyFrames.of(pair, front_end, FRAMES, "utterance")
    np.testing.assert_allclose(frames.noisy, draws.mean(axis=0), atol=0.035)


def test_at_one_snr_the_mean_shift_is_the_papers_formula(voices):
    frames = NoisyFrames.of(stereo_pair(corpus=voices, snr=5), Normalised(), FRAMES, "frame")
    np.testing.assert_allclose(frames.noisy - frames.clean, maths.predicted_shift(frames.clean, 5), atol=0.01)
    assert frames.snr == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize("conditions", CONDITIONS)
@pytest.mark.parametrize("size", [2, 16, 64])
def test_the_axes_fit_and_the_peaks_have_room(conditions, size, voices):
    chart = plots.normalised_spectra.charts(conditions=conditions, subband_size=size, corpus=voices)
    for upper, lower in (chart.plots[:2], chart.plots[2:]):
        tallest = max(np.max(mark.y) for plot in (upper, lower) for mark in plot.marks[:2])
        assert upper.y == lower.y
        assert 0.4 * upper.y.high < tallest <= upper.y.high
    assert chart.plots[0].x.high <= (2 if conditions == "reproduction" else 4)


@pytest.mark.parametrize("show", ["figure 1", "figure 2"])
@pytest.mark.parametrize("size", [4, 14, 64])
def test_a_pinned_curve_keeps_its_frame_and_its_frequencies_at_another_size(show, size, tiny):
    setting = {"show": show, "conditions": "reproduction", "snr_of": "frame", "corpus": tiny}
    pinned = plots.normalised_spectra.charts(**setting)
    chart = plots.normalised_spectra.charts(subband_size=size, **setting).over(pinned)
    assert [plot.title for plot in chart.plots] == [plot.title for plot in pinned.plots]
    for plot in chart.plots:
        faint = {mark.label: mark for mark in plot.marks if isinstance(mark, Line) and mark.faint}
        np.testing.assert_allclose(faint["noisy (mean)"].x, 0.1309 + 0.0625 * np.arange(49), atol=1e-4)


@pytest.mark.parametrize("show", ["figure 1", "figure 2"])
def test_the_exported_x_is_the_frequency_that_its_heading_says(show, tiny):
    rows = [
        row for row in rows_of(plots.normalised_spectra.charts(show=show, corpus=tiny)) if row[1] == "clean"
    ]
    assert {row[2] for row in rows} == {"frequency (kHz)"}
    np.testing.assert_allclose(
        [row[3] for row in rows], np.tile(band_centres(Normalised().weights) / 1000, 2)
    )


def test_a_title_gives_an_snr_only_as_that_sounds_own(tiny):
    def endings(**setting):
        chart = plots.normalised_spectra.charts(corpus=tiny, **setting)
        return [("dB" in plot.title, "its own SNR" in plot.title) for plot in chart.plots]

    assert endings(snr_of="frame") == [(False, False)] * 4
    assert endings(snr_of="utterance") == [(False, False)] * 2 + [(True, True)] * 2


@pytest.mark.parametrize(
    ("tab", "snr_of", "follows"),
    [("Figure 2", "frame", True), ("Figure 2", "utterance", False), ("Figure 1", "frame", False)],
)
def test_the_noise_that_is_played_follows_the_speech_only_where_it_is_drawn_so(
    tab, snr_of, follows, tiny, monkeypatch
):
    monkeypatch.setattr("robustlab.panels.front_ends.Panel", lambda board: board)
    board = panels.normalisation(corpus=tiny)
    board.following = False
    board.move(tab=tab, snr_of=snr_of, snr=5)
    clean, noisy, _ = board.sound(board.values, 0.1)
    speech, noise = (
        10 * np.log10(np.square(sound[: len(sound) // 400 * 400]).reshape(-1, 400).mean(axis=1))
        for sound in (clean, noisy - clean)
    )
    assert (np.median(speech - noise) == pytest.approx(5, abs=1)) == follows
    assert (np.ptp(noise) > 20) == follows


@pytest.mark.slow
def test_the_conditions_are_the_defaults_the_preset_and_the_reproduction(voices):
    table = published_tables()["Multi-normalisation"]
    assert method_under("standard", "norm") == rl.get_method("norm")
    assert method_under("paper", "mfcc") == rl.get_method("mfcc", preset="lima")
    chart = last(plots.normalised_spectra.charts(show="accuracy", conditions="reproduction", corpus=voices))
    marks = {mark.label: mark for mark in chart.plots[0].marks}
    assert (
        marks["Multi-normalisation"].y[1]
        == table.cell(("MN", "0 dB")).evaluate(table.dataset(voices)).accuracy
    )
    published = marks["Normalisation, in the paper"]
    assert dict(zip(published.x, published.y, strict=True))[0] == 88


def test_the_first_accuracy_to_come_is_the_headlines(tiny):
    charts = plots.normalised_spectra.charts(show="accuracy", method="multinorm", snr=3.25, corpus=tiny)
    assert not next(charts).headline  # Before the cache is read.
    assert not next(charts).headline
    assert next(charts).headline.startswith("Multi-normalisation gets")


def test_the_papers_figures_are_shown_only_in_its_noise(tiny):
    chart = last(plots.normalised_spectra.charts(show="accuracy", noise="pink", corpus=tiny))
    assert "paper" not in str(list(chart.plots[0].legend_entries)) + chart.caption

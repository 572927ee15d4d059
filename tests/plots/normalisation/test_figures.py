from dataclasses import replace

import numpy as np
import pytest

import robustlab as rl
from robustlab import maths, plots
from robustlab.charts.chart import last
from robustlab.features.normalisation import Normalised
from robustlab.papers.published import published_tables
from robustlab.plots.normalisation.conditions import CONDITIONS, method_under
from robustlab.plots.normalisation.mean_shift import NoisyFrames
from robustlab.plots.shared.probes import stereo_pair

FRAMES = np.arange(30, 50)


@pytest.mark.parametrize("noise", ["white", "pink"])
def test_the_mean_shift_and_the_chance_are_those_of_really_mixing_many_times(noise, voices):
    pair, front_end = stereo_pair(corpus=voices, noise=noise, snr=0), Normalised()
    mixtures = [replace(pair, condition=replace(pair.condition, seed=seed)) for seed in range(150)]
    draws = maths.normalise([mixture.bands(front_end)[1][FRAMES] for mixture in mixtures])
    frames = NoisyFrames.of(pair, front_end, FRAMES, "utterance")
    mean, _, chance = frames.shift_and_chance()
    np.testing.assert_allclose(mean, draws.mean(axis=0), atol=0.035)
    assert chance == pytest.approx(np.abs(draws - draws.mean(axis=0)).sum(axis=2).mean() / 2, rel=0.12)
    np.testing.assert_allclose(frames.noisy, pair.bands(front_end)[1][FRAMES], rtol=1e-3)


def test_at_one_snr_the_mean_shift_is_the_papers_formula(voices):
    frames = NoisyFrames.of(stereo_pair(corpus=voices, snr=5), Normalised(), FRAMES, "frame")
    clean = maths.normalise(frames.clean)
    np.testing.assert_allclose(
        frames.shift_and_chance()[0] - clean, maths.predicted_shift(clean, 5), atol=0.01
    )
    assert frames.snr == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize("conditions", CONDITIONS)
@pytest.mark.parametrize("size", [2, 16, 64])
def test_the_axes_fit_and_the_peaks_have_room(conditions, size, voices):
    chart = plots.normalised_spectra.charts(conditions=conditions, subband_size=size, corpus=voices)
    for plot in chart.plots[:2]:
        clean, noisy = (
            next(mark.y for mark in plot.marks if mark.label == name) for name in ("clean", "one draw")
        )
        assert 0.6 * plot.y.high < max(clean.max(), noisy.max()) <= plot.y.high
        assert len(clean) <= 200 or len(plot.x.ticks) == 1


@pytest.mark.slow
def test_the_conditions_are_the_defaults_the_preset_and_the_reproduction(voices):
    table = published_tables()["Multi-normalisation"]
    assert method_under("standard", "norm") == rl.get_method("norm")
    assert method_under("paper", "mfcc") == rl.get_method("mfcc", preset="lima")
    chart = last(plots.normalised_spectra.charts(show="accuracy", conditions="reproduction", corpus=voices))
    marks = {mark.label: mark for mark in chart.plots[0].marks}
    assert marks["multinorm"].y[1] == table.cell(("MN", "0 dB")).evaluate(table.dataset(voices)).accuracy
    assert dict(zip(marks["paper's norm"].x, marks["paper's norm"].y, strict=True))[0] == 88


def test_the_papers_figures_are_shown_only_in_its_noise(tiny):
    chart = last(plots.normalised_spectra.charts(show="accuracy", noise="pink", corpus=tiny))
    assert "paper" not in str(list(chart.plots[0].legend_entries)) + chart.caption

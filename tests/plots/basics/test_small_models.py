"""The maths behind the lessons on features and models."""

from itertools import combinations, islice

import numpy as np
import pytest
from support import spoken

import robustlab as rl
from robustlab import plots
from robustlab.charts.chart import Line, Note
from robustlab.course import literal
from robustlab.plots.basics.front_end import Stages
from robustlab.plots.basics.training import baum_welch, growing_mixtures, log_densities
from robustlab.plots.compensation.wiener import Filtered
from robustlab.plots.shared.probes import stereo_pair


def decibels_apart(first, second):
    loud = first > 1e-3 * first.max()
    return np.sqrt(np.mean((10 * np.log10(second[loud] / first[loud])) ** 2))


def test_whole_spectra_give_the_waveform_back():
    stages = Stages(np.pad(spoken(), 400))
    np.testing.assert_allclose(stages.inverse_stft(stages.spectra), stages.samples, atol=1e-5)


def test_a_rebuilt_sound_has_the_features_that_it_was_made_from():
    stages = Stages(np.pad(spoken(), 400))
    assert decibels_apart(stages.power, Stages(stages.griffin_lim()).power) < 3
    assert decibels_apart(stages.bands, Stages(stages.shaped_noise(stages.bands)).bands) < 4
    assert decibels_apart(stages.bands, stages.smoothed_bands(23)) < 0.01


def test_a_mixture_finds_the_gaussians_that_made_its_frames(random):
    frames = np.vstack(
        [random.normal([-4, 0], [1, 2], (3000, 2)), random.normal([3, 1], [0.5, 1], (1000, 2))]
    )
    _, mixture = islice(growing_mixtures(frames), 2)
    np.testing.assert_allclose(mixture.weights, [0.75, 0.25], atol=0.01)
    np.testing.assert_allclose(mixture.gaussians.means, [[-4, 0], [3, 1]], atol=0.1)
    np.testing.assert_allclose(mixture.gaussians.variances, [[1, 4], [0.25, 1]], rtol=0.15)


def test_baum_welch_climbs_from_a_flat_start_to_the_chain_that_made_its_takes(random):
    means = np.array([[0.0, 3], [4, 0], [-3, -1]])
    takes = [random.normal(means.repeat(random.geometric(0.1, 3), axis=0)) for _ in range(60)]
    first, *_, final = iterations = list(islice(baum_welch(takes, 3), 12))
    assert np.diff([iteration.log_likelihood for iteration in iterations]).min() > -1e-5
    np.testing.assert_allclose(final.gaussians.means, means, atol=0.15)
    flat = np.exp(log_densities(takes[0], first.gaussians))
    np.testing.assert_allclose(
        first.posteriors[0], literal.forward_backward(flat, np.full(3, 0.5)), atol=1e-4
    )


@pytest.mark.parametrize("word", "017")
def test_the_drawn_trellis_ends_at_the_cheapest_of_all_paths(word, voices):
    chart = plots.viterbi_steps.charts(word=word, corpus=voices)
    costs = np.reshape([int(mark.text) for mark in chart.plots[0].marks if isinstance(mark, Note)], (6, 3))
    paths = [np.searchsorted(moves, np.arange(6), "right") for moves in combinations(range(1, 6), 2)]
    totals = {tuple(path + 1): costs[np.arange(6), path].sum() for path in paths}
    boxed = tuple(round(np.mean(mark.y[:4])) for mark in chart.plots[0].marks if isinstance(mark, Line))
    assert totals[boxed] == min(totals.values())
    assert chart.headline.endswith(f'"{word}" costs {totals[boxed]}')


def test_a_rule_of_ones_changes_nothing_and_a_misshapen_one_is_refused(voices):
    pair = stereo_pair(corpus=voices, snr=5)
    np.testing.assert_allclose(
        Filtered(pair, np.ones_like).samples[200:-200], pair.noisy[200:-200], atol=1e-5
    )
    with pytest.raises(rl.RobustlabError, match="a finite gain for each cell"):
        plots.filtered_word(rule=np.transpose, corpus=voices)

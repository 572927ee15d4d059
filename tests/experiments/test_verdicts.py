from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import robustlab as rl
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.verdicts import MARGIN, Verdict, compare, half_width, unseen_speaker_indices


def interval(differences, groups=None):
    each = np.arange(len(differences))
    width = half_width(differences, np.ones(len(each)), each if groups is None else groups)
    return Verdict(100 * differences.mean(), width)


@pytest.mark.parametrize(("won", "lost"), [(0, 0), (5, 0), (6, 0), (7, 1), (8, 1), (14, 6), (16, 5), (5, 16)])
def test_the_verdict_is_that_of_mcnemars_exact_test(won, lost):
    expected = "too close to call"
    if won + lost > 0 and stats.binomtest(won, won + lost).pvalue < 0.05:
        expected = "holds" if won > lost else "fails"
    assert str(interval(np.repeat([1, -1, 0], [won, lost, 300 - won - lost]))) == expected


@pytest.mark.parametrize(("won", "lost"), [(0.005, 0), (0.03, 0.01), (0.3, 0.1)])
def test_the_interval_covers_the_true_lead(won, lost, random):
    tests = random.choice([1, -1, 0], (2000, 300), p=[won, lost, 1 - won - lost])
    covered = [low <= 100 * (won - lost) <= high for low, high in (interval(one).ci for one in tests)]
    assert np.mean(covered) > 0.94 and (won < 0.1 or np.mean(covered) < 0.965)


@pytest.mark.parametrize("speakers", [6, 30])
def test_only_resampling_by_speaker_covers_a_lead_that_differs_between_speakers(speakers, random):
    groups = np.arange(speakers).repeat(50)
    tests = 1 * (random.random((1000, len(groups))) < random.uniform(0, 0.6, (1000, speakers))[:, groups])

    def coverage(by):
        return np.mean([low <= 30 <= high for low, high in (interval(one, by).ci for one in tests)])

    assert coverage(None) < 0.7 and 0.92 < coverage(groups) < 0.975


def test_the_closed_form_is_the_bootstrap_over_speakers(random):
    groups = random.integers(60, size=3000)
    words = random.integers(1, 8, len(groups))
    differences = random.binomial(words, random.uniform(0, 0.4, 60)[groups])
    draws = random.integers(60, size=(20_000, 60))
    leads = np.bincount(groups, differences)[draws].sum(axis=1) / np.bincount(groups, words)[draws].sum(
        axis=1
    )
    resampled = 100 * np.ptp(np.percentile(leads, [2.5, 97.5])) / 2
    assert half_width(differences, words, groups) == pytest.approx(resampled, rel=0.06)


def test_to_reach_is_not_to_beat(voices):
    vts, mfcc = ([rl.evaluate(name, corpus=voices, snr=0)] for name in ("vts", "mfcc"))
    pairs = (vts, mfcc), (mfcc, vts), (vts, vts)
    assert [str(compare(*pair)) for pair in pairs] == ["holds", "fails", "too close to call"]
    assert [str(compare(*pair, reaches=True)) for pair in pairs] == ["holds", "fails", "holds"]
    assert compare(vts, mfcc).lead == pytest.approx(vts[0].accuracy - mfcc[0].accuracy)
    behind = [str(Verdict(lead, 1, -MARGIN)) for lead in (-1.5, -3, -4.5)]
    assert behind == ["holds", "too close to call", "fails"]


def test_testing_the_same_utterances_again_is_no_new_evidence(voices):
    vts, mfcc = ([rl.evaluate(name, corpus=voices, snr=0)] for name in ("vts", "mfcc"))
    assert compare(3 * vts, 3 * mfcc).half_width == pytest.approx(compare(vts, mfcc).half_width, rel=0.03)


def test_a_test_is_resampled_by_speaker_when_its_speakers_are_new(voices):
    speakers = unseen_speaker_indices(Dataset(voices))
    assert np.bincount(speakers).tolist() == [40] * 5
    assert unseen_speaker_indices(Dataset(voices, split="speaker-folds")).max() == 19
    nameless = Corpus("nameless", Recordings(replace(item, speaker="") for item in voices.recordings))
    for known in (
        Dataset(voices, split="within-speakers"),
        Dataset(voices, split="development"),
        Dataset(nameless),
    ):
        assert unseen_speaker_indices(known) is None
    pair = [[rl.evaluate(name, corpus=voices, snr=10)] for name in ("vts", "norm")]
    assert compare(*pair, speakers=speakers).half_width > compare(*pair).half_width

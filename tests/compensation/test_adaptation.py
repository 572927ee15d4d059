"""MLLR, fMLLR, LDA and MLLT: against literal versions and numerical optima, and by recovering a transform."""

import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg, optimize

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.compensation.adaptation import Pairs, identity, transformed
from robustlab.compensation.features.fmllr import fmllr
from robustlab.compensation.features.lda import lda, mllt, spliced
from robustlab.compensation.models.mllr import mllr
from robustlab.corpora.connected_words import isolated
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recordings
from robustlab.features.frames import Frames
from robustlab.features.spectra import Signals
from robustlab.recognition.batches import batched_for_adaptation

KNOWN = np.array([[1.2, 0.2, 0.0, 0.5], [-0.1, 0.9, 0.3, -1.0], [0.0, 0.1, 1.1, 0.2]])
SMALL = {"gaussians": 2, "iterations": 2}


def drawn(random, count, of_means=None):
    """Frames from 40 Gaussians, whose means may have been moved."""
    chosen = random.integers(40, size=count)
    means, variances = 2 * random.normal(size=(40, 3))[chosen], random.uniform(0.3, 1, (40, 3))[chosen]
    centres = means if of_means is None else transformed(means, of_means)
    return Pairs(random.normal(centres, variances**0.5), means, variances, random.uniform(0.2, 1, count))


def best_by_search(log_likelihood, start):
    found = optimize.minimize(
        lambda flat: -log_likelihood(flat.reshape(start.shape)), start.ravel(), tol=1e-10
    )
    return found.x.reshape(start.shape)


def test_mllr_equals_the_literal_sums(random):
    pairs = drawn(random, 200, KNOWN)
    rows = []
    for i in range(3):
        gram, correlation = np.zeros((4, 4)), np.zeros(4)
        for x, mean, variance, posterior in zip(*vars(pairs).values(), strict=True):
            extended = np.append(mean, 1)
            gram += posterior / variance[i] * np.outer(extended, extended)
            correlation += posterior / variance[i] * x[i] * extended
        rows.append(np.linalg.inv(gram) @ correlation)
    np.testing.assert_allclose(mllr(pairs, 0), rows, atol=1e-10)


def test_fmllr_equals_the_literal_updates_by_cofactors(random):
    pairs = drawn(random, 200, KNOWN)
    extended, count = np.column_stack([pairs.frames, np.ones(200)]), pairs.posteriors.sum()
    transform = identity(3)
    for i in [0, 1, 2] * 2:
        weights = pairs.posteriors / pairs.variances[:, i]
        inverse = np.linalg.inv(sum(w * np.outer(xi, xi) for w, xi in zip(weights, extended, strict=True)))
        k = sum(w * mean[i] * xi for w, mean, xi in zip(weights, pairs.means, extended, strict=True))
        minors = [np.delete(np.delete(transform[:, :3], i, 0), j, 1) for j in range(3)]
        p = np.array([*((-1) ** (i + j) * np.linalg.det(minor) for j, minor in enumerate(minors)), 0])
        alpha = np.roots([p @ inverse @ p, p @ inverse @ k, -count]).max()
        transform[i] = inverse @ (alpha * p + k)
    np.testing.assert_allclose(fmllr(pairs, 0, sweeps=2), transform, atol=1e-10)


def test_both_reach_the_maximum_that_a_numerical_search_finds(random):
    pairs = drawn(random, 300, KNOWN)

    def fit(frames, means):
        return -0.5 * np.average(
            ((frames - means) ** 2 / pairs.variances).sum(axis=1), weights=pairs.posteriors
        )

    of_means = best_by_search(lambda w: fit(pairs.frames, transformed(pairs.means, w)), identity(3))
    of_frames = best_by_search(
        lambda w: fit(transformed(pairs.frames, w), pairs.means) + np.linalg.slogdet(w[:, :3])[1], identity(3)
    )
    np.testing.assert_allclose(mllr(pairs, 0), of_means, atol=1e-4)
    np.testing.assert_allclose(fmllr(pairs, 0), of_frames, atol=1e-4)


def test_mllr_recovers_a_known_transform_of_the_means(random):
    np.testing.assert_allclose(mllr(drawn(random, 50_000, KNOWN), 100), KNOWN, atol=0.02)


def test_fmllr_recovers_the_inverse_of_a_known_transform_of_the_frames(random):
    pairs = drawn(random, 50_000)
    spoken = transformed(
        pairs.frames - KNOWN[:, 3], np.column_stack([np.linalg.inv(KNOWN[:, :3]), np.zeros(3)])
    )
    np.testing.assert_allclose(fmllr(replace(pairs, frames=spoken), 100), KNOWN, atol=0.02)


@pytest.mark.parametrize("estimate", [mllr, fmllr])
def test_the_prior_draws_a_transform_toward_no_change(estimate, random):
    pairs = drawn(random, 100, KNOWN)
    changes = [np.abs(estimate(pairs, prior) - identity(3)).sum() for prior in (0, 100, 1e3, 1e9)]
    assert changes == sorted(changes, reverse=True)
    assert changes[-1] < 1e-5


def test_lda_solves_the_generalised_eigenproblem(random):
    labels = random.integers(8, size=5000)
    frames = (random.normal(size=(5000, 5)) + random.normal(size=(8, 5))[labels]) @ random.normal(size=(5, 5))
    sums = np.array([frames[labels == label].sum(axis=0) for label in range(9)])  # The last class is empty.
    centres = (sums[:8] / np.bincount(labels)[:, None])[labels]
    _, vectors = linalg.eigh(np.cov(centres.T, bias=True), np.cov((frames - centres).T, bias=True))
    found = lda(np.bincount(labels, minlength=9), sums, frames.T @ frames, 2)
    np.testing.assert_allclose(np.abs(found), np.abs(vectors[:, :-3:-1].T), rtol=2e-3, atol=1e-3)


def test_mllt_recovers_the_transform_that_makes_every_covariance_diagonal(random):
    mixing = np.linalg.inv(KNOWN[:, :3])
    covariances = np.array([mixing @ np.diag(random.uniform(0.2, 3, 3)) @ mixing.T for _ in range(12)])
    undone = mllt(random.integers(50, 200, 12), covariances, rounds=200) @ mixing
    np.testing.assert_allclose(undone / np.diag(undone)[:, None], np.eye(3), atol=1e-3)


def test_mllt_reaches_the_maximum_that_a_numerical_search_finds(random):
    counts, roots = random.integers(50, 200, 6), random.normal(size=(6, 3, 5))
    covariances = roots @ roots.swapaxes(1, 2)

    def log_likelihood(a):
        spreads = [np.log(np.diag(a @ covariance @ a.T)).sum() for covariance in covariances]
        return np.linalg.slogdet(a)[1] - 0.5 * np.average(spreads, weights=counts)

    found = mllt(counts, covariances, rounds=300)
    assert log_likelihood(found) > log_likelihood(np.eye(3))
    assert log_likelihood(found) == pytest.approx(
        log_likelihood(best_by_search(log_likelihood, found)), abs=1e-6
    )


def test_splicing_stays_within_an_utterance():
    frames = Frames.stack([np.array([[1], [2]]), np.array([[7], [8]])])
    assert spliced(frames, 1).tolist() == [[1, 1, 2], [1, 2, 2], [7, 7, 8], [7, 8, 8]]


def scene_of(name, corpus, recordings, **settings):
    fitted = rl.train(name, corpus=corpus, **SMALL, **settings).fitted
    signals = Signals([Condition(snr=20).mix(item.utterance()) for item in recordings])
    return fitted.process(signals, connected=True, phrases=isolated(recordings))


@pytest.mark.parametrize("name", ["mllr", "fmllr"])
def test_a_speakers_answer_does_not_depend_on_who_shares_the_batch(name, strings, few_strings):
    first, second = (
        [item for item in strings.test if item.speaker == who] for who in strings.test.speakers[:2]
    )
    alone, together = (scene_of(name, few_strings, batch).scores[0] for batch in (first, first + second))
    np.testing.assert_allclose(alone, together, rtol=1e-3, atol=0.01)
    assert not np.allclose(alone, scene_of(name, few_strings, first[:1]).scores[0], rtol=1e-3, atol=0.01)


@pytest.mark.parametrize(
    ("seconds", "parts"), [([3] * 20, 1), ([3] * 30, 2), ([59] * 7, 7), ([59, 2] * 2, 3), ([0.3] * 150, 2)]
)
def test_a_speakers_audio_is_adapted_to_in_parts_that_fit_the_memory(seconds, parts):
    said = [SimpleNamespace(seconds=length, speaker="a", words=("one",)) for length in seconds]
    batches = batched_for_adaptation(isolated(said), size=15)
    assert len(batches) == parts and sorted(np.concatenate(batches)) == list(range(len(seconds)))
    assert max(np.take(seconds, batch).sum() for batch in batches) <= 70


@pytest.mark.parametrize("name", ["mllr", "fmllr"])
def test_too_little_speech_changes_nothing(name, few_strings):
    plain = scene_of("cmn", few_strings, few_strings.test).scores.values
    assert np.array_equal(
        scene_of(name, few_strings, few_strings.test, adaptation_seconds=0).scores.values, plain
    )
    assert not np.array_equal(scene_of(name, few_strings, few_strings.test).scores.values, plain)


@pytest.mark.parametrize("name", ["mllr", "fmllr"])
def test_without_speakers_each_utterance_is_adapted_to_and_a_warning_says_so(name, few_strings):
    def with_speakers(name_of):
        recordings = (replace(item, speaker=name_of(item)) for item in few_strings.recordings)
        corpus = Corpus("renamed", Recordings(recordings))
        return [trial.heard for trial in rl.evaluate(name, corpus=corpus, snr=15, **SMALL).trials]

    with pytest.warns(rl.RobustlabWarning, match="renamed does not name the speaker.*each utterance alone"):
        unknown = with_speakers(lambda item: "")
    with warnings.catch_warnings(action="error", category=rl.RobustlabWarning):
        assert unknown == with_speakers(lambda item: item.name)
    with pytest.warns(rl.RobustlabWarning, match="one recording at a time"):
        rl.train(name, corpus=few_strings, **SMALL).recognize(few_strings.test[0])


@pytest.mark.parametrize("name", ["mllr", "fmllr", "sat"])
def test_adaptation_beats_cmn_in_noise(name, strings):
    adapted, plain = (rl.evaluate(one, corpus=strings, snr=20, **SMALL) for one in (name, "cmn"))
    assert adapted.wer < 0.9 * plain.wer


@pytest.mark.parametrize("name", ["mllr", "lda-mllt-sat"])
def test_adaptation_is_not_told_the_words(name, few_strings):
    result = rl.evaluate(name, corpus=few_strings, snr=20, **SMALL)
    relabelled = (
        replace(item, word=" ".join(["one"] * len(item.words))) if item.is_test else item
        for item in few_strings.recordings
    )
    blind = rl.evaluate(name, corpus=Corpus("relabelled", Recordings(relabelled)), snr=20, **SMALL)
    assert [trial.heard for trial in blind.trials] == [trial.heard for trial in result.trials]


def test_speaker_adaptive_training_gives_sharper_states(few_strings):
    def width(model):
        """Against the spread of the states' means, since a transform may rescale a feature."""
        states = model.merged().gaussians
        return np.log(states.variances[:-1] / states.means[:-1].var(axis=0)).mean()

    fitted = rl.train("sat", corpus=few_strings, **SMALL).fitted
    (independent,) = fitted.earlier_models
    assert width(fitted.model) < width(independent) - 0.05


@pytest.mark.parametrize("name", ["mllr", "fmllr", "lda-mllt"])
def test_a_feature_that_is_not_scored_reaches_no_score(name, voices):
    fitted = rl.train(name, corpus=voices, c0=False, **SMALL).fitted
    scene = replace(fitted, method=replace(fitted.method, steps=()), learnt=()).process(
        Signals([item.utterance().samples for item in voices.test[:40]])
    )
    scene = replace(scene, speakers=("one",) * 40, model=(*fitted.earlier_models, fitted.model)[0])
    louder = scene.with_statics(scene.statics.values + 5 * np.eye(13)[0])
    (step,), (learnt,) = fitted.method.steps, fitted.learnt
    first, second = (step.apply(one, learnt) for one in (scene, louder))
    if step.retrains:
        first, second = (replace(one, model=fitted.model) for one in (first, second))
    np.testing.assert_allclose(first.scores.values, second.scores.values, rtol=1e-3, atol=0.01)


@pytest.mark.slow
def test_on_an4_each_kind_of_adaptation_removes_errors_of_cmn(an4):
    settings = {"corpus": an4, "split": "development", "gaussians": 2, "iterations": 2}
    plain, *adapted = (rl.evaluate(name, **settings).wer for name in ("cmn", "mllr", "fmllr", "lda-mllt-sat"))
    assert [wer < 0.85 * plain for wer in adapted] == [True] * 3

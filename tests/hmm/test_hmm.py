import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import robustlab as rl
from robustlab.core.errors import ParameterError
from robustlab.core.threads import single_threaded
from robustlab.features.frames import Frames
from robustlab.hmm import trellis
from robustlab.hmm.decoding import decode_string, forced_alignment, word_scores
from robustlab.hmm.emissions import log_emissions, log_gaussian_densities, mix
from robustlab.hmm.graphs import chain_graph, transcript_graph
from robustlab.hmm.models import Gaussians, WordModels
from robustlab.hmm.statistics import accumulate, accumulate_compiled, into_bundles
from robustlab.hmm.training import FROM_EVEN_START, Topology, reestimate, train
from robustlab.hmm.units import whole_words


@pytest.fixture
def model(random):
    shape = (7, 2, 3)
    return WordModels(
        ("a", "b"),
        Gaussians(4 * random.normal(size=shape), random.uniform(0.3, 1, shape)),
        random.dirichlet([8, 8], 7),
        random.uniform(0.6, 0.9, 7),
    )


def say(model, states, random):
    frames = []
    for state in states:
        for mixture in random.choice(2, random.geometric(1 - model.stay[state]), p=model.weights[state]):
            frames.append(
                random.normal(
                    model.gaussians.means[state, mixture], model.gaussians.variances[state, mixture] ** 0.5
                )
            )
    return np.array(frames)


def test_scores_agree_with_scipy_for_one_model_or_one_each(model, random):
    features = Frames.stack([random.normal(size=(4, 3)), random.normal(size=(6, 3))])
    each = Gaussians(model.gaussians.means + np.arange(2).reshape(2, 1, 1, 1), model.gaussians.variances)
    for gaussians in (model.gaussians, each):
        means = np.broadcast_to(gaussians.means, each.means.shape)[features.owners]
        terms = stats.norm.logpdf(features.values[:, None, None], means, gaussians.variances**0.5).sum(
            axis=-1
        )
        expected = special.logsumexp(terms, axis=-1, b=model.weights)
        np.testing.assert_allclose(log_emissions(model.with_gaussians(gaussians), features).values, expected)


def test_heavy_tails_agree_with_scipy_up_to_one_constant(model, random):
    x, g = 5 * random.normal(size=(6, 3)), model.gaussians
    expected = [
        [
            np.log(model.weights[s, m])
            + stats.multivariate_t.logpdf(x, g.means[s, m], np.diag(g.variances[s, m]), df=5)
            for s in range(7)
        ]
        for m in range(2)
    ]
    offsets = log_gaussian_densities(replace(model, degrees_of_freedom=5), Frames.stack([x])) - np.swapaxes(
        expected, 1, 2
    )
    assert np.ptp(offsets) < 1e-9


@pytest.mark.parametrize("front", [(), (1,), (3,)], ids=["one model", "one for all", "one each"])
@pytest.mark.parametrize(("degrees", "unscored"), [(None, ()), (None, (0, 2)), (5, (1,))])
def test_the_kernels_scores_are_the_literal_ones(random, front, degrees, unscored):
    features = Frames.stack([3 * random.normal(size=(length, 5)).astype(np.float32) for length in (1, 6, 11)])
    means, variances = random.normal(size=(*front, 19, 3, 5)), random.uniform(0.1, 2, (19, 3, 5))
    exact = WordModels(
        ("a", "b"),
        Gaussians(means, variances),
        random.dirichlet([8] * 3, 19),
        np.full(19, 0.5),
        degrees_of_freedom=degrees,
        unscored=unscored,
    )
    single = exact.with_gaussians(Gaussians(means.astype(np.float32), variances.astype(np.float32)))
    assert single.gaussians.suits_kernels
    np.testing.assert_allclose(
        log_emissions(single, features).values, mix(log_gaussian_densities(exact, features)), rtol=2e-6
    )


def test_the_trellis_agrees_with_listing_every_path(model, random):
    scores = Frames.stack([random.normal(size=(9, 7))])
    chain, (stay, move) = model.chains[1], (part[1] for part in model.log_transitions)
    paths = np.array(
        [np.searchsorted(steps, np.arange(9), "right") for steps in itertools.combinations(range(1, 9), 4)]
    )
    totals = scores.values[np.arange(9), chain[paths]].sum(axis=1)
    totals += np.where(np.diff(paths), move[paths[:, :-1]], stay[paths[:, :-1]]).sum(axis=1)

    assert word_scores(model, scores)[0, 1] == pytest.approx(totals.max())
    assert forced_alignment(model, scores, [[1]])[0].nodes.tolist() == paths[totals.argmax()].tolist()
    posteriors, _, likelihood = trellis.forward_backward(
        scores.values[:, chain].copy(), scores.offsets, chain_graph(range(5)), stay, move
    )
    assert likelihood[0] == pytest.approx(special.logsumexp(totals))
    np.testing.assert_allclose(
        posteriors, np.tensordot(special.softmax(totals), np.eye(5)[paths], 1), atol=1e-6
    )


def test_a_path_must_finish_the_word(model, random):
    unfinished = log_emissions(
        model, Frames.stack([np.vstack([say(model, [6, 0], random) for _ in range(3)])])
    )
    assert forced_alignment(model, unfinished, [[0]])[0].nodes[-1] == 4


def test_a_word_shorter_than_its_chain_is_slowed_down(model, random):
    short, long = random.normal(size=(3, 7)), random.normal(size=(9, 7))
    np.testing.assert_allclose(
        word_scores(model, Frames.stack([short, long])),
        word_scores(model, Frames.stack([short[[0, 0, 1, 1, 2]], long])),
    )
    assert forced_alignment(model, Frames.stack([short]), [[0]])[0].nodes.tolist() == [1, 3, 4]


def test_margins_count_as_if_they_were_cut_off(model, random):
    word = random.normal(size=(9, 7))
    padded = Frames.stack(
        [np.vstack([100 * random.normal(size=(3, 7)), word, 100 * random.normal(size=(2, 7))])]
    )
    tight = replace(model, margins=(3, 2))
    np.testing.assert_allclose(word_scores(tight, padded), word_scores(model, Frames.stack([word])))
    inner = forced_alignment(model, Frames.stack([word]), [[1]])[0].nodes.tolist()
    assert forced_alignment(tight, padded, [[1]])[0].nodes.tolist() == [0, 0, 0, *inner, 4, 4]
    assert all(3 <= part.start < part.stop <= 12 for part in decode_string(tight, padded.values, -50))


@pytest.mark.parametrize("degrees", [None, 5])
def test_an_unscored_feature_counts_as_if_it_were_not_there(model, random, degrees):
    model, frames = replace(model, degrees_of_freedom=degrees), random.normal(size=(6, 3))
    without = model.with_gaussians(
        Gaussians(model.gaussians.means[..., 1:], model.gaussians.variances[..., 1:])
    )
    np.testing.assert_allclose(
        log_emissions(replace(model, unscored=(0,)), Frames.stack([frames])).values,
        log_emissions(without, Frames.stack([frames[:, 1:]])).values,
    )


def test_training_recovers_a_planted_model_and_repeats_exactly(model, random):
    examples = [
        ((word,), Frames.stack([say(model, chain, random) for _ in range(150)]))
        for word, chain in enumerate(model.chains)
        for _ in range(2)
    ]
    batches = [(transcript_graph(model.units, transcript), batch) for transcript, batch in examples]
    estimate = replace(
        model,
        gaussians=Gaussians(model.gaussians.means + 0.7, 2 * model.gaussians.variances),
        stay=np.full(7, 0.5),
    )
    likelihoods = []
    for _ in range(6):
        statistics = accumulate(estimate, batches)
        estimate = reestimate(estimate, statistics, np.full(3, 1e-3))
        likelihoods.append(statistics.log_likelihood)
    assert (np.diff(likelihoods) > -1e-3).all()
    np.testing.assert_allclose(estimate.gaussians.means, model.gaussians.means, atol=0.2)
    np.testing.assert_allclose(estimate.gaussians.variances, model.gaussians.variances, rtol=0.3)
    np.testing.assert_allclose(estimate.weights, model.weights, atol=0.06)
    np.testing.assert_allclose(estimate.stay, model.stay, atol=0.05)

    topology = Topology(states=3, gaussians=3, variance_floor=0.2)
    recipe = model.words, examples, topology, whole_words(model.words, topology.states), FROM_EVEN_START
    trained = train(*recipe, padding_frames=3)
    with single_threaded():
        np.testing.assert_array_equal(
            train(*recipe, padding_frames=3).gaussians.means, trained.gaussians.means
        )
    floor = 0.2 * np.vstack([batch.values for _, batch in batches]).var(axis=0)
    np.testing.assert_allclose(trained.gaussians.variances.min(axis=(0, 1)), floor, rtol=1e-3)
    assert trained.weights.shape == (7, 3)


@pytest.mark.parametrize(("mixtures", "unscored"), [(1, ()), (2, ()), (2, (0,))])
def test_the_kernels_e_step_is_the_literal_one(model, random, mixtures, unscored):
    said = [
        [say(model, chain, random) for _ in range(count)]
        for chain, count in zip(model.chains, (170, 3), strict=True)
    ]
    said[1] += [said[0][0], said[0][1][:5], 10 * said[1][0]]  # The wrong word, the shortest, and a far one.
    batches = [
        (transcript_graph(model.units, (word,)), Frames.stack(takes)) for word, takes in enumerate(said)
    ]
    means, variances = model.gaussians.means[:, :mixtures], model.gaussians.variances[:, :mixtures]
    vague = replace(
        model,
        gaussians=Gaussians(means + 1, 9 * variances),
        weights=model.weights[:, :mixtures],
        unscored=unscored,
    )
    literal, quick = accumulate(vague, batches), accumulate_compiled(vague, into_bundles(batches))
    np.testing.assert_allclose(quick.moments, literal.moments, rtol=1e-4, atol=1e-3)
    np.testing.assert_allclose(quick.visits, literal.visits, rtol=1e-6)
    assert quick.log_likelihood == pytest.approx(literal.log_likelihood, rel=1e-5)


def test_the_word_loop_finds_repeats_gaps_and_its_penalty(model, random):
    scores = log_emissions(
        model, Frames.stack([say(model, [6, 0, 1, 2, 0, 1, 2, 6, 3, 4, 5, 6], random)])
    ).values
    assert [part.word for part in decode_string(model, scores, 5.0)] == ["a", "a", "b"]
    assert decode_string(model, scores, 1e6) == []


def test_fixed_variances_are_one_vector(tiny):
    variances = rl.train("fixed-variance", corpus=tiny).model.gaussians.variances
    assert (variances == variances[0, 0]).all() and np.ptp(variances[0, 0]) > 0


class TestHmmlearn:
    @pytest.fixture(autouse=True)
    def installed(self):
        pytest.importorskip("hmmlearn")

    def test_likelihoods_and_alignments_agree(self, voices):
        model = rl.train("mfcc", corpus=voices).model
        theirs, exact = rl.to_hmmlearn(model), rl.from_hmmlearn(rl.to_hmmlearn(model))
        for item in voices.train[::40]:
            features, word = rl.extract_features(item), model.words.index(item.word)
            scores = log_emissions(exact, Frames.stack([features]))
            best, path = theirs[item.word].decode(features)
            assert word_scores(exact, scores)[0, word] == pytest.approx(best)
            assert forced_alignment(exact, scores, [[word]])[0].nodes.tolist() == path.tolist()
            total = accumulate(
                exact, [(transcript_graph(exact.units, (word,)), Frames.stack([features]))]
            ).log_likelihood
            assert total == pytest.approx(theirs[item.word].score(features))

    def test_round_trip(self, model):
        back = rl.from_hmmlearn(rl.to_hmmlearn(model))
        assert back.words == model.words
        for ours, theirs in (
            (back.gaussians.means, model.gaussians.means),
            (back.stay, model.stay),
            (back.weights, model.weights),
        ):
            np.testing.assert_allclose(ours, theirs)

    def test_other_topologies_are_refused(self, model):
        ergodic, own_silence = rl.to_hmmlearn(model), rl.to_hmmlearn(model)
        ergodic["b"].transmat_ = np.full((5, 5), 0.2)
        own_silence["b"].means_[0] += 1
        for hmms, cause in (
            (ergodic, "left-to-right"),
            (own_silence, "shared silence"),
            ({"a": object()}, "GMMHMM"),
        ):
            with pytest.raises(ParameterError, match=cause):
                rl.from_hmmlearn(hmms)

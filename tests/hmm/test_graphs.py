"""Each graph, searched by the trellis, against a list of every path that its definition allows."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import special

from robustlab.features.frames import Frames
from robustlab.hmm import trellis
from robustlab.hmm.decoding import WordLoop, decode_string, forced_alignment, word_scores
from robustlab.hmm.graphs import Bigram, estimate_bigram, transcript_graph
from robustlab.hmm.models import Gaussians, WordModels
from robustlab.hmm.training import FROM_FLAT_START, Topology, train
from robustlab.hmm.units import Inventory, Pronunciation, Unit

SILENCE = 3
INVENTORY = Inventory(
    (Unit("X", 1), Unit("Y", 2)),
    (Pronunciation(0, (0,)), Pronunciation(0, (1,)), Pronunciation(1, (0, 0)), Pronunciation(2, (1, 0))),
)
WAYS = [[[0], [1, 2]], [[0, 0]], [[1, 2, 0]]]
"""The same, as each word's runs of states. The second word repeats a state."""


@pytest.fixture
def model(random):
    unused = Gaussians(np.zeros((4, 1, 1)), np.ones((4, 1, 1)))
    return WordModels(
        ("a", "b", "c"), unused, np.ones((4, 1)), random.uniform(0.5, 0.8, 4), inventory=INVENTORY
    )


def timings(states, scores, stay):
    """Each way to share the frames among `states`: the state of each frame, and the log-probability."""
    frames = np.arange(len(scores))
    for steps in itertools.combinations(frames[1:], len(states) - 1):
        places = np.searchsorted(steps, frames, "right")
        path = np.array(states)[places]
        moves = np.where(np.diff(places), np.log1p(-stay[path[:-1]]), np.log(stay[path[:-1]]))
        yield path, scores[frames, path].sum() + moves.sum(), moves[places[:-1] == len(states) - 1].sum()


def readings(transcript):
    """Each choice of pronunciations and pauses, as a run of states."""
    for ways in itertools.product(*(WAYS[word] for word in transcript)):
        for pauses in itertools.product(([], [SILENCE]), repeat=max(len(transcript) - 1, 0)):
            inner = [
                state
                for way, pause in itertools.zip_longest(ways, pauses, fillvalue=[])
                for state in way + pause
            ]
            yield [SILENCE, *inner, SILENCE] if transcript else [SILENCE]


def test_a_transcript_has_every_pronunciation_and_optional_pauses(model, random):
    scores, transcript = random.normal(size=(10, 4)), (0, 1, 0)
    listed = [
        (path, total - closing + 4 * np.log(0.5), np.bincount(states, minlength=4))
        for states in readings(transcript)
        for path, total, closing in timings(states, scores, model.stay)
    ]
    paths, totals, visits = map(np.array, zip(*listed, strict=True))
    graph = transcript_graph(INVENTORY, transcript)
    found = trellis.forward_backward(scores, np.array([0, 10]), graph, *graph.log_transitions(model.stay))
    weights = special.softmax(totals)
    np.testing.assert_allclose(found[0], np.tensordot(weights, np.eye(4)[paths], 1), atol=1e-6)
    np.testing.assert_allclose(found[1], weights @ visits, atol=1e-6)
    assert found[2][0] == pytest.approx(special.logsumexp(totals))
    (best,) = forced_alignment(model, Frames.stack([scores]), [transcript])
    assert best.states.tolist() == paths[totals.argmax()].tolist()
    assert [segment.word for segment in best.words(model)] == ["a", "b", "a"]


def test_only_one_word_with_one_pronunciation_is_linear():
    """The kernel takes such a graph for one chain, and would make every optional pause a needed one."""
    linear = [transcript_graph(INVENTORY, words).is_linear for words in ((1,), (0,), (1, 2))]
    assert linear == [True, False, False]


def test_an_isolated_word_scores_by_its_best_pronunciation(model, random):
    scores = random.normal(size=(7, 4))
    expected = [
        max(
            total - closing
            for states in readings((word,))
            for _, total, closing in timings(states, scores, model.stay)
        )
        for word in range(3)
    ]
    np.testing.assert_allclose(word_scores(model, Frames.stack([scores]))[0], expected)


def probabilities(bigram):
    """P(word | the word before), as a whole table."""
    table = bigram.backoffs[:, None] + bigram.unigrams
    table[tuple(bigram.pairs.T)] = bigram.log_probabilities
    return np.exp(table)


@pytest.mark.parametrize("has_bigram", [False, True])
def test_the_loop_finds_the_best_of_all_sentences(model, random, has_bigram):
    bigram = estimate_bigram([(0, 1), (0, 1, 2), (2, 2), (1,)], 3)
    table = np.log(probabilities(bigram)) * has_bigram
    model = replace(model, bigram=bigram if has_bigram else None)
    lengths = set()
    for _ in range(8):
        scores = 2 * random.normal(size=(6, 4)) + np.array([2, 2, 2, -3])

        def merit(words, scores=scores):
            sounds = (
                total for states in readings(words) for _, total, _ in timings(states, scores, model.stay)
            )
            grammar = sum(table[pair] for pair in itertools.pairwise((3, *words, 3)))
            return max(sounds, default=-np.inf) + grammar + 1.5 * len(words)

        best = max(
            (words for count in range(5) for words in itertools.product(range(3), repeat=count)), key=merit
        )
        found = tuple("abc".index(segment.word) for segment in decode_string(model, scores, -1.5))
        assert merit(found) == pytest.approx(merit(best))
        lengths.add(len(best))
    assert max(lengths) > 1


def test_a_bigram_sums_to_one_and_leaves_room_for_what_it_has_not_seen():
    table = probabilities(estimate_bigram([(0, 1), (0, 1), (0, 2)], 4))
    np.testing.assert_allclose(table.sum(axis=1), 1)
    unigram_of_1 = (2 + 1) / (9 + 5)
    assert table[0, 1] == pytest.approx((2 + 2 * unigram_of_1) / (3 + 2)) and table.min() > 0


def test_a_uniform_language_model_changes_nothing(model, random):
    uniform = Bigram(np.full(4, np.log(1 / 4)), np.zeros(4), np.empty((0, 2), int), np.empty(0)).weighted(12)
    scores = 3 * random.normal(size=(60, 4))
    assert decode_string(replace(model, bigram=uniform), scores, 1) == decode_string(model, scores, 1) != []


def test_phones_divide_their_word(model):
    states = np.repeat([SILENCE, 1, 2, 0, SILENCE], [2, 1, 3, 2, 1])
    (path,) = forced_alignment(model, Frames.stack([20.0 * np.eye(4)[states]]), [(2,)])
    assert [(phone.word, phone.start, phone.stop) for phone in path.phones(model)[0]] == [
        ("Y", 2, 6),
        ("X", 6, 8),
    ]


def test_planted_phones_are_found_from_transcripts_alone(random):
    means = np.array([[6.0, 0], [0, 6], [-6, 0], [0, -6]])

    def say(transcript):
        ways = list(readings(transcript))
        states = np.array(ways[random.integers(len(ways))])
        frames = states.repeat(2 + random.geometric(0.3, len(states)))
        return transcript, Frames.stack([means[frames] + random.normal(size=(len(frames), 2))])

    examples = [say(tuple(random.integers(3, size=random.integers(1, 5)).tolist())) for _ in range(200)]
    topology = Topology(gaussians=1, variance_floor=0.01)
    trained = train(("a", "b", "c"), examples, topology, INVENTORY, FROM_FLAT_START, padding_frames=3)
    np.testing.assert_allclose(trained.gaussians.means[:, 0], means, atol=0.2)
    np.testing.assert_allclose(trained.gaussians.variances, 1, atol=0.2)
    assert len(trained.log_likelihoods) == 8 and (np.diff(trained.log_likelihoods) > -1e-6).all()


@pytest.mark.parametrize("with_bigram", [False, True])
@pytest.mark.parametrize("frames", [9, 64, 200, 201])
def test_a_search_in_blocks_finds_the_very_same_path(model, with_bigram, frames, random, monkeypatch):
    model = replace(model, bigram=estimate_bigram([[0, 1], [2, 2, 0]], 3) if with_bigram else None)
    scores = Frames.stack([3 * random.normal(size=(length, 4)) for length in (frames, 30)])

    def search():
        paths = WordLoop(-1).decode(model, scores).paths
        return [(path.nodes.tolist(), path.begins.tolist()) for path in paths], word_scores(
            model, scores
        ).tolist()

    whole = search()
    monkeypatch.setattr(trellis, "MOST_CELLS", 1)
    assert search() == whole

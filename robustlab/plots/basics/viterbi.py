"""The Viterbi algorithm, on a trellis small enough to do by hand."""

from dataclasses import replace

import numpy as np

from robustlab.charts.chart import GREY, Chart, Heat, Line, Mark, Note, Plot, Style
from robustlab.charts.drawing import figure_function
from robustlab.core.docstrings import documented
from robustlab.core.units import Array
from robustlab.corpora.loading import CorpusLike
from robustlab.plots.basics.training import speech_cepstra, takes_of
from robustlab.plots.shared.axes import CHOSEN, counting_axis
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, word_pair
from robustlab.recognition.recogniser import Audio

_FRAMES, _STATES = 6, 3
_CELLS = [(frame, state) for frame in range(_FRAMES) for state in range(min(frame + 1, _STATES))]
LAST_STEP = len(_CELLS) + 1
_TEXT_SIZE = 1.7


def _costs(pair: StereoPair, word: str) -> Array:
    """Negative emission log-likelihoods, less a constant and rounded, shape (frames, states)."""
    takes = [take[:, 1:] for take in takes_of(pair.corpus, word)]
    # A state is a third of the word.
    thirds = zip(*(np.array_split(take, _STATES) for take in takes), strict=True)
    means = np.array([np.vstack(third).mean(axis=0) for third in thirds])
    # One variance for every word's model, so that their totals can be compared.
    variance = np.vstack(takes_of(pair.corpus, pair.corpus.train.words[0]))[:, 1:].var(axis=0)
    cepstra = speech_cepstra(pair.clean, pair.utterance.spans[0])[:, 1:]
    frames = cepstra[((np.arange(_FRAMES) + 0.5) * len(cepstra) / _FRAMES).astype(int)]
    return np.rint(((frames[:, None] - means) ** 2 / variance).sum(axis=2) / 2)


def _search(costs: Array) -> tuple[Array, Array]:
    """Each cell's least total, and its back-pointer: the state that it came from."""
    totals, back_pointers = np.full(costs.shape, np.inf), np.zeros(costs.shape, int)
    totals[0, 0] = costs[0, 0]
    for frame, state in _CELLS[1:]:
        if state > 0 and totals[frame - 1, state - 1] < totals[frame - 1, state]:
            back_pointers[frame, state] = state - 1
        else:
            back_pointers[frame, state] = state
        totals[frame, state] = costs[frame, state] + totals[frame - 1, back_pointers[frame, state]]
    return totals, back_pointers


def _link(frame: int, source: int, state: int, style: Style, label: str) -> Line:
    """It stops short of both numbers."""
    along = np.array([0.27, 0.73])
    return Line(frame + along, 1 + source + along * (state - source), label, style)


def _box(frame: int, state: int) -> Line:
    across, up = 0.42 * np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]])
    return Line(frame + 1 + across, state + 1 + up, style=CHOSEN)


def _sum_text(costs: Array, totals: Array, frame: int, state: int) -> str:
    """How this cell's total comes about."""
    if frame == 0:
        return f"Every path starts in this cell, which costs {costs[0, 0]:g}"
    predecessors = totals[frame - 1, max(state - 1, 0) : state + 1][::-1]
    reachable = [f"{total:g}" for total in predecessors if total < np.inf]
    best = f"min({', '.join(reachable)})" if len(reachable) > 1 else reachable[0]
    calculation = f"{costs[frame, state]:g} + {best} = {totals[frame, state]:g}"
    return f"This cell's cost + the least total before it: {calculation}"


@documented(PLOT)
@figure_function
def viterbi_steps(
    recording: Audio | None = None,
    *,
    word: str | None = None,
    step: int = LAST_STEP,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot the Viterbi algorithm on six frames of a recording and three states of a word.

    Parameters
    ----------
    step : int, optional
        From 0 to 16. Each step fills in one cell of the trellis, and the last traces the best path back.

    Returns
    -------
    matplotlib.figure.Figure
        Each cell's cost, which is its negative emission log-likelihood, and the least totals so far.

    References
    ----------
    Viterbi (1967). Error bounds for convolutional codes and an asymptotically optimum decoding algorithm.
    """
    pair = word_pair(recording, corpus=corpus)
    step = int(np.clip(step, 0, LAST_STEP))
    word = word or pair.corpus.train.words[0]
    costs = _costs(pair, word)
    totals, back_pointers = _search(costs)
    cost_marks: list[Mark] = [Heat(costs.T, "cost", (0, 1.6 * costs.max() + 1), "backdrop")]
    cost_marks += [Note(t + 1, s + 1, f"{cost:g}", size=_TEXT_SIZE) for (t, s), cost in np.ndenumerate(costs)]
    total_marks: list[Mark] = [
        _link(t, back_pointers[t, s], s, Style(GREY), "came from") for t, s in _CELLS[1:step]
    ]
    total_marks += [Note(t + 1, s + 1, f"{totals[t, s]:g}", size=_TEXT_SIZE) for t, s in _CELLS[:step]]
    headline = "Which path from the bottom left to the top right costs least?"
    if step == LAST_STEP:
        path = [_STATES - 1]
        for frame in range(_FRAMES - 1, 0, -1):
            total_marks.append(
                _link(frame, back_pointers[frame, path[0]], path[0], replace(CHOSEN, width=5), "best path")
            )
            path.insert(0, back_pointers[frame, path[0]])
        cost_marks += [_box(*cell) for cell in enumerate(path)]
        headline = f'The best path through the model of "{word}" costs {totals[-1, -1]:g}'
    elif step:
        cost_marks.append(_box(*_CELLS[step - 1]))
        total_marks.append(cost_marks[-1])
        headline = _sum_text(costs, totals, *_CELLS[step - 1])
    axes = counting_axis("frame of the sound", 1, _FRAMES), counting_axis("state of the model", 1, _STATES)
    return Chart(
        [
            Plot("Each cell's cost: low is a good fit", *axes, cost_marks, legend=False),
            Plot("The least total cost to reach it", *axes, total_marks),
        ],
        f'Six frames of {pair.name}, against three states of the word "{word}". '
        "A cost is minus the emission log-likelihood, less a constant, and rounded.",
        headline=headline,
    )

"""Viterbi on a trellis small enough to do by hand."""

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Heat, Line, Mark, Note, Plot
from robustlab.charts.colours import GREY, ORANGE, RED, Style
from robustlab.charts.figures import figure_function
from robustlab.core.units import Array
from robustlab.corpora.loading import CorpusLike
from robustlab.plots.basics.small_models import spoken_cepstra, takes_of
from robustlab.plots.shared.axes import counting_axis
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.recognition.recogniser import Audio

_FRAMES, _STATES = 6, 3
_CELLS = [(frame, state) for frame in range(_FRAMES) for state in range(min(frame + 1, _STATES))]
LAST_STEP = len(_CELLS) + 1
_TYPE = 1.7


def _costs(sound: StereoPair, word: str) -> Array:
    """−log p, less a constant and rounded, shape (frames, states). A state is a third of the word."""
    takes = [take[:, 1:] for take in takes_of(sound.corpus, word)]
    thirds = zip(*(np.array_split(take, _STATES) for take in takes), strict=True)
    means = np.array([np.vstack(own).mean(axis=0) for own in thirds])
    # One variance for every word's model, so that their totals can be compared.
    variance = np.vstack(takes_of(sound.corpus, sound.corpus.train.words[0]))[:, 1:].var(axis=0)
    heard = spoken_cepstra(sound.clean, sound.utterance.spans[0])[:, 1:]
    frames = heard[((np.arange(_FRAMES) + 0.5) * len(heard) / _FRAMES).astype(int)]
    return np.rint(((frames[:, None] - means) ** 2 / variance).sum(axis=2) / 2)


def _search(costs: Array) -> tuple[Array, Array]:
    """Each cell's least total, and the state that it came from."""
    totals, sources = np.full(costs.shape, np.inf), np.zeros(costs.shape, int)
    totals[0, 0] = costs[0, 0]
    for frame, state in _CELLS[1:]:
        sources[frame, state] = min(
            {state, max(state - 1, 0)}, key=lambda own: (totals[frame - 1, own], -own)
        )
        totals[frame, state] = costs[frame, state] + totals[frame - 1, sources[frame, state]]
    return totals, sources


def _link(frame: int, source: int, state: int, style: Style, label: str) -> Line:
    """It stops short of both numbers."""
    along = np.array([0.27, 0.73])
    return Line(frame + along, 1 + source + along * (state - source), label, style)


def _box(frame: int, state: int) -> Line:
    across, up = 0.42 * np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]])
    return Line(frame + 1 + across, state + 1 + up, style=Style(ORANGE, width=2.6))


def _sum(costs: Array, totals: Array, frame: int, state: int) -> str:
    before = [f"{own:g}" for own in totals[frame - 1, max(state - 1, 0) : state + 1][::-1] if own < np.inf]
    way = f" + min({', '.join(before)})" if len(before) > 1 else f" + {before[0]}" if frame else ""
    total = f" = {totals[frame, state]:g}" * bool(frame)
    return f"Frame {frame + 1}, state {state + 1}: {costs[frame, state]:g}{way}{total}"


@figure_function
def viterbi_steps(
    recording: Audio | None = None,
    *,
    word: str | None = None,
    step: int = LAST_STEP,
    corpus: CorpusLike = None,
) -> Chart:
    """Six frames of a recording against three states of `word`. A step fills a cell; the last goes back."""
    sound, step = stereo_pair(recording, corpus=corpus), int(np.clip(step, 0, LAST_STEP))
    word = word or sound.corpus.train.words[0]
    costs = _costs(sound, word)
    totals, sources = _search(costs)
    given: list[Mark] = [Heat(costs.T, "cost", (0, 1.6 * costs.max() + 1), "backdrop")]
    given += [Note(t + 1, s + 1, f"{cost:g}", size=_TYPE) for (t, s), cost in np.ndenumerate(costs)]
    found: list[Mark] = [_link(t, sources[t, s], s, Style(GREY), "came from") for t, s in _CELLS[1:step]]
    found += [Note(t + 1, s + 1, f"{totals[t, s]:g}", size=_TYPE) for t, s in _CELLS[:step]]
    headline = "Which way from the bottom left to the top right costs least?"
    if step == LAST_STEP:
        path = [_STATES - 1]
        for frame in range(_FRAMES - 1, 0, -1):
            found.append(_link(frame, sources[frame, path[0]], path[0], Style(RED, width=5), "best path"))
            path.insert(0, sources[frame, path[0]])
        given += [_box(*cell) for cell in enumerate(path)]
        headline = (
            f'"{word}" costs {totals[-1, -1]:g}, by the states {" ".join(str(own + 1) for own in path)}'
        )
    elif step:
        given.append(_box(*_CELLS[step - 1]))
        found.append(given[-1])
        headline = _sum(costs, totals, *_CELLS[step - 1])
    axes = counting_axis("frame", 1, _FRAMES), Axis("state", 0.5, _STATES + 0.5, {1: "1", 2: "2", 3: "3"})
    return Chart(
        [
            Plot("Each cell's own cost", *axes, given, legend=False),
            Plot("The least total so far", *axes, found),
        ],
        f'Six frames of {sound.name}, against a model of "{word}". '
        "A cost is −log p, less a constant, and rounded.",
        headline=headline,
    )

"""A mixture as it grows, and Baum-Welch half a round at a time."""

from itertools import islice

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Handle, Line, Mark, Note, Plot, Rule
from robustlab.charts.colours import BLUE, GREY, RED, SERIES, Style, points
from robustlab.charts.figures import figure_function
from robustlab.core.units import Array
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.hmm.models import Gaussians
from robustlab.plots.basics.small_models import baum_welch, growing_mixtures, takes_of
from robustlab.plots.shared.axes import counting_axis
from robustlab.plots.shared.styles import CHOSEN
from robustlab.recognition.batches import memory

MOST_GAUSSIANS, ROUNDS = 12, 10
_STATES, _MOST_DOTS = 4, 700
_LOOKS = SERIES[1 : _STATES + 1]


def _outline(gaussians: Gaussians, index: int, style: Style, label: str = "") -> Line:
    """At one and a half deviations, which encloses two thirds of a Gaussian in two dimensions."""
    angles = np.linspace(0, 2 * np.pi, 41)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    x, y = (gaussians.means[index] + 1.5 * np.sqrt(gaussians.variances[index]) * circle).T
    return Line(x, y, label, style)


def _dots(frames: Array, label: str, colour: str) -> Line:
    return Line(frames[:, 0], frames[:, 1], label, points(colour, ".", 4.5))


def _some(frames: Array) -> slice:
    return slice(None, None, -(-len(frames) // _MOST_DOTS))


@figure_function
def mixture_fit(*, word: str | None = None, gaussians: int = 1, corpus: CorpusLike = None) -> Chart:
    """Two features of one word's frames, and a mixture that was fitted to half of its takes."""
    speech, count = load_corpus(corpus), int(np.clip(gaussians, 1, MOST_GAUSSIANS))
    word = word or speech.train.words[0]
    takes = [take[:, 1:3] for take in takes_of(speech, word)]
    taught, new = np.vstack(takes[::2]), np.vstack(takes[1::2] or takes)
    mixtures = memory.get(
        ("mixtures", speech.train.digest, word),
        lambda: list(islice(growing_mixtures(taught), MOST_GAUSSIANS)),
    )
    marks: list[Mark] = [_dots(taught[_some(taught)], "a frame", GREY)]
    marks += [
        _outline(mixtures[count - 1].gaussians, index, Style(RED, width=2.4), "a Gaussian")
        for index in range(count)
    ]
    sizes = np.arange(1, MOST_GAUSSIANS + 1)
    known, unseen = ([mixture.score(frames) for mixture in mixtures] for frames in (taught, new))
    curves: list[Mark] = [
        Line(sizes, known, "these takes", Style(BLUE, marker="o")),
        Line(sizes, unseen, "other takes", Style(RED, "--", "s")),
        Rule(count, style=CHOSEN, handle=Handle("gaussians")),
    ]
    plane = Axis.around("c₁, the tilt", taught[:, 0]), Axis.around("c₂", taught[:, 1])
    fit = counting_axis("Gaussians", 1, MOST_GAUSSIANS), Axis.around("log-likelihood a frame", known, unseen)
    return Chart(
        [Plot(f'The frames of "{word}"', *plane, marks), Plot("The fit", *fit, curves)],
        f"Fitted to {len(takes[::2])} training takes of {speech.label}. "
        "An outline holds two thirds of its Gaussian.",
        "AAABB",
        headline=f"With {count}, a new frame scores {unseen[count - 1]:.2f}".replace("-", "−"),
    )


@figure_function
def baum_welch_steps(*, word: str | None = None, step: int = 0, corpus: CorpusLike = None) -> Chart:
    """Train four states on two features. Step 0 is the flat start; odd steps are E, and even ones M."""
    speech, step = load_corpus(corpus), int(np.clip(step, 0, 2 * ROUNDS))
    word = word or speech.train.words[0]
    takes = [take[:, :2] for take in takes_of(speech, word) if len(take) >= _STATES]
    rounds = memory.get(
        ("baum-welch", speech.train.digest, word),
        lambda: list(islice(baum_welch(takes, _STATES), ROUNDS + 1)),
    )
    frames, now = np.vstack(takes), rounds[step // 2]
    shares = (
        rounds[(step - 1) // 2].shares
        if step
        else now.shares.like(np.full_like(now.shares.values, 1 / _STATES))
    )
    dots, owners = frames[_some(frames)], shares.values.argmax(axis=1)[_some(frames)]
    cloud: list[Mark] = [
        _dots(dots[owners == state], "", look.colour if step else GREY) for state, look in enumerate(_LOOKS)
    ]
    cloud += [
        _outline(now.gaussians, state, Style(look.colour, look.dashes, width=2.6))
        for state, look in enumerate(_LOOKS)
    ]
    cloud += [
        Note(x, y, str(state), size=1.6) for state, (x, y) in enumerate(now.gaussians.means, 1) if step > 1
    ]
    times = 10 * np.arange(len(takes[0]))
    dealt = [
        Line(times, own, f"state {state}", Style(look.colour, look.dashes, width=2.2))
        for state, (own, look) in enumerate(zip(shares[0].T, _LOOKS, strict=True), 1)
    ]
    scores = [own.score for own in rounds]
    climb = Line(np.arange(step // 2 + 1), scores[: step // 2 + 1], "all takes", Style(BLUE, marker="o"))
    plots = [
        Plot(
            "M step: the Gaussians",
            Axis.around("c₀, the level", frames[:, 0]),
            Axis.around("c₁, the tilt", frames[:, 1]),
            cloud,
        ),
        Plot("E step: one take", Axis("time (ms)", 0, times[-1]), Axis("share", -0.02, 1.04), dealt),
        Plot(
            "The fit",
            counting_axis("round", 0, ROUNDS),
            Axis.around("log-likelihood", scores),
            [climb],
            legend=False,
        ),
    ]
    doing = (
        "E: share out the frames" if step % 2 else f"M: refit the Gaussians. A frame scores {now.score:.2f}"
    )
    return Chart(
        plots,
        f'{len(takes)} training takes of "{word}", {speech.label}. '
        "A frame has the colour of its likeliest state.",
        "AB;AC",
        (920, 520),
        f"Round {(step + 1) // 2}, {doing}".replace("-", "−")
        if step
        else "A flat start: all four states are alike",
    )

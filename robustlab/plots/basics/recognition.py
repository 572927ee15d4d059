"""One word on its way through a recogniser: its features, its Viterbi path and the log-likelihoods."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from robustlab.charts.chart import GREY, PLAIN, Axis, Bars, Chart, Heat, Line, Mark, Note, Plot, Rule, Style
from robustlab.charts.drawing import figure_function
from robustlab.compensation.scene import Scene
from robustlab.core.docstrings import documented
from robustlab.core.errors import RobustlabError
from robustlab.core.units import SAMPLE_RATE, Array, Decibels
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import aligned_states, forced_alignment
from robustlab.plots.shared.axes import (
    CLEAN,
    NOISY,
    RIGHT,
    WRONG,
    counting_axis,
    frame_span,
    frame_times,
    part,
    recording_text,
    spectrogram,
    time_axis,
)
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, examples, word_pair
from robustlab.recognition.calibration import calibrate
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.recogniser import Audio, best_word, verdict

_LIKELIHOOD = Axis("likelihood per frame (% of the best)", 0, 110, {n: str(n) for n in range(0, 101, 25)})
_RIGHT, _WRONG = Style(RIGHT.colour), Style(WRONG.colour, "--", hatch=WRONG.hatch)


def rescued_example(corpus: Corpus, noise: str) -> str | None:
    """The name of the first example that `mfcc` gets wrong at 0 dB and `vts` gets right, if there is one."""

    def is_right(name: str, method: str) -> bool:
        pair = word_pair(name, corpus=corpus, noise=noise, snr=0)
        return best_word(pair.processed_by(get_method(method)))[0] == pair.word

    with suppress(RobustlabError):  # The pictures say what is wrong with the corpus or the noise.
        for item in sorted(examples(corpus), key=lambda item: item.word):
            if is_right(item.name, "vts") and not is_right(item.name, "mfcc"):
                return item.name
    return None


def _hypothesis_style(reference: str | None, hypothesis: str) -> Style:
    if reference is None:
        return PLAIN
    return _RIGHT if hypothesis == reference else _WRONG


def word_bars(log_likelihoods: Mapping[str, float], frames: int, reference: str | None) -> Plot:
    """Each word's likelihood per frame, relative to the best word's. The `reference` may be unknown."""
    words, last = list(log_likelihoods), len(log_likelihoods) - 1
    per_frame = np.array(list(log_likelihoods.values())) / frames
    heights = 100 * np.exp(per_frame - per_frame.max())
    hypothesis = words[heights.argmax()]
    marked = {reference: ("said", _RIGHT)} if reference and reference in words else {}
    marked[hypothesis] = "heard", _hypothesis_style(reference, hypothesis)
    others = [place for place, word in enumerate(words) if word not in marked]
    marks: list[Mark] = [Bars(others, heights[others], "other words", Style(GREY))]
    for word, (label, style) in marked.items():
        place = words.index(word)
        marks.append(Bars([place], [heights[place]], label, style))
        note = Note(place, heights[place], label, style.colour, lift=0.7, bold=True)
        at_the_ends = {
            0: replace(note, x=-0.4, align="left"),
            last: replace(note, x=last + 0.4, align="right"),
        }
        marks.append(at_the_ends.get(place, note))
    return Plot("How well each word fits", Axis.of_names("word", words), _LIKELIHOOD, marks, legend=False)


def _times(scene: Scene) -> Array:
    return frame_times(np.arange(len(scene.features.values)), scene.front_end.framing)


def _caption(pair: StereoPair, method: str) -> str:
    return f"{recording_text(pair)} The method is {name_of_method(method)}."


def _with_answer(chart: Chart, reference: str | None, hypothesis: str) -> Chart:
    if reference is None:
        return replace(chart, headline=f'Heard "{hypothesis}"')
    headline = f'Said "{reference}", heard "{hypothesis}"'
    return replace(chart, headline=headline, tone="good" if reference == hypothesis else "bad")


def _waveform(pair: StereoPair) -> Plot:
    def envelope(samples: Array, label: str, style: Style) -> Line:
        starts = np.arange(0, len(samples), max(len(samples) // 300, 1))
        low, high = np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)
        return Line(
            starts / SAMPLE_RATE, high, label, Style(style.colour, style.dashes, width=1), (low, high)
        )

    waves = [envelope(pair.noisy, "noisy", NOISY), envelope(pair.clean, "clean", CLEAN)]
    return Plot("Waveform", time_axis(pair), Axis("amplitude", -0.5, 0.5), waves, sound="noisy")


def _features(pair: StereoPair, scene: Scene) -> Plot:
    cepstra = scene.statics.values[:, 1:]
    heat = Heat(cepstra.T, "value", (-8, 8), "signed", frame_span(0, len(cepstra), scene.front_end.framing))
    coefficients = counting_axis("coefficient", 1, cepstra.shape[1])
    return Plot("The noisy word's other features", time_axis(pair), coefficients, [heat], sound="noisy")


def _level(pair: StereoPair, scene: Scene) -> Plot:
    """Too large for the colours of the other coefficients."""
    noisiest = replace(pair.condition, snr=-10).mix(pair.utterance)  # So that the scale stands still.
    levels = scene.front_end.statics(Signals([pair.clean, pair.noisy, noisiest]))
    clean, noisy, _ = (statics[:, 0] for statics in levels)
    marks = [Line(_times(scene), clean, "clean", CLEAN), Line(_times(scene), noisy, "noisy", NOISY)]
    title = "Feature 0, the level"
    if 0 in scene.model.unscored:
        title += " (left out)"
    return Plot(title, time_axis(pair), Axis.around("value", levels.values[:, 0]), marks, sound="noisy")


def _viterbi_paths(pair: StereoPair, scene: Scene, hypothesis: str) -> Plot:
    model, states = scene.model, scene.model.states_per_word
    words = {pair.word: ("word said", _RIGHT)}
    words[hypothesis] = "word heard", _hypothesis_style(pair.word, hypothesis)
    paths = []
    for word, (label, style) in words.items():
        if word in model.words:
            (path,) = forced_alignment(model, scene.scores, [[model.words.index(word)]])
            paths.append(Line(_times(scene), path.nodes, label, style))
    names = ("silence", *map(str, range(1, states + 1)), "silence")
    scale = Axis("state", -0.3, states + 1.3, dict(enumerate(names)), names)
    return Plot("Viterbi path through the model", time_axis(pair), scale, paths, sound="noisy")


@documented(PLOT)
@figure_function
def clean_and_noisy(
    recording: Audio | None = None,
    *,
    method: str = "mfcc",
    noise: str = "white",
    snr: Decibels | None = 0,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot one word's mel spectrogram without noise and with it, and say what is then recognised.

    Returns
    -------
    matplotlib.figure.Figure
        The two spectrograms, under the reference word and the hypothesis.
    """
    pair = word_pair(recording, corpus=corpus, noise=noise, snr=snr)
    clean = spectrogram(replace(pair, condition=pair.condition.clean), title="Clean")
    plots = [replace(clean, sound="clean"), spectrogram(pair, title="Noisy")]
    chart = Chart(plots, _caption(pair, method), "A;B", (560, 520))
    return _with_answer(chart, pair.word, best_word(pair.processed_by(get_method(method)))[0])


@documented(PLOT)
@figure_function
def recognition_steps(
    recording: Audio | None = None,
    *,
    show: str = "all",
    method: str = "mfcc",
    noise: str = "white",
    snr: Decibels | None = 20,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot the steps by which one noisy word is recognised.

    Parameters
    ----------
    show : {"all", "features", "decision"}, optional
        ``"features"`` is the waveform and its static features. ``"decision"`` is the spectrogram, the
        Viterbi paths (forced alignments) of the reference word and of the hypothesis, and each word's
        likelihood. ``"all"`` has both, without feature 0.

    Returns
    -------
    matplotlib.figure.Figure
        Those steps, under the reference word and the hypothesis.
    """
    pair = word_pair(recording, corpus=corpus, noise=noise, snr=snr)
    scene = pair.processed_by(get_method(method))
    hypothesis, log_likelihoods = best_word(scene)

    def decision() -> list[Plot]:
        return [
            spectrogram(pair),
            _viterbi_paths(pair, scene, hypothesis),
            word_bars(log_likelihoods, len(_times(scene)), pair.word),
        ]

    def overview() -> Chart:
        levels, *rest = decision()
        return Chart([_waveform(pair), levels, _features(pair, scene), *rest], "", "ABE;DCE", (1100, 520))

    parts = {
        "all": overview,
        "features": lambda: Chart(
            [_waveform(pair), _level(pair, scene), _features(pair, scene)], "", "AC;BC", (920, 520)
        ),
        "decision": lambda: Chart(decision(), "", "AAC;BBC", (920, 520)),
    }
    return _with_answer(replace(part(show, parts), caption=_caption(pair, method)), pair.word, hypothesis)


@documented(PLOT)
@figure_function
def voice(
    recording: Audio | None = None,
    *,
    method: str = "robust",
    noise: str = "white",
    snr: Decibels | None = None,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot what a method makes of any recording, such as one of your own voice, with noise added.

    Returns
    -------
    matplotlib.figure.Figure
        The spectrogram and each word's likelihood, under the hypothesis and its confidence.
    """
    pair = word_pair(recording, corpus=corpus, noise=noise, snr=snr)
    chosen = get_method(method)
    scene = pair.processed_by(chosen)
    recognition = verdict(scene, pair.utterance, calibrate(chosen, pair.corpus.train, pair.condition))
    headline = (
        f'{name_of_method(method)} heard "{recognition.word}" with confidence {recognition.confidence:.2f}'
    )
    if not recognition.sure:
        headline += ", but is not sure"
    if recognition.several:
        headline += ": there are several words"
    caption = f"{recording_text(pair)} Trained on {pair.corpus.label}."
    if pair.corpus.synthetic:
        caption += " Synthetic voices cannot recognise people: fetch real speech in the first lesson."
    return Chart(
        [spectrogram(pair), word_bars(recognition.scores, len(scene.features.values), pair.word)],
        caption,
        "AAABB",
        headline=headline,
        tone="" if recognition.sure and pair.word in (None, recognition.word) else "bad",
    )


@documented(PLOT)
@figure_function
def why_wrong(
    recording: Audio | None = None,
    *,
    method: str = "vts",
    noise: str = "white",
    snr: Decibels | None = 0,
    channel: str = "none",
    corpus: CorpusLike = None,
    **params: object,
) -> Chart:
    """Plot where in time the reference word gains on its strongest rival, and where it loses.

    Returns
    -------
    matplotlib.figure.Figure
        The spectrogram, and the running sum of the difference between the two words' emission
        log-likelihoods, each along its forced alignment.
    """
    pair = word_pair(recording, corpus=corpus, noise=noise, snr=snr, channel=channel)
    scene = pair.processed_by(get_method(method, **params))
    hypothesis, log_likelihoods = best_word(scene)
    reference = pair.word or hypothesis
    rival = max(log_likelihoods, key=lambda word: -np.inf if word == reference else log_likelihoods[word])
    model, emissions = scene.model, scene.scores

    def emissions_on_path(word: str) -> Array:
        states = aligned_states(model, emissions, [[model.words.index(word)]])
        return emissions.values[np.arange(len(states)), states]

    lead = np.cumsum(emissions_on_path(reference) - emissions_on_path(rival))
    reach = 10 * 4 ** np.ceil(np.log(max(np.abs(lead).max() / 8, 1)) / np.log(4))  # It seldom changes.
    above, below = (_hypothesis_style(pair.word, word).colour for word in (reference, rival))
    marks: list[Mark] = [
        Rule(0, level=True),
        Line(_times(scene), lead, "lead"),
        Note(0, reach, f' "{reference}" is ahead', above, 1.2, "left", lift=-1, bold=True),
        Note(0, -reach, f' its rival "{rival}" is ahead', below, 1.2, "left", lift=1, bold=True),
    ]
    scale = Axis("log-likelihood ratio", -reach, reach)
    title = "Which word fits the sound better, up to this time?"
    chart = Chart(
        [spectrogram(pair), Plot(title, time_axis(pair), scale, marks, legend=False, sound="noisy")],
        _caption(pair, method),
        "A;B",
        (920, 520),
    )
    return _with_answer(chart, pair.word, hypothesis)

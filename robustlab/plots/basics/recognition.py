"""One word on its way through a recogniser."""

from dataclasses import replace

import numpy as np

from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Heat, Line, Mark, Plot, Rule
from robustlab.charts.colours import Style
from robustlab.charts.figures import figure_function
from robustlab.compensation.step import Scene
from robustlab.core.units import SAMPLE_RATE, Array, Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.features.spectra import Signals
from robustlab.hmm.decoding import aligned_states, forced_alignment
from robustlab.plots.shared.axes import (
    condition_text,
    counting_axis,
    frame_span,
    frame_times,
    part,
    spectrogram,
    time_axis,
    word_bars,
)
from robustlab.plots.shared.probes import StereoPair, stereo_pair
from robustlab.plots.shared.styles import CLEAN, NOISY
from robustlab.recognition.calibration import calibrate
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.recogniser import Audio, best_word, verdict


def _times(scene: Scene) -> Array:
    return frame_times(np.arange(len(scene.features.values)), scene.front_end.framing)


def _answer(chart: Chart, said: str | None, heard: str) -> Chart:
    if said is None:
        return replace(chart, headline=f'Heard "{heard}"')
    return replace(chart, headline=f'Said "{said}", heard "{heard}"', tone="good" if said == heard else "bad")


def _waveform(sound: StereoPair) -> Plot:
    def envelope(samples: Array, label: str, style: Style) -> Line:
        starts = np.arange(0, len(samples), max(len(samples) // 300, 1))
        low, high = np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)
        return Line(
            starts / SAMPLE_RATE, high, label, Style(style.colour, style.dashes, width=1), (low, high)
        )

    waves = [envelope(sound.noisy, "noisy", NOISY), envelope(sound.clean, "clean", CLEAN)]
    return Plot("Waveform", time_axis(sound), Axis("amplitude", -0.5, 0.5), waves, sound="noisy")


def _features(sound: StereoPair, scene: Scene) -> Plot:
    cepstra = scene.statics.values[:, 1:]
    heat = Heat(cepstra.T, "value", (-8, 8), "signed", frame_span(0, len(cepstra), scene.front_end.framing))
    coefficients = counting_axis("coefficient", 1, cepstra.shape[1])
    return Plot("The other features", time_axis(sound), coefficients, [heat], sound="noisy")


def _level(sound: StereoPair, scene: Scene) -> Plot:
    """Too large for the colours of the other coefficients."""
    clean, noisy = (
        scene.front_end.statics(Signals([own])).values[:, 0] for own in (sound.clean, sound.noisy)
    )
    marks = [Line(_times(scene), clean, "clean", CLEAN), Line(_times(scene), noisy, "noisy", NOISY)]
    title = "Feature 0, the level" + " (not scored)" * (0 in scene.model.unscored)
    return Plot(title, time_axis(sound), Axis.around("value", clean, noisy), marks, sound="noisy")


def _paths(sound: StereoPair, scene: Scene, heard: str) -> Plot:
    model, states = scene.model, scene.model.states_per_word
    words = [(sound.word, "word said", CLEAN), (heard, "word heard", NOISY)]
    paths = [
        Line(
            _times(scene),
            forced_alignment(model, scene.scores, np.array([model.words.index(word)])).values,
            label,
            style,
        )
        for word, label, style in words
        if word in model.words
    ]
    names = ("silence", *map(str, range(1, states + 1)), "silence")
    scale = Axis("state", -0.3, states + 1.3, dict(enumerate(names)), names)
    return Plot("Viterbi path", time_axis(sound), scale, paths, sound="noisy")


@figure_function
def clean_and_noisy(
    recording: Audio | None = None,
    *,
    method: str = "mfcc",
    noise: str = "white",
    snr: Decibels | None = 0,
    corpus: CorpusLike = None,
) -> Chart:
    """One word without the noise and with it, and what `method` then hears."""
    sound = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    clean = spectrogram(replace(sound, condition=sound.condition.clean), title="Clean")
    plots = [replace(clean, sound="clean"), spectrogram(sound, title="Noisy")]
    chart = Chart(plots, f"{method}. {sound.name}; {condition_text(noise, snr)}.", "A;B", (560, 520))
    return _answer(chart, sound.word, best_word(sound.heard_by(get_method(method)))[0])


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
    """`show` is the waveform and its "features"; the path and the scores of the "decision"; or "all"."""
    sound = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    scene = sound.heard_by(get_method(method))
    heard, scores = best_word(scene)

    def decision() -> list[Plot]:
        return [spectrogram(sound), _paths(sound, scene, heard), word_bars(scores, len(_times(scene)))]

    def overview() -> Chart:
        levels, *rest = decision()
        return Chart([_waveform(sound), levels, _features(sound, scene), *rest], "", "ABE;DCE", (1100, 520))

    parts = {
        "all": overview,
        "features": lambda: Chart(
            [_waveform(sound), _level(sound, scene), _features(sound, scene)], "", "AC;BC", (920, 520)
        ),
        "decision": lambda: Chart(decision(), "", "AAC;BBC", (920, 520)),
    }
    caption = f"{method}. {sound.name}; {condition_text(noise, snr)}."
    return _answer(replace(part(show, parts), caption=caption), sound.word, heard)


@figure_function
def voice(
    recording: Audio | None = None,
    *,
    method: str = "robust",
    noise: str = "white",
    snr: Decibels | None = None,
    corpus: CorpusLike = None,
) -> Chart:
    """What a method makes of any recording, with noise added."""
    sound = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr)
    chosen = get_method(method)
    scene = sound.heard_by(chosen)
    heard = verdict(scene, sound.utterance, calibrate(chosen, sound.corpus.train, sound.condition))
    doubt = ", but is not sure" * (not heard.sure) + ": there are several words" * heard.several
    warning = (
        " Synthetic voices cannot recognise people: fetch real speech in the first lesson."
        * sound.corpus.synthetic
    )
    return Chart(
        [spectrogram(sound), word_bars(heard.scores, len(scene.features.values))],
        f"{sound.name}; {condition_text(noise, snr)}; trained on {sound.corpus.label}.{warning}",
        "AAABB",
        headline=f'{method} heard "{heard.word}" (confidence {heard.confidence:.2f}){doubt}',
        tone="" if heard.sure and sound.word in (None, heard.word) else "bad",
    )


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
    """Where in time the word that was said gains on its strongest rival, and where it loses."""
    sound = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr, channel=channel)
    scene = sound.heard_by(get_method(method, **params))
    (heard, behind), model, scores = best_word(scene), scene.model, scene.scores
    said = sound.word or heard
    rival = max(behind, key=lambda word: -np.inf if word == said else behind[word])
    frames = np.arange(len(scores.values))
    own, other = (
        scores.values[frames, aligned_states(model, scores, np.array([model.words.index(word)]))]
        for word in (said, rival)
    )
    lead = np.cumsum(own - other)
    marks: list[Mark] = [Rule(0, level=True), Line(_times(scene), lead, "lead")]
    scale = Axis.around("log probability", [-5, 5], lead)
    title = f'Lead of "{said}" over "{rival}" so far'
    chart = Chart(
        [spectrogram(sound), Plot(title, time_axis(sound), scale, marks, legend=False, sound="noisy")],
        f'{method}; the rival is "{rival}". {sound.name}; {condition_text(noise, snr, channel)}.',
        "A;B",
        (920, 520),
    )
    return _answer(chart, sound.word, heard)

"""The live panel's pictures. They show its state, so unlike those of `plots` no call can draw them again."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from robustlab.audio.noises import stretch_of
from robustlab.audio.preparation import Preparation
from robustlab.charts.chart import (
    GREY,
    PLAIN,
    SERIES,
    Axis,
    Chart,
    Heat,
    Line,
    Mark,
    Note,
    Plot,
    Style,
    points,
)
from robustlab.charts.drawing import figure_function
from robustlab.core.units import SAMPLE_RATE, Array, Decibels, power_ratio
from robustlab.corpora.corpus import Corpus
from robustlab.features.normalisation import FLAT, SubBands
from robustlab.features.peaks import find_peaks
from robustlab.features.spectra import Signals, band_centres
from robustlab.panels.live_demo.answers import Slot, Voices, pair_of, slots_for, words_typed
from robustlab.panels.live_demo.listening import WINDOW_SECONDS, Recent
from robustlab.plots.basics.recognition import word_bars
from robustlab.plots.shared.axes import (
    CHOSEN,
    FREQUENCY,
    condition_text,
    counting_axis,
    decibels,
    frame_span,
    frame_times,
    recording_text,
)
from robustlab.plots.shared.names import name_of_method
from robustlab.plots.shared.probes import condition_for
from robustlab.recognition.recogniser import Audio
from robustlab.toolbox.signals import resampled

_NOISE_SECONDS = 10
_SUBBAND_SIZE = 4
_LEVELS_DB = (-55, 10)
_PEAK = points(SERIES[2].colour, "s", 3.5)
_OFF = "The microphone is off"


@lru_cache(maxsize=2)
def _noise_track(corpus: Corpus, noise: str) -> Array:
    return condition_for(corpus, noise, 0).noise.draw(_NOISE_SECONDS * SAMPLE_RATE, np.random.default_rng(0))


def _mixed(recent: Recent, corpus: Corpus, noise: str, snr: Decibels | None) -> tuple[Array, float]:
    """The last seconds at the standard level and with their noise, and the time at which they start.

    Frames and noise keep their places in the stream, so the picture scrolls without flicker.
    """
    samples = resampled(recent.samples, recent.rate, SAMPLE_RATE)
    first = recent.count * SAMPLE_RATE // recent.rate - len(samples)
    skipped = -first % FLAT.hop
    level = power_ratio(Preparation().level_db)
    samples = (samples[skipped:] - samples.mean()) * np.sqrt(level / recent.speech_power)
    if snr is not None:
        track = _noise_track(corpus, noise)
        added = stretch_of(track, (first + skipped) % len(track), len(samples))
        samples += np.sqrt(level * power_ratio(-snr)) * added
    return samples, (first + skipped) / SAMPLE_RATE


def _peaks_on_spectrogram(samples: Array, start: float, time: Axis, threshold: float | None) -> Plot:
    front_end = SubBands(subband_size=_SUBBAND_SIZE)
    bands = front_end.band_powers(Signals([samples])).values
    first, last = frame_span(0, len(bands), FLAT)
    levels = decibels(bands / front_end.weights.sum(axis=0))
    marks: list[Mark] = [Heat(levels.T, "dB", _LEVELS_DB, span=(start + first, start + last))]
    if threshold is not None:
        frames, peaks = np.nonzero(find_peaks(bands, threshold))
        kilohertz = band_centres(front_end.weights, SAMPLE_RATE) / 1000
        marks.append(Line(start + frame_times(frames, FLAT), kilohertz[peaks], "peak", _PEAK))
    return Plot("Spectrogram", time, FREQUENCY, marks)


@figure_function
def sound(
    recent: Recent | None,
    recording: Audio | None,
    corpus: Corpus,
    noise: str = "white",
    snr: Decibels | None = None,
    peak_threshold: float | None = None,
) -> Chart:
    """The microphone's last seconds; or while it is closed, the `recording`."""
    if recent is None and recording is None:
        blank = Plot("Spectrogram", Axis("time (s)", 0, WINDOW_SECONDS), FREQUENCY, [])
        return Chart([blank], "Your voice will appear here.", size=(560, 420), headline=_OFF)
    if recent is None:
        pair = pair_of(recording, corpus, noise, snr)
        time = Axis("time (s)", 0, pair.seconds)
        plot = _peaks_on_spectrogram(pair.noisy, 0, time, peak_threshold)
        headline = f"{_OFF}: this is an example recording" if pair.word else _OFF
        return Chart([replace(plot, sound="noisy")], recording_text(pair), size=(560, 420), headline=headline)
    now = recent.count / recent.rate
    time = Axis("time (s)", now - WINDOW_SECONDS, now)
    plot = _peaks_on_spectrogram(*_mixed(recent, corpus, noise, snr), time, peak_threshold)
    caption = f"The microphone, with {condition_text(noise, snr)}."
    if recent.passed_over:
        caption += " The last sound had no vowel, and was passed over."
    return Chart([plot], caption, size=(560, 420), headline="Speech" if recent.is_speaking else "Listening")


def _under_large_word(plot: Plot, word: str, room: float, size: float, letters: int) -> Plot:
    """The y axis grows by the fraction `room`. A word of more than so many `letters` is made smaller."""
    x, y = plot.x, plot.y
    added = room * (y.high - y.low)
    note = Note((x.low + x.high) / 2, y.high + added / 2, word, size=size * min(1, letters / len(word)))
    return replace(plot, y=replace(y, high=y.high + added), marks=[*plot.marks, note])


@figure_function
def words_heard(
    method: str,
    voices: Voices,
    recording: Audio | None,
    earlier: Sequence[bytes],
    speaking: bool,
    corpus: Corpus,
    noise: str,
    snr: Decibels | None,
) -> Chart:
    """The hypotheses for the `earlier` utterances and for the `recording`, all in the present noise."""
    pairs = [pair_of(utterance, corpus, noise, snr) for utterance in (*earlier, recording)]
    recogniser = voices.recogniser(method, pairs[-1].condition)
    answers = [voices.answer(recogniser, pair) for pair in pairs]
    texts = [answer.text for answer in answers]
    pair, answer = pairs[-1], answers[-1]
    reference = None if speaking or voices.are_takes else pair.word
    if answer.scores:
        bars = replace(word_bars(answer.scores, FLAT.count(len(pair.clean)), reference), title="")
        plot = _under_large_word(bars, "…" if speaking else answer.text, room=0.35, size=4.5, letters=5)
    else:
        plot = Plot("", Axis("", -1, 1, {}), Axis("", -1, 1, {}), [Note(0, 0, answer.text, size=2)])
    caption = f"{answer.remark}. Trained on {recogniser.training['corpus']}."
    if recogniser.training["synthetic"]:
        caption += " To recognise people, get real speech or teach it."
    heard = " · ".join([*texts, "…"] if speaking else texts)
    headline = f'{name_of_method(method)} heard "{heard}"'
    chart = Chart([plot], caption, size=(360, 420), headline=headline)
    if reference is None:
        return chart
    return replace(chart, tone="good" if answer.text.removesuffix("?") == reference else "bad")


def words_shown(listed: Sequence[str], recorded: Collection[Slot]) -> list[str]:
    """The listed words, and after them any other that has a take, so that no take is hidden."""
    return list(dict.fromkeys([*listed, *(word for word, _ in recorded)]))


@figure_function
def prompt(
    words: str | None, takes: int, recorded: Collection[Slot], wanted: Slot | None, is_open: bool
) -> Chart:
    """Which takes are in, under the word to say next."""
    vocabulary = words_typed(words)
    columns = words_shown(vocabulary, recorded)
    slots = slots_for(vocabulary, takes)

    def marked(chosen: Sequence[Slot], label: str, style: Style) -> Line:
        places = [columns.index(word) for word, _ in chosen]
        return Line(places, [take + 1 for _, take in chosen], label, style)

    listed = [slot for slot in recorded if slot[0] in vocabulary]
    unlisted = [slot for slot in recorded if slot[0] not in vocabulary]
    marks = [
        marked(listed, "recorded", points(PLAIN.colour, "o", 11)),
        marked([wanted] if wanted else [], "next", points(CHOSEN.colour, "D", 11)),
    ]
    if unlisted:
        marks.append(marked(unlisted, "word not listed", points(GREY, "x", 9)))
    if wanted is None:
        headline = "All takes are recorded. Press Train"
    elif is_open:
        headline = f'Say "{wanted[0]}"'
    else:
        headline = f'Open the microphone, and say "{wanted[0]}"'
    rows = max([takes, *(take + 1 for _, take in recorded)])
    plot = Plot("Your takes", Axis.of_names("word", columns), counting_axis("take", 1, rows), marks)
    plot = _under_large_word(plot, wanted[0] if wanted else "✓", room=1, size=8, letters=6)
    done = sum(slot in recorded for slot in slots)
    caption = (
        f"{done} of {len(slots)} recorded. Pause after each word. Click a take to hear, redo or delete it."
    )
    if unlisted:
        caption += " Train and Save leave out the crossed takes."
    return Chart([plot], caption, size=(560, 420), headline=headline, tone="" if wanted else "good")

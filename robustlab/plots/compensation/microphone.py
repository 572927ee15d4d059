"""Channel mismatch: what another microphone does, and how spectral subtraction, SDCN and CDCN undo it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.charts.chart import (
    GUIDE,
    PLAIN,
    SERIES,
    Axis,
    Chart,
    Handle,
    Heat,
    Line,
    Mark,
    Plot,
    Rule,
    Style,
)
from robustlab.charts.drawing import figure_function
from robustlab.compensation.features.cdcn import Cdcn
from robustlab.compensation.features.equalisation import loud_frames
from robustlab.compensation.features.sdcn import SNR_GRID, Mmse, Sdcn, mean_table, tally
from robustlab.compensation.scene import Scene
from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.core.units import DB_PER_NEPER, Array, Decibels, power_ratio
from robustlab.corpora.connected_words import isolated
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike
from robustlab.corpora.recordings import Recordings
from robustlab.features.cepstra import Mfcc
from robustlab.features.frames import Frames
from robustlab.features.spectra import Signals
from robustlab.features.spectral_gains import subtract_magnitude, subtract_power
from robustlab.plots.compensation.models import holding, rms
from robustlab.plots.shared.accuracy import FOOTNOTES
from robustlab.plots.shared.axes import (
    BAND_POWER,
    CHOSEN,
    CLEAN,
    COMPENSATED,
    NOISE,
    NOISY,
    TRUE,
    condition_text,
    counting_axis,
    frame_span,
    mel_axis,
    part,
    recording_text,
    signed,
    time_axis,
)
from robustlab.plots.shared.names import label_of, name_of_method
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import StereoPair, condition_for, load_words, word_pair
from robustlab.recognition.batches import RemixableSignals
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.fitting import fit
from robustlab.recognition.recogniser import Audio

_FRONT_END = Mfcc()
_BANDS = np.arange(_FRONT_END.mel_bands)
_EM_ITERATIONS = 10
RESTORING_METHODS = ("sdcn", "cdcn")


def _random_sample(recordings: Recordings, count: int, condition: Condition) -> RemixableSignals:
    chosen = Recordings(
        recordings[index] for index in np.random.default_rng(0).permutation(len(recordings))[:count]
    )
    return RemixableSignals(isolated(chosen), get_method("mfcc").preparation, condition)


def _cepstra(corpus: Corpus, condition: Condition) -> Frames:
    return _FRONT_END.statics(_random_sample(corpus.train, 40, condition))


def _spectrum(cepstra: Array) -> Array:
    return DB_PER_NEPER * cepstra @ _FRONT_END.dct


def _true_environment(corpus: Corpus, condition: Condition) -> tuple[Array, Array]:
    """q from the channel alone, and n from the padding."""
    clean = _cepstra(corpus, Condition())
    filtered = _cepstra(corpus, Condition(channel=condition.channel))
    noisy = _cepstra(corpus, condition)
    channel = (filtered.values - clean.values)[loud_frames(clean)].mean(axis=0)
    noise = noisy.values[noisy.edges(15)].mean(axis=0)
    return channel, noise


def _mmse1_curve(corpus: Corpus, condition: Condition) -> Array:
    """The band SNR that comes out for each one of `SNR_GRID` that goes in."""
    clean = _random_sample(corpus.train, 40, Condition())
    noisy = _random_sample(corpus.train, 40, condition)
    step = Mmse(per_band=False)
    return SNR_GRID - DB_PER_NEPER * step.table(step.count(_FRONT_END, clean, noisy))[:, 0]


def _tilt(corpus: Corpus, condition: Condition) -> Chart:
    clean, noisy = _cepstra(corpus, Condition()), _cepstra(corpus, condition)
    loud = loud_frames(clean)
    close, other = (_spectrum(cepstra.values[loud].mean(axis=0)) for cepstra in (clean, noisy))
    noise = _spectrum(_true_environment(corpus, condition)[1])
    spectra = [
        Line(_BANDS, close, "close microphone", CLEAN),
        Line(_BANDS, other, "other microphone", NOISY),
        Line(_BANDS, noise, "noise in the other microphone", NOISE),
    ]
    level = holding(Axis(BAND_POWER.label, -50, 5), close, other)
    return Chart(
        [Plot("The spectrum of speech", mel_axis(_FRONT_END.weights), level, spectra)],
        "A channel tilts the spectrum, and noise fills its weak bands. These are means of loud frames.",
        headline=f"The other microphone changes the spectrum by up to {np.abs(other - close).max():.0f} dB",
    )


def _subtraction(corpus: Corpus, condition: Condition, over: float) -> Chart:
    band_snr = np.linspace(-5, 25, 121)
    floor = power_ratio(-15)
    noise_power = np.ones(1)
    power = 10 ** (band_snr / 10)

    def rule(remaining: Array, label: str, style: Style) -> Line:
        return Line(band_snr, 10 * np.log10(remaining), label, replace(style, marker=""))

    rules = [
        rule(power, "no change", GUIDE),
        rule(subtract_power(power, noise_power, floor), "power subtraction", replace(PLAIN, dashes="-.")),
        rule(subtract_magnitude(power, noise_power, over, floor), "magnitude subtraction", COMPENSATED),
        Line(SNR_GRID, _mmse1_curve(corpus, condition), "learnt curve‡", replace(SERIES[1], marker="")),
    ]
    axes = Axis("power going in (dB above the noise)", -5, 25), Axis("power coming out (dB)", -25, 35)
    removed_below = 20 * np.log10(over + np.sqrt(floor))
    return Chart(
        [Plot("What is left of a band", *axes, rules)],
        f"Magnitude subtraction is drawn for a quiet frame, where it takes away most.{FOOTNOTES['stereo']}",
        headline=f"Magnitude subtraction removes every band below {signed(removed_below, 0)} dB",
    )


def _correction(corpus: Corpus, condition: Condition) -> Chart:
    clean, noisy = _cepstra(corpus, Condition()), _cepstra(corpus, condition)
    table = mean_table(**tally(Sdcn().frame_snr(noisy, _FRONT_END), noisy.values - clean.values))
    level, tilt = (table * DB_PER_NEPER * _FRONT_END.dct[0, 0]).T[:2]
    marks: list[Mark] = [
        Rule(0, "no difference", level=True, label_at=-2),
        Line(SNR_GRID, level, "in level, w₀", replace(COMPENSATED, marker="", width=3)),
        Line(SNR_GRID, tilt, "in tilt, w₁", replace(SERIES[1], marker="")),
    ]
    snr = Axis("how far one frame is above the noise (dB), from quiet frames to loud ones", -2, 30)
    difference = holding(Axis("other − close microphone (dB)", -20, 45), level)
    quiet, loud = (
        f"{abs(error):.0f} dB too {'low' if error < 0 else 'high'}"
        for error in np.interp([0, 30], SNR_GRID, level)
    )
    return Chart(
        [Plot("The difference between the microphones", snr, difference, marks)],
        "SNR-dependent cepstral normalisation (SDCN) learns this difference, and subtracts it. "
        "The slider sets the SNR of the whole word.",
        headline=f"Quiet frames are {quiet}, and loud frames {loud}",
    )


@documented(PLOT)
@figure_function
def tilt_and_noise(
    *,
    show: str = "all",
    channel: str = "desk",
    noise: str = "white",
    snr: Decibels | None = 20,
    over: float = 2.0,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot what another microphone does to the spectrum, and the corrections that undo it.

    Parameters
    ----------
    show : {"all", "tilt", "subtraction", "correction"}, optional
        ``"tilt"`` is the mean spectrum through each microphone. ``"subtraction"`` is the rules of spectral
        subtraction, as band SNR out against band SNR in. ``"correction"`` is w(SNR), which SNR-dependent
        cepstral normalisation (SDCN) learns from stereo data. ``"all"`` has the three.
    over : float, optional
        The over-subtraction factor of ``"msub"``: how many times the noise it subtracts at a frame SNR of
        0 dB.

    Returns
    -------
    matplotlib.figure.Figure
        The plots that `show` names, from 40 training words.

    References
    ----------
    Acero and Stern (1990). Towards environment-independent spoken language systems.
    """
    speech = load_words(corpus)
    condition = condition_for(speech, noise, snr, channel)
    parts = {
        "tilt": lambda: _tilt(speech, condition),
        "subtraction": lambda: _subtraction(speech, condition, over),
        "correction": lambda: _correction(speech, condition),
    }

    def overview() -> Chart:
        plots = [make().plots[0] for make in parts.values()]
        return Chart(plots, FOOTNOTES["stereo"].strip(), size=(1100, 440))

    chart = part(show, parts | {"all": overview})
    source = f"From 40 training words of {speech.label}, with {condition_text(noise, snr, channel)}."
    return replace(chart, caption=f"{chart.caption} {source}")


def _restoring(pair: StereoPair, methods: Sequence[str]) -> Iterator[Chart]:
    close, other = map(_spectrum, _FRONT_END.statics(Signals([pair.clean, pair.noisy])))
    chosen = [get_method(name) for name in methods]
    titles = ["Close microphone", "Other microphone", *(f"After {label_of(method)}" for method in chosen)]
    sounds = ["clean", "noisy"] + [""] * len(chosen)
    axes = time_axis(pair), mel_axis(_FRONT_END.weights)
    span = frame_span(0, len(close), _FRONT_END.framing)
    layout, size = ("AB;CD", (920, 560)) if len(titles) == 4 else ("", (1100, 400))
    source = recording_text(pair) + (FOOTNOTES["stereo"] if "sdcn" in methods else "")

    def draw(restored: Sequence[Array], caption: str, headline: str = "") -> Chart:
        plots = [
            Plot(title, *axes, [Heat(spectra.T, "dB", (-65, 10), span=span)], sound=plays)
            for title, spectra, plays in zip(titles, (close, other, *restored), sounds, strict=True)
        ]
        return Chart(plots, f"{caption} {source}", layout, size, headline)

    # SDCN is trained again for each condition, which takes seconds.
    yield draw([np.nan * close] * len(chosen), "Computing…")
    restored = [_spectrum(pair.processed_by(method).statics.values) for method in chosen]
    in_word = np.zeros(len(close), bool)
    in_word[pair.speech_frames(_FRONT_END.framing)] = True

    def errors(frames: Array | slice) -> list[str]:
        return [f"{rms((spectra - close)[frames]):.1f}" for spectra in (other, *restored)]

    within, around = (" to ".join(errors(frames)) for frames in (in_word, ~in_word))
    before, *after = errors(slice(None))
    results = (f"{error} dB after {name_of_method(name)}" for error, name in zip(after, methods, strict=True))
    caption = (
        f"The distance from the first picture goes from {within} dB in the word, and {around} around it."
    )
    yield draw(
        restored, caption, f"The distance from clean is {before} dB before, and {' or '.join(results)}"
    )


@documented(PLOT)
@figure_function
def restored_word(
    recording: Audio | None = None,
    *,
    methods: Sequence[str] = ("sdcn", "cdcn"),
    channel: str = "desk",
    noise: str = "room",
    snr: Decibels | None = 15,
    corpus: CorpusLike = None,
) -> Iterator[Chart]:
    """Plot the spectra that one word's cepstra stand for, before and after feature compensation.

    Parameters
    ----------
    methods : sequence of {"sdcn", "cdcn"}, optional
        SNR-dependent or codeword-dependent cepstral normalisation, or both.

    Returns
    -------
    matplotlib.figure.Figure
        A spectrogram through each microphone, and one after each method.

    References
    ----------
    Acero and Stern (1990). Towards environment-independent spoken language systems. Figures 3 to 6.
    """
    for name in methods:
        if name not in RESTORING_METHODS:
            raise unknown("method", name, RESTORING_METHODS)
    pair = word_pair(recording, corpus=corpus, noise=noise, snr=snr, channel=channel)
    return _restoring(pair, methods)


@documented(PLOT)
@figure_function
def cdcn_convergence(
    *,
    rounds: int = 1,
    words: int = 10,
    channel: str = "desk",
    noise: str = "white",
    snr: Decibels | None = 20,
    corpus: CorpusLike = None,
) -> Chart:
    """Plot CDCN's blind estimates of the channel q and the noise n, beside the truth.

    Codeword-dependent cepstral normalisation (CDCN) finds both by expectation-maximisation (EM).

    Parameters
    ----------
    rounds : int, optional
        The number of EM iterations. 0 is the first guess.
    words : int, optional
        How many test utterances the estimates are made from.

    Returns
    -------
    matplotlib.figure.Figure
        Both estimates as spectra, and their errors at each iteration.

    References
    ----------
    Acero and Stern (1990). Towards environment-independent spoken language systems.
    """
    speech = load_words(corpus)
    condition = condition_for(speech, noise, snr, channel)
    fitted = fit(get_method("cdcn"), speech.train, condition)
    signals = _random_sample(speech.test, words, condition)
    scene = Scene(signals, _FRONT_END, _FRONT_END(signals), fitted.model)
    history = list(
        islice(Cdcn(scope="global").estimates(scene, fitted.learnt[0]), max(_EM_ITERATIONS, rounds) + 1)
    )
    true_q, true_n = _true_environment(speech, condition)

    def beside_truth(title: str, name: str, truth: Array, level: Axis) -> Plot:
        estimate = _spectrum(getattr(history[rounds], name)[0])
        lines = [
            Line(_BANDS, estimate, "estimate", COMPENSATED),
            Line(_BANDS, _spectrum(truth), "truth", TRUE),
        ]
        return Plot(title, mel_axis(_FRONT_END.weights), level, lines)

    iterations = np.arange(len(history))
    q_errors = [rms(_spectrum(step.q[0] - true_q)) for step in history]
    n_errors = [rms(_spectrum(step.n[0] - true_n)) for step in history]
    errors: list[Mark] = [
        Line(iterations, q_errors, "channel", SERIES[0]),
        Line(iterations, n_errors, "noise", SERIES[1]),
        Rule(rounds, style=CHOSEN, handle=Handle("rounds")),
    ]
    error = holding(Axis("distance from the truth (dB rms)", 0, 15), q_errors, n_errors)
    return Chart(
        [
            beside_truth("Channel", "q", true_q, holding(Axis("gain (dB)", -25, 5), _spectrum(true_q))),
            beside_truth("Noise", "n", true_n, BAND_POWER),
            Plot("Errors", counting_axis("EM iteration", 0, len(history) - 1), error, errors),
        ],
        f"CDCN estimates the channel and the noise from noisy speech alone: here from {words} of the test "
        f"words of {speech.label}, with {condition_text(noise, snr, channel)}.",
        size=(1100, 400),
        headline=f"The estimate of the channel is {q_errors[rounds]:.1f} dB off, "
        f"and of the noise {n_errors[rounds]:.1f} dB",
    )

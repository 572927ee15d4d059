"""Channel mismatch: what another microphone does, and how spectral subtraction, SDCN and CDCN undo it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.charts.axis import Axis
from robustlab.charts.chart import Chart, Handle, Heat, Line, Plot, Rule
from robustlab.charts.colours import GREY, GUIDE, SERIES, Style
from robustlab.charts.figures import figure_function
from robustlab.compensation.features.cdcn import Cdcn
from robustlab.compensation.features.equalisation import loud_frames
from robustlab.compensation.features.mmse import Mmse
from robustlab.compensation.features.sdcn import Sdcn
from robustlab.compensation.features.snr_table import SNR_GRID, mean_table, tally
from robustlab.compensation.step import Scene
from robustlab.core.docstrings import documented
from robustlab.core.parameters import unknown
from robustlab.core.units import DB_PER_NEPER, Array, Decibels, power_ratio
from robustlab.corpora.connected_words import isolated
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recordings
from robustlab.features.cepstra import Mfcc
from robustlab.features.frames import Frames
from robustlab.features.spectra import Signals
from robustlab.features.subtraction import (
    MagnitudeSubtraction,
    subtract_magnitude,
    subtract_power,
    subtraction_factor,
)
from robustlab.plots.shared.accuracy import FOOTNOTES
from robustlab.plots.shared.axes import (
    BAND_POWER,
    condition_text,
    counting_axis,
    frame_span,
    mel_axis,
    part,
    time_axis,
)
from robustlab.plots.shared.parameters import PLOT
from robustlab.plots.shared.probes import condition_for, stereo_pair
from robustlab.plots.shared.styles import CHOSEN, CLEAN, COMPENSATED, NOISE, NOISY
from robustlab.recognition.batches import RemixableSignals
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.fitting import fit
from robustlab.recognition.recogniser import Audio

_FRONT_END = Mfcc()
_BANDS = np.arange(_FRONT_END.mel_bands)
_EM_ITERATIONS = 10
_RESTORED_TITLES = {"sdcn": "Figure 5: after SDCN‡", "cdcn": "Figure 6: after CDCN"}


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


def _signed_db(level: float) -> str:
    return f"{level:+.0f} dB".replace("-", "−")


def _tilt(corpus: Corpus, condition: Condition) -> Chart:
    clean, noisy = _cepstra(corpus, Condition()), _cepstra(corpus, condition)
    loud = loud_frames(clean)
    close, other = (_spectrum(cepstra.values[loud].mean(axis=0)) for cepstra in (clean, noisy))
    spectra = [
        Line(_BANDS, close, "close microphone", CLEAN),
        Line(_BANDS, other, "other microphone", NOISY),
        Line(_BANDS, _spectrum(_true_environment(corpus, condition)[1]), "its noise", NOISE),
    ]
    level = Axis.around(BAND_POWER.label, *(line.y for line in spectra))
    tilt = other - close
    return Chart(
        [Plot("The mean spectrum of loud frames", mel_axis(_FRONT_END.weights), level, spectra)],
        headline=f"The bands move by {_signed_db(tilt.min())} to {_signed_db(tilt.max())}",
    )


def _subtraction(corpus: Corpus, condition: Condition, over: float) -> Chart:
    band_snr = np.linspace(-5, 25, 121)
    floor = power_ratio(-15)
    noise_power = np.ones(1)
    power = 10 ** (band_snr / 10)

    def rule(remaining: Array, label: str, style: Style) -> Line:
        return Line(band_snr, 10 * np.log10(remaining), label, replace(style, marker=""))

    def magnitude(frame_snr: float) -> Array:
        factor = subtraction_factor(frame_snr, over, MagnitudeSubtraction().under)
        return subtract_magnitude(power, noise_power, factor, floor)

    learnt = _mmse1_curve(corpus, condition)
    rules = [
        rule(power, "no subtraction", GUIDE),
        rule(subtract_power(power, noise_power, floor), "psub", SERIES[0]),
        rule(magnitude(0), "msub in a quiet frame", SERIES[2]),
        rule(magnitude(20), "msub in a loud frame", SERIES[1]),
        Line(SNR_GRID, learnt, "mmse1‡", replace(SERIES[3], marker="")),
    ]
    axes = Axis("band SNR going in (dB)", -5, 25), Axis("band SNR coming out (dB)", -30, 35)
    drowned, clear = map(_signed_db, np.interp([0, 20], SNR_GRID, learnt - SNR_GRID))
    return Chart(
        [Plot("Figure 2: subtraction", *axes, rules)],
        headline=f"mmse1‡: {drowned} if drowned, {clear} if clear",
    )


def _correction(corpus: Corpus, condition: Condition) -> Chart:
    clean, noisy = _cepstra(corpus, Condition()), _cepstra(corpus, condition)
    table = mean_table(**tally(Sdcn().frame_snr(noisy, _FRONT_END), noisy.values - clean.values))
    table = table * DB_PER_NEPER * _FRONT_END.dct[0, 0]
    corrections = [
        Line(SNR_GRID, table[:, k], label, replace(SERIES[k], marker=""))
        for k, label in enumerate(("w₀, level", "w₁, tilt", "w₂"))
    ]
    axes = Axis("frame SNR (dB)", -2, 40), Axis("noisy − clean (dB)", -20, 50)
    quiet, loud = map(_signed_db, np.interp([0, 30], SNR_GRID, table[:, 0]))
    return Chart(
        [Plot("SDCN's w(SNR)", *axes, [Rule(0, level=True), *corrections])],
        headline=f"w₀ is {quiet} in quiet frames, and {loud} in loud ones",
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
    speech = load_corpus(corpus)
    condition = condition_for(speech, noise, snr, channel)
    parts = {
        "tilt": lambda: _tilt(speech, condition),
        "subtraction": lambda: _subtraction(speech, condition, over),
        "correction": lambda: _correction(speech, condition),
    }

    def overview() -> Chart:
        return Chart([make().plots[0] for make in parts.values()], size=(1100, 440))

    caption = f"40 training words of {speech.label}; {condition_text(noise, snr, channel)}."
    if show in ("all", "subtraction"):
        caption += FOOTNOTES["stereo"]
    return replace(part(show, parts | {"all": overview}), caption=caption)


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
) -> Chart:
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
        if name not in _RESTORED_TITLES:
            raise unknown("method", name, _RESTORED_TITLES)
    pair = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr, channel=channel)
    close, other = map(_spectrum, _FRONT_END.statics(Signals([pair.clean, pair.noisy])))
    restored = {name: _spectrum(pair.processed_by(get_method(name)).statics.values) for name in methods}
    shown = {"Figure 3: close": close, "Figure 4: the other": other}
    shown |= {_RESTORED_TITLES[name]: spectra for name, spectra in restored.items()}
    in_word = np.zeros(len(close), bool)
    in_word[pair.speech_frames(_FRONT_END.framing)] = True

    def distances(frames: Array) -> list[float]:
        return [np.sqrt(np.mean((spectra - close)[frames] ** 2)) for spectra in (other, *restored.values())]

    def in_full(frames: Array) -> str:
        stages = ["before", *(f"after {name.upper()}" for name in restored)]
        return ", ".join(f"{rms:.1f} {stage}" for rms, stage in zip(distances(frames), stages, strict=True))

    def in_brief(frames: Array) -> str:
        return " → ".join(f"{rms:.0f}" for rms in distances(frames))

    axes = time_axis(pair), mel_axis(_FRONT_END.weights)
    span = frame_span(0, len(close), _FRONT_END.framing)
    sounds = ["clean", "noisy"] + [""] * len(restored)
    layout, size = ("AB;CD", (920, 560)) if len(shown) == 4 else ("", (1100, 400))
    headline = ""
    if len(restored) == 1:
        headline = f"Distance: {in_brief(in_word)} dB in the word, {in_brief(~in_word)} dB around it"
    return Chart(
        [
            Plot(title, *axes, [Heat(spectra.T, "dB", (-65, 10), span=span)], sound=plays)
            for (title, spectra), plays in zip(shown.items(), sounds, strict=True)
        ],
        f"Distance from Figure 3 in dB rms. In the word: {in_full(in_word)}. Around it: {in_full(~in_word)}. "
        f"{pair.name}; {condition_text(noise, snr, channel)}.",
        layout,
        size,
        headline,
    )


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
    speech = load_corpus(corpus)
    condition = condition_for(speech, noise, snr, channel)
    fitted = fit(get_method("cdcn"), speech.train, condition)
    signals = _random_sample(speech.test, words, condition)
    scene = Scene(signals, _FRONT_END, _FRONT_END(signals), fitted.model)
    history = list(
        islice(Cdcn(scope="global").estimates(scene, fitted.learnt[0]), max(_EM_ITERATIONS, rounds) + 1)
    )
    true_q, true_n = _true_environment(speech, condition)

    def rms_errors(name: str, truth: Array) -> list[float]:
        return [float(np.sqrt(np.mean(_spectrum(getattr(step, name)[0] - truth) ** 2))) for step in history]

    def beside_truth(title: str, name: str, truth: Array, level: Axis) -> Plot:
        earlier = [
            Line(_BANDS, _spectrum(getattr(step, name)[0]), style=Style(GREY, width=0.6))
            for step in history[:rounds]
        ]
        now = Line(_BANDS, _spectrum(getattr(history[rounds], name)[0]), "estimate", COMPENSATED)
        return Plot(
            title,
            mel_axis(_FRONT_END.weights),
            level,
            [*earlier, Line(_BANDS, _spectrum(truth), "truth", NOISY), now],
        )

    q_errors = rms_errors("q", true_q)[: rounds + 1]
    n_errors = rms_errors("n", true_n)[: rounds + 1]
    iterations = np.arange(rounds + 1)
    errors = [Line(iterations, q_errors, "q", SERIES[1]), Line(iterations, n_errors, "n", SERIES[2])]
    return Chart(
        [
            beside_truth("Channel q", "q", true_q, Axis("gain (dB)", -30, 10)),
            beside_truth("Noise n", "n", true_n, BAND_POWER),
            Plot(
                "Convergence",
                counting_axis("EM iteration", 0, _EM_ITERATIONS),
                Axis("error (dB rms)", 0, 16),
                [*errors, Rule(rounds, style=CHOSEN, handle=Handle("rounds"))],
            ),
        ],
        f"Thin lines are earlier iterations. {speech.label}; {condition_text(noise, snr, channel)}.",
        size=(1100, 400),
        headline=f"q is {q_errors[-1]:.1f} dB off, and n {n_errors[-1]:.1f} dB",
    )

"""Another microphone: what it does, and how subtraction, SDCN and CDCN undo it."""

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
from robustlab.plots.shared.axes import (
    BAND_POWER,
    condition_text,
    counting_axis,
    frame_span,
    mel_axis,
    part,
    time_axis,
)
from robustlab.plots.shared.probes import condition_for, stereo_pair
from robustlab.plots.shared.styles import CHOSEN, CLEAN, MODELLED, NOISE, NOISY
from robustlab.recognition.batches import RemixableSignals
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.fitting import fit
from robustlab.recognition.recogniser import Audio

_FRONT_END = Mfcc()
_BANDS = np.arange(_FRONT_END.mel_bands)
_EM_ROUNDS = 10
_RESTORERS = {"sdcn": "Figure 5: after SDCN‡", "cdcn": "Figure 6: after CDCN"}


def _some(recordings: Recordings, count: int, condition: Condition) -> RemixableSignals:
    chosen = Recordings(
        recordings[index] for index in np.random.default_rng(0).permutation(len(recordings))[:count]
    )
    return RemixableSignals(isolated(chosen), get_method("mfcc").preparation, condition)


def _cepstra(corpus: Corpus, condition: Condition) -> Frames:
    return _FRONT_END.statics(_some(corpus.train, 40, condition))


def _spectrum(cepstra: Array) -> Array:
    return DB_PER_NEPER * cepstra @ _FRONT_END.dct


def _true_environment(corpus: Corpus, condition: Condition) -> tuple[Array, Array]:
    """q from the channel alone, and n from the padding."""
    clean, filtered = (
        _cepstra(corpus, Condition(channel=channel)) for channel in ("none", condition.channel)
    )
    noisy = _cepstra(corpus, condition)
    return (filtered.values - clean.values)[loud_frames(clean)].mean(axis=0), noisy.values[
        noisy.edges(15)
    ].mean(axis=0)


def _mmse1_curve(corpus: Corpus, condition: Condition) -> Array:
    """The band SNR that comes out for each one of `SNR_GRID` that goes in."""
    clean, noisy = (_some(corpus.train, 40, heard) for heard in (Condition(), condition))
    step = Mmse(per_band=False)
    return SNR_GRID - DB_PER_NEPER * step.table(step.count(_FRONT_END, clean, noisy))[:, 0]


def _signed(level: float) -> str:
    return f"{level:+.0f} dB".replace("-", "−")


def _tilt(corpus: Corpus, condition: Condition) -> Chart:
    clean, noisy = _cepstra(corpus, Condition()), _cepstra(corpus, condition)
    loud = loud_frames(clean)
    close, other = (_spectrum(own.values[loud].mean(axis=0)) for own in (clean, noisy))
    spectra = [
        Line(_BANDS, close, "close microphone", CLEAN),
        Line(_BANDS, other, "other microphone", NOISY),
        Line(_BANDS, _spectrum(_true_environment(corpus, condition)[1]), "its noise", NOISE),
    ]
    level = Axis.around(BAND_POWER.label, *(line.y for line in spectra))
    return Chart(
        [Plot("The mean spectrum of loud frames", mel_axis(_FRONT_END.weights), level, spectra)],
        headline=f"The bands move by {_signed((other - close).min())} to {_signed((other - close).max())}",
    )


def _subtraction(corpus: Corpus, condition: Condition, over: float) -> Chart:
    band_snr, floor, one = np.linspace(-5, 25, 121), power_ratio(-15), np.ones(1)
    power = 10 ** (band_snr / 10)

    def rule(left: Array, label: str, style: Style) -> Line:
        return Line(band_snr, 10 * np.log10(left), label, replace(style, marker=""))

    def magnitude(frame_snr: float) -> Array:
        factor = subtraction_factor(frame_snr, over, MagnitudeSubtraction().under)
        return subtract_magnitude(power, one, factor, floor)

    learnt = _mmse1_curve(corpus, condition)
    rules = [
        rule(power, "no subtraction", GUIDE),
        rule(subtract_power(power, one, floor), "psub", SERIES[0]),
        rule(magnitude(0), "msub in a quiet frame", SERIES[2]),
        rule(magnitude(20), "msub in a loud frame", SERIES[1]),
        Line(SNR_GRID, learnt, "mmse1‡", replace(SERIES[3], marker="")),
    ]
    axes = Axis("band SNR going in (dB)", -5, 25), Axis("band SNR coming out (dB)", -30, 35)
    drowned, clear = map(_signed, np.interp([0, 20], SNR_GRID, learnt - SNR_GRID))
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
    quiet, loud = map(_signed, np.interp([0, 30], SNR_GRID, table[:, 0]))
    return Chart(
        [Plot("SDCN's w(SNR)", *axes, [Rule(0, level=True), *corrections])],
        headline=f"w₀ is {quiet} in quiet frames, and {loud} in loud ones",
    )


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
    """`show` is the microphones' "tilt", the "subtraction" rules, SDCN's "correction", or "all"."""
    speech = load_corpus(corpus)
    condition = condition_for(speech, noise, snr, channel)
    parts = {
        "tilt": lambda: _tilt(speech, condition),
        "subtraction": lambda: _subtraction(speech, condition, over),
        "correction": lambda: _correction(speech, condition),
    }

    def overview() -> Chart:
        return Chart([make().plots[0] for make in parts.values()], size=(1100, 440))

    source = f"40 training words of {speech.label}; {condition_text(noise, snr, channel)}."
    note = " ‡ learnt from clean and noisy twins." * (show in ("all", "subtraction"))
    return replace(part(show, parts | {"all": overview}), caption=source + note)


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
    """Acero and Stern's Figures 3 to 6: the spectra that one word's cepstra stand for, before and after."""
    for name in set(methods) - set(_RESTORERS):
        raise unknown("method", name, _RESTORERS)
    sound = stereo_pair(recording, corpus=corpus, noise=noise, snr=snr, channel=channel)
    close, other = map(_spectrum, _FRONT_END.statics(Signals([sound.clean, sound.noisy])))
    restored = {name: _spectrum(sound.heard_by(get_method(name)).statics.values) for name in methods}
    shown = {"Figure 3: close": close, "Figure 4: the other": other}
    shown |= {_RESTORERS[name]: spectra for name, spectra in restored.items()}
    in_word = np.zeros(len(close), bool)
    in_word[sound.speech_frames(_FRONT_END.framing)] = True

    def distances(frames: Array) -> list[float]:
        return [np.sqrt(np.mean((own - close)[frames] ** 2)) for own in (other, *restored.values())]

    def misses(frames: Array) -> str:
        whens = ["before", *(f"after {name.upper()}" for name in restored)]
        return ", ".join(f"{miss:.1f} {when}" for miss, when in zip(distances(frames), whens, strict=True))

    def falls(frames: Array) -> str:
        return " → ".join(f"{miss:.0f}" for miss in distances(frames))

    axes, span = (
        (time_axis(sound), mel_axis(_FRONT_END.weights)),
        frame_span(0, len(close), _FRONT_END.framing),
    )
    sounds = ["clean", "noisy", *[""] * len(restored)]
    return Chart(
        [
            Plot(title, *axes, [Heat(spectra.T, "dB", (-65, 10), span=span)], sound=heard)
            for (title, spectra), heard in zip(shown.items(), sounds, strict=True)
        ],
        f"Distance from Figure 3 in dB rms. In the word: {misses(in_word)}. Around it: {misses(~in_word)}. "
        f"{sound.name}; {condition_text(noise, snr, channel)}.",
        *(("AB;CD", (920, 560)) if len(shown) == 4 else ("", (1100, 400))),
        headline=f"Distance: {falls(in_word)} dB in the word, {falls(~in_word)} dB around it"
        * (len(shown) == 3),
    )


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
    """CDCN's blind estimates of the channel q and the noise n, from some test `words`, beside the truth."""
    speech = load_corpus(corpus)
    condition = condition_for(speech, noise, snr, channel)
    fitted, signals = fit(get_method("cdcn"), speech.train, condition), _some(speech.test, words, condition)
    scene = Scene(signals, _FRONT_END, _FRONT_END(signals), fitted.model)
    history = list(
        islice(Cdcn(scope="global").estimates(scene, fitted.learnt[0]), max(_EM_ROUNDS, rounds) + 1)
    )
    true_q, true_n = _true_environment(speech, condition)

    def misses(name: str, truth: Array) -> list[float]:
        return [float(np.sqrt(np.mean(_spectrum(getattr(step, name)[0] - truth) ** 2))) for step in history]

    def beside_truth(title: str, name: str, truth: Array, level: Axis) -> Plot:
        earlier = [
            Line(_BANDS, _spectrum(getattr(step, name)[0]), style=Style(GREY, width=0.6))
            for step in history[:rounds]
        ]
        now = Line(_BANDS, _spectrum(getattr(history[rounds], name)[0]), "estimate", MODELLED)
        return Plot(
            title,
            mel_axis(_FRONT_END.weights),
            level,
            [*earlier, Line(_BANDS, _spectrum(truth), "truth", NOISY), now],
        )

    errors = [
        Line(np.arange(rounds + 1), misses(name, truth)[: rounds + 1], name, style)
        for name, truth, style in (("q", true_q, SERIES[1]), ("n", true_n, SERIES[2]))
    ]
    return Chart(
        [
            beside_truth("Channel q", "q", true_q, Axis("gain (dB)", -30, 10)),
            beside_truth("Noise n", "n", true_n, BAND_POWER),
            Plot(
                "Convergence",
                counting_axis("EM round", 0, _EM_ROUNDS),
                Axis("error (dB rms)", 0, 16),
                [*errors, Rule(rounds, style=CHOSEN, handle=Handle("rounds"))],
            ),
        ],
        f"Thin lines are earlier rounds. {speech.label}; {condition_text(noise, snr, channel)}.",
        size=(1100, 400),
        headline=f"q is {misses('q', true_q)[rounds]:.1f} dB off, and n {misses('n', true_n)[rounds]:.1f} dB",
    )

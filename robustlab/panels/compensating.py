"""Panels on compensation: of the model's means, by SNSC, for another microphone, and by filters."""

from functools import partial

from robustlab import plots
from robustlab.core.docstrings import documented
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels.shared.plot_view import PlotView
from robustlab.panels.shared.standard_controls import (
    PANEL,
    SNR_LADDER,
    Controls,
    condition_controls,
    integer_slider,
    menu_of,
    method_sliders,
    utterance_choice,
    utterance_sounds,
)
from robustlab.plots.compensation.microphone import RESTORING_METHODS
from robustlab.plots.compensation.models import InBands
from robustlab.plots.compensation.wiener import Filtered, GainRule
from robustlab.plots.shared.probes import condition_for, load_words, stereo_pair
from robustlab.recognition.catalogue import get_method
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Slider
from robustlab.widgets.panel import Panel
from robustlab.widgets.view import Sounds, Values

_MODEL_METHODS = ("vts", "pmc", "wiener-means", "snmfcc-pmc", "mc-snsc", "dpmc")
_SNSC_SLIDERS = {
    "a0": ("Exponent A₀", (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1)),
    "beta": ("Cut-off β", (-2, -1, -0.5, 0, 0.5, 1, 2, 3, 4)),
    "gamma": ("Rise γ", (0.1, 0.3, 0.5, 1, 1.5, 2, 3, 5)),
}
"""Each one's label and ladder."""


@documented(PANEL)
def model_means(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Model compensation of any Gaussian, or of a whole word: clean, compensated and truly noisy.

    Lesson 6. It shows the mismatch function, and what vector Taylor series (VTS), parallel model combination
    (PMC) and others make of it.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``noise``, ``method``, ``word``, and ``state``, ``gaussian`` and
        ``band``, which count from 1.
        ``tab`` is ``"One band"``, ``"All bands"`` or ``"The whole word"``.
    """
    speech = load_words(corpus)
    vts = get_method("vts")
    snr = 5
    state = 3
    opening = InBands.of(vts, speech, condition_for(speech, noise, snr), None, (state, 1))
    controls = condition_controls(snr, noise=noise) | {
        "method": menu_of("Method", _MODEL_METHODS),
        "word": Choice("Word", speech.train.words),
        "state": integer_slider("State", state, high=vts.values["states"]),
        "gaussian": integer_slider("Gaussian", 1, high=vts.values["gaussians"]),
        "band": integer_slider("Band", opening.most_nonlinear_band, high=vts.values["mel_bands"]),
    }
    one_band = PlotView(plots.model_means, show="bend")
    all_bands = PlotView(plots.model_means, show="means", ignoring=["band"])
    whole_word = PlotView(plots.model_means, show="word", ignoring=["state", "gaussian", "band"])
    hint = "Drag the SNR, and watch the compensated model follow the noisy speech."
    tabs = [
        Tab("One band", [one_band], hint=hint, main=("snr", "band", "method")),
        Tab("All bands", [all_bands], hint=hint, main=("snr", "state", "method")),
        Tab("The whole word", [whole_word], hint=hint, main=("snr", "word", "method")),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}))


@documented(PANEL)
def snsc(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """SNR-dependent non-uniform spectral compression (SNSC), and the lead of its model over VTS.

    Lesson 7. It shows the compression exponent, the spectra and the model's means.

    Returns
    -------
    Panel
        Its controls are ``a0``, ``beta``, ``gamma``, ``snr`` (in dB), ``noise`` and ``recording``.
        ``tab`` is ``"One frame"`` or ``"The model"``.
    """
    speech = load_words(corpus)
    declared = get_method("mc-snsc").parameters
    controls: Controls = {
        name: Slider(label, declared[name], ladder=ladder) for name, (label, ladder) in _SNSC_SLIDERS.items()
    }
    controls["beta"].applies = controls["gamma"].applies = lambda tokens: tokens["a0"] < 1
    controls |= condition_controls(5, noise=noise, ladder=SNR_LADDER)
    controls["recording"] = utterance_choice(speech)
    lead = PlotView(
        plots.accuracy_curves,
        relative_width=0.8,
        passing=list(_SNSC_SLIDERS),
        methods=("vts", "mc-snsc"),
        lead_over="vts",
    )
    frame, model = (PlotView(plots.snsc_views, show=show) for show in ("frame", "mean"))
    hint = "MC-SNSC turns noisy bands down, and VTS does not. Drag Exponent A₀ left for more."
    main = "a0", "snr", "beta", "gamma"
    tabs = [
        Tab("One frame", [frame, lead], hint=hint, main=main),
        Tab("The model", [model, lead], hint=hint, main=main),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))


@documented(PANEL)
def microphone(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Another microphone: its spectral tilt and noise, spectral subtraction, and SDCN's correction.

    Lesson 8. SDCN is SNR-dependent cepstral normalisation.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``noise``, ``channel`` and ``over`` (the over-subtraction factor of
        ``msub``).
        ``tab`` is ``"Tilt and noise"``, ``"Subtraction"`` or ``"SDCN"``.
    """
    controls = condition_controls(20, channel="desk", noise=noise)
    controls |= method_sliders("msub", over="Over-subtraction")
    tilt = PlotView(plots.tilt_and_noise, show="tilt", ignoring=["over"])
    subtraction = PlotView(plots.tilt_and_noise, show="subtraction")
    correction = PlotView(plots.tilt_and_noise, show="correction", ignoring=["over"])
    compare = "Drag the SNR, or choose a Channel, and compare the two microphones."
    subtract = "Drag Over-subtraction, and see which weak bands are removed."
    tabs = [
        Tab("Tilt and noise", [tilt], hint=compare, main=("snr", "channel")),
        Tab("Subtraction", [subtraction], hint=subtract, main=("over", "snr")),
        Tab("SDCN", [correction], hint=compare, main=("snr", "channel")),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": load_corpus(corpus)}, sound=utterance_sounds))


@documented(PANEL)
def restoration(*, corpus: CorpusLike = None, noise: str = "room") -> Panel:
    """One word on the close-talking microphone, on another, and restored by feature compensation.

    Lesson 8. It is restored by SNR-dependent or by codeword-dependent cepstral normalisation (SDCN or CDCN).

    Returns
    -------
    Panel
        Its controls are ``method``, ``snr`` (in dB), ``noise``, ``channel`` and ``recording``.
    """
    speech = load_words(corpus)
    controls: Controls = {"method": menu_of("Restored by", RESTORING_METHODS)}
    controls |= condition_controls(15, channel="desk", noise=noise, ladder=SNR_LADDER)
    controls["recording"] = utterance_choice(speech)
    view = PlotView(plots.restored_word, derived=lambda method: {"methods": (method,)})
    hint = "Drag the SNR, and compare the last picture with the first."
    tabs = [Tab("One word", [view], hint=hint, main=("snr", "method", "recording"))]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))


@documented(PANEL)
def cdcn(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Codeword-dependent cepstral normalisation (CDCN) estimating the channel and the noise.

    Lesson 8. It shows each iteration of expectation-maximisation (EM).

    Returns
    -------
    Panel
        Its controls are ``rounds`` (the EM iteration, from 0), ``words`` (how many test words it estimates
        from), ``snr`` (in dB), ``noise`` and ``channel``.
    """
    controls: Controls = {
        "rounds": integer_slider("EM iteration", 1, low=0, high=10),
        "words": integer_slider("Test words", 10, high=30),
    }
    controls |= condition_controls(20, channel="desk", noise=noise)
    hint = "Drag EM iteration up, and compare each estimate with the truth."
    tabs = [Tab("CDCN", [PlotView(plots.cdcn_convergence)], hint=hint, main=("rounds", "words", "snr"))]
    return Panel(Board(controls, tabs, fixed={"corpus": load_corpus(corpus)}))


# Panels on filters: for speech enhancement, and for each state of a model.


@documented(PANEL)
def enhancement(rule: GainRule | None = None, *, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Speech enhancement: see and hear spectral subtraction and the Wiener filter.

    Lesson 9.

    Parameters
    ----------
    rule : callable, optional
        A gain function of your own: from each cell's a posteriori SNR, which is its power over the noise's,
        to its gain. Both are arrays of one shape.

    Returns
    -------
    Panel
        Its controls are ``filter`` (``"subtraction"``, ``"wiener"``, or ``"own"`` for `rule`), ``snr`` (in
        dB), ``noise`` and ``recording``.
    """
    speech = load_corpus(corpus)
    filters = {"own": "Your own"} if rule else {}
    filters |= {"subtraction": "Spectral subtraction", "wiener": "Wiener filter"}
    controls: Controls = {"filter": Choice("Filter", filters)}
    controls |= condition_controls(5, noise=noise)
    controls["recording"] = utterance_choice(speech)
    view = PlotView(plots.filtered_word, derived=lambda filter: {"rule": rule if filter == "own" else filter})

    def sound(values: Values, start: float) -> Sounds:
        call = view.call_for(values)
        chosen_rule = call.pop("rule")
        pair = stereo_pair(**call)
        first = round(start * SAMPLE_RATE)
        return Sounds(pair.noisy[first:], Filtered(pair, chosen_rule).samples[first:], SAMPLE_RATE)

    hint = "Choose a Filter, press ▶ Filtered, and listen around the word."
    tabs = [Tab("Filtered", [view], hint=hint, main=("filter", "snr"))]
    board = Board(controls, tabs, fixed={"corpus": speech}, sound=sound, sound_names=("Noisy", "Filtered"))
    return Panel(board)


@documented(PANEL)
def state_filters(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """State-based Wiener filters and the projection measure, with their accuracy.

    Lesson 9.

    Returns
    -------
    Panel
        Its controls are ``snr`` (in dB), ``noise``, ``recording`` and ``state`` (from 1).
        ``tab`` is ``"Each state's filter"`` or ``"Projection"``.
    """
    speech = load_words(corpus)
    controls = condition_controls(5, noise=noise, ladder=SNR_LADDER)
    controls["recording"] = utterance_choice(speech)
    controls["state"] = integer_slider("State", 3, high=get_method("mfcc").values["states"])
    accuracy = partial(
        PlotView, plots.state_filters, show="accuracy", relative_width=0.7, ignoring=["state", "recording"]
    )
    filters = PlotView(plots.state_filters, show="filters")
    projection = PlotView(plots.state_filters, show="projection", ignoring=["state"])
    passing = "Drag the SNR down, and see which bands each filter still passes."
    sliding = "Drag the SNR down, and watch the noisy frames slide toward a flat spectrum."
    tabs = [
        Tab("Each state's filter", [filters, accuracy()], hint=passing, main=("snr", "state")),
        Tab(
            "Projection",
            [projection, accuracy(headline_for="projection", relative_width=1)],
            hint=sliding,
            main=("snr", "noise"),
        ),
    ]
    return Panel(Board(controls, tabs, fixed={"corpus": speech}, sound=utterance_sounds))

"""Panels on features: recognition step by step, normalisation and peaks."""

from robustlab import plots
from robustlab.core.parameters import Parameter
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.features.peaks import Detector
from robustlab.panels import controls as c
from robustlab.panels.panel import Panel
from robustlab.panels.view import Values, View
from robustlab.plots.peaks import PeakCase, peak_case


def accuracy_view(methods: tuple[str, ...], *tuned: str, size: tuple[int, int]) -> View:
    """Accuracy curves that follow the controls named in `tuned`."""

    def arguments(values: Values) -> Values:
        return {"methods": methods, "size": size} | {name: values[name] for name in tuned}

    return View(plots.accuracy_curves, width=size[0], arguments=arguments)


def recognition(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """From the waveform to each word's score, as the SNR falls."""
    speech = load_corpus(corpus)
    controls = (
        c.condition(45, high=45, noise=noise)
        | c.utterance(speech)
        | {"method": c.choice("Method", ("mfcc", "mfcc-no-c0", "vts"))}
    )
    return Panel(controls, [View(plots.recognition_steps)], fixed={"corpus": speech}, sound=c.sound_of)


def normalisation(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """Figures 1 and 2 of the normalisation papers, and the accuracy of six methods."""
    speech = load_corpus(corpus)
    condition = c.condition(0, noise=noise)
    controls = {"snr": condition["snr"]} | c.method_sliders(
        "multinorm", subband_size="Sub-band size", peak_threshold="Peak threshold"
    )
    controls |= condition | c.utterance(speech) | {"method": c.choice("Spectra of", ("norm", "multinorm"))}
    methods = ("mfcc", "mfcc-no-c0", "norm", "multinorm", "snmfcc", "vts")
    views = [
        View(plots.normalised_spectra, width=540),
        accuracy_view(methods, "subband_size", "peak_threshold", size=(380, 370)),
    ]
    return Panel(controls, views, fixed={"corpus": speech}, sound=c.sound_of)


def shift(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """The shift that the paper predicts, against the measured one."""
    speech = load_corpus(corpus)
    controls = (
        c.condition(0, noise=noise)
        | c.method_sliders("norm", subband_size="Sub-band size")
        | c.utterance(speech)
    )
    controls["snr_of"] = c.choice("k from SNR of", {"the utterance": "utterance", "each frame": "frame"})
    return Panel(controls, [View(plots.normalisation_shift)], fixed={"corpus": speech}, sound=c.sound_of)


def peak_debugger(
    recording: c.RecordingLike = None,
    *,
    detector: Detector | None = None,
    corpus: CorpusLike = None,
    noise: str = "white",
) -> Panel:
    """Which peaks a detector keeps, loses and invents.

    `detector(bands, threshold)` returns a mask shaped like `bands`, (frames, bands).
    """
    speech = load_corpus(corpus)
    frame = c.slider("Frame", Parameter(10, "The frame shown in detail", 0, 100))
    controls = c.condition(5, noise=noise) | c.method_sliders(
        "multinorm", peak_threshold="Peak threshold", subband_size="Sub-band size"
    )
    controls["subband_size"].value = 8
    controls |= {"filterbank": c.choice("Bands", ("equal", "mel")), "frame": frame} | c.utterance(
        speech, recording, recorder=True
    )

    def case() -> PeakCase:
        return peak_case(**{name: value for name, value in panel.values.items() if name != "frame"})

    def fit_frame_slider() -> None:
        frame.max = len(case().noisy) - 1

    def pick_frame(plot: int, x: float, y: float) -> None:
        if plot == 0:
            frame.value = round(x)

    panel = Panel(
        controls,
        [View(plots.peak_map, width=610, on_click=pick_frame), View(plots.peak_scores, width=310)],
        fixed={"corpus": speech, "detector": detector},
        sound=c.sound_of,
        actions={"Worst frame": lambda: setattr(frame, "value", case().verdict().worst_frame)},
    )
    panel.on_change(fit_frame_slider, "recording", "own_recording")
    return panel


def snmfcc(*, corpus: CorpusLike = None, noise: str = "white") -> Panel:
    """SNMFCC stage by stage, and its accuracy."""
    speech = load_corpus(corpus)
    controls = (
        c.method_sliders("snmfcc", log_floor="Log floor", peak_threshold="Peak threshold")
        | c.condition(10, noise=noise)
        | c.utterance(speech)
    )
    views = [
        View(plots.snmfcc_steps, width=540),
        accuracy_view(("mfcc", "mfcc-no-c0", "snmfcc"), "log_floor", "peak_threshold", size=(380, 340)),
    ]
    return Panel(controls, views, fixed={"corpus": speech}, sound=c.sound_of)

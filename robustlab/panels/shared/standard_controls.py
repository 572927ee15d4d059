"""The parameters, the controls and the sounds that most panels share."""

import os
from collections.abc import Sequence
from pathlib import Path

from robustlab.audio.channels import CHANNELS
from robustlab.audio.noises import NOISES
from robustlab.core.docstrings import EXPERIMENT, parameter_table
from robustlab.core.parameters import Parameter
from robustlab.corpora.corpus import Corpus
from robustlab.plots.shared import probes
from robustlab.plots.shared.names import menu_name
from robustlab.recognition.catalogue import BUILT_IN, FAMILIES, get_method, methods, register
from robustlab.recognition.external import External
from robustlab.recognition.method import Method
from robustlab.widgets.controls import Choice, Control, Recorder, RecordingChoice, Slider
from robustlab.widgets.view import Sounds, Values

Controls = dict[str, Control]
RecordingLike = str | os.PathLike[str] | None

SNR_LADDER = (-10, -5, 0, 5, 10, 15, 20, 25, 30)
_USUAL_METHODS = ("mfcc", "cmn", "snmfcc", "vts", "mc-snsc", "robust")


def method_sliders(method: str, **labels: str) -> Controls:
    """A slider for each of these parameters of `method`, from its declaration."""
    declared = get_method(method).parameters
    return {name: Slider(label, declared[name]) for name, label in labels.items()}


def integer_slider(label: str, default: int, *, high: int, low: int = 1) -> Slider:
    return Slider(label, Parameter(default, label, low, high))


def step_slider(label: str, *, last: int, default: int = 0) -> Slider:
    """Counts from 0, with buttons to play, pause and step."""
    return Slider(label, Parameter(default, label, 0, last), plays=True)


def names_for_menu(given: Sequence[str | Method | External]) -> list[str]:
    """A menu holds names, so a method that has none yet is registered."""
    chosen = [get_method(method) for method in given]
    return [method.name if method.name in BUILT_IN else register(method).name for method in chosen]


def menu_of(label: str, codes: Sequence[str], default: str | None = None) -> Choice:
    """A menu of just these methods, by their names."""
    return Choice(label, {code: menu_name(code) for code in codes}, default)


def method_choice(
    label: str, default: str | None = None, *, outside: bool = False, usual: Sequence[str] = _USUAL_METHODS
) -> Choice:
    """Every method, by family. The user's own come first, if wanted with the `outside` recognisers.

    Until More is pressed, it lists only the user's own and the `usual` ones.
    """
    family_of = {method.name: title for title, family in FAMILIES.items() for method in family}
    usable = [method for method in methods().values() if outside or method.has_models]
    known = sorted(usable, key=lambda method: method.name in family_of)
    groups = {
        method.name: {
            "group": family_of.get(method.name, "Your own"),
            "help": method.summary,
            "rare": method.name in family_of and method.name not in (default, *usual),
        }
        for method in known
    }
    return Choice(label, {method.name: menu_name(method.name) for method in known}, default, groups=groups)


def condition_controls(
    snr: float | None,
    *,
    noise: str = "white",
    channel: str | None = None,
    highest_snr: float = 30,
    to_clean: bool = False,
    ladder: Sequence[float] = (),
) -> Controls:
    """The test condition: the SNR, the noise, and the channel if one is given.

    `noise` may be a file, which joins the menu. With `to_clean`, the slider's last position is clean speech.
    Where each SNR takes seconds to test, give a `ladder`, such as `SNR_LADDER`.
    """
    declared = Parameter(float(snr or 0), "Speech power over noise power", -10, highest_snr, 1)
    snr_slider = Slider("SNR (dB)", declared, beyond="clean" if to_clean else "", ladder=ladder)
    if snr is None:
        snr_slider.default = snr_slider.token = None
    noises = {name: name for name in NOISES} | {str(noise): Path(noise).name}
    controls: Controls = {"snr": snr_slider, "noise": Choice("Noise", noises, str(noise))}
    controls["noise"].applies = lambda tokens: tokens["snr"] is not None
    if channel is not None:
        controls["channel"] = Choice("Channel", list(CHANNELS), channel)
    return controls


def utterance_choice(
    corpus: Corpus, user_file: RecordingLike = None, *, default: str | None = None
) -> RecordingChoice:
    """The user's file, if there is one, and then some examples from the corpus."""
    options = {os.fspath(user_file): Path(user_file).name} if user_file else {}
    for example in probes.examples(corpus):
        options[example.name] = f'"{example.word}" by {example.speaker or Path(example.name).stem}'
    return RecordingChoice("Utterance", options, default)


def recorder_controls(choice: RecordingChoice, *, seconds: int, megabytes: int) -> Controls:
    """The menu, and the buttons that record or upload into it."""
    return {"recording": choice, "own_recording": Recorder(choice, seconds=seconds, megabytes=megabytes)}


def pair_sounds(pair: probes.StereoPair, start: float, stop: float | None = None) -> Sounds:
    """From the second `start` on."""
    rate = pair.utterance.rate
    played = slice(round(start * rate), None if stop is None else round(stop * rate))
    return Sounds(pair.clean[played], pair.noisy[played], rate)


def utterance_sounds(values: Values, start: float) -> Sounds:
    """The utterance that a panel's values describe, clean and noisy."""
    setting = {name: values[name] for name in ("corpus", "noise", "snr", "channel") if name in values}
    return pair_sounds(probes.stereo_pair(values.get("recording"), **setting), start)


# The parameters that most panels take, described once. See `documented`.

PANEL = {"corpus": EXPERIMENT["corpus"]} | parameter_table(
    """
    noise : str or path, optional
        The noise that the panel opens with: ``"white"``, ``"pink"``, ``"room"``, ``"car"``, ``"hum"``,
        ``"gusts"``, ``"babble"``, or an audio file, which joins the menu.
    """
)

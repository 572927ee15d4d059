"""The controls and the sound that most panels share."""

import os
from pathlib import Path
from typing import Any

from robustlab.audio.channels import CHANNELS
from robustlab.audio.noises import NOISES
from robustlab.core.parameters import Parameter
from robustlab.core.units import SAMPLE_RATE
from robustlab.corpora.corpus import Corpus
from robustlab.plots.shared import probes
from robustlab.plots.shared.accuracy import label_of
from robustlab.recognition.catalogue import FAMILIES, get_method, methods
from robustlab.widgets.controls import Choice, Control, Recorder, RecordingChoice, Slider
from robustlab.widgets.sounds import Sounds
from robustlab.widgets.view import Values

Controls = dict[str, Control]
RecordingLike = str | os.PathLike[str] | None


def method_sliders(method: str, **labels: str) -> Controls:
    declared = get_method(method).parameters
    return {name: Slider(label, declared[name]) for name, label in labels.items()}


def counter(label: str, value: int, high: int, low: int = 1) -> Slider:
    return Slider(label, Parameter(value, label, low, high))


def stepper(label: str, last: int, first: int = 0) -> Slider:
    """Counts from 0, with buttons to play, pause and step."""
    return Slider(label, Parameter(first, label, 0, last), plays=True)


def method_choice(label: str, default: str | None = None) -> Choice:
    """Every method, by family. The user's own come first."""
    family = {method.name: title for title, own in FAMILIES.items() for method in own}
    known = sorted(methods().values(), key=lambda method: method.name in family)
    groups = {m.name: {"group": family.get(m.name, "Your own"), "help": m.summary} for m in known}
    return Choice(label, {method.name: label_of(method) for method in known}, default, groups=groups)


def condition(
    snr: float | None,
    *,
    channel: str | None = None,
    high: float = 30,
    noise: str = "white",
    to_clean: bool = False,
) -> Controls:
    """`noise` may be a file, which joins the list."""
    noises = {name: name for name in NOISES} | {str(noise): Path(noise).name}
    declared = Parameter(float(snr or 0), "Speech power over noise power", -10, high, 1)
    controls: Controls = {
        "snr": Slider("SNR (dB)", declared, beyond="clean" * to_clean),
        "noise": Choice("Noise", noises, str(noise)),
    }
    if snr is None:
        controls["snr"].default = controls["snr"].token = None
    return controls | ({} if channel is None else {"channel": Choice("Channel", list(CHANNELS), channel)})


def utterance(corpus: Corpus, own: RecordingLike = None, *, default: str | None = None) -> RecordingChoice:
    examples = {
        item.name: f'"{item.word}" by {item.speaker or Path(item.name).stem}'
        for item in probes.examples(corpus)
    }
    return RecordingChoice("Utterance", ({os.fspath(own): Path(own).name} if own else {}) | examples, default)


def with_recorder(choice: RecordingChoice, **limits: Any) -> Controls:
    return {"recording": choice, "own_recording": Recorder(choice, **limits)}


def sounds_of(sound: probes.StereoPair, start: float) -> Sounds:
    first = round(start * SAMPLE_RATE)
    return Sounds(sound.clean[first:], sound.noisy[first:], SAMPLE_RATE)


def sound(values: Values, start: float) -> Sounds:
    """The utterance that a panel's values describe."""
    setting = {name: values[name] for name in ("corpus", "noise", "snr", "channel") if name in values}
    return sounds_of(probes.stereo_pair(values.get("recording"), **setting), start)

"""A laboratory for noise-robust speech recognition.

Train a recogniser on clean speech, test it in noise, and compare two methods:

>>> import robustlab as rl
>>> plain = rl.evaluate("mfcc", corpus="builtin", noise="white", snr=5)
>>> compensated = rl.evaluate("vts", corpus="builtin", noise="white", snr=5)
>>> compensated.wer < plain.wer  # The word error rate (WER), in per cent.
True

The built-in voices are synthetic. For real speech, call `fetch_fsdd` once and leave out ``corpus=``, or give
it a folder of your recordings.

Run an experiment
    `evaluate` tests one method in one condition, and `sweep` a grid of them. `save_results` and
    `load_results` keep the table. `screen` finds the parameters that matter, and `tune` chooses their values.
    `reproduce` reruns the papers' tables.
Choose a method
    `methods` names them all, and ``get_method(name).parameters`` lists what can be set.
Choose the speech
    `load_corpus`, `fetch_fsdd`, `fetch_an4` and `read_audio`; and `Room`, for reverberation.
Recognise recordings
    `train` and `load_recogniser` give a recogniser, which can also align a transcript.
Write a method
    A `Method` is a front end such as `Mfcc`, and any `Step` after it. See also `parameter` and `register`.
Test anyone's recogniser or denoiser
    `External` wraps a function from samples to text, and ``enhance=`` takes one from samples to samples.
Work with hmmlearn
    `extract_features`, `compensate`, `to_hmmlearn` and `from_hmmlearn`.
Go further
    `toolbox` has features, noise mixing and enhancement for any signal, and `maths` the equations as
    functions on arrays. `plots` has figures, `panels` interactive ones, and `course` what the lessons use.

These names, and those that the five modules export, are the public interface. Deliberate errors derive from
`RobustlabError`, and warnings from `RobustlabWarning`. ``__version__`` is the release's number.
"""

import importlib
from types import ModuleType

from robustlab import maths, toolbox
from robustlab.audio.reading import read_audio
from robustlab.audio.rooms import Room
from robustlab.compensation.step import Step
from robustlab.core.errors import RobustlabError, RobustlabWarning
from robustlab.core.parameters import parameter
from robustlab.core.version import __version__ as __version__
from robustlab.corpora.downloads import fetch_an4, fetch_fsdd
from robustlab.corpora.loading import load_corpus
from robustlab.experiments.evaluation import evaluate, sweep
from robustlab.experiments.screening import screen
from robustlab.experiments.tables import load_results, save_results
from robustlab.experiments.tuning import tune
from robustlab.features.cepstra import Mfcc
from robustlab.papers.reproduction import reproduce
from robustlab.recognition.catalogue import get_method, methods, register
from robustlab.recognition.external import External
from robustlab.recognition.hmmlearn_support import compensate, extract_features, from_hmmlearn, to_hmmlearn
from robustlab.recognition.method import Method
from robustlab.recognition.recogniser import load_recogniser, train

__all__ = [
    "External",
    "Method",
    "Mfcc",
    "RobustlabError",
    "RobustlabWarning",
    "Room",
    "Step",
    "compensate",
    "evaluate",
    "extract_features",
    "fetch_an4",
    "fetch_fsdd",
    "from_hmmlearn",
    "get_method",
    "load_corpus",
    "load_recogniser",
    "load_results",
    "maths",
    "methods",
    "parameter",
    "read_audio",
    "register",
    "reproduce",
    "save_results",
    "screen",
    "sweep",
    "to_hmmlearn",
    "toolbox",
    "train",
    "tune",
]


def __getattr__(name: str) -> ModuleType:
    """These three are slow to load, so `robustlab.plots` imports itself when it is first used."""
    if name in ("course", "panels", "plots"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

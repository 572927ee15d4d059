"""A laboratory for noise-robust speech recognition.

The names below, and those that `toolbox`, `maths`, `plots`, `panels` and `course` export, are
the public interface. docs/python.md shows them at work.
"""

from robustlab import maths, toolbox
from robustlab.audio.files.reading import read_audio
from robustlab.audio.rooms import Room
from robustlab.compensation.step import Step
from robustlab.core.errors import RobustlabError, RobustlabWarning
from robustlab.core.parameters import parameter
from robustlab.corpora.fsdd import fetch_fsdd
from robustlab.corpora.loading import load_corpus
from robustlab.experiments.evaluation import evaluate
from robustlab.experiments.storage import load_results, save_results
from robustlab.experiments.sweeps import sweep
from robustlab.features.cepstra import Mfcc
from robustlab.hmm.conversion import from_hmmlearn, to_hmmlearn
from robustlab.papers.reproduction import reproduce
from robustlab.recognition.catalogue import get_method, methods, register
from robustlab.recognition.hmmlearn_support import compensate, extract_features
from robustlab.recognition.method import Method
from robustlab.recognition.recogniser import load_recogniser, train

__all__ = [
    "Method",
    "Mfcc",
    "RobustlabError",
    "RobustlabWarning",
    "Room",
    "Step",
    "compensate",
    "evaluate",
    "extract_features",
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
    "sweep",
    "to_hmmlearn",
    "toolbox",
    "train",
]

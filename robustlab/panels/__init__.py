"""The lessons' interactive panels, and `explore`, which puts controls on a figure of your own.

A panel shows when it is a cell's last line. Each takes ``corpus=``, and most take ``noise=``, which may be an
audio file.
"""

from robustlab.panels.basics import baum_welch, features, mixture, opening, recognition, viterbi
from robustlab.panels.beyond import confidence, missing_data, network, robust_parts, room
from robustlab.panels.comparing import papers, showdown, verdicts, voice
from robustlab.panels.compensating import (
    cdcn,
    enhancement,
    microphone,
    model_means,
    restoration,
    snsc,
    state_filters,
)
from robustlab.panels.debugger import peak_debugger
from robustlab.panels.exploring import explore
from robustlab.panels.front_ends import normalisation, shift, snmfcc
from robustlab.panels.live_demo.panel import live
from robustlab.panels.strings import adaptation, connected, denoising, sentences
from robustlab.panels.tuning import sensitivity
from robustlab.panels.welcome import setup

__all__ = [
    "adaptation",
    "baum_welch",
    "cdcn",
    "confidence",
    "connected",
    "denoising",
    "enhancement",
    "explore",
    "features",
    "live",
    "microphone",
    "missing_data",
    "mixture",
    "model_means",
    "network",
    "normalisation",
    "opening",
    "papers",
    "peak_debugger",
    "recognition",
    "restoration",
    "robust_parts",
    "room",
    "sensitivity",
    "sentences",
    "setup",
    "shift",
    "showdown",
    "snmfcc",
    "snsc",
    "state_filters",
    "verdicts",
    "viterbi",
    "voice",
]

"""The lessons' panels. Each takes `corpus=`, and most take `noise=`, which may be an audio file."""

from robustlab.panels.beyond import confidence, missing_data, network, room
from robustlab.panels.comparing import connected, papers, sensitivity, showdown, voice
from robustlab.panels.compensating import cdcn, microphone, model_means, restoration, snsc
from robustlab.panels.debugger import peak_debugger
from robustlab.panels.front_ends import normalisation, recognition, shift, snmfcc
from robustlab.panels.welcome import setup

__all__ = [
    "cdcn",
    "confidence",
    "connected",
    "microphone",
    "missing_data",
    "model_means",
    "network",
    "normalisation",
    "papers",
    "peak_debugger",
    "recognition",
    "restoration",
    "room",
    "sensitivity",
    "setup",
    "shift",
    "showdown",
    "snmfcc",
    "snsc",
    "voice",
]

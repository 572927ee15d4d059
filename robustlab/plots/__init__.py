"""Every picture of the course, as a plain function that returns a matplotlib figure."""

from robustlab.plots.basics.front_end import feature_stages
from robustlab.plots.basics.recognition import clean_and_noisy, recognition_steps, voice, why_wrong
from robustlab.plots.basics.training import baum_welch_steps, mixture_fit
from robustlab.plots.basics.viterbi import viterbi_steps
from robustlab.plots.beyond.adaptation import adaptation
from robustlab.plots.beyond.confidence import reliability
from robustlab.plots.beyond.denoising import denoising
from robustlab.plots.beyond.missing_data import masks
from robustlab.plots.beyond.network import network_training
from robustlab.plots.beyond.parts import robust_parts
from robustlab.plots.beyond.rooms import room_effects
from robustlab.plots.comparison.connected_words import connected_words
from robustlab.plots.comparison.maps import sweep_map
from robustlab.plots.comparison.papers import claim_verdict, paper_table
from robustlab.plots.comparison.ranking import method_ranking
from robustlab.plots.comparison.sensitivity import sensitivity
from robustlab.plots.compensation.microphone import cdcn_convergence, restored_word, tilt_and_noise
from robustlab.plots.compensation.models import model_means
from robustlab.plots.compensation.snsc import snsc_views
from robustlab.plots.compensation.wiener import filtered_word, state_filters
from robustlab.plots.normalisation.detectors import peak_scores
from robustlab.plots.normalisation.peaks import peak_map
from robustlab.plots.normalisation.shift import normalisation_shift
from robustlab.plots.normalisation.snmfcc import snmfcc_steps
from robustlab.plots.normalisation.spectra import normalised_spectra
from robustlab.plots.shared.accuracy import accuracy_curves, confusions

__all__ = [
    "accuracy_curves",
    "adaptation",
    "baum_welch_steps",
    "cdcn_convergence",
    "claim_verdict",
    "clean_and_noisy",
    "confusions",
    "connected_words",
    "denoising",
    "feature_stages",
    "filtered_word",
    "masks",
    "method_ranking",
    "mixture_fit",
    "model_means",
    "network_training",
    "normalisation_shift",
    "normalised_spectra",
    "paper_table",
    "peak_map",
    "peak_scores",
    "recognition_steps",
    "reliability",
    "restored_word",
    "robust_parts",
    "room_effects",
    "sensitivity",
    "snmfcc_steps",
    "snsc_views",
    "state_filters",
    "sweep_map",
    "tilt_and_noise",
    "viterbi_steps",
    "voice",
    "why_wrong",
]

"""The equations of the course, as the plain functions that the methods really run."""

from robustlab.compensation.features.cdcn import correction as cdcn_correction
from robustlab.compensation.mismatch import mismatch
from robustlab.compensation.models.composition import compose_shares
from robustlab.compensation.models.dpmc import dpmc
from robustlab.compensation.models.mc_snsc import mc_snsc
from robustlab.compensation.models.missing_data import bounded_marginal
from robustlab.compensation.models.pmc import pmc
from robustlab.compensation.models.vts import vts
from robustlab.compensation.models.wiener import wiener_means
from robustlab.core.shapes import on_band_powers
from robustlab.experiments.scoring import wilson_interval
from robustlab.features import normalisation, peaks
from robustlab.features.normalisation import predicted_shift
from robustlab.features.snsc import Compression, compression_root
from robustlab.features.subtraction import subtract_power
from robustlab.hmm.models import Gaussians
from robustlab.hmm.network import network_outputs

find_peaks = on_band_powers(peaks.find_peaks)
multi_normalise = on_band_powers(normalisation.multi_normalise)
normalise = on_band_powers(normalisation.normalise)
peak_levels = on_band_powers(peaks.peak_levels)

__all__ = [
    "Compression",
    "Gaussians",
    "bounded_marginal",
    "cdcn_correction",
    "compose_shares",
    "compression_root",
    "dpmc",
    "find_peaks",
    "mc_snsc",
    "mismatch",
    "multi_normalise",
    "network_outputs",
    "normalise",
    "peak_levels",
    "pmc",
    "predicted_shift",
    "subtract_power",
    "vts",
    "wiener_means",
    "wilson_interval",
]

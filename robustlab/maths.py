"""The equations of the course, as plain functions. They take whatever NumPy takes, such as lists.

The methods run compiled equivalents of `vts`, `dpmc`, `mc_snsc` and `bounded_marginal`. With the environment
variable ROBUSTLAB_LITERAL=1 they run these very functions, so that an edit to one changes the results.
"""

from robustlab.compensation import mismatch as _mismatch
from robustlab.compensation.features import cdcn as _cdcn
from robustlab.compensation.models import composition as _composition
from robustlab.compensation.models import dpmc as _dpmc
from robustlab.compensation.models import mc_snsc as _mc_snsc
from robustlab.compensation.models import missing_data as _missing_data
from robustlab.compensation.models import pmc as _pmc
from robustlab.compensation.models import vts as _vts
from robustlab.compensation.models import wiener as _wiener
from robustlab.core.units import takes_array_likes
from robustlab.experiments.error_rates import wilson_interval
from robustlab.features import normalisation, peaks, snsc, spectral_gains
from robustlab.features.normalisation import on_band_powers
from robustlab.features.snsc import Compression
from robustlab.hmm.models import Gaussians
from robustlab.neural import mlp

bounded_marginal = takes_array_likes(_missing_data.bounded_marginal, masks=["reliable"])
cdcn_correction = takes_array_likes(_cdcn.cdcn_correction)
compose_shares = takes_array_likes(_composition.compose_shares)
compression_root = takes_array_likes(snsc.compression_root)
dpmc = takes_array_likes(_dpmc.dpmc)
find_peaks = on_band_powers(takes_array_likes(peaks.find_peaks))
mc_snsc = takes_array_likes(_mc_snsc.mc_snsc)
mismatch = takes_array_likes(_mismatch.mismatch)
multi_normalise = on_band_powers(takes_array_likes(normalisation.multi_normalise, masks=["peaks"]))
network_outputs = takes_array_likes(mlp.network_outputs)
normalise = on_band_powers(takes_array_likes(normalisation.normalise))
peak_levels = on_band_powers(takes_array_likes(peaks.peak_levels))
pmc = takes_array_likes(_pmc.pmc)
predicted_shift = takes_array_likes(normalisation.predicted_shift)
subtract_power = takes_array_likes(spectral_gains.subtract_power)
vts = takes_array_likes(_vts.vts)
wiener_means = takes_array_likes(_wiener.wiener_means)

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

"""The named methods. Each is a composition of parts; docs/methods.md describes them."""

from typing import Any

from robustlab.audio.augmentation import Augmentation
from robustlab.compensation.features.cdcn import Cdcn
from robustlab.compensation.features.equalisation import Equalisation
from robustlab.compensation.features.isdcn import Isdcn
from robustlab.compensation.features.mmse import Mmse
from robustlab.compensation.features.sdcn import Sdcn
from robustlab.compensation.models.composition import (
    CepstralShareComposition,
    PowerComposition,
    ShareComposition,
)
from robustlab.compensation.models.heavy_tails import HeavyTails
from robustlab.compensation.models.hybrid import Network, WithGaussians
from robustlab.compensation.models.mc_snsc import McSnsc
from robustlab.compensation.models.missing_data import MissingData
from robustlab.compensation.models.pmc import Pmc
from robustlab.compensation.models.projection import Projection
from robustlab.compensation.models.state_filter import StateFilter
from robustlab.compensation.models.vtln import Warping
from robustlab.compensation.models.vts import Vts
from robustlab.compensation.models.vts_em import VtsEm
from robustlab.compensation.models.wiener import WienerMeans
from robustlab.compensation.step import Step
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.features.cepstra import LogMel, MeanNormalisedMfcc, Mfcc, RootMfcc
from robustlab.features.front_end import FrontEnd
from robustlab.features.lpc import Lp, Lpcc, Osalpc
from robustlab.features.normalisation import MultiNormalised, Normalised, NormalisedMfcc, Snmfcc, SubBands
from robustlab.features.snsc import SnscMfcc
from robustlab.features.subtraction import MagnitudeSubtraction, PowerSubtraction
from robustlab.hmm.models import WordModels
from robustlab.recognition.method import Matched, Method, Multistyle, Training


def _method(
    name: str,
    summary: str,
    front_end: FrontEnd,
    *steps: Step,
    training: Training | None = None,
    **values: Any,
) -> Method:
    method = Method(
        name=name, summary=summary, front_end=front_end, steps=steps, training=training or Training()
    )
    return method.set(**values)


# A high band's share hardly varies in clean speech: with a floor of its own, noise there would decide all.
# Shares are also far from Gaussian, and settle slowly.
_FOR_SHARES: dict[str, Any] = {"shared_floor": True, "variance_floor": 0.06, "iterations": 6}
_LIFTERS = {"variance": "inverse-variance", "exponential": "exponential", "bandpass": "band-pass"}

_BASELINES = (
    _method("mfcc", "Mel cepstra, with nothing done about noise", Mfcc()),
    _method("mfcc-no-c0", "Mel cepstra without the frame's level: the fairer baseline", Mfcc(c0=False)),
    _method("matched", "Mel cepstra, trained in the test's noise", Mfcc(), training=Matched()),
)
_NORMALISATION = (
    _method("lp", "Linear prediction coefficients", Lp()),
    _method("lpcc", "Cepstra of the linear predictor", Lpcc()),
    _method("lpcc-lifter", "LPC cepstra under a band-pass lifter", Lpcc(), lifter="bandpass"),
    _method("osalpc", "LPC cepstra of the one-sided autocorrelation", Osalpc()),
    _method("norm", "Each sub-band's share of its frame's power", Normalised(), **_FOR_SHARES),
    _method("multinorm", "Shares, with the floor handed to the peaks", MultiNormalised(), **_FOR_SHARES),
    _method("mmc", "Model composition on sub-band powers", SubBands(), PowerComposition()),
    _method("norm-mmc", "Model composition on the shares", Normalised(), ShareComposition(), **_FOR_SHARES),
    _method("snmfcc", "Cepstra of the multi-normalised mel spectrum", Snmfcc(), variance_floor=0.3),
    _method(
        "snmfcc-pmc",
        "Cepstra of mel shares, with composition",
        NormalisedMfcc(log_floor=1e-9),
        CepstralShareComposition(),
        variance_floor=0.3,
    ),
)
_SNSC = (
    _method("pmc", "Log-normal parallel model combination", Mfcc(), Pmc()),
    _method("vts", "First-order vector Taylor series", Mfcc(), Vts()),
    _method("root-mfcc", "Mel cepstra with a cubic root for the log", RootMfcc()),
    _method("snsc", "SNR-dependent compression, trained in the test's noise", SnscMfcc(), training=Matched()),
    _method("mc-snsc", "SNR-dependent compression, with compensated clean models", Mfcc(), McSnsc()),
)
_MICROPHONE = (
    _method("cmn", "Cepstral mean normalisation", MeanNormalisedMfcc()),
    _method(
        "multistyle", "Trained on the clean and the test microphone together", Mfcc(), training=Multistyle()
    ),
    _method("equal", "Blind spectral equalisation", Mfcc(), Equalisation(scope="speaker")),
    _method("psub", "Power spectral subtraction", PowerSubtraction()),
    _method("msub", "Magnitude subtraction, more or less of it by the frame's SNR", MagnitudeSubtraction()),
    _method("mmse1", "One learnt curve from band SNR to correction", Mfcc(), Mmse(per_band=False)),
    _method("mmsen", "A learnt curve for each band", Mfcc(), Mmse()),
    _method("sdcn", "A learnt cepstral correction for each frame SNR", Mfcc(), Sdcn()),
    _method("isdcn", "Blind SDCN: a sigmoid between noise and channel", Mfcc(), Isdcn()),
    _method("cdcn", "Blind noise and channel from a codebook of clean speech", Mfcc(), Cdcn()),
    *(
        _method(f"{prefix}lifter-{lifter}", f"{base} under the {title} lifter", Mfcc(), *steps, lifter=lifter)
        for prefix, base, steps in (("", "Mel cepstra", ()), ("sdcn-", "SDCN", (Sdcn(),)))
        for lifter, title in _LIFTERS.items()
    ),
)
_WIENER = (
    _method(
        "fixed-variance", "Mel cepstra, with one variance for all Gaussians", Mfcc(), fixed_variance=True
    ),
    _method("wiener-means", "Means moved by each state's Wiener filter", Mfcc(), WienerMeans()),
    _method("state-filter", "An FIR Wiener filter for each state and band", Mfcc(), StateFilter()),
    _method("projection", "Cepstral projection distance", Mfcc(), Projection()),
    _method(
        "wiener-filter",
        "wiener-means with state-filter",
        Mfcc(),
        WienerMeans(),
        StateFilter(keep_noise_mean=True),
    ),
    _method(
        "wiener-projection", "wiener-means with projection", Mfcc(), WienerMeans(), Projection(use_c0=True)
    ),
)
_WIDE = Mfcc(deltas=2, low_hz=100, high_hz=3700)
_LARGE: dict[str, Any] = {"states": 12, "gaussians": 8, "variance_floor": 0.1}
_ADAPTING = (
    HeavyTails(),
    Warping(points=3, phase=0.5, sketch=True),
    VtsEm(points=3, phase=0.5, rounds=1, channel_prior=0.08, shortlist=3),
)
_BEYOND = (
    _method("dpmc", "Noisy moments by sampling the mismatch function", Mfcc(), Vts(points=3, phase=0.5)),
    _method("vts-em", "VTS with the noise and the channel re-estimated by EM", Mfcc(), VtsEm()),
    _method(
        "missing-data",
        "Believe the cells where speech beats the noise, and take the rest as upper bounds",
        LogMel(),
        MissingData(),
        states=12,
        gaussians=8,
        variance_floor=0.01,
    ),
    _method(
        "robust",
        "Trained clean; adapts to the noise, the channel and the voice of each utterance",
        _WIDE,
        *_ADAPTING,
        **_LARGE,
    ),
    _method(
        "neural",
        "A small network scores the states, trained on speech spoilt at random",
        _WIDE,
        Network(),
        **_LARGE,
    ),
    _method(
        "robust-neural",
        "The scores of robust and of neural, added",
        _WIDE,
        *_ADAPTING,
        Network(),
        WithGaussians(),
        **_LARGE,
    ),
)

FAMILIES = {
    "Baselines": _BASELINES,
    "Normalisation and its rivals (Lima et al.)": _NORMALISATION,
    "Model compensation and SNSC (Ning et al.)": _SNSC,
    "Another microphone (Acero and Stern)": _MICROPHONE,
    "State-based filtering (Beattie and Young)": _WIENER,
    "Beyond the papers": _BEYOND,
}

ROBUST_PARTS: dict[str, dict[str, Any]] = {
    "larger models": {"states": 6, "gaussians": 4},
    "accelerations": {"deltas": 1},
    "high variance floor": {"variance_floor": 0.01},
    "sampled moments": {"points": 1},
    "phase term": {"phase": 0.0},
    "EM on the channel": {"channel_prior": 1e4},
    "EM on the noise": {"reestimate_noise": False},
    "voice warping": {"warps": 0},
    "heavy tails": {"tails": 0.0},
}
"""The parts of `robust`, each with the settings that switch it off."""

_NOISES = ("add_named", "add_babble", "add_colours", "add_clatter")
SPOILINGS: dict[str, dict[str, Any]] = {
    "named noises": {"add_named": False},
    "babble": {"add_babble": False},
    "random colours": {"add_colours": False},
    "clatter": {"add_clatter": False},
    "rooms": {"add_rooms": False},
    "tilts": {"add_tilts": False},
    "speeds": {"add_speeds": False},
    "any noise": dict.fromkeys(_NOISES, False),
    "any spoiling": dict.fromkeys(Augmentation().values, False),
}
"""What a network learns from, each with the settings that switch it off."""

BUILT_IN = {method.name: method for family in FAMILIES.values() for method in family}
_registered: dict[str, Method] = {}


def methods() -> dict[str, Method]:
    """Every named method, your own included."""
    return BUILT_IN | _registered


def get_method(method: str | Method | WordModels, /, **params: Any) -> Method:
    """A method by name, with any of its parameters changed. A trained model stands for `mfcc` with it."""
    if isinstance(method, WordModels):
        return get_method("mfcc", model=method, **params)
    known = methods()
    if not isinstance(method, Method) and not (isinstance(method, str) and method in known):
        raise unknown("method", method, known)
    found = method if isinstance(method, Method) else known[method]
    return found.set(**params) if params else found


def register(method: Method) -> Method:
    """Make your own method known by its name, here and in the panels, until the kernel stops."""
    if method.name in BUILT_IN:
        raise ParameterError(f"{method.name!r} is the name of a built-in method. Choose another.")
    _registered[method.name] = method
    return method

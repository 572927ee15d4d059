"""The named methods. Each is a composition of parts; docs/methods.md describes them."""

from dataclasses import replace
from typing import Any

from robustlab.audio.augmentation import Augmentation
from robustlab.compensation.features.cdcn import Cdcn, Isdcn
from robustlab.compensation.features.equalisation import Equalisation, FixedEqualisation
from robustlab.compensation.features.fmllr import Fmllr, SpeakerAdaptiveTraining
from robustlab.compensation.features.lda import LdaMllt
from robustlab.compensation.features.sdcn import Mmse, Sdcn
from robustlab.compensation.features.splice import Splice
from robustlab.compensation.models.composition import (
    CepstralShareComposition,
    PowerComposition,
    ShareComposition,
)
from robustlab.compensation.models.heavy_tails import HeavyTails
from robustlab.compensation.models.hybrid import Network, WithGaussians
from robustlab.compensation.models.mc_snsc import McSnsc
from robustlab.compensation.models.missing_data import MissingData
from robustlab.compensation.models.mllr import Mllr
from robustlab.compensation.models.pmc import Pmc
from robustlab.compensation.models.projection import Projection
from robustlab.compensation.models.state_filter import StateFilter
from robustlab.compensation.models.vtln import Warping
from robustlab.compensation.models.vts import Vts
from robustlab.compensation.models.vts_em import VtsEm
from robustlab.compensation.models.wiener import FrameGainMeans, LpcWienerMeans, WienerMeans
from robustlab.compensation.step import Step
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.importing import imported, is_reference
from robustlab.core.parameters import unknown
from robustlab.features.cepstra import FlooredMfcc, LogMel, Mfcc, RootMfcc
from robustlab.features.front_end import FrontEnd
from robustlab.features.lpc import Lp, Lpcc, Osalpc, Plp, RastaPlp
from robustlab.features.normalisation import MultiNormalised, Normalised, NormalisedMfcc, Snmfcc, SubBands
from robustlab.features.pncc import Pncc
from robustlab.features.snsc import SnscMfcc
from robustlab.features.spectral_gains import MagnitudeSubtraction, PowerSubtraction
from robustlab.features.utterance_normalisation import Cmvn, Heq, MeanNormalisedMfcc
from robustlab.hmm.models import WordModels
from robustlab.recognition.external import External, OutsideMethod
from robustlab.recognition.hugging_face import PREFIX, hugging_face
from robustlab.recognition.method import Method
from robustlab.recognition.training_settings import Matched, Multistyle, Training


def _method(
    name: str,
    summary: str,
    front_end: FrontEnd,
    *steps: Step,
    training: Training | None = None,
    for_sentences: dict[str, Any] | None = None,
    for_lent_speakers: dict[str, Any] | None = None,
    **values: Any,
) -> Method:
    method = Method(
        name=name, summary=summary, front_end=front_end, steps=steps, training=training or Training()
    )
    return replace(
        method.set(**values),
        for_sentences=for_sentences or {},
        for_lent_speakers=for_lent_speakers or {},
        chosen=frozenset(),
    )


# A high band's normalised power hardly varies in clean speech: with a variance floor of its own, noise there
# would decide all. Normalised powers are also far from Gaussian, and converge slowly.
_FOR_NORMALISED: dict[str, Any] = {"shared_floor": True, "variance_floor": 0.06, "iterations": 6}
# Eight sub-bands can tell ten digits apart, but not the letters.
_IN_MEL_BANDS = {"filterbank": "mel", "insertion_penalty": 150}
_FOR_NORMALISED["for_sentences"] = _IN_MEL_BANDS | {"energy": True, "preemphasis": 0.97}
_LIFTERS = {"variance": "inverse-variance", "exponential": "exponential", "bandpass": "band-pass"}

_BASELINES = (
    _method("mfcc", "Mel-frequency cepstral coefficients (MFCCs), with nothing done about noise", Mfcc()),
    _method("mfcc-no-c0", "MFCCs without c0, the frame's level: the fairer baseline", Mfcc(c0=False)),
    _method("matched", "MFCCs with matched training, in the test's noise", Mfcc(), training=Matched()),
)
_NORMALISATION = (
    _method("lp", "Linear prediction (LP) coefficients", Lp()),
    _method("lpcc", "Linear prediction cepstral coefficients (LPCCs)", Lpcc()),
    _method("lpcc-lifter", "LPC cepstra under a band-pass lifter", Lpcc(), lifter="bandpass"),
    _method("osalpc", "LPC cepstra of the one-sided autocorrelation", Osalpc()),
    _method(
        "norm",
        "Spectral normalisation: each sub-band's power over its frame's",
        Normalised(),
        **_FOR_NORMALISED,
    ),
    _method(
        "multinorm",
        "Multi-normalisation: normalised powers, with the floor handed to the peaks",
        MultiNormalised(),
        **_FOR_NORMALISED,
    ),
    _method(
        "mmc",
        "Model composition on sub-band powers",
        SubBands(),
        PowerComposition(),
        for_sentences=_IN_MEL_BANDS | {"variance_floor": 0.001},
    ),
    _method(
        "norm-mmc",
        "Model composition on normalised powers",
        Normalised(),
        ShareComposition(),
        **_FOR_NORMALISED,
    ),
    _method(
        "snmfcc",
        "Cepstra of the multi-normalised mel spectrum",
        Snmfcc(),
        variance_floor=0.3,
        for_sentences={"log_floor": 0.0002, "preemphasis": 0.5},
    ),
    _method(
        "snmfcc-pmc",
        "Cepstra of normalised mel powers, with model composition",
        NormalisedMfcc(log_floor=1e-9),
        CepstralShareComposition(),
        variance_floor=0.3,
    ),
)
_SNSC = (
    _method("pmc", "Log-normal parallel model combination (PMC)", Mfcc(), Pmc()),
    _method(
        "vts",
        "First-order vector Taylor series (VTS) model compensation",
        Mfcc(),
        Vts(),
        for_sentences={"phase": 1.0},
    ),
    _method("root-mfcc", "MFCCs with a cube root for the log", RootMfcc()),
    _method(
        "snsc",
        "SNR-dependent spectral compression (SNSC), with matched training",
        SnscMfcc(),
        training=Matched(),
    ),
    _method("mc-snsc", "SNSC features, with model compensation of the clean models", Mfcc(), McSnsc()),
)
_MICROPHONE = (
    _method("cmn", "Cepstral mean normalisation (CMN)", MeanNormalisedMfcc()),
    _method(
        "multistyle",
        "Multi-condition training, on the clean and the test microphone",
        Mfcc(),
        training=Multistyle(),
    ),
    _method("equal", "Blind spectral equalisation", Mfcc(), Equalisation(scope="speaker")),
    _method("equal-fixed", "One equaliser for the microphone, from stereo data", Mfcc(), FixedEqualisation()),
    _method("psub", "Power spectral subtraction", PowerSubtraction()),
    _method(
        "msub",
        "Magnitude spectral subtraction, by an amount that follows the frame's SNR",
        MagnitudeSubtraction(),
    ),
    _method(
        "mmse1",
        "MMSE correction by band SNR: one curve, learnt from stereo data",
        Mfcc(),
        Mmse(per_band=False),
    ),
    _method("mmsen", "MMSE correction by band SNR: a curve for each band, from stereo data", Mfcc(), Mmse()),
    _method("sdcn", "SNR-dependent cepstral normalisation (SDCN), learnt from stereo data", Mfcc(), Sdcn()),
    _method(
        "isdcn",
        "Interpolated SDCN: a sigmoid between noise and channel, with no stereo data",
        Mfcc(),
        Isdcn(),
    ),
    _method(
        "cdcn", "Codeword-dependent cepstral normalisation (CDCN): blind noise and channel", Mfcc(), Cdcn()
    ),
    *(
        _method(f"{prefix}lifter-{lifter}", f"{base} under the {title} lifter", Mfcc(), *steps, lifter=lifter)
        for prefix, base, steps in (("", "MFCCs", ()), ("sdcn-", "SDCN", (Sdcn(),)))
        for lifter, title in _LIFTERS.items()
    ),
)
_WIENER = (
    _method(
        "fixed-variance", "MFCCs, with one variance tied across all Gaussians", Mfcc(), fixed_variance=True
    ),
    _method("wiener-means", "Means moved by each state's Wiener filter", Mfcc(), WienerMeans()),
    _method(
        "wiener-frame-gain",
        "wiener-means with a gain for each frame",
        Mfcc(),
        FrameGainMeans(estimate_gain=True),
    ),
    _method("wiener-lpcc", "wiener-means on LP cepstra", Lpcc(), LpcWienerMeans()),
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
_STANDARD = (
    _method("fbank", "Log mel filterbank powers, as today's recognisers take them", LogMel(deltas=0)),
    _method("mfcc-floor", "MFCCs with a fixed floor under the log", FlooredMfcc(), variance_floor=0.3),
    _method("cmvn", "Cepstral mean and variance normalisation (CMVN)", Cmvn()),
    _method("heq", "Histogram equalisation (HEQ) of each cepstral coefficient", Heq()),
    _method("plp", "Perceptual linear prediction (PLP) cepstra", Plp()),
    _method("rasta-plp", "PLP after a band-pass filter over time (RASTA)", RastaPlp()),
    _method("pncc", "Power-normalised cepstral coefficients (PNCC)", Pncc()),
    _method(
        "splice",
        "SPLICE: a correction for each region of the noisy features, from stereo data",
        Mfcc(),
        Splice(),
    ),
)
_ROBUST_FRONT_END = Mfcc(deltas=2, low_hz=100, high_hz=3700)
_LARGE_MODELS: dict[str, Any] = {"states": 12, "gaussians": 8, "variance_floor": 0.1}
_LARGE_MODELS["for_sentences"] = {"high_hz": 6000, "insertion_penalty": 50}
_FINER_MODELS = {"phone_states": 0, "cepstra": 16, "mel_bands": 40, "high_hz": 7000}
_FOR_ADULTS = {"warps": 2}  # On sentences each warp costs a pass of the decoder, and more gained too little.
_ADAPTATION = (
    HeavyTails(),
    Warping(points=3, phase=0.5, warps=4, first_warps=2, sketch=True),
    VtsEm(points=3, phase=0.5, rounds=1, channel_prior=0.08, shortlist=3),
)
_BEYOND = (
    _method(
        "dpmc",
        "Data-driven PMC: noisy moments by sampling the mismatch function",
        Mfcc(),
        Vts(points=3, phase=0.5),
    ),
    _method("vts-em", "VTS with the noise and the channel re-estimated by EM", Mfcc(), VtsEm()),
    _method(
        "missing-data",
        "Bounded marginalisation: cells that a mask finds unreliable are upper bounds",
        LogMel(),
        MissingData(),
        states=12,
        gaussians=8,
        variance_floor=0.01,
    ),
    _method(
        "robust",
        "Trained clean; adapts to each utterance by VTS with EM, and by VTLN",
        _ROBUST_FRONT_END,
        *_ADAPTATION,
        for_lent_speakers={"variance_floor": 0.5},  # Wider Gaussians forgive an accent.
        **_LARGE_MODELS | {"for_sentences": _LARGE_MODELS["for_sentences"] | _FOR_ADULTS | _FINER_MODELS},
    ),
    _method(
        "neural",
        "A hybrid of a small neural network and HMMs, trained with data augmentation",
        _ROBUST_FRONT_END,
        Network(),
        **_LARGE_MODELS,
    ),
    _method(
        "robust-neural",
        "The emission log-likelihoods of robust and of neural, added",
        _ROBUST_FRONT_END,
        *_ADAPTATION,
        Network(),
        WithGaussians(),
        **_LARGE_MODELS | {"for_sentences": _LARGE_MODELS["for_sentences"] | _FOR_ADULTS},
    ),
)
_ROBUST = next(method for method in _BEYOND if method.name == "robust")
_SAT = SpeakerAdaptiveTraining(), Fmllr()
_SPEAKERS = (
    _method("mllr", "CMN, and the means adapted to each speaker by MLLR", MeanNormalisedMfcc(), Mllr()),
    _method("fmllr", "CMN, and the features adapted to each speaker by fMLLR", MeanNormalisedMfcc(), Fmllr()),
    _method("sat", "fmllr, with speaker-adaptive training (SAT)", MeanNormalisedMfcc(), *_SAT),
    _method("lda-mllt", "CMN, and LDA with MLLT in place of the deltas", MeanNormalisedMfcc(), LdaMllt()),
    _method(
        "lda-mllt-sat",
        "lda-mllt, and then sat, as in Kaldi's recipes",
        MeanNormalisedMfcc(),
        LdaMllt(),
        *_SAT,
    ),
    _ROBUST.derive(
        "robust-adapted",
        summary="robust with SAT, and then adapted to each speaker by fMLLR and MLLR",
        # Uncompensated models would give a poor first pass in noise, so SAT adapts nothing at test time.
        steps=[SpeakerAdaptiveTraining(first_rounds=0), *_ROBUST.steps, Fmllr(), Mllr()],
    ),
)

FAMILIES = {
    "Baselines": _BASELINES,
    "Normalisation and its rivals (Lima et al.)": _NORMALISATION,
    "Model compensation and SNSC (Ning et al.)": _SNSC,
    "Another microphone (Acero and Stern)": _MICROPHONE,
    "State-based filtering (Beattie and Young)": _WIENER,
    "The field's standard rivals": _STANDARD,
    "Beyond the papers": _BEYOND,
    "Adapting to a speaker": _SPEAKERS,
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
"""The parts of `robust`, each with the settings that switch it off for an ablation.

The keys are released as the panels' choices. "voice warping" is vocal tract length normalisation (VTLN).
"""

_NOISE_SWITCHES = ("add_named", "add_babble", "add_colours", "add_clatter")
AUGMENTATIONS: dict[str, dict[str, Any]] = {
    "named noises": {"add_named": False},
    "babble": {"add_babble": False},
    "random colours": {"add_colours": False},
    "clatter": {"add_clatter": False},
    "rooms": {"add_rooms": False},
    "tilts": {"add_tilts": False},
    "speeds": {"add_speeds": False},
    "any noise": dict.fromkeys(_NOISE_SWITCHES, False),
    "any spoiling": dict.fromkeys(Augmentation().values, False),
}
"""The kinds of data augmentation, each with the settings that switch it off. The keys are released."""

BUILT_IN = {method.name: method for family in FAMILIES.values() for method in family}
_registered: dict[str, Method] = {}


@documented()
def methods() -> dict[str, Method]:
    """List every named method, with those that you have registered.

    Returns
    -------
    dict of str to Method
        By name. A method's ``summary`` says what it does, and its ``parameters`` what can be set.

    Examples
    --------
    >>> import robustlab as rl
    >>> list(rl.methods())[:3]
    ['mfcc', 'mfcc-no-c0', 'matched']
    >>> rl.methods()["cmn"].summary
    'Cepstral mean normalisation (CMN)'
    """
    return BUILT_IN | _registered


@documented()
def get_method(method: str | Method | WordModels | External, /, **params: Any) -> Method:
    """Look up a method by name, and change any of its parameters.

    Parameters
    ----------
    method : str, Method, WordModels or External
        A name from `methods`, or a `Method`. Trained models stand for ``"mfcc"`` with those models.
        ``"hf:MODEL"`` and ``"MODULE:FUNCTION"`` name an outside recogniser, as `External` wraps one.
    **params
        Values for the method's parameters, and ``preset=`` or ``model=``, as for `Method.set`.

    Returns
    -------
    Method
        Its ``parameters`` give each parameter's meaning and range, and its ``values`` their values.

    Raises
    ------
    RobustlabError
        If a name is unknown, or a value is out of its range.

    Examples
    --------
    >>> import robustlab as rl
    >>> method = rl.get_method("vts", states=8)
    >>> method
    <Method vts: Mfcc, Vts>
    >>> method.values["states"]
    8
    >>> method.parameters["endpoints"].legal_values
    'loose, tight'
    """
    if isinstance(method, WordModels):
        return get_method("mfcc", model=method, **params)
    if not isinstance(method, (Method, External)):
        method = _named(method)
    if isinstance(method, External):
        method = OutsideMethod.of(method)
    return method.set(**params) if params else method


def _named(name: Any) -> Method | External:
    known = methods()
    if isinstance(name, str) and name in known:
        return known[name]
    if isinstance(name, str) and name.startswith(PREFIX):
        return hugging_face(name)
    if is_reference(name):
        found = imported(name)
        return found if isinstance(found, (Method, External)) else External(found, name=name)
    if callable(name):
        raise ParameterError("A function from samples to text goes in robustlab.External(function).")
    raise unknown("method", name, known)


@documented()
def register(method: Method | External) -> Method:
    """Make a method of yours known by its name, here and in the panels, until Python stops.

    Parameters
    ----------
    method : Method or External
        It replaces any that you registered under the same name.

    Returns
    -------
    Method
        The same method.

    Raises
    ------
    RobustlabError
        If a built-in method has that name.

    Examples
    --------
    >>> import robustlab as rl
    >>> rl.register(rl.get_method("mfcc").derive("ten-cepstra", cepstra=10))
    <Method ten-cepstra: Mfcc>
    >>> rl.get_method("ten-cepstra").values["cepstra"]
    10
    """
    if method.name in BUILT_IN:
        raise ParameterError(f"{method.name!r} is the name of a built-in method. Choose another.")
    _registered[method.name] = get_method(method)
    return _registered[method.name]

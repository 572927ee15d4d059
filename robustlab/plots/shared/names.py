"""What a method is called in a picture and in a menu, where its code would mean nothing to a newcomer."""

from robustlab.experiments.results import MARKS
from robustlab.recognition.method import Method

_LIFTERS = {"variance": "variance", "exponential": "exponential", "bandpass": "band-pass"}

# The name for a legend or a headline, and after a colon the name in full, if there is more to it.
_NAMES = {
    "mfcc": "MFCC: Plain MFCCs",
    "mfcc-no-c0": "MFCC without c0",
    "matched": "Matched training",
    "lp": "LP: Linear prediction",
    "lpcc": "LPCC: Linear prediction cepstra",
    "lpcc-lifter": "Liftered LPCC",
    "osalpc": "OSALPC: One-sided autocorrelation LPC",
    "norm": "Normalisation",
    "multinorm": "Multi-normalisation",
    "mmc": "Model composition",
    "norm-mmc": "Normalised composition",
    "snmfcc": "SNMFCC: Spectrally normalised MFCCs",
    "snmfcc-pmc": "SNMFCC composition",
    "pmc": "PMC: Parallel model combination",
    "vts": "VTS: Vector Taylor series",
    "root-mfcc": "Root MFCC",
    "snsc": "SNSC: SNR-dependent compression",
    "mc-snsc": "MC-SNSC: VTS with compression",
    "cmn": "CMN: Cepstral mean normalisation",
    "multistyle": "Multi-condition training",
    "equal": "Blind equalisation",
    "equal-fixed": "Fixed equalisation",
    "psub": "Power subtraction",
    "msub": "Magnitude subtraction",
    "mmse1": "MMSE, one curve",
    "mmsen": "MMSE, per band",
    "sdcn": "SDCN: SNR-dependent cepstral normalisation",
    "isdcn": "ISDCN: Interpolated SDCN",
    "cdcn": "CDCN: Codeword-dependent cepstral normalisation",
    **{f"lifter-{code}": f"MFCC, {lifter} lifter" for code, lifter in _LIFTERS.items()},
    **{f"sdcn-lifter-{code}": f"SDCN, {lifter} lifter" for code, lifter in _LIFTERS.items()},
    "fixed-variance": "Fixed variance",
    "wiener-means": "Wiener means",
    "wiener-frame-gain": "Wiener means + gain",
    "wiener-lpcc": "Wiener means on LPCC",
    "state-filter": "State filters",
    "projection": "Projection",
    "wiener-filter": "Wiener means + filters",
    "wiener-projection": "Wiener means + projection",
    "fbank": "Log mel: Log mel filterbank",
    "mfcc-floor": "MFCC with a log floor",
    "cmvn": "CMVN: Mean and variance normalisation",
    "heq": "HEQ: Histogram equalisation",
    "plp": "PLP: Perceptual linear prediction",
    "rasta-plp": "RASTA-PLP: RASTA-filtered PLP",
    "pncc": "PNCC: Power-normalised cepstra",
    "splice": "SPLICE: Piecewise linear compensation",
    "dpmc": "DPMC: Data-driven PMC",
    "vts-em": "VTS with EM",
    "missing-data": "Missing data",
    "robust": "Robust: Our best method for one utterance",
    "neural": "Network: Neural network + HMM",
    "robust-neural": "Robust + network",
    "mllr": "MLLR: Maximum likelihood linear regression",
    "fmllr": "fMLLR: Feature-space MLLR",
    "sat": "SAT: Speaker-adaptive training",
    "lda-mllt": "LDA + MLLT",
    "lda-mllt-sat": "LDA + MLLT + SAT",
    "robust-adapted": "Robust + adaptation",
}


def name_of_method(method: Method | str) -> str:
    """For a headline. A user's own method keeps the name that it was given.

    >>> name_of_method("vts"), name_of_method("mine")
    ('VTS', 'mine')
    """
    code = method if isinstance(method, str) else method.name
    return _NAMES[code].partition(": ")[0] if code in _NAMES else code


def label_of(method: Method) -> str:
    """For a legend: with the mark of what it was trained on, which `provenance` explains in the caption."""
    return name_of_method(method) + MARKS[method.trained_on]


def menu_name(code: str) -> str:
    """The short name first, since a narrow menu cuts off the end; and the code for Python, if that differs.

    >>> menu_name("vts"), menu_name("norm"), menu_name("mine")
    ('VTS: Vector Taylor series', 'Normalisation (norm)', 'mine')
    """
    name = _NAMES.get(code, code)
    return name if code in (name, name_of_method(code).lower()) else f"{name} ({code})"

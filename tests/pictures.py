"""Every picture, and each of its parts."""

from robustlab import plots

_PARTS = {
    "adaptation": ["means", "errors"],
    "denoising": ["sentence", "totals"],
    "connected_words": ["string", "phones", "totals"],
    "feature_stages": ["frames", "spectrum", "mel", "log", "cepstra"],
    "masks": ["word", "accuracy"],
    "model_means": ["all", "bend", "means", "word"],
    "normalised_spectra": ["figures", "figure 1", "figure 2", "frame", "accuracy"],
    "peak_map": ["all", "map", "frame", "two maps", "two in a frame"],
    "peak_scores": ["curves", "corpus", "accuracy"],
    "recognition_steps": ["all", "features", "decision"],
    "room_effects": ["word", "accuracy"],
    "snmfcc_steps": ["all", "shares", "cepstra"],
    "snsc_views": ["all", "frame", "mean"],
    "state_filters": ["filters", "projection", "accuracy"],
    "tilt_and_noise": ["all", "tilt", "subtraction", "correction"],
}

PICTURES = {
    f"{name} {part}".strip(): (getattr(plots, name), {"show": part} if part else {})
    for name in plots.__all__
    if name != "sweep_map"  # It takes a table, and no corpus.
    for part in _PARTS.get(name, [""])
} | {"lead": (plots.accuracy_curves, {"methods": ["vts", "mc-snsc"], "lead_over": "vts", "snr": 0})}

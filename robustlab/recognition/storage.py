"""The file that keeps a recogniser, and the migrations of its older versions."""

import io
import json
from dataclasses import replace
from typing import Any

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.core.errors import ParameterError, StorageError
from robustlab.core.files import (
    DAMAGED_FILE_ERRORS,
    PathLike,
    checked_header,
    header_for,
    read_file,
    write_file,
)
from robustlab.core.settings import SHADOWED_PREFIX, Settings
from robustlab.core.version import __version__
from robustlab.hmm.graphs import Bigram
from robustlab.hmm.models import WordModels
from robustlab.hmm.units import Inventory
from robustlab.recognition.catalogue import methods
from robustlab.recognition.confidence import UNCALIBRATED, Calibration
from robustlab.recognition.fitting import model_arrays, model_from
from robustlab.recognition.language import Vocabulary
from robustlab.recognition.method import Method
from robustlab.recognition.pipeline import Fitted

_ADDED_PARAMETERS: dict[int, dict[str, Any]] = {
    2: {
        "c0": True,
        "endpoints": "loose",
        "fft_factor": 1,
        "follow_duration": False,
        "grand_variance": False,
        "mean_powers": False,
        "output_floor": 0.01,
        "shared_floor": False,
    },
    3: {"shortlist": 0, "sketch": False},
    4: {
        "cepstral_lifter": 0.0,
        "mel_style": "area",
        "raw_energy": False,
        "remove_dc": False,
        "window": "hamming",
    },
    5: {
        "frequent": 10,
        "language_model": "none",
        "lexicon": "",
        "lm_weight": 10.0,
        "noise_from": "ends",
        "rate": 8000,
        "units": "auto",
    },
    6: {"phone_states": 3},
    7: {"first_warps": 4},
}
"""What each version of a recogniser added, with the values at which older ones keep their answers."""

_PHONES = "phones/"
"""From version 7 on, a file may hold a second model, the phone loop, under this prefix."""
_OLD_FIRST_PASS_PENALTY = 80.0
"""Before version 8, a first pass had this word penalty, whatever the method's."""


def _parts(method: Method) -> list[str]:
    parts = [type(part).__name__ for part in (method.front_end, *method.steps)]
    if getattr(method.front_end, "detector", None):
        parts.append("detector")
    return parts


def _arrays_of(fitted: Fitted, prefix: str) -> dict[str, Any]:
    model = fitted.model
    optional: dict[str, Inventory | Bigram | None] = {"inventory": model.inventory, "bigram": model.bigram}
    groups = {"model": model_arrays(model)} | {
        name: part.as_arrays() for name, part in optional.items() if part
    }
    groups |= {f"step{index}": learnt for index, learnt in enumerate(fitted.learnt)}
    groups |= {f"earlier_model{index}": model_arrays(one) for index, one in enumerate(fitted.earlier_models)}
    return {
        f"{prefix}{group}/{name}": array
        for group, members in groups.items()
        for name, array in members.items()
    }


def save_fitted(
    fitted: Fitted, training: dict[str, Any], calibration: Calibration, phones: Fitted | None, path: PathLike
) -> None:
    method = fitted.method
    header = header_for("recogniser") | {
        "method": method.name,
        "parts": _parts(method),
        "params": method.values,
        "words": fitted.model.words,
        "training": training,
        "confidence": dict(calibration),
        "trained_on": fitted.model.trained_on,
        "first_pass_penalty": fitted.first_pass_penalty,
    }
    arrays = _arrays_of(fitted, "")
    if phones:
        header["phones"] = {"params": phones.method.values, "words": phones.model.words}
        arrays |= _arrays_of(phones, _PHONES)
    buffer = io.BytesIO()
    np.savez_compressed(buffer, header=np.array(json.dumps(header)), **arrays)
    write_file(path, buffer.getvalue())


def _advice_to_upgrade(header: dict[str, Any]) -> str:
    stored, running = header["release"], __version__
    return f" If it comes from a newer robustlab (the file names {stored}, and this is {running}), upgrade."


def _as_stored(method: Method, header: dict[str, Any], path: PathLike) -> Method:
    newer: dict[str, Any] = {}
    for version, added in _ADDED_PARAMETERS.items():
        if header["version"] < version:
            newer |= added
    method = method.set_ours(newer)
    stored = dict(header["params"])
    values = {name: declared.default for name, declared in method._settable().items()}
    for name in stored.keys() - newer.keys():
        if (
            SHADOWED_PREFIX + name in values.keys() - stored.keys()
        ):  # Stored when a user's name and ours were one.
            stored[SHADOWED_PREFIX + name] = stored.pop(name)
    try:
        # Before version 8 a name that two steps have was stored once, with the value of the second.
        changes = {name: value for name, value in stored.items() if values.get(name) != value or "__" in name}
        return Settings.set(method, **changes)
    except ParameterError as error:
        unknown = ", ".join(sorted(stored.keys() - values.keys()))
        cause = f"{method.name} has no parameter {unknown} here." if unknown else str(error)
        raise StorageError(
            f"{path} has settings that cannot be used: {cause}{_advice_to_upgrade(header)}"
        ) from None


def _fitted_from(
    arrays: dict[str, Any], prefix: str, method: Method, header: dict[str, Any], path: PathLike
) -> Fitted:
    def group(name: str) -> dict[str, Any]:
        start = f"{prefix}{name}/"
        return {key.removeprefix(start): array for key, array in arrays.items() if key.startswith(start)}

    def optional(kind: Any, name: str) -> Any:
        return kind.from_arrays(stored) if (stored := group(name)) else None

    method = _as_stored(method, header, path)
    vocabulary = Vocabulary(
        tuple(header["words"]), optional(Inventory, "inventory"), optional(Bigram, "bigram")
    )
    trained_on = header.get("trained_on") or _trained_on(method, header["training"])

    def model(name: str) -> WordModels:
        found = model_from(method, vocabulary, group(name))
        if fault := found.shape_fault():
            raise StorageError(f"{path} is damaged: its model has {fault}. Train it again.")
        return replace(found, trained_on=trained_on)

    stages = sum(step.retrains for step in method.steps)
    return Fitted(
        method,
        model("model"),
        tuple(group(f"step{index}") for index in range(len(method.steps))),
        earlier_models=tuple(model(f"earlier_model{index}") for index in range(stages)),
        first_pass_penalty=header.get("first_pass_penalty", _OLD_FIRST_PASS_PENALTY),
    )


def _trained_on(method: Method, training: dict[str, Any]) -> str:
    """For a file from before version 8. Any channel will do for the one that it names."""
    test = Condition(snr=training["snr"], channel="none" if training["channel"] == "none" else "desk")
    return "clean" if all(condition.is_clean for condition in method.training.conditions(test)) else "noisy"


def load_fitted(
    path: PathLike, method: Method | None
) -> tuple[Fitted, dict[str, Any], Calibration, Fitted | None]:
    """What `save_fitted` was given."""
    content = read_file(path)
    try:
        arrays = dict(np.load(io.BytesIO(content), allow_pickle=False))
        header = checked_header(json.loads(str(arrays["header"])), "recogniser", path)
        method = method or methods().get(header["method"])
        if method is None or _parts(method) != header["parts"]:
            raise StorageError(
                f"{path} was made by the method {header['method']!r} ({', '.join(header['parts'])}). "
                "Files hold no code, so pass that method as `method=`." + _advice_to_upgrade(header)
            )
        calibration = header["confidence"] if header["version"] >= 3 else UNCALIBRATED
        phones = None
        if "phones" in header:
            phones = _fitted_from(arrays, _PHONES, method, header | header["phones"], path)
        return _fitted_from(arrays, "", method, header, path), header["training"], calibration, phones
    except (*DAMAGED_FILE_ERRORS, OSError, RuntimeError):
        raise StorageError(f"{path} is damaged, or is not a robustlab recogniser. Train it again.") from None

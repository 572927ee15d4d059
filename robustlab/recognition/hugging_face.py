"""`hf:MODEL`: a Hugging Face model as an outside recogniser. None of its repository's code is ever run."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache, partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from robustlab.core.errors import ParameterError, RecogniserError, how_to_install
from robustlab.core.lazy import LazyModule
from robustlab.core.units import Array
from robustlab.recognition.external import External

PREFIX = "hf:"

_NAME = re.compile(r"hf:(.+?)(?::([a-z]{2,3}))?")
_WHISPER_SECONDS = 30
# Whisper's own limit is 448 tokens for its 30 s. Where it repeats itself in noise, it would use them all.
_TOKENS_A_SECOND, _LEAST_TOKENS, _MOST_TOKENS = 15, 20, 440

hub = LazyModule("huggingface_hub")
transformers = LazyModule("transformers")


def hugging_face(name: str) -> External:
    """From "hf:MODEL" or "hf:MODEL:LANGUAGE". Its weights are not loaded until a transcript is needed."""
    if not (parts := _NAME.fullmatch(name)):
        raise ParameterError("hf: needs a model's name or folder, as in hf:openai/whisper-tiny.")
    if not (find_spec("transformers") and find_spec("torch")):
        raise RecogniserError(f"{name} needs PyTorch and Transformers. Run {how_to_install('hf')}.")
    model, language = parts.groups()
    folder = Path(model).expanduser()
    if folder.is_dir():
        model, revision = str(folder.resolve()), _state_of(folder)
    else:
        folder = _configuration_from_hub(model)
        revision = folder.name
    _check(name, _read(folder / "config.json"), language)
    processor = _read(folder / "processor_config.json").get("feature_extractor", {})
    rate = (_read(folder / "preprocessor_config.json") or processor).get("sampling_rate", 16_000)
    return External(
        partial(_transcribe, model, revision, language),
        name=name,
        rate=rate,
        version=f"{revision}, transformers {version('transformers')}",
    )


def _state_of(folder: Path) -> str:
    """It changes when a file does."""
    files = sorted(file for file in folder.iterdir() if file.is_file())
    state = [folder.resolve(), *((file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in files)]
    return hashlib.sha256(repr(state).encode()).hexdigest()


@cache
def _configuration_from_hub(model: str) -> Path:
    """The folder of its downloaded settings, which is named after the model's commit."""
    try:
        folder = Path(hub.hf_hub_download(model, "config.json")).parent
    except Exception as error:
        raise RecogniserError(
            f"{PREFIX}{model} is no folder here, and could not be had from Hugging Face "
            f"({_first_line(error)}). Check the name and the network. To work offline, run "
            f"`hf download {model} --local-dir FOLDER` on another machine, and give {PREFIX}FOLDER."
        ) from error
    for file in ("preprocessor_config.json", "processor_config.json"):
        try:
            hub.hf_hub_download(model, file)
        except (OSError, hub.errors.EntryNotFoundError):
            continue
        break
    return folder


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__


def _read(file: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(file.read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def _check(name: str, configuration: dict[str, Any], language: str | None) -> None:
    if not configuration:
        raise RecogniserError(
            f"{name} has no config.json that can be read. Name a folder that holds a model."
        )
    if "auto_map" in configuration or "custom_pipelines" in configuration:
        raise RecogniserError(
            f"{name} brings code of its own, which robustlab never runs. If you trust it, load it yourself "
            "and wrap it in robustlab.External."
        )
    if language and configuration.get("model_type") != "whisper":
        raise ParameterError(f"{name}: only Whisper can be told the language. Leave out :{language}.")


@contextmanager
def _quietly() -> Iterator[None]:
    """It would repeat its advice for every utterance."""
    verbosity = transformers.logging.get_verbosity()
    transformers.logging.set_verbosity_error()
    try:
        yield
    finally:
        transformers.logging.set_verbosity(verbosity)


@lru_cache(maxsize=2)
def _pipeline(model: str, revision: str) -> Any:
    options = {} if Path(model).is_dir() else {"revision": revision}
    try:
        return transformers.pipeline(
            "automatic-speech-recognition", model, trust_remote_code=False, **options
        )
    except Exception as error:
        raise RecogniserError(
            f"it could not be loaded as a speech recogniser, or not downloaded: {_first_line(error)}"
        ) from error


def _pieces(samples: Array, rate: int) -> Iterator[Array]:
    """Cut at the quietest moments, to fit Whisper's window. Its own way of moving on can skip much speech."""
    longest, moment = _WHISPER_SECONDS * rate, rate // 5
    while len(samples) > longest:
        starts = np.arange(longest // 3, 2 * longest // 3, moment // 2)
        powers = [np.square(samples[start : start + moment]).sum() for start in starts]
        cut = starts[np.argmin(powers)] + moment // 2
        yield samples[:cut]
        samples = samples[cut:]
    yield samples


def _transcribe(model: str, revision: str, language: str | None, samples: Array, rate: int) -> str:
    """By greedy decoding, so the same audio always gives the same text."""
    texts = []
    with _quietly():
        pipeline = _pipeline(model, revision)
        for piece in _pieces(samples, rate) if pipeline.model.config.model_type == "whisper" else [samples]:
            options: dict[str, Any] = {}
            if pipeline.model.can_generate():
                tokens = min(_LEAST_TOKENS + round(_TOKENS_A_SECOND * len(piece) / rate), _MOST_TOKENS)
                options["generate_kwargs"] = {"num_beams": 1, "do_sample": False, "max_new_tokens": tokens}
                if language:
                    options["generate_kwargs"] |= {"language": language, "task": "transcribe"}
            texts.append(pipeline({"raw": piece, "sampling_rate": rate}, **options)["text"])
    return " ".join(texts)

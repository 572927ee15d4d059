"""`hf:MODEL`: a Hugging Face model as an outside recogniser. None of its repository's code is ever run."""

import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from robustlab.core.errors import ParameterError, RecogniserError, how_to_install
from robustlab.core.importing import LazyModule
from robustlab.core.parameters import unknown
from robustlab.core.units import Array
from robustlab.recognition.external import External

PREFIX = "hf:"

_LOWEST = {"torch": "2.10", "transformers": "5.5"}  # Under earlier ones, a model's files can run code.
_NAME = re.compile(r"hf:(.+?)(?::([a-z]{2,3}))?((?::\w+=.*)?)")
_DEFAULTS = {"device": "cpu", "dtype": "float32"}
_DTYPES = "float32", "float16", "bfloat16"
_HEADS = "AutoModelForCTC", "AutoModelForTDT", "AutoModelForRNNT", "AutoModelForSpeechSeq2Seq"
_GREEDY = {"num_beams": 1, "do_sample": False}
_WHISPER_SECONDS, _WHISPER_TOKENS, _PROMPT_TOKENS = 30, 448, 8
_SHORTEST_SPLIT_SECONDS = 4
# A model that writes faster than both of these is repeating itself. Tokens alone would not show it, because
# a Bengali or Georgian letter takes about two.
_TOKENS_A_SECOND, _CHARACTERS_A_SECOND, _ALLOWANCE = 15, 25, 20

hub = LazyModule("huggingface_hub")
torch = LazyModule("torch")
transformers = LazyModule("transformers")
versions = LazyModule("packaging.version")  # Transformers requires it.


def hugging_face(name: str) -> External:
    """From "hf:MODEL[:LANGUAGE][:device=...][:dtype=...]". The first transcript loads the weights."""
    if not (parts := _NAME.fullmatch(name)):
        raise ParameterError("hf: needs a model's name or folder, as in hf:openai/whisper-tiny.")
    libraries = _checked_libraries(name)
    model, language, options = parts.groups()
    device, dtype = _device_and_dtype(name, options)
    folder = Path(model).expanduser()
    if folder.is_dir():
        model, revision = str(folder.resolve()), _state_of(folder)
    else:
        folder = _configuration_from_hub(model)
        revision = folder.name
    _check_configuration(name, folder)
    processor = _read(folder / "processor_config.json").get("feature_extractor", {})
    rate = (_read(folder / "preprocessor_config.json") or processor).get("sampling_rate", 16_000)
    return External(
        partial(_transcribe, (model, revision, device, dtype), _language_options(name, folder, language)),
        name=name,
        rate=rate,
        version=f"{revision}, {libraries}, {device}, {dtype}",
    )


def _checked_libraries(name: str) -> str:
    """Their names and versions."""
    if not all(map(find_spec, _LOWEST)):
        raise RecogniserError(f"{name} needs PyTorch and Transformers. Run {how_to_install('hf')}.")
    # After an upgrade, a running Python still has the version that it imported.
    found = {key: getattr(sys.modules.get(key), "__version__", None) or version(key) for key in _LOWEST}
    if old := [key for key in _LOWEST if versions.parse(found[key]) < versions.parse(_LOWEST[key])]:
        python = subprocess.list2cmdline([sys.executable]) if os.name == "nt" else shlex.quote(sys.executable)
        installed = " and ".join(f"{key} {found[key]}" for key in old)
        wanted = " ".join(f'"{key}>={_LOWEST[key]}"' for key in old)
        raise RecogniserError(
            f"{name} is not loaded, because with {installed} a model's files can run code on this computer. "
            f"Run `{python} -m pip install {wanted}`, and restart Python."
        )
    return ", ".join(f"{key} {number}" for key, number in found.items())


def _device_and_dtype(name: str, options: str) -> tuple[str, str]:
    given = dict(re.findall(r":(\w+)=(.*?)(?=:\w+=|$)", options))
    for key in given.keys() - _DEFAULTS.keys():
        raise unknown("option of hf:MODEL", key, _DEFAULTS)
    device, dtype = (_DEFAULTS | given).values()
    if dtype not in _DTYPES:
        raise unknown("dtype", dtype, _DTYPES)
    if device != "cpu":
        try:
            torch.zeros(1, device=device).item()
        except Exception as error:
            raise ParameterError(
                f"{name}: PyTorch cannot use the device {device!r} here ({_first_line(error)}). Name one "
                "that this computer has, as in hf:openai/whisper-tiny:en:device=cpu."
            ) from error
    return device, dtype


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
    for file in ("preprocessor_config.json", "processor_config.json", "generation_config.json"):
        with suppress(OSError, hub.errors.EntryNotFoundError):
            hub.hf_hub_download(model, file, revision=folder.name)
    return folder


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0] or type(error).__name__


def _read(file: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(file.read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return {}


def _check_configuration(name: str, folder: Path) -> None:
    configuration = _read(folder / "config.json")
    if not configuration:
        raise RecogniserError(
            f"{name} has no config.json that can be read. Name a folder that holds a model."
        )
    if "auto_map" in configuration or "custom_pipelines" in configuration:
        raise RecogniserError(
            f"{name} brings code of its own, which robustlab never runs. If you trust it, load it yourself "
            "and wrap it in robustlab.External."
        )


def _language_options(name: str, folder: Path, language: str | None) -> dict[str, str]:
    if not language:
        return {}
    if _read(folder / "config.json").get("model_type") != "whisper":
        raise ParameterError(f"{name}: only Whisper can be told the language. Leave out :{language}.")
    generation = _read(folder / "generation_config.json")
    if generation.get("is_multilingual") is False:
        if language != "en":
            raise ParameterError(f"{name}: this Whisper knows only English. Name a multilingual one.")
        return {}
    codes = sorted(token.strip("<|>") for token in generation.get("lang_to_id", ()))
    if language not in codes:
        raise ParameterError(
            f"{name}: the model's generation_config.json has no language {language!r}. "
            + (f"It has {', '.join(codes)}." if codes else f"It lists none, so leave out :{language}.")
        )
    return {"language": language, "task": "transcribe"}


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
def _pipeline(model: str, revision: str, device: str, dtype: str) -> Any:
    source = {"trust_remote_code": False} | ({} if Path(model).is_dir() else {"revision": revision})
    try:
        network, missing = _network(model, source, dtype)
        if not missing:
            return transformers.AutomaticSpeechRecognitionPipeline(
                model=network,
                feature_extractor=transformers.AutoFeatureExtractor.from_pretrained(model, **source),
                tokenizer=transformers.AutoTokenizer.from_pretrained(model, **source),
                device=device,
            )
    except Exception as error:
        raise RecogniserError(
            f"it could not be loaded as a speech recogniser, or not downloaded: {_first_line(error)}"
        ) from error
    raise RecogniserError(
        f"its checkpoint lacks {len(missing)} of the weights, such as {missing[0]}, so it would write random "
        "text. A model that is only pretrained has no output layer. Name one that was fine-tuned to "
        "recognise speech, such as hf:facebook/wav2vec2-base-960h"
    )


def _network(model: str, source: dict[str, Any], dtype: str) -> tuple[Any, list[str]]:
    """With the weights that its checkpoint lacks, for which a pipeline would use random numbers."""
    config = transformers.AutoConfig.from_pretrained(model, **source)
    for head in filter(None, (getattr(transformers, name, None) for name in _HEADS)):
        if type(config) in head._model_mapping:
            network, report = head.from_pretrained(model, dtype=dtype, output_loading_info=True, **source)
            # wav2vec 2.0 uses that vector only in training, and published checkpoints leave it out.
            return network, sorted(key for key in report["missing_keys"] if "masked_spec_embed" not in key)
    raise RecogniserError(f"Transformers has no recogniser of the type {config.model_type}")


@dataclass
class _LoopGuard:
    """A stopping criterion for a decoder that writes more than anyone could say. It counts the tokens."""

    tokenizer: Any
    seconds: float
    tokens: int = 0

    def __call__(self, sequences: Any, scores: Any, **others: Any) -> bool:
        self.tokens += 1
        if self.tokens < _ALLOWANCE + round(_TOKENS_A_SECOND * self.seconds):
            return False
        text = self.tokenizer.decode(sequences[0], skip_special_tokens=True)
        return len(text) > _ALLOWANCE + _CHARACTERS_A_SECOND * self.seconds


def _quietest_moment(samples: Array, rate: int) -> int:
    """In the middle third."""
    moment = rate // 5
    starts = np.arange(len(samples) // 3, 2 * len(samples) // 3, moment // 2)
    powers = [np.square(samples[start : start + moment]).sum() for start in starts]
    return int(starts[np.argmin(powers)]) + moment // 2


def _texts(pipeline: Any, options: dict[str, Any], samples: Array, rate: int) -> Iterator[str]:
    """Of each piece. Audio that does not fit an attention decoder, or whose text does not, is cut."""
    config = pipeline.model.config
    # Whisper's own way of moving its window on can skip much speech.
    while config.model_type == "whisper" and len(samples) > _WHISPER_SECONDS * rate:
        cut = _quietest_moment(samples[: _WHISPER_SECONDS * rate], rate)
        yield from _texts(pipeline, options, samples[:cut], rate)
        samples = samples[cut:]
    audio = {"raw": samples, "sampling_rate": rate}
    if not pipeline.type.startswith("seq2seq"):
        # CTC and transducers stop at the audio's last frame. A transducer's tokens include its blanks.
        unlimited = _GREEDY | {"max_new_tokens": len(samples)}
        yield pipeline(audio, generate_kwargs=unlimited if pipeline.model.can_generate() else {})["text"]
        return
    guard = _LoopGuard(pipeline.tokenizer, len(samples) / rate)
    limit = getattr(config, "max_target_positions", _WHISPER_TOKENS) - _PROMPT_TOKENS
    stopping = {"max_new_tokens": limit, "stopping_criteria": transformers.StoppingCriteriaList([guard])}
    text = pipeline(audio, generate_kwargs=_GREEDY | options | stopping)["text"]
    if guard.tokens < limit or guard.seconds < _SHORTEST_SPLIT_SECONDS:
        yield text
        return
    for piece in np.split(samples, [_quietest_moment(samples, rate)]):
        yield from _texts(pipeline, options, piece, rate)


def _transcribe(model: tuple[str, ...], options: dict[str, Any], samples: Array, rate: int) -> str:
    """By greedy decoding, so the same audio always gives the same text."""
    with _quietly():
        return " ".join(_texts(_pipeline(*model), options, samples, rate))

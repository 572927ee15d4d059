"""What a command's arguments stand for: its recordings, and the flags that several commands share."""

import argparse
import glob
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from robustlab.audio.channels import ChannelLike
from robustlab.audio.formats import holds_sound, is_sound_suffix
from robustlab.audio.rooms import Room
from robustlab.core.errors import CorpusError, ParameterError
from robustlab.corpora.readers.files import files_under, lines_of, locate
from robustlab.corpora.readers.kaldi import INDEX, SEGMENTS, indexed_files
from robustlab.corpora.readers.manifest import manifest_files

_LIST_SUFFIXES = (".scp", ".csv", ".tsv", ".json", ".jsonl", ".txt", ".lst", ".list")


@dataclass(frozen=True)
class Input:
    file: str
    id: str = ""
    """The utterance's, if a Kaldi list gives one."""


def expanded(arguments: Iterable[str]) -> list[str]:
    """Windows shells leave wildcards to the program. One that matches nothing stays, to be complained of."""
    files = []
    for argument in arguments:
        matches = []
        if ("*" in argument or "?" in argument) and not glob.glob(glob.escape(argument)):  # noqa: PTH207
            # Brackets are common in the names of folders, and are no wildcard on Windows.
            matches = sorted(glob.glob(argument.replace("[", "[[]"), recursive=True))  # noqa: PTH207
        files += matches or [argument]
    return files


def inputs_from(arguments: Sequence[str]) -> list[Input]:
    inputs = [item for argument in expanded(arguments) for item in _inputs_at(argument)]
    if not inputs:
        raise ParameterError(f"There are no recordings in {', '.join(arguments)}.")
    return inputs


def _inputs_at(argument: str) -> list[Input]:
    path = Path(argument)
    try:
        is_folder, is_file = path.is_dir(), path.is_file()
    except OSError:  # The reader says why.
        return [Input(argument)]
    if is_folder:
        sounds = [Input(str(file)) for file in files_under(path)[0]]
        if not sounds and (path / INDEX).is_file():
            return _listed_in(path / INDEX)
        return sounds
    if is_file and path.suffix.lower() in _LIST_SUFFIXES and not holds_sound(path):
        return _listed_in(path)
    return [Input(argument)]


def _listed_in(path: Path) -> list[Input]:
    """A table with a column of paths, a path on each line, or Kaldi's id and path on each."""
    if path.suffix.lower() != ".scp" and (files := manifest_files(path)) is not None:
        return [Input(str(file)) for file in files]
    lines = [line.strip("\"'") for _, line in lines_of(path)]
    files = [locate(line, path.parent, Path.cwd()) for line in lines]
    if any(_exists(file) and holds_sound(file) for file in files):
        return [Input(str(file)) for file in files]
    if path.suffix.lower() == ".scp" and any(len(line.split()) > 1 for line in lines):
        if (segments := path.with_name(SEGMENTS)).exists():
            raise CorpusError(
                f"{segments} cuts recordings into parts, and this command takes whole files. Write the parts "
                "out with extract-segments, and list those in wav.scp."
            )
        return [Input(str(file), utterance) for utterance, (_, file) in indexed_files(path).items()]
    if all(is_sound_suffix(file.suffix) for file in files):  # Each is then reported as missing.
        return [Input(str(file)) for file in files]
    raise CorpusError(
        f"{path} is neither audio nor a list of recordings. A list has a path on each line, or a column "
        "headed `path`, or is a Kaldi .scp."
    )


def _exists(file: Path) -> bool:
    try:
        return file.is_file()
    except OSError:  # A line of prose can be too long for a name.
        return False


# What the flags that several commands share stand for.


def settings_from(pairs: Sequence[str]) -> dict[str, list[str]]:
    settings: dict[str, list[str]] = {}
    for pair in pairs:
        name, _, values = pair.partition("=")
        if not name or not values:
            raise ParameterError(f"--set takes KEY=VALUE or KEY=VALUE,VALUE, not {pair!r}.")
        settings.setdefault(name.replace("-", "_"), []).extend(values.split(","))
    return settings


def settings_of(args: argparse.Namespace) -> dict[str, list[str]]:
    return settings_from(args.set) | ({"lexicon": [args.lexicon]} if args.lexicon else {})


def channels_of(args: argparse.Namespace) -> list[ChannelLike]:
    given = {name: values for name in Room().parameters if (values := getattr(args, name))}
    if not given:
        return [args.channel]
    if args.channel != "room":
        raise ParameterError(
            f"--{next(iter(given))} describes the generated room, so it needs --channel room."
        )
    return [Room(**dict(zip(given, values, strict=True))) for values in product(*given.values())]


def print_json(rows: list[dict[str, Any]] | dict[str, Any]) -> None:
    print(json.dumps(rows, indent=1))

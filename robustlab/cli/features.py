"""The `features` command: the toolbox's features for many files, in NumPy's, HTK's or Kaldi's format."""

import argparse
import os
import re
import struct
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, takewhile
from pathlib import Path, PurePath
from typing import NamedTuple

import numpy as np

from robustlab import toolbox
from robustlab.audio.reading import RATES
from robustlab.cli.inputs import Input, inputs_from, settings_from
from robustlab.core.errors import AudioError, ParameterError, StorageError
from robustlab.core.files import replacing, write_atomically
from robustlab.core.terminal import Progress
from robustlab.core.units import Array
from robustlab.corpora.labels import counted
from robustlab.recognition.recogniser import load_recogniser
from robustlab.toolbox.analysis import front_end_for

# Write feature files: NumPy's .npy, HTK's parameter files, and Kaldi's ark and scp.

_HTK_USER = 9  # HTK's own MFCC kinds put c0 last, and would be misread.


class Item(NamedTuple):
    key: str
    features: Array
    hop_seconds: float


def write_npy(items: Iterable[Item], folder: Path) -> None:
    for item in items:
        with replacing(folder / f"{item.key}.npy") as file:
            np.save(file, item.features)


def write_htk(items: Iterable[Item], folder: Path) -> None:
    for item in items:
        frames, width = item.features.shape
        with replacing(folder / f"{item.key}.htk") as file:
            file.write(struct.pack(">iihh", frames, round(item.hop_seconds * 1e7), 4 * width, _HTK_USER))
            file.write(item.features.astype(">f4").data)


def write_kaldi(items: Iterable[Item], folder: Path) -> None:
    """One archive, and its index. With no items, an earlier archive is left alone."""
    items = iter(items)
    first = next(items, None)
    if first is None:
        return
    archive = folder.resolve() / "feats.ark"
    index = []
    with replacing(archive) as file:
        for item in chain([first], items):
            file.write(item.key.encode(errors="replace") + b" ")
            index.append(f"{item.key} {archive}:{file.tell()}\n")
            frames, width = item.features.shape
            file.write(b"\0BFM " + struct.pack("<bibi", 4, frames, 4, width))
            file.write(item.features.astype("<f4", copy=False).data)
    write_atomically(archive.with_suffix(".scp"), "".join(index).encode(errors="replace"))


WRITERS = {"npy": write_npy, "htk": write_htk, "kaldi": write_kaldi}


# The `features` command: the toolbox's features for many files.


def keys_for(inputs: Sequence[Input]) -> dict[str, Path]:
    """A name for each file, sorted as Kaldi wants: its id, or the shortest form that tells them all apart.

    >>> list(keys_for([Input("in/yes/a 1.wav"), Input("in/no/a 1.wav")])), list(keys_for([Input("in/a.wav")]))
    (['no-a_1', 'yes-a_1'], ['a'])
    """
    # Not resolved, so that links keep their names.
    distinct = {(PurePath(os.path.abspath(item.file)), item.id): Path(item.file) for item in inputs}  # noqa: PTH100
    paths, ids = zip(*distinct, strict=True)
    full_names = distinguishing_names(paths)
    for names in ([path.stem for path in paths], [PurePath(name).stem for name in full_names], full_names):
        keys = [re.sub(r"[\s/\\:]", "_", given or name) for given, name in zip(ids, names, strict=True)]
        if len({key.casefold() for key in keys}) == len(keys):  # Some disks ignore case.
            return dict(sorted(zip(keys, distinct.values(), strict=True)))
    folded = [key.casefold() for key in keys]
    duplicate = next(key for key in keys if folded.count(key.casefold()) > 1)
    raise ParameterError(f"Two files would both be written as {duplicate}. Rename one.")


def distinguishing_names(paths: Sequence[PurePath]) -> list[str]:
    """Each absolute path as one name, without the folders that all share. Two drives share none.

    >>> from pathlib import PureWindowsPath
    >>> distinguishing_names([PureWindowsPath("C:/in/a.wav"), PureWindowsPath("D:/in/a.wav")])
    ['C-in-a.wav', 'D-in-a.wav']
    """
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    shared = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))
    return [re.sub(r":?[/\\]+", "-", str(PurePath(*path.parts[shared:]))).lstrip("-") for path in paths]


def run_features(args: argparse.Namespace) -> int:
    settings = settings_from(args.set)
    if any(len(values) > 1 for values in settings.values()):
        raise ParameterError("features takes one value for each --set key.")
    params = {name: values[0] for name, values in settings.items()}
    method = load_recogniser(args.recogniser) if args.recogniser else args.method
    # What would fail at any rate is refused once, not for each file.
    front_end_for(method, args.rate or RATES[-1], params, for_features=True)
    files = keys_for(inputs_from(args.files))
    failures: list[str] = []
    rates: set[int] = set()

    def items() -> Iterator[Item]:
        with Progress(len(files), "file") as bar:
            for key, file in files.items():
                try:
                    samples, rate = toolbox.load(file, rate=args.rate)
                    framing = front_end_for(method, rate, params).framing
                    features = toolbox.features(samples, method, rate=rate, **params)
                except (AudioError, ParameterError) as error:
                    failures.append(f"{file}: {str(error).removeprefix(f'{file}: ')}")
                else:
                    rates.add(framing.rate)
                    yield Item(key, features, framing.hop / framing.rate)
                bar.advance()

    try:
        args.out.mkdir(parents=True, exist_ok=True)
        WRITERS[args.format](items(), args.out)
    except OSError as error:
        raise StorageError(
            f"{args.out} cannot be written ({error.strerror}). No file is left half done."
        ) from None
    if len(rates) > 1:
        found = ", ".join(map(str, sorted(rates)))
        print(
            f"warning: Features at different rates ({found} Hz) do not compare. Add --rate.", file=sys.stderr
        )
    for failure in failures:
        print(failure, file=sys.stderr)
    print(f"Wrote the features of {counted(len(files) - len(failures), 'file')} to {args.out}.")
    return 1 if failures else 0

"""Write feature files: NumPy's .npy, HTK's parameter files, and Kaldi's ark and scp."""

import struct
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustlab.core.files import replacing, write_atomically
from robustlab.core.units import Array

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

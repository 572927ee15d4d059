"""Corpora that list their recordings, in one file or in one for each split."""

import os
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.held_out import split_named, tested_split
from robustlab.corpora.readers.kaldi import INDEX, read_kaldi
from robustlab.corpora.readers.manifest import is_manifest, read_manifest
from robustlab.corpora.recordings import Listing, Recording


def lists_among(files: Sequence[Path]) -> list[Path]:
    """The manifests and Kaldi indexes with no other in a folder above. `files` go from the top down."""
    found: list[Path] = []
    for file in files:
        if not any(above.parent in file.parent.parents for above in found) and (
            file.name == INDEX or is_manifest(file)
        ):
            found.append(file)
    return found


def read_lists(lists: Sequence[Path], root: Path) -> Listing:
    if len({file.parent for file in lists}) == 1 and not any(split_named(file.stem) for file in lists):
        # Common Voice, without its splits.
        lists = [file for file in lists if file.stem == "validated"] or lists
    if len(lists) == 1:
        return replace(_read(lists[0], root), lists=tuple(lists))

    named = {file: _split_of(file, root) for file in lists}
    splits = {file: split for file, split in named.items() if split}
    tested = tested_split(splits.values())
    # Two languages, each with its splits, are two corpora.
    corpus_folders = {_above_splits(file, root) for file in splits}
    if {split == tested for split in splits.values()} != {True, False} or len(corpus_folders) > 1:
        names = ", ".join(file.relative_to(root).as_posix() for file in lists)
        raise CorpusError(f"{root} holds several lists of recordings ({names}). Name the one to use.")
    merged: dict[object, tuple[Path, Recording]] = {}
    for file, split in splits.items():
        is_test = split == tested
        for item in _read(file, root).recordings:
            source = os.path.normpath(str(item.source)), item.segment
            first, known = merged.setdefault(source, (file, replace(item, is_test=is_test)))
            # Twice in one set is harmless: Kaldi's recipes keep subsets of train.
            if known.is_test != is_test:
                raise CorpusError(f"{item.name} is listed in both {first} and {file}. Take it out of one.")
    test_lists = [file.relative_to(root).as_posix() for file, split in splits.items() if split == tested]
    if not any(item.is_test for _, item in merged.values()):
        raise CorpusError(f"{root / test_lists[0]} lists no recordings. Fill it in, or move it away.")
    return Listing([item for _, item in merged.values()], " and ".join(test_lists), lists=tuple(splits))


def _split_of(file: Path, root: Path) -> str | None:
    names = (file.stem, *reversed(file.parent.relative_to(root).parts))
    for name in names:
        if split := split_named(name):
            return split
    return None


def _above_splits(file: Path, root: Path) -> tuple[str, ...]:
    return tuple(takewhile(lambda name: split_named(name) is None, file.parent.relative_to(root).parts))


def _read(file: Path, root: Path) -> Listing:
    listing = Listing(read_kaldi(file), "") if file.name == INDEX else read_manifest(file)
    prefix = "".join(f"{part}/" for part in file.parent.relative_to(root).parts)
    return replace(
        listing, recordings=[replace(item, name=prefix + item.name) for item in listing.recordings]
    )

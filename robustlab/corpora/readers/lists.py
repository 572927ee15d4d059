"""Corpora that list their recordings, in one file or in one for each split."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.held_out import split_named, tested_split
from robustlab.corpora.listing import Listing, audio_key
from robustlab.corpora.readers.kaldi import INDEX, read_kaldi
from robustlab.corpora.readers.lhotse import is_lhotse, read_lhotse
from robustlab.corpora.readers.manifest import is_manifest, read_manifest
from robustlab.corpora.recordings import Recording


def lists_among(files: Sequence[Path]) -> list[Path]:
    """The manifests and Kaldi indexes with no other in a folder above. `files` go from the top down."""
    found: list[Path] = []
    for file in files:
        if not any(above.parent in file.parent.parents for above in found) and (
            file.name == INDEX or is_lhotse(file) or is_manifest(file)
        ):
            found.append(file)
    return found


def read_lists(lists: Sequence[Path], root: Path) -> Listing:
    if len({file.parent for file in lists}) == 1 and not any(split_named(file.stem) for file in lists):
        # Common Voice, without its splits.
        lists = [file for file in lists if file.stem == "validated"] or lists
    if len(lists) == 1:
        return _read(lists[0], root)

    named = {file: _split_of(file, root) for file in lists}
    splits = {file: split for file, split in named.items() if split}
    tested = tested_split(splits.values())
    # Two languages, each with its splits, are two corpora.
    corpus_folders = {_above_splits(file, root) for file in splits}
    if {split == tested for split in splits.values()} != {True, False} or len(corpus_folders) > 1:
        names = ", ".join(file.relative_to(root).as_posix() for file in lists)
        raise CorpusError(f"{root} holds several lists of recordings ({names}). Name the one to use.")
    parts = {file: _read(file, root) for file in splits}
    merged: dict[object, tuple[Path, Recording]] = {}
    ignored = [note for part in parts.values() for note in part.ignored]
    for file, part in parts.items():
        is_test = splits[file] == tested
        if part.tested_on:
            ignored.append(f"{file}: its column of splits is not used, since its name gives the split.")
        for item in part.recordings:
            first, known = merged.setdefault(audio_key(item), (file, replace(item, is_test=is_test)))
            # Twice in one set, and alike, is harmless: Kaldi's recipes keep subsets of train.
            if (known.is_test, known.word) != (is_test, item.word):
                raise CorpusError(f"{item.name} is listed in both {first} and {file}. Take it out of one.")
    test_lists = [file.relative_to(root).as_posix() for file, split in splits.items() if split == tested]
    if not any(item.is_test for _, item in merged.values()):
        raise CorpusError(f"{root / test_lists[0]} lists no recordings. Fill it in, or move it away.")
    # Each list may number its utterances from 1, or have its own parts of one file.
    uses = Counter(item.name for _, item in merged.values())
    recordings = [
        replace(item, name=f"{file.name}/{item.name}") if uses[item.name] > 1 else item
        for file, item in merged.values()
    ]
    return replace(
        next(iter(parts.values())),
        recordings=recordings,
        tested_on=" and ".join(test_lists),
        ignored=tuple(ignored),
        lists=tuple(file for part in parts.values() for file in part.lists),
    )


def _split_of(file: Path, root: Path) -> str | None:
    names = (file.stem, *reversed(file.parent.relative_to(root).parts))
    for name in names:
        if split := split_named(name):
            return split
    return None


def _above_splits(file: Path, root: Path) -> tuple[str, ...]:
    return tuple(takewhile(lambda name: split_named(name) is None, file.parent.relative_to(root).parts))


def _read(file: Path, root: Path) -> Listing:
    if file.name == INDEX:
        listing = read_kaldi(file)
    else:
        listing = read_lhotse(file) if is_lhotse(file) else read_manifest(file)
    prefix = "".join(f"{part}/" for part in file.parent.relative_to(root).parts)
    return replace(
        listing, recordings=[replace(item, name=prefix + item.name) for item in listing.recordings]
    )

"""Corpora that list their recordings, in one file or in one for each split."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import named
from robustlab.corpora.readers.files import content_of, is_json, locate_from_above, text_of
from robustlab.corpora.readers.kaldi import INDEX, read_kaldi
from robustlab.corpora.readers.manifest import is_manifest, read_manifest
from robustlab.corpora.readers.tables import Row, json_rows
from robustlab.corpora.recordings import Listing, Recording, audio_key, transcribed, without_repeats
from robustlab.corpora.splits import split_named, tested_split

# Read lhotse's manifests: cuts, or supervisions with the recordings beside them.

_USED = {"id", "recording_id", "start", "duration", "channel", "text", "speaker"}
_HEAD_BYTES = 2**16


def is_lhotse(path: Path) -> bool:
    """Whether `path` holds cuts or supervisions. A manifest of recordings alone has no transcripts."""
    if not is_json(path) or not path.is_file():
        return False
    head = content_of(path, _HEAD_BYTES)
    has_supervisions = "supervisions" in path.name and b'"recording_id"' in head
    return has_supervisions or bool(re.search(rb'"supervisions"\s*:\s*\[', head))


def read_lhotse(path: Path) -> Listing:
    """Each supervision becomes a recording, and is named by its id."""
    rows = json_rows(text_of(path), path)
    lists, audio = [path], {}
    if any("recording_id" in row.cells for row in rows):
        lists.append(path.with_name(path.name.replace("supervisions", "recordings")))
        audio = {row.cells.get("id"): row.cells for row in json_rows(text_of(lists[1]), lists[1])}
    records, fields = [], set()
    unsupervised = dict.fromkeys(audio)
    for row in rows:
        try:
            recording, offset, supervisions = _parts(row, audio)
            unsupervised.pop(recording["id"], None)
            if not supervisions:
                unsupervised[row.cells["id"]] = None
            for supervision in supervisions:
                records.append((row.place, _recording(supervision, recording, offset, row.place, path)))
                fields.update(supervision)
        except (LookupError, TypeError, ValueError) as error:
            raise CorpusError(f"{row.place}: this is not as lhotse writes it ({error!r}).") from None
    ignored = []
    if unused := sorted(fields - _USED):
        ignored.append(f"{path}: these fields are not used: {named(unused)}.")
    if unsupervised:
        ignored.append(f"{path} has no supervision for {named(list(map(str, unsupervised)))}: left out.")
    return Listing(without_repeats(records), "lhotse", ignored=tuple(ignored), lists=tuple(lists))


def _parts(row: Row, audio: Mapping[Any, Any]) -> tuple[Any, float, list[Any]]:
    """A row's recording, the time in it from which its supervisions count, and those supervisions."""
    cells = row.cells
    if "recording_id" in cells:
        if cells["recording_id"] not in audio:
            raise CorpusError(f"{row.place}: {cells['recording_id']} is not among the recordings. Add it.")
        return audio[cells["recording_id"]], 0.0, [cells]
    if "recording" not in cells:
        raise CorpusError(
            f"{row.place}: this cut is mixed, padded or only features, so no file holds its audio. Write the "
            "audio out with CutSet.save_audios."
        )
    return cells["recording"], cells["start"], cells.get("supervisions", [])


def _recording(supervision: Any, recording: Any, offset: float, place: str, manifest: Path) -> Recording:
    wanted = supervision.get("channel", 0)
    channels = wanted if isinstance(wanted, list) else [wanted]
    source = next((entry for entry in recording["sources"] if set(channels) <= set(entry["channels"])), None)
    # Resampling keeps the times, and we resample for ourselves.
    changes = [step["name"] for step in recording.get("transforms") or () if step["name"] != "Resample"]
    if source is None or source["type"] != "file" or changes:
        raise CorpusError(
            f"{place}: its audio is not simply a file, and robustlab runs no command, download or transform. "
            "Write the audio out with CutSet.save_audios."
        )
    if supervision.get("text") is None:
        raise CorpusError(f'{place}: {supervision["id"]} has no text. Add it, or "" if nothing is said.')
    start = max(round(offset + supervision["start"], 8), 0.0)
    is_one_of_several = len(channels) == 1 and len(source["channels"]) > 1
    return transcribed(
        str(supervision["id"]),
        locate_from_above(source["source"], manifest.parent),
        str(supervision["text"]),
        str(supervision.get("speaker") or ""),
        (start, start + supervision["duration"]),
        source["channels"].index(channels[0]) if is_one_of_several else None,
    )


# Corpora that list their recordings, in one file or in one for each split.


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

"""Work out words, speakers and the split from the way that files are named and kept."""

import os
import posixpath
import re
from collections import defaultdict
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias

import yaml

from robustlab.core.errors import CorpusError, ParameterError
from robustlab.corpora.checks.unread_lists import unlisted_recordings, unread_lists
from robustlab.corpora.labels import canonical_word, is_digit, named
from robustlab.corpora.readers.files import Pattern, content_of, files_under, unicode_text, without_extension
from robustlab.corpora.readers.lists import lists_among, read_lists
from robustlab.corpora.readers.sphinx import read_sphinx, sphinx_lists
from robustlab.corpora.readers.transcript_files import librispeech_lists, read_librispeech, read_sidecars
from robustlab.corpora.recordings import Listing, Recording
from robustlab.corpora.splits import (
    SPLIT_KEYWORDS,
    TESTING_LIST,
    TESTING_LISTS,
    by_paths,
    by_takes,
    by_testing_list,
    marked,
    split_level,
    split_named,
    testing_lists_above,
)

# The split that a Hugging Face dataset declares, under `configs` at the top of its README.md.

CARD = "README.md"


def by_dataset_card(listing: Listing, root: Path) -> Listing | None:
    """None unless the card's splits name the recordings themselves, and not tables or archives of them."""
    patterns = _declared_patterns(root / CARD)
    declared = [_split_holding(item.source, patterns, root) for item in listing.recordings]
    if len(set(declared) - {None}) < 2:
        return None
    kept = [item for item, name in zip(listing.recordings, declared, strict=True) if name]
    splits = [split_named(name) for name in declared if name]
    found = marked(replace(listing, recordings=kept), splits, f"the {{}} split of {CARD}")
    if found is None:
        raise CorpusError(
            f"{root / CARD} declares the splits {', '.join(patterns)}, and none is named as the test set. "
            "Rename that one to `test`."
        )
    left_out = [item.name for item, name in zip(listing.recordings, declared, strict=True) if not name]
    skipped = tuple(f"{name}: {CARD} puts it in no split." for name in left_out)
    return replace(found, skipped=(*listing.skipped, *skipped), lists=(*listing.lists, root / CARD))


def _declared_patterns(card: Path) -> dict[str, list[str]]:
    """The file patterns of each split of the default configuration."""
    text = unicode_text(content_of(card)) if card.is_file() else None
    header = re.match(r"---\s*\n(.*?)\n---", text or "", re.DOTALL)
    if not header or "data_files" not in header[1]:
        return {}
    try:
        configurations = yaml.safe_load(header[1])["configs"]
        defaults = [
            entry for entry in configurations if entry.get("default") or entry["config_name"] == "default"
        ]
        files = (defaults or configurations)[0].get("data_files", [])
        splits = [entry for entry in _as_list(files) if isinstance(entry, dict)]
        return {str(entry["split"]): list(map(str, _as_list(entry["path"]))) for entry in splits}
    except (yaml.YAMLError, AttributeError, LookupError, TypeError):
        raise CorpusError(
            f"{card} declares data_files in a form that is not understood. Under `configs`, give each "
            "entry of data_files a `split` and a `path`."
        ) from None


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _split_holding(file: Path | bytes, patterns: dict[str, list[str]], root: Path) -> str | None:
    if not patterns or not isinstance(file, Path):
        return None
    path = Path(os.path.normpath(file)).as_posix().removeprefix(f"{root.as_posix()}/")
    for split, globs in patterns.items():
        # fnmatch's * crosses folders, as ** does.
        if any(fnmatchcase(path, glob.removeprefix("./").replace("**/", "*")) for glob in globs):
            return split
    return None


# Work out words, speakers and the split from the way that files are named and kept.

_WORD_SPEAKER_TAKE = re.compile(r"(?P<word>[^_]+)_(?P<speaker>.+)_(?P<take>\d+)")
_SPEECH_COMMANDS = re.compile(r"(?P<speaker>.+)_nohash_\d+")

Fields: TypeAlias = dict[str, str] | str
"""What a path says, or why it says nothing."""


def list_recordings(path: Path, pattern: str | None = None) -> Listing:
    """The recordings at `path`, a folder or a list, with whatever else is there and was not used."""
    if path.is_file():
        if pattern is not None:
            raise ParameterError(f"{path} names its own words. A pattern is for a folder: leave it out.")
        return _with_split_of_paths(read_lists([path], path.parent))
    sounds, others = files_under(path)
    listing = (_from_lists(path, sounds, others) if pattern is None else None) or _from_paths(
        path, sounds, others, pattern
    )
    unread = unread_lists(listing, path, sounds, others, has_pattern=pattern is not None)
    return replace(listing, ignored=(*listing.ignored, *unread))


def _from_lists(root: Path, sounds: list[Path], others: list[Path]) -> Listing | None:
    if lists := sphinx_lists(others):
        listing = read_sphinx(lists, sounds)
    elif lists := librispeech_lists(others):
        listing = read_librispeech(lists, sounds, root)
    elif lists := lists_among(others):
        listing = read_lists(lists, root)
        _refuse_a_second_corpus(listing, sounds, root)
    else:
        return None
    unlisted = unlisted_recordings(listing, sounds, root)
    listing = replace(listing, ignored=(*listing.ignored, *unlisted))
    return by_dataset_card(listing, root) or _with_split_of_paths(listing)


def _with_split_of_paths(listing: Listing) -> Listing:
    """For a list that marks no test set."""
    return listing if listing.tested_on else by_paths(listing) or listing


def _with_split(listing: Listing, root: Path, others: list[Path]) -> Listing:
    """For a folder that has no list of its recordings."""
    return (
        by_dataset_card(listing, root)
        or _by_testing_lists(listing, others, root)
        or by_paths(listing)
        or listing
    )


def _from_paths(root: Path, sounds: list[Path], others: list[Path], pattern: str | None) -> Listing:
    depth = len(root.parts)
    names = ["/".join(file.parts[depth:]) for file in sounds]
    parsed = _by_convention(names) if pattern is None else _by_pattern(names, Pattern(pattern))
    read: list[tuple[str, dict[str, str]]] = []
    skipped = []
    for name, fields in zip(names, parsed, strict=True):
        if isinstance(fields, str):
            skipped.append(f"{name}: {fields}")
        else:
            read.append((name, fields))
    speakers_as_splits = {SPLIT_KEYWORDS.get(fields.get("speaker", "").lower()) for _, fields in read}
    if None not in speakers_as_splits and len(speakers_as_splits) > 1:  # As in 7_test_12.wav.
        read = [(name, fields | {"speaker": "", "split": fields["speaker"]}) for name, fields in read]
    recordings = [
        Recording(name, canonical_word(fields["word"]), fields.get("speaker", ""), None, root / name)
        for name, fields in read
    ]
    layout = "words in the paths" if pattern is None else f"the pattern {pattern}"
    listing = Listing(recordings, layout, skipped=tuple(skipped), guessed=pattern is None, has_labels=True)
    if pattern is None and (sidecars := read_sidecars(sounds, others, root)):
        # Where the paths mostly give the same words, they also give the speakers and the takes.
        word_of = {item.name: item.word for item in recordings}
        differing = [item.name for item in sidecars.recordings if word_of.get(item.name) != item.word]
        if len(differing) >= len(sidecars.recordings) / 2:
            return _with_split(sidecars, root, others)
        ignored = (
            f"The paths give the words. The transcript beside {named(differing)} differs, and is not used."
        )
        listing = replace(
            listing, lists=sidecars.lists, ignored=(ignored,) if differing else (), guessed=False
        )
    splits = [SPLIT_KEYWORDS.get(fields.get("split", "").lower()) for _, fields in read]
    listing = marked(listing, splits, "the paths marked {}") or _with_split(listing, root, others)
    if listing.tested_on:
        return listing
    return by_takes(listing, [fields.get("take", "") for _, fields in read]) or listing


def _refuse_a_second_corpus(listing: Listing, sounds: list[Path], root: Path) -> None:
    """A list in a subfolder stands for the whole folder only if no recordings lie apart from its own."""
    sources = (Path(os.path.normpath(str(item.source))) for item in listing.recordings)
    covered_folders = {file.parent for file in (*listing.lists, *sources)}
    if stray := next((file for file in sounds if covered_folders.isdisjoint(file.parents)), None):
        raise CorpusError(
            f"{root} holds a list of recordings, {listing.lists[0].relative_to(root).as_posix()}, and others "
            f"that it does not cover, such as {stray.relative_to(root).as_posix()}. Name the list, or the "
            "folder to use."
        )


def _by_testing_lists(listing: Listing, others: list[Path], root: Path) -> Listing | None:
    recordings = listing.recordings
    if not recordings:
        return None
    above = testing_lists_above(root)
    for file in (*(other for other in others if TESTING_LISTS.fullmatch(other.name)), *above):
        must_apply = file.name.lower() == TESTING_LIST and file not in above
        covers_all = all(file.parent in (root / item.name).parents for item in recordings)
        if covers_all and (flagged := by_testing_list(recordings, file, root)):
            listing = replace(listing, recordings=flagged, tested_on=file.name, is_split_by_takes=False)
            return replace(listing, lists=(*listing.lists, file))
        if must_apply and not covers_all:
            raise CorpusError(f"{root} holds more than the corpus in {file.parent}. Name the folder to use.")
        if must_apply:
            raise CorpusError(
                f"{file} names none of the recordings, such as {recordings[0].name}. Correct or remove it."
            )
    return None


def _by_pattern(names: list[str], pattern: Pattern) -> list[Fields]:
    def read(name: str) -> Fields:
        fields = pattern.fields(name)
        if fields is None:
            return f"it does not match the pattern {pattern.template}."
        if fields.get("split", "test").lower() not in SPLIT_KEYWORDS:
            return f"its split is {fields['split']!r}, neither train nor test."
        return fields

    return list(map(read, names))


def _by_convention(names: list[str]) -> list[Fields]:
    """A folder for each word, or names like FSDD's."""
    split_depth = split_level(names)
    paths = [without_extension(name).split("/") for name in names]
    common_folder = posixpath.commonpath([posixpath.dirname(name) for name in names] or [""])
    common_depth = len(PurePosixPath(common_folder).parts)

    def innermost_folder(parts: list[str]) -> str:
        for depth in reversed(range(common_depth, len(parts) - 1)):
            if depth != split_depth:
                return parts[depth]
        return ""

    folders = [innermost_folder(parts) for parts in paths]
    matches = [_WORD_SPEAKER_TAKE.fullmatch(parts[-1]) for parts in paths]
    if not _folders_are_words(folders, matches):
        return list(map(_by_name, matches))

    # In yes/ana_take_1.wav the middle is no speaker. It is one only after a part that all the folder shares.
    first_parts: dict[str, set[str]] = defaultdict(set)
    for folder, parts in zip(folders, matches, strict=True):
        if parts:
            first_parts[folder].add(parts["word"].lower())
    fields: list[Fields] = []
    for folder, path, parts in zip(folders, paths, matches, strict=True):
        if not folder:
            fields.append("it lies outside the word folders. Move it into one.")
            continue
        found = _SPEECH_COMMANDS.fullmatch(path[-1])
        if found is None and len(first_parts[folder]) == 1:
            found = parts
        fields.append({"word": folder, "speaker": found["speaker"] if found else ""})
    return fields


def _by_name(parts: re.Match[str] | None) -> Fields:
    if not parts:
        return "its name gives no word. Name it word_speaker_take, as in 7_ana_0.wav."
    if parts["speaker"] == "nohash":
        return "in Speech Commands, its folder is its word. Name the folder that holds all the words."
    return parts.groupdict()


def _folders_are_words(folders: list[str], names: list[re.Match[str] | None]) -> bool:
    """False for FSDD and AudioMNIST, where the names hold the words.

    A name such as ana_take_1.wav looks like word_speaker_take too, so the look alone does not decide.
    """
    distinct = set(folders) - {""}
    matches = [
        (folder, parts)
        for folder, parts in zip(folders, names, strict=True)
        if parts and parts["speaker"] != "nohash"
    ]
    if len(distinct) < 2 or 2 * len(matches) <= len(names):
        return len(distinct) >= 2
    if all(
        folder.lower() == parts["speaker"].lower() or canonical_word(folder) == canonical_word(parts["word"])
        for folder, parts in matches
    ):
        return False
    return all(map(is_digit, distinct)) or not all(is_digit(parts["word"]) for _, parts in matches)

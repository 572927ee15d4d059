"""Notice what a corpus holds and was not read: a list or a file may hold the true words, or the split."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import counted, named
from robustlab.corpora.readers.files import content_of, path_parts, unicode_text
from robustlab.corpora.readers.kaldi import INDEX
from robustlab.corpora.recordings import Listing
from robustlab.corpora.splits import SPLIT_KEYWORDS, split_named

TEXT_LISTS = (
    *(".csv", ".tsv", ".tab", ".psv", ".json", ".jsonl", ".yaml", ".yml", ".xml"),
    *(".txt", ".lst", ".list", ".scp", ".fileids", ".ctl", ".mlf"),
)
_BINARY_TABLES = (".parquet", ".arrow", ".feather", ".xlsx", ".xls", ".ods", ".pkl", ".pickle")
_TABLE_NAMES = re.compile(r"metadata|manifest|labels?|splits?", re.IGNORECASE)
_COMMON_VOICE_OTHER_TABLES = ("validated", "invalidated", "other", "reported", "clip_durations")
_CHECKSUMS = re.compile(r".*(md5|sha\d+|checksum).*", re.IGNORECASE)
_HEAD_BYTES = 2**22
_REMEDY = (
    "Save it as CSV with the headings path, label and perhaps speaker and split. To go by the paths "
    "instead, move it away or give a pattern."
)


def unlisted_recordings(listing: Listing, sounds: Sequence[Path], root: Path) -> Iterator[str]:
    """A warning if the folder has recordings that its lists do not name."""
    sources = {os.path.normpath(str(item.source)) for item in listing.recordings}
    if unlisted := [file for file in sounds if os.path.normpath(file) not in sources]:
        lists = named(list(dict.fromkeys(file.name for file in listing.lists)))
        yield (
            f"{root} is read through {lists}, so {len(unlisted)} of its {len(sounds)} recordings are left "
            f"out, such as {unlisted[0].relative_to(root).as_posix()}. To go by their names, give a pattern."
        )


def unread_companions(listing: Listing) -> Iterator[str]:
    """A warning for each type of file that stands beside recordings under their names, such as a TextGrid."""
    stems, read = defaultdict(set), set(map(os.path.normpath, listing.lists))
    for item in listing.recordings:
        if isinstance(item.source, bytes):
            continue
        source = os.path.normpath(item.source)
        folder, name = os.path.split(source)
        stems[folder].add(name.rpartition(".")[0] or name)
        read.add(source)
    by_type = defaultdict(list)
    for folder, names in stems.items():
        for file in _files_in(Path(folder)):
            # As a.lab, a.wav.trn and a.original.txt are beside a.wav.
            stem = next((stem for stem in (file.stem, file.stem.rpartition(".")[0]) if stem in names), None)
            if stem and file.suffix and str(file) not in read:
                by_type[file.name.removeprefix(stem)].append(file)
    for ending, files in by_type.items():
        yield f"Not read: {counted(len(files), f'{ending} file')} beside the recordings, such as {files[0]}."


def unread_lists(
    listing: Listing, root: Path, sounds: list[Path], others: list[Path], *, has_pattern: bool
) -> Iterator[str]:
    """Refuse the corpus if such a list seems to give another split, or the only labels. Else warn of it.

    Whoever gives a pattern, or names a folder below the list, has chosen the paths, and is only warned.
    """
    corpus = _Corpus(listing, root, sounds)
    read = set(listing.lists)
    kaldi_folders = {file.parent for file in listing.lists if file.name == INDEX}
    above = [file for file in _files_in(root.parent) if listing.recordings and split_named(file.stem)]
    for file in (*others, *above):
        if file in read or file.parent in kaldi_folders or not _may_be_a_list(file, listing):
            continue
        mentions = corpus.mentioned_in(file, above=file in above)
        if mentions is None or corpus.is_all_in(mentions):
            continue
        if corpus.contradicts(mentions):
            message = f"{file} seems to split the recordings, and is not what the split was taken from."
            if file in above:
                yield f"{message} To use it, name its folder."
            elif has_pattern:
                yield f"{message} A pattern goes by the paths."
            else:
                raise CorpusError(f"{file} seems to split the recordings, but is not understood. {_REMEDY}")
        elif not has_pattern and file not in above and corpus.could_learn_from(mentions):
            if len(listing.skipped) > len(listing.recordings):
                raise CorpusError(f"{file} lists the recordings, but is not understood. {_REMEDY}")
            message = f"{file} lists recordings, and was not read. If it gives their words or their split:"
            yield f"{message} {_REMEDY}"


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _may_be_a_list(file: Path, listing: Listing) -> bool:
    if file.suffix.lower() in _BINARY_TABLES:
        return bool(split_named(file.stem) or _TABLE_NAMES.fullmatch(file.stem))
    if listing.lists and file.suffix == ".tsv" and file.stem in _COMMON_VOICE_OTHER_TABLES:
        return False
    return file.suffix.lower() in TEXT_LISTS and not _CHECKSUMS.fullmatch(file.stem) and file.is_file()


@dataclass(frozen=True)
class _Mentions:
    """What can be seen in a list without understanding it."""

    files: frozenset[str]
    """Empty for a table that cannot be opened."""
    split: str | None
    """The one that the list is named after."""
    names_splits: bool = False
    only_names: bool = False


class _Corpus:
    """The recordings as they were read, and the ways in which a list might name them."""

    def __init__(self, listing: Listing, root: Path, sounds: Sequence[Path]) -> None:
        self._listing = listing
        self._root = root
        self._sounds = sounds

    @cached_property
    def _is_test(self) -> dict[str, bool | None]:
        return {os.path.normpath(str(item.source)): item.is_test for item in self._listing.recordings}

    @cached_property
    def _by_tail(self) -> dict[tuple[str, ...], str]:
        """Each ending of a path that only one recording has."""
        paths = {str(file): path_parts(file.relative_to(self._root).as_posix()) for file in self._sounds}
        tails = [(parts[start:], file) for file, parts in paths.items() for start in range(len(parts))]
        counts = Counter(tail for tail, _ in tails)
        return {tail: file for tail, file in tails if counts[tail] == 1}

    @cached_property
    def _by_speaker(self) -> dict[str, list[str]]:
        files = defaultdict(list)
        for item in self._listing.recordings:
            files[item.speaker.casefold()].append(os.path.normpath(str(item.source)))
        return {speaker: listed for speaker, listed in files.items() if speaker}

    def _file_named(self, text: str) -> str | None:
        if text.isdecimal():  # A bare number may be anything.
            return None
        parts = path_parts(text)
        for start in range(len(parts)):
            if parts[start:] in self._by_tail:
                return self._by_tail[parts[start:]]
        return None

    def mentioned_in(self, file: Path, *, above: bool) -> _Mentions | None:
        """None if it is no list of these recordings or their speakers."""
        split = split_named(file.stem)
        if file.suffix.lower() in _BINARY_TABLES:
            return None if above else _Mentions(frozenset(), split)
        content = content_of(file, _HEAD_BYTES) if os.access(file, os.R_OK) else b""
        text = unicode_text(content) or content.decode("utf-8", "ignore")
        cells = {cell.strip() for cell in re.split(r"""[\r\n\t,;|"'<>\[\]{}]""", text)} - {""}
        words = {word for cell in cells for word in re.split(r"[\s:=()]+", cell)}
        files = {found for token in cells | words if (found := self._file_named(token))}
        splits_named = {SPLIT_KEYWORDS.get(word.lower()) for word in words} - {None}
        names_splits = len(splits_named) > 1 or "split" in file.stem.lower()
        if not files and not above and (split or names_splits):
            speakers = [word.casefold() for word in words if word.casefold() in self._by_speaker]
            if len(speakers) >= len(text.split("\n")) / 4:  # A list of speakers, and not a note on one.
                files = {recording for speaker in speakers for recording in self._by_speaker[speaker]}
        # A note may give a name or two as examples.
        if len(files) < (1 if split else max(min(3, len(self._sounds)), len(self._sounds) / 20, 1)):
            return None
        return _Mentions(frozenset(files), split, names_splits, all(map(self._file_named, cells)))

    def is_all_in(self, mentions: _Mentions) -> bool:
        """Whether the corpus is the folder of one split, and this is that split's list."""
        has_same_split = mentions.split is not None and mentions.split == split_named(self._root.name)
        return has_same_split and mentions.files >= self._is_test.keys()

    def contradicts(self, mentions: _Mentions) -> bool:
        """Whether the list seems to give a split, and another one than the corpus has got."""
        has_official_split = bool(self._listing.tested_on) and not self._listing.is_split_by_takes
        if not mentions.split or not mentions.files:
            return bool(mentions.split or mentions.names_splits) and not has_official_split
        flags = {self._is_test.get(file) for file in mentions.files}
        if mentions.split == "test":
            return flags != {True}
        # Validation speech may be in either set, so long as the corpus has both.
        return not self._listing.tested_on or (mentions.split == "train" and True in flags) or len(flags) > 1

    def could_learn_from(self, mentions: _Mentions) -> bool:
        """Whether it names recordings that were left out, or says more of the others than their names."""
        return not mentions.files <= self._is_test.keys() or not mentions.only_names

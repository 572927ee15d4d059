"""Training and test splits: the official one, marked or held out; a development set; and cross-validation.

Leaving speakers out is speaker-independent testing; a model for each speaker is speaker-dependent.
"""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from robustlab.core.errors import CorpusError, RobustlabWarning
from robustlab.core.parameters import unknown
from robustlab.corpora.labels import word_count
from robustlab.corpora.readers.files import lines_of, path_parts, without_extension
from robustlab.corpora.recordings import Listing, Recording, Recordings

SPLITS = {
    "official": "",
    "speakers": "each speaker, left out in turn",
    "development": "a fifth of the training set",
    "within-speakers": "each speaker, with a model of their own",
    "speaker-folds": "groups of speakers, left out in turn",
}
"""What each tests on. For its own split, each corpus says so itself."""

_SPEAKER_FOLDS = 5


@dataclass(frozen=True)
class Fold:
    """The recordings that one model is trained on, and those that it is tested on."""

    train: Recordings
    test: Recordings

    def __post_init__(self) -> None:
        if not self.train or not self.test:
            empty_set = "test" if self.train else "training"
            raise CorpusError(
                f"This split leaves no {empty_set} recordings. Add some, or name a test corpus. If no word "
                "is said twice because the texts are sentences, add --kind sentences."
            )
        check_vocabulary(self.train)
        if self.train.are_sentences or self.test.are_sentences:  # A word that is not known is then an error.
            return
        untrained_words = sorted(set(self.test.words) - set(self.train.words))
        if untrained_words:
            raise CorpusError(
                f"These test words have no training recording: {', '.join(untrained_words[:20])}. "
                "Add recordings of them, or take them out of the test set. If they are not the words, "
                "give a --pattern."
            )


class UntrainedFold(Fold):
    """For a recogniser that needs no training, and may know any word."""

    def __post_init__(self) -> None:
        pass


def check_vocabulary(training: Recordings) -> None:
    """Our recognisers need at least two words, and spaces between the words of a sentence."""
    undivided = [
        word for word in training.words if word_count(word) > 2 or (word.isdecimal() and len(word) > 2)
    ]
    if training.are_sentences and len(undivided) > len(training.words) / 2:
        message = (
            f"{undivided[0]!r} and most other texts have no spaces, so each is learnt as one word. To train "
            "one of robustlab's recognisers, put spaces between the words, the characters or the digits."
        )
        warnings.warn(message, RobustlabWarning, stacklevel=1)
    if len(training.words) == 1:
        raise CorpusError(
            f"Every training recording, such as {training[0].name}, was read as the one word "
            f"{training.words[0]!r}, so every answer would be right. Add other words. If it is not the word, "
            'give a --pattern such as "{speaker}_{word}_{take}", or name the list that gives the words, such '
            "as a TSV file of Common Voice."
        )


def allowed_in_training(extra: Recordings, training: Recordings, test: Recordings) -> list[Recording]:
    """The `extra` recordings that are of no file in either set, and by no speaker held out for the test."""
    held_out = test.named_speakers - training.named_speakers
    files = {item.checksum for item in (*training, *test)}
    return [item for item in extra if item.checksum not in files and item.speaker not in held_out]


def with_extra(training: Recordings, extra: Recordings, test: Recordings) -> Recordings:
    """The `extra` recordings come last."""
    added = allowed_in_training(extra, training, test)
    if not added:
        raise CorpusError(
            "The added corpus adds nothing: its recordings are trained on already, or they or their "
            "speakers are in the test. Add another."
        )
    return Recordings([*training, *added])


def folds_of(recordings: Recordings, split: str, label: str) -> list[Fold]:
    """`label` names the corpus in messages."""
    if split not in SPLITS:
        raise unknown("split", split, SPLITS)
    if split == "official":
        return [_fold(recordings, _official_test_names(recordings))]
    if split == "development":
        training = Recordings(item for item in recordings if not item.is_test)
        by_speaker = every_fifth_speaker(training) if training.are_sentences else None
        return [_fold(training, by_speaker or every_fifth(training))]
    speakers = recordings.speakers
    if "" in speakers:
        raise CorpusError(
            f"The split {split} needs a speaker for every recording of {label}. "
            "Name the speakers in the file names, with a --pattern, or in a manifest's speaker column."
        )
    if split == "within-speakers":
        return _within_speakers(recordings, label)
    if len(speakers) < 2:
        raise CorpusError(
            f"Leaving speakers out needs two or more, and {label} has one. Choose another split."
        )
    count = len(speakers) if split == "speakers" else min(len(speakers), _SPEAKER_FOLDS)
    groups = [set(speakers[start::count]) for start in range(count)]
    return [
        _fold(recordings, {item.name for item in recordings if item.speaker in group}) for group in groups
    ]


def _within_speakers(recordings: Recordings, label: str) -> list[Fold]:
    by_speaker = defaultdict(list)
    for item in recordings:
        by_speaker[item.speaker].append(item)
    folds = {
        speaker: _speaker_dependent_fold(Recordings(items), recordings.words)
        for speaker, items in sorted(by_speaker.items())
    }
    lacking = [speaker for speaker, fold in folds.items() if fold is None]
    cause = "For a model of their own, a speaker must say every word, and one word twice"
    if len(lacking) == len(folds):
        raise CorpusError(f"{cause}. No speaker of {label} does. Try the split speaker-folds.")
    if lacking:
        warnings.warn(f"{cause}. Left out: {', '.join(lacking)}.", RobustlabWarning, stacklevel=2)
    return [fold for fold in folds.values() if fold]


def _official_test_names(recordings: Recordings) -> set[str]:
    return {item.name for item in recordings if item.is_test}


def _fold(recordings: Recordings, held_out: set[str]) -> Fold:
    return Fold(
        Recordings(item for item in recordings if item.name not in held_out),
        Recordings(item for item in recordings if item.name in held_out),
    )


def _speaker_dependent_fold(recordings: Recordings, vocabulary: tuple[str, ...]) -> Fold | None:
    """One speaker's part of the official split, if they are in both sets; else a fifth of each word.

    A speaker who lacks a word would face an easier task than the others, and gets none.
    """
    for held_out in (_official_test_names(recordings), every_fifth(recordings)):
        if held_out and {item.word for item in recordings if item.name not in held_out} == set(vocabulary):
            return _fold(recordings, held_out)
    return None


def every_fifth(recordings: Iterable[Recording]) -> set[str]:
    """The names of a fifth of each word's recordings, never its only one; or of a fifth of the sentences."""
    by_word = defaultdict(list)
    for item in recordings:
        by_word[item._stratum].append(item.name)
    return {name for names in by_word.values() for name in names[1::5]}


def every_fifth_speaker(recordings: Sequence[Recording]) -> set[str]:
    """The names of their recordings. None if the speakers are unknown, or fewer than five."""
    speakers = sorted({item.speaker for item in recordings})
    held_out = set(speakers[1::5]) if len(speakers) >= 5 and "" not in speakers else set()
    return {item.name for item in recordings if item.speaker in held_out}


# A corpus's official training and test splits: those that it marks, or else a set that we hold out.

# Hugging Face's keywords, which cover the other usual layouts too.
SPLIT_KEYWORDS = (
    dict.fromkeys(("train", "training"), "train")
    | dict.fromkeys(("validation", "valid", "val", "dev"), "validation")
    | dict.fromkeys(("test", "testing", "eval", "evaluation"), "test")
)
TESTING_LIST = "testing_list.txt"
TESTING_LISTS = re.compile(r"test(ing)?([-_]?(list|files))?\.(txt|lst)", re.IGNORECASE)

_FSDD_TEST_TAKES = range(5)


def split_named(name: str) -> str | None:
    """Which split a list, a folder or a file is named after: "train", "validation", "test" or none.

    >>> [split_named(name) for name in ("Evaluation", "train_yesno", "devset", "validated", "train-test")]
    ['test', 'train', 'validation', None, None]
    """
    parts = (re.sub("(set|data)$", "", part) for part in re.split(r"[\W\d_]+", name.lower()))
    splits = {SPLIT_KEYWORDS[part] for part in parts if part in SPLIT_KEYWORDS}
    if splits == {"train", "validation"}:  # Kaldi's train_dev is a part of the training set.
        return "train"
    return splits.pop() if len(splits) == 1 else None


def tested_split(splits: Iterable[str | None]) -> str:
    """Validation speech is trained on, unless it is all that the corpus holds out."""
    return "validation" if set(splits) - {None} == {"train", "validation"} else "test"


def marked(listing: Listing, splits: Sequence[str | None], place: str) -> Listing | None:
    """The recordings, each in its split. None unless that gives both a training and a test set.

    `place` says where the splits were read, with {} for the name of the one that is tested on.
    """
    tested = tested_split(splits)
    flags = [split == tested for split in splits]
    if len(set(flags)) < 2:
        return None
    flagged = [replace(item, is_test=flag) for item, flag in zip(listing.recordings, flags, strict=True)]
    return replace(listing, recordings=flagged, tested_on=place.format(tested), is_split_by_takes=False)


def split_level(names: Sequence[str]) -> int | None:
    """The depth at which the folders are train, test and the like. One word called "test" makes none."""
    folders = [name.lower().split("/")[:-1] for name in names]
    for depth in range(max(map(len, folders), default=0)):
        deep_enough = [path for path in folders if len(path) > depth]
        splits = {split_named(path[depth]) for path in deep_enough}
        # Beside train and test there may be an `extra`, if the words lie further down.
        above_words = all(len(path) > depth + 1 for path in deep_enough)
        if None not in splits or (above_words and {"train", "test"} <= splits):
            return depth
    return None


def by_paths(listing: Listing) -> Listing | None:
    """The split that the folders give, or else the files' names, as in test_0017.wav."""
    recordings = listing.recordings
    paths = [without_extension(item.name).split("/") for item in recordings]
    for depth in range(max(map(len, paths), default=1) - 1):
        folders = [parts[depth] if depth < len(parts) - 1 else "" for parts in paths]
        splits = _splits_of_folders(recordings, folders)
        if found := marked(listing, splits, "the {} folder"):
            return found
        if "train" in splits and None in splits:
            training, other = (recordings[splits.index(split)].name for split in ("train", None))
            raise CorpusError(
                f"{training} lies in a training folder and {other} does not, but no folder is named as the "
                "test set. Rename that one to `test`, or name the training folder alone."
            )
    splits = [split_named(parts[-1]) for parts in paths]
    says_its_word = any(_is_named_after(item, split) for item, split in zip(recordings, splits, strict=True))
    if None in splits or says_its_word:
        return None
    return marked(listing, splits, "the files named {}")


def _is_named_after(item: Recording, split: str | None) -> bool:
    return split is not None and split == split_named(item.word)


def _splits_of_folders(recordings: list[Recording], folders: list[str]) -> list[str | None]:
    """Among other folders, `train` may be a word, and `val` a speaker."""
    splits = {folder: split_named(folder) for folder in set(folders)}
    if None in splits.values():
        vocabulary = {item.word for item in recordings}
        for folder, split in splits.items():
            if split is None:
                continue
            inside = [item for item, name in zip(recordings, folders, strict=True) if name == folder]
            one_word = len({item.word for item in inside}) == 1 and len(vocabulary) > 1
            if one_word or all(item.speaker == folder.lower() for item in inside):
                splits[folder] = None
    return [splits[folder] for folder in folders]


def testing_lists_above(root: Path) -> list[Path]:
    """Some copies of Speech Commands keep the list a folder or two above the recordings."""
    candidates = [folder / TESTING_LIST for folder in root.parents[:2]]
    return [file for file in candidates if file.is_file()]


def by_testing_list(recordings: list[Recording], file: Path, root: Path) -> list[Recording] | None:
    """The list may spell a path in any system's way, from any folder above, and with another extension."""
    entries = {path_parts(line.strip("\"'")) for _, line in lines_of(file)}
    endings = {entry[start:] for entry in entries for start in range(len(entry))}
    list_depth = len(file.parent.relative_to(root).parts) if file.is_relative_to(root) else 0
    paths = [path_parts(item.name)[list_depth:] for item in recordings]
    listed = [
        path in endings or any(path[start:] in entries for start in range(len(path) - 1)) for path in paths
    ]
    flagged = [replace(item, is_test=is_test) for item, is_test in zip(recordings, listed, strict=True)]
    return flagged if any(listed) else None


def by_takes(listing: Listing, takes: Sequence[str]) -> Listing | None:
    """FSDD's rule, made for fifty takes. It is kept only if it leaves half of each word to train on."""
    if not takes or not all(take.isdecimal() for take in takes):
        return None
    flagged = [
        replace(item, is_test=int(take) in _FSDD_TEST_TAKES)
        for item, take in zip(listing.recordings, takes, strict=True)
    ]
    training_surplus = dict.fromkeys({item.word for item in flagged}, 0)
    for item in flagged:
        training_surplus[item.word] += -1 if item.is_test else 1
    tested_words = {item.word for item in flagged if item.is_test}
    if len(tested_words) <= 0.75 * len(training_surplus):  # A running number, and not a take.
        return None
    # One recording that is missing from an even split should not overturn it.
    if min(training_surplus.values()) < -1 or sum(training_surplus.values()) < -len(flagged) / 20:
        return None
    return replace(listing, recordings=flagged, tested_on="takes 0 to 4", is_split_by_takes=True)


def marks_a_split(recordings: Sequence[Recording]) -> bool:
    return len({bool(item.is_test) for item in recordings}) == 2


def with_held_out_split(recordings: Recordings) -> tuple[Recordings, str]:
    """Hold out a fifth of the speakers, or else of each word or of the sentences. The text says which."""
    held_out, tested_on = every_fifth_speaker(recordings), "every fifth speaker"
    trained = {item._stratum for item in recordings if item.name not in held_out}
    if not held_out or trained != {item._stratum for item in recordings}:
        held_out, tested_on = every_fifth(recordings), recordings._kind.a_fifth
    return Recordings(replace(item, is_test=item.name in held_out) for item in recordings), tested_on

"""Training and test splits: the official one, a development set, and cross-validation over speakers.

Leaving speakers out is speaker-independent testing; a model for each speaker is speaker-dependent.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from robustlab.core.errors import CorpusError, RobustlabWarning
from robustlab.core.parameters import unknown
from robustlab.corpora.labels import word_count
from robustlab.corpora.recordings import Recording, Recordings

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


def with_lent(training: Recordings, lent: Recordings, test: Recordings) -> Recordings:
    """The lent recordings come last."""
    added = allowed_in_training(lent, training, test)
    if not added:
        raise CorpusError(
            "The added corpus has nothing to lend: its recordings are trained on already, or they or their "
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
        by_word["" if item.is_sentence else item.word].append(item.name)
    return {name for names in by_word.values() for name in names[1::5]}


def every_fifth_speaker(recordings: Sequence[Recording]) -> set[str]:
    """The names of their recordings. None if the speakers are unknown, or fewer than five."""
    speakers = sorted({item.speaker for item in recordings})
    held_out = set(speakers[1::5]) if len(speakers) >= 5 and "" not in speakers else set()
    return {item.name for item in recordings if item.speaker in held_out}

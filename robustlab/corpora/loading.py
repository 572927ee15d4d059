"""Find a corpus, check every recording in it, and give it a split if it has none."""

import os
import time
import warnings
from pathlib import Path
from typing import Any, TypeAlias

from robustlab.core.docstrings import documented
from robustlab.core.errors import CorpusError, ParameterError, RobustlabError, RobustlabWarning, how_to_run
from robustlab.core.files import bundled
from robustlab.corpora.checks.unread_lists import TEXT_LISTS
from robustlab.corpora.checks.validation import (
    advice_on,
    check_words,
    suggestion,
    usable_among,
    warn_of_copies,
)
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.digit_strings import BUILT_IN_SENTENCES, digit_strings
from robustlab.corpora.downloads import AN4, DOWNLOADS, FSDD
from robustlab.corpora.held_out import testing_lists_above, with_official_split
from robustlab.corpora.lexicon import lexicon_among
from robustlab.corpora.readers.dataset_card import CARD
from robustlab.corpora.readers.folders import list_recordings
from robustlab.corpora.readers.kaldi import INDEX
from robustlab.corpora.readers.walking import files_under
from robustlab.corpora.sentences import as_sentences, check_lengths, holds_sentences, refuse_empty

CorpusLike: TypeAlias = Corpus | str | os.PathLike[str] | None

BUILT_IN = "builtin"
SENTENCES = "sentences"

_LIST_ENDINGS = (*TEXT_LISTS, CARD.lower(), "text", "utt2spk", "segments", ".transcription", ".dic", ".dict")
_MOST_WARNINGS = 50
_loaded: dict[tuple[Path, str | None], tuple[Corpus, list[int]]] = {}


def default_location() -> str:
    return _location("ROBUSTLAB_CORPUS", FSDD.folder, BUILT_IN)


def sentences_location() -> str:
    """The default corpus of whatever needs sentences."""
    return _location("ROBUSTLAB_SENTENCES", AN4.folder, BUILT_IN_SENTENCES)


def _location(variable: str, fetched: Path, built_in: str) -> str:
    named = os.environ.get(variable) or (str(fetched) if fetched.is_dir() else built_in)
    return absolute(named)


def absolute(location: str) -> str:
    """What means the same corpus in any working folder: a full path, or one of our names."""
    is_a_name = (location == SENTENCES or location.lower() in DOWNLOADS) and not Path(location).exists()
    if is_a_name or location in (BUILT_IN, BUILT_IN_SENTENCES):
        return location
    return str(Path(location).expanduser().resolve())


@documented()
def load_corpus(corpus: CorpusLike = None, *, pattern: str | None = None) -> Corpus:
    """Load a corpus of words or sentences, check each recording, and find its training and test splits.

    It may have names like FSDD's (``7_ana_0.wav``), a folder for each word as in Speech Commands, a CSV, TSV
    or JSON-lines manifest, or the layout of Common Voice, Hugging Face, Kaldi, Sphinx or LibriSpeech.
    docs/data.md has the details. If it marks no test set, every fifth speaker is held out, or else a fifth of
    each word.

    Parameters
    ----------
    corpus : str, path or Corpus, optional
        A folder of recordings, a manifest, or ``"builtin"`` for the synthetic voices. By default the one in
        the variable ROBUSTLAB_CORPUS, else FSDD once it is fetched, else the built-in voices. ``"sentences"``
        is the one in ROBUSTLAB_SENTENCES, else AN4 once it is fetched, else ``"builtin-sentences"``: strings
        of the built-in digits. ``"fsdd"`` and ``"an4"`` are the fetched ones. A folder of such a name wins.
    pattern : str, optional
        What a folder's paths mean, such as ``"{speaker}/*_{word}"``. The other fields are ``{take}`` and
        ``{split}``. By default this is worked out.

    Returns
    -------
    Corpus
        Its ``train`` and ``test`` hold the recordings.

    Raises
    ------
    RobustlabError
        If it does not exist, has no usable recordings, or its layout is ambiguous.

    Warns
    -----
    RobustlabWarning
        For a recording that cannot be used. The corpus's ``skipped`` lists them all.

    Examples
    --------
    >>> import robustlab as rl
    >>> corpus = rl.load_corpus("builtin")
    >>> corpus
    <built-in voices (synthetic): 800 recordings of 10 words (0 to 9), 20 speakers, tested on new voices>
    >>> recording = corpus["7_male-us-1_0.flac"]
    >>> recording.word, recording.speaker
    ('7', 'male-us-1')
    """
    if isinstance(corpus, Corpus):
        if pattern not in (None, corpus.pattern):
            raise ParameterError(
                f"{corpus.label} is loaded already. Give the pattern to load_corpus, with the folder."
            )
        return corpus
    chosen = _by_name(corpus or default_location())
    if chosen == BUILT_IN_SENTENCES:
        return digit_strings(load_corpus(BUILT_IN))
    voices = bundled("data/voices")
    path = voices if chosen == BUILT_IN else Path(chosen).expanduser().resolve()
    if not path.exists():
        origin = "" if corpus else " (from ROBUSTLAB_CORPUS)"
        raise CorpusError(f"The corpus {chosen}{origin} does not exist. Name a folder or a manifest.")
    if (path, pattern) in _loaded:
        known, known_times = _loaded[path, pattern]
        if known_times == _change_times(path, known):
            return known
    began = time.time_ns()
    loaded = _read(path, pattern, synthetic=voices in (path, path.parent))
    times = _change_times(path, loaded)
    # Time stamps are coarse, so those of a file written just now would not show a second write.
    if times and not loaded.skipped and max(times) < began - 3 * 10**9:
        _loaded[path, pattern] = loaded, times
    return loaded


def _by_name(location: str | os.PathLike[str]) -> str | os.PathLike[str]:
    if not isinstance(location, str) or Path(location).exists():
        return location
    if location == SENTENCES:
        location = sentences_location()
    if download := DOWNLOADS.get(location.lower()):
        if not download.folder.is_dir():
            fetch = how_to_run(f"fetch {location.lower()}")
            raise CorpusError(f"{download.name} is not here yet. Run {fetch}.")
        return download.folder
    return location


def load_pair(corpus: CorpusLike, test_corpus: CorpusLike, pattern: str | None) -> list[Corpus]:
    """If just one of the two needs the `pattern`, the other is read without it, as it may match by chance."""
    pair = [corpus or default_location(), test_corpus]
    if pattern is None:
        return [load_corpus(location) for location in pair]
    takes_pattern = [not _loads(location, None) for location in pair]
    if not any(takes_pattern):
        takes_pattern = [_loads(location, pattern) for location in pair]
    if not any(takes_pattern):
        raise CorpusError(f"The pattern {pattern} matches neither corpus. Correct it, or leave it out.")
    patterns = [pattern if takes else None for takes in takes_pattern]
    return [load_corpus(location, pattern=chosen) for location, chosen in zip(pair, patterns, strict=True)]


def _loads(corpus: CorpusLike, pattern: str | None) -> bool:
    with warnings.catch_warnings(action="ignore", category=RobustlabWarning):
        try:
            load_corpus(corpus, pattern=pattern)
        except RobustlabError:
            return False
    return True


def _change_times(path: Path, corpus: Corpus) -> list[int] | None:
    """When anything in the corpus last changed. None where a change could go unseen."""
    if os.name != "posix":  # Elsewhere a program can set every time stamp back.
        return None
    places: list[Any] = [path, *(item.source for item in corpus.recordings)]
    places += testing_lists_above(path)
    if path.name == INDEX:
        places += path.parent.iterdir()
    for folder, _, names in os.walk(path):
        places += [folder, *(Path(folder, name) for name in names if name.lower().endswith(_LIST_ENDINGS))]
    try:
        return [os.stat(place).st_ctime_ns for place in places]  # noqa: PTH116 (thrice as fast as Path.stat)
    except OSError:
        return None


def _read(path: Path, pattern: str | None, *, synthetic: bool) -> Corpus:
    try:
        listing = list_recordings(path, pattern)
    except OSError as error:
        raise CorpusError(f"The corpus {path} cannot be read ({error.strerror}).") from None
    listed = sorted(listing.recordings, key=lambda item: item.name)
    if are_sentences := holds_sentences(listing):
        beside = files_under(path)[1] if path.is_dir() else sorted(path.parent.iterdir())
        listed = as_sentences(listed, lexicon_among(beside))
    elif listing.meant_for_sentences:
        refuse_empty(listed)
    usable, problems = usable_among(listed)
    if are_sentences:
        check_lengths(usable)
    skipped = (*listing.skipped, *problems)
    # A pattern may well be meant to pick a few files. A convention that fits few is the wrong one.
    mostly_unread = len(listing.skipped) > len(usable) and (listing.guessed or not usable)
    if mostly_unread and (reading := suggestion(path)):
        raise CorpusError(f"{path} cannot be read. For example, {skipped[0]} {advice_on(reading)}")
    if not usable:
        example = f" {len(skipped)} were skipped, such as {skipped[0]}" if skipped else ""
        raise CorpusError(
            f"{path} holds no usable recordings. It needs files named like 7_ana_0.wav, a folder for each "
            "word, a CSV file with the columns path and label, or a --pattern such as "
            f'"{{speaker}}/{{word}}".{example}'
        )
    if listing.guessed and not are_sentences:
        check_words(usable, path)
    messages = list(skipped[:_MOST_WARNINGS])
    if len(skipped) > _MOST_WARNINGS:
        messages.append(f"{len(skipped) - _MOST_WARNINGS} more. `load_corpus(...).skipped` names them all.")
    for message in messages:
        warnings.warn(f"Skipped {message}", RobustlabWarning, stacklevel=3)
    recordings, tested_on = with_official_split(usable, listing.tested_on)
    warn_of_copies(recordings, path)
    if synthetic:
        return Corpus("built-in voices", recordings, True, skipped, BUILT_IN, tested_on="new voices")
    if path.name in ("recordings", INDEX):
        name = path.parent.name
    else:
        name = path.name if path.is_dir() else path.stem
    return Corpus(name, recordings, False, skipped, str(path), pattern, tested_on)

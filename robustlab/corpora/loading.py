"""Find a corpus, check every recording in it, and give it a split if it has none."""

import os
import time
import warnings
from pathlib import Path
from typing import Any, TypeAlias

from robustlab.core.errors import CorpusError, ParameterError, RobustlabError, RobustlabWarning
from robustlab.core.files import bundled
from robustlab.corpora.checks.unread_lists import TEXT_LISTS
from robustlab.corpora.checks.validation import (
    advice_on,
    check_words,
    refuse_sentences,
    suggestion,
    usable_among,
    warn_of_copies,
)
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.fsdd import fsdd_folder
from robustlab.corpora.held_out import settled, testing_lists_above
from robustlab.corpora.readers.dataset_card import CARD
from robustlab.corpora.readers.folders import list_recordings
from robustlab.corpora.readers.kaldi import INDEX
from robustlab.corpora.recordings import make_room_for

CorpusLike: TypeAlias = Corpus | str | os.PathLike[str] | None

BUILT_IN = "builtin"

_LISTS = (*TEXT_LISTS, CARD.lower(), "text", "utt2spk")
_MOST_WARNINGS = 50
_loaded: dict[tuple[Path, str | None], tuple[Corpus, list[int]]] = {}


def default_location() -> str:
    named = os.environ.get("ROBUSTLAB_CORPUS") or (fsdd_folder() if fsdd_folder().is_dir() else BUILT_IN)
    return BUILT_IN if named == BUILT_IN else str(Path(named).expanduser().resolve())


def load_corpus(corpus: CorpusLike = None, *, pattern: str | None = None) -> Corpus:
    """Load a folder, a manifest, or "builtin" for the synthetic voices. docs/data.md has the layouts.

    `pattern`, such as "{speaker}/*_{word}", says what a folder's paths mean.
    The default is `ROBUSTLAB_CORPUS`, else FSDD once it is fetched, else the built-in voices.
    Each unusable recording gives a `RobustlabWarning` and an entry in `Corpus.skipped`.
    """
    if isinstance(corpus, Corpus):
        if pattern not in (None, corpus.pattern):
            raise ParameterError(
                f"{corpus.label} is loaded already. Give the pattern to load_corpus, with the folder."
            )
        return corpus
    chosen, voices = corpus or default_location(), bundled("data/voices")
    path = voices if chosen == BUILT_IN else Path(chosen).expanduser().resolve()
    if not path.exists():
        origin = "" if corpus else " (from ROBUSTLAB_CORPUS)"
        raise CorpusError(f"The corpus {chosen}{origin} does not exist. Name a folder or a manifest.")
    known, stamps = _loaded.get((path, pattern), (None, None))
    if known and stamps and stamps == _stamps(path, known):
        return known
    began = time.time_ns()
    loaded = _read(path, pattern, synthetic=voices in (path, path.parent))
    stamps = _stamps(path, loaded)
    # Time stamps are coarse, so those of a file written just now would not show a second write.
    if stamps and not loaded.skipped and max(stamps) < began - 3 * 10**9:
        _loaded[path, pattern] = loaded, stamps
    return loaded


def load_pair(corpus: CorpusLike, test_corpus: CorpusLike, pattern: str | None) -> list[Corpus]:
    """If just one of the two needs the `pattern`, the other is read without it, as it may match by chance."""
    pair = [corpus or default_location(), test_corpus]
    if pattern is None:
        return [load_corpus(own) for own in pair]
    needed = [not _loads(own, None) for own in pair]
    given = needed if any(needed) else [_loads(own, pattern) for own in pair]
    if not any(given):
        raise CorpusError(f"The pattern {pattern} matches neither corpus. Correct it, or leave it out.")
    return [
        load_corpus(own, pattern=pattern if gets else None) for own, gets in zip(pair, given, strict=True)
    ]


def _loads(corpus: CorpusLike, pattern: str | None) -> bool:
    with warnings.catch_warnings(action="ignore", category=RobustlabWarning):
        try:
            load_corpus(corpus, pattern=pattern)
        except RobustlabError:
            return False
    return True


def _stamps(path: Path, corpus: Corpus) -> list[int] | None:
    """When anything in the corpus last changed. None where a change could go unseen."""
    if os.name != "posix":  # Elsewhere a program can set every time stamp back.
        return None
    places: list[Any] = [path, *(item.source for item in corpus.recordings)]
    places += testing_lists_above(path)
    if path.name == INDEX:
        places += path.parent.iterdir()
    for folder, _, names in os.walk(path):
        places += [folder, *(Path(folder, name) for name in names if name.lower().endswith(_LISTS))]
    try:
        return [os.stat(place).st_ctime_ns for place in places]  # noqa: PTH116 (thrice as fast as Path.stat)
    except OSError:
        return None


def _read(path: Path, pattern: str | None, *, synthetic: bool) -> Corpus:
    try:
        listing = list_recordings(path, pattern)
    except OSError as error:
        raise CorpusError(f"The corpus {path} cannot be read ({error.strerror}).") from None
    refuse_sentences(listing.recordings, path)
    make_room_for(len(listing.recordings))
    usable, problems = usable_among(sorted(listing.recordings, key=lambda item: item.name))
    skipped = (*listing.skipped, *problems)
    # A pattern may well be meant to pick a few files. A convention that fits few is the wrong one.
    unread = len(listing.skipped) > len(usable) and (listing.guessed or not usable)
    if unread and (reading := suggestion(path)):
        raise CorpusError(f"{path} cannot be read. For example, {skipped[0]} {advice_on(reading)}")
    if not usable:
        example = f" {len(skipped)} were skipped, such as {skipped[0]}" if skipped else ""
        raise CorpusError(
            f"{path} holds no usable recordings. It needs files named like 7_ana_0.wav, a folder for each "
            "word, a CSV file with the columns path and label, or a --pattern such as "
            f'"{{speaker}}/{{word}}".{example}'
        )
    if listing.guessed:
        check_words(usable, path)
    more = [f"{len(skipped) - _MOST_WARNINGS} more. `load_corpus(...).skipped` names them all."]
    for message in (*skipped[:_MOST_WARNINGS], *more * (len(skipped) > _MOST_WARNINGS)):
        warnings.warn(f"Skipped {message}", RobustlabWarning, stacklevel=3)
    recordings, tested_on = settled(usable, listing.tested_on)
    warn_of_copies(recordings, path)
    if synthetic:
        return Corpus("built-in voices", recordings, True, skipped, BUILT_IN, tested_on="new voices")
    name = (
        path.parent.name if path.name in ("recordings", INDEX) else path.name if path.is_dir() else path.stem
    )
    return Corpus(name, recordings, False, skipped, str(path), pattern, tested_on)

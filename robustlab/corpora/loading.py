"""Find a corpus, check every recording in it, and give it a split if it has none."""

import os
import time
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from robustlab.core.docstrings import documented
from robustlab.core.errors import CorpusError, ParameterError, RobustlabWarning, how_to_run
from robustlab.core.files import bundled
from robustlab.core.parameters import unknown
from robustlab.corpora.checks.unread_lists import TEXT_LISTS, unread_companions
from robustlab.corpora.checks.validation import (
    advice_on,
    check_words,
    suggestion,
    usable_among,
    warn_of_copies,
)
from robustlab.corpora.connected_words import BUILT_IN_SENTENCES, digit_strings
from robustlab.corpora.corpus import Corpus, Kind
from robustlab.corpora.downloads import AN4, DOWNLOADS, FSDD
from robustlab.corpora.labels import named
from robustlab.corpora.lexicon import is_lexicon, lexicon_among
from robustlab.corpora.readers.files import files_under
from robustlab.corpora.readers.folders import CARD, list_recordings
from robustlab.corpora.readers.kaldi import INDEX
from robustlab.corpora.readers.manifest import ORIGIN, read_rows
from robustlab.corpora.recordings import Listing, Recordings
from robustlab.corpora.sentences import (
    KINDS,
    as_sentences,
    check_lengths,
    kind_by_sound,
    kind_of_texts,
    refuse_empty,
    refuse_several_words,
)
from robustlab.corpora.splits import marks_a_split, testing_lists_above, with_held_out_split

CorpusLike: TypeAlias = Corpus | str | os.PathLike[str] | Iterable[Any] | None

BUILT_IN = "builtin"
SENTENCES = "sentences"

_LIST_ENDINGS = (
    *(*TEXT_LISTS, CARD.lower(), "text", "utt2spk", "segments"),
    *(".transcription", ".lab", ".gz", ".dic", ".dict"),
)
_MOST_WARNINGS = 50
_loaded: dict[tuple[Path, str | None, str | None], tuple[Corpus, list[int]]] = {}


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
def load_corpus(corpus: CorpusLike = None, *, pattern: str | None = None, kind: str | None = None) -> Corpus:
    """Load a corpus of words or sentences, check each recording, and find its training and test splits.

    It may have names like FSDD's (``7_ana_0.wav``), a folder for each word as in Speech Commands, a CSV, TSV
    or JSON-lines manifest, a transcript beside each recording, or the layout of Common Voice, Hugging Face,
    Kaldi, lhotse, NeMo, LJSpeech, Sphinx or LibriSpeech. docs/data.md has the details. If it marks no test
    set, every fifth speaker is held out, or else a fifth of each word.

    Parameters
    ----------
    corpus : str, path, Corpus or rows, optional
        A folder of recordings, a manifest, or ``"builtin"`` for the synthetic voices. By default the one in
        the variable ROBUSTLAB_CORPUS, else FSDD once it is fetched, else the built-in voices. ``"sentences"``
        is the one in ROBUSTLAB_SENTENCES, else AN4 once it is fetched, else ``"builtin-sentences"``: strings
        of the built-in digits. ``"fsdd"`` and ``"an4"`` are the fetched ones. A folder of such a name wins.
        Rows are a list of dicts, a DataFrame or a Hugging Face Dataset. Each has ``audio``, which is a path,
        a file's bytes, or samples with their ``rate``; ``text``; and perhaps ``speaker`` and ``split``.
    pattern : str, optional
        What a folder's paths mean, such as ``"{speaker}/*_{word}"``. The other fields are ``{take}`` and
        ``{split}``. By default this is worked out.
    kind : {"words", "sentences"}, optional
        Whether each text is one word or phrase that is learnt whole, or a sentence that is recognised word by
        word. By default this is worked out, with a warning if both are plausible.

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
        For a recording that cannot be used. The corpus's ``skipped`` lists them all. Also for a column or a
        file that was not used, which its ``ignored`` lists.

    Examples
    --------
    >>> import robustlab as rl
    >>> corpus = rl.load_corpus("builtin")
    >>> corpus
    <built-in voices (synthetic): 800 recordings of 10 words (0 to 9), 20 speakers, tested on new voices>
    >>> recording = corpus["7_male-us-1_0.flac"]
    >>> recording.word, recording.speaker
    ('7', 'male-us-1')

    Rows that are in memory:

    >>> rows = [dict(audio=rl.read_audio(item.source), rate=8000, text=item.word) for item in corpus.test]
    >>> rl.load_corpus(rows, kind="words")
    <rows in memory: 200 recordings of 10 words (0 to 9), speakers unknown, tested on a fifth of each word>
    """
    loaded = read_corpus(corpus, pattern, kind)
    if loaded is not corpus:
        warn_of_doubtful_kind(loaded)
    return loaded


def warn_of_doubtful_kind(corpus: Corpus) -> None:
    if corpus._guess and corpus._guess.is_doubtful:
        warnings.warn(
            f"{corpus.location or corpus.name} is read as {corpus.kind}, because {corpus._guess.reason}. To "
            "choose for yourself, add --kind words or --kind sentences (kind= in Python). Words and phrases "
            "are learnt whole, and sentences are recognised word by word.",
            RobustlabWarning,
            stacklevel=3,
        )


def read_corpus(corpus: CorpusLike, pattern: str | None, kind: str | None) -> Corpus:
    """`load_corpus` without its warning of a doubtful kind, for a caller who may know better."""
    if kind not in (None, *KINDS):
        raise unknown("kind", kind, KINDS)
    if isinstance(corpus, Corpus):
        if pattern not in (None, corpus.pattern):
            raise ParameterError(
                f"{corpus.label} is loaded already. Give the pattern to load_corpus, with the folder."
            )
        if kind not in (None, corpus.kind):
            raise ParameterError(
                f"{corpus.label} is loaded already, as {corpus.kind}. Give the kind to load_corpus, with the "
                "folder, the manifest or the rows."
            )
        return corpus
    if not isinstance(corpus, str | os.PathLike | None):
        if pattern is not None:
            raise ParameterError("Rows name their own words. A pattern is for a folder: leave it out.")
        return _corpus_of(read_rows(corpus), None, kind)
    chosen = _by_name(corpus or default_location())
    if chosen == BUILT_IN_SENTENCES:
        return read_corpus(digit_strings(load_corpus(BUILT_IN)), None, kind)
    voices = bundled("data/voices")
    path = voices if chosen == BUILT_IN else Path(chosen).expanduser().resolve()
    if not path.exists():
        origin = "" if corpus else " (from ROBUSTLAB_CORPUS)"
        raise CorpusError(f"The corpus {chosen}{origin} does not exist. Name a folder or a manifest.")
    if (path, pattern, kind) in _loaded:
        known, known_times = _loaded[path, pattern, kind]
        if known_times == _change_times(path, known):
            return known
    began = time.time_ns()
    try:
        listing = list_recordings(path, pattern)
    except OSError as error:
        raise CorpusError(f"The corpus {path} cannot be read ({error.strerror}).") from None
    loaded = replace(_corpus_of(listing, path, kind), pattern=pattern)
    if voices in (path, path.parent):
        loaded = replace(
            loaded,
            name="built-in voices",
            synthetic=True,
            location=BUILT_IN,
            tested_on="new voices",
            _has_own_split=True,
        )
    times = _change_times(path, loaded)
    # Time stamps are coarse, so those of a file written just now would not show a second write.
    if times and not loaded.skipped and max(times) < began - 3 * 10**9:
        _loaded[path, pattern, kind] = loaded, times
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


def is_given(corpus: CorpusLike) -> bool:
    """Whether a corpus was named at all. A DataFrame cannot be asked for its truth value."""
    return corpus is not None and not (isinstance(corpus, str) and not corpus)


def _change_times(path: Path, corpus: Corpus) -> list[int] | None:
    """When anything in the corpus last changed. None where a change could go unseen."""
    if os.name != "posix":  # Elsewhere a program can set every time stamp back.
        return None
    places: list[Any] = [path, *(item.source for item in corpus.recordings)]
    places += testing_lists_above(path)
    if path.is_file():  # Its lexicon, and the rest of Kaldi's or lhotse's lists, stand beside it.
        places += [file for file in files_beside(path) if file.name.lower().endswith(_LIST_ENDINGS)]
    for folder, _, names in os.walk(path):
        places += [folder, *(Path(folder, name) for name in names if name.lower().endswith(_LIST_ENDINGS))]
    try:
        return [os.stat(place).st_ctime_ns for place in places]  # noqa: PTH116 (thrice as fast as Path.stat)
    except OSError:
        return None


def files_beside(path: Path) -> list[Path]:
    """The files that go with a corpus, from the top down."""
    return files_under(path)[1] if path.is_dir() else sorted(path.parent.iterdir())


def _lexicon_files(path: Path | None) -> list[Path]:
    return list(filter(is_lexicon, files_beside(path))) if path else []


def _corpus_of(listing: Listing, path: Path | None, stated_kind: str | None) -> Corpus:
    """Open the audio, settle the kind and the split, and warn of what was not used. Rows have no `path`."""
    origin = str(path or ORIGIN.capitalize())
    kind = Kind(stated_kind, "") if stated_kind else kind_of_texts(listing)
    listed = sorted(listing.recordings, key=lambda item: item.name)
    lexicons: list[Path] = []
    if kind.name == "sentences":
        lexicons = _lexicon_files(path)
        listed = as_sentences(listed, lexicon_among(lexicons))
    else:
        refuse_empty(listed)
    usable, speech, problems = usable_among(listed)
    skipped = (*listing.skipped, *problems)
    _refuse_unreadable(listing, len(usable), skipped, path)
    if stated_kind is None and kind.name == "words":
        kind = kind_by_sound(kind, usable, speech)
        if kind.name == "sentences":
            lexicons = _lexicon_files(path)
            usable = as_sentences(usable, lexicon_among(lexicons))
    if kind.name == "sentences":
        check_lengths(usable)
    elif path and listing.guessed:
        check_words(usable, path)
    if stated_kind != "words" and (listing.guessed or kind.name == "words"):
        refuse_several_words(usable, speech, guessed=listing.guessed)

    messages = [f"Skipped {message}" for message in skipped[:_MOST_WARNINGS]]
    if len(skipped) > _MOST_WARNINGS:
        messages.append(f"Skipped {len(skipped) - _MOST_WARNINGS} more. `robustlab inspect` names them all.")
    if empty := [item.name for item in usable if not item.word and not item.transcript]:
        messages.append(
            f"The transcript is empty for {named(empty)}. Any word heard there counts as an insertion."
        )
    ignored = (*listing.ignored, *unread_companions(listing))
    if len(lexicons) > 1:
        ignored += (f"{lexicons[0]} is the lexicon, so {lexicons[1]} is not used. Choose with lexicon=.",)
    for message in (*messages, *ignored):
        warnings.warn(message, RobustlabWarning, stacklevel=4)
    recordings, tested_on, has_own_split = Recordings(usable), listing.tested_on, marks_a_split(usable)
    if not has_own_split:
        recordings, tested_on = with_held_out_split(recordings)
    corpus = Corpus(
        _name_of(path),
        recordings,
        skipped=skipped,
        location=str(path or ""),
        tested_on=tested_on,
        layout=listing.layout,
        ignored=ignored,
        _has_own_split=has_own_split,
        _lists=listing.lists,
        _guess=None if stated_kind else kind,
    )
    warn_of_copies(corpus.train, corpus.test, origin)
    return corpus


def _refuse_unreadable(listing: Listing, usable: int, skipped: tuple[str, ...], path: Path | None) -> None:
    # A pattern may well be meant to pick a few files. A convention that fits few is the wrong one.
    mostly_unread = len(listing.skipped) > usable and (listing.guessed or not usable)
    if path and mostly_unread and (reading := suggestion(path)):
        raise CorpusError(f"{path} cannot be read. For example, {skipped[0]} {advice_on(reading)}")
    if usable:
        return
    example = f" {len(skipped)} were skipped, such as {skipped[0]}" if skipped else ""
    if path is None:
        raise CorpusError(f"None of the rows has usable audio.{example}")
    raise CorpusError(
        f"{path} holds no usable recordings. It needs files named like 7_ana_0.wav, a folder for each "
        "word, a CSV file with the columns path and label, or a --pattern such as "
        f'"{{speaker}}/{{word}}".{example}'
    )


def _name_of(path: Path | None) -> str:
    if path is None:
        return "rows in memory"
    if path.name in ("recordings", INDEX):
        return path.parent.name
    return path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem

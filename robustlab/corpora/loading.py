"""Find a corpus, check every recording in it, and give it a split if it has none."""

import json
import os
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from robustlab.audio.reading import read_bytes
from robustlab.core import cache
from robustlab.core.errors import AudioError, CorpusError, RobustlabWarning
from robustlab.core.files import bundled
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.fsdd import fsdd_folder
from robustlab.corpora.layouts import list_recordings
from robustlab.corpora.recordings import Recording, Recordings, checksum, make_room_for
from robustlab.corpora.splits import every_fifth

CorpusLike: TypeAlias = Corpus | str | os.PathLike[str] | None

BUILT_IN = "builtin"

_LISTS = (".csv", ".tsv", ".txt")
_loaded: dict[Path, tuple[Corpus, list[int]]] = {}


def default_location() -> str:
    named = os.environ.get("ROBUSTLAB_CORPUS") or (fsdd_folder() if fsdd_folder().is_dir() else BUILT_IN)
    return BUILT_IN if named == BUILT_IN else str(Path(named).expanduser().resolve())


def load_corpus(corpus: CorpusLike = None) -> Corpus:
    """Load a folder, a manifest, or "builtin" for the synthetic voices. docs/data.md has the layouts.

    The default is `ROBUSTLAB_CORPUS`, else FSDD once it is fetched, else the built-in voices.
    Each unusable recording gives a `RobustlabWarning` and an entry in `Corpus.skipped`.
    """
    if isinstance(corpus, Corpus):
        return corpus
    chosen, voices = corpus or default_location(), bundled("data/voices")
    path = voices if chosen == BUILT_IN else Path(chosen).expanduser().resolve()
    if not path.exists():
        origin = "" if corpus else " (from ROBUSTLAB_CORPUS)"
        raise CorpusError(f"The corpus {chosen}{origin} does not exist. Name a folder or a manifest.")
    known, stamps = _loaded.get(path, (None, None))
    if known and stamps and stamps == _stamps(path, known):
        return known
    began = time.time_ns()
    loaded = _read(path, synthetic=voices in (path, path.parent))
    stamps = _stamps(path, loaded)
    # Time stamps are coarse, so those of a file written just now would not show a second write.
    if stamps and not loaded.skipped and max(stamps) < began - 3 * 10**9:
        _loaded[path] = loaded, stamps
    return loaded


def _stamps(path: Path, corpus: Corpus) -> list[int] | None:
    """When anything in the corpus last changed. None where a change could go unseen."""
    if os.name != "posix":  # Elsewhere a program can set every time stamp back.
        return None
    places: list[Any] = [path, *(item.source for item in corpus.recordings)]
    for folder, _, names in os.walk(path):
        places += [folder, *(Path(folder, name) for name in names if name.lower().endswith(_LISTS))]
    try:
        return [os.stat(place).st_ctime_ns for place in places]  # noqa: PTH116 (thrice as fast as Path.stat)
    except OSError:
        return None


def _read(path: Path, *, synthetic: bool) -> Corpus:
    try:
        listed, unlabelled = list_recordings(path)
    except OSError as error:
        raise CorpusError(f"The corpus {path} cannot be read ({error.strerror}).") from None
    make_room_for(len(listed))
    usable, problems = _check(sorted(listed, key=lambda item: item.name))
    skipped = (*unlabelled, *problems)
    if not usable:
        example = f" {len(skipped)} were skipped, such as {skipped[0]}" if skipped else ""
        raise CorpusError(
            f"{path} holds no usable recordings. It needs files named like 7_ana_0.wav, a folder for each "
            f"word, or a CSV file with the columns path and label.{example}"
        )
    for message in skipped:
        warnings.warn(f"Skipped {message}", RobustlabWarning, stacklevel=3)
    is_folder_name = path.is_dir() and path.name != "recordings"
    name = path.name if is_folder_name else path.parent.name if path.is_dir() else path.stem
    return Corpus(
        "built-in voices" if synthetic else name,
        _with_split(usable),
        synthetic,
        skipped,
        BUILT_IN if synthetic else str(path),
    )


def _check(listed: list[Recording]) -> tuple[list[Recording], list[str]]:
    """Hash every file, and decode it unless the verdicts on these very bytes are in the cache."""
    readable, problems = [], []
    for item in listed:
        try:
            if not item.word:
                raise AudioError(f"{item.name}: it lies outside the word folders. Move it into one.")
            assert isinstance(item.source, Path)
            readable.append(replace(item, checksum=checksum(read_bytes(item.source, name=item.name))))
        except AudioError as error:
            problems.append(str(error))
    key = cache.fingerprint("".join(item.name + item.checksum for item in readable).encode(errors="replace"))
    if (stored := cache.read("corpora", key)) is not None:
        faults = json.loads(stored)
    else:
        faults = {item.name: fault for item in readable if (fault := _fault(item))}
        cache.write("corpora", key, json.dumps(faults).encode())
    return [item for item in readable if item.name not in faults], [*problems, *faults.values()]


def _fault(recording: Recording) -> str | None:
    try:
        recording.utterance()
    except AudioError as error:
        return str(error)
    return None


def _with_split(recordings: list[Recording]) -> Recordings:
    """Keep the corpus's own split. Without one, hold out a fifth of the speakers, or else of each word."""
    sides = {bool(item.is_test) for item in recordings}
    if len(sides) == 2:
        return Recordings(recordings)
    speakers = sorted({item.speaker for item in recordings})
    strangers = set(speakers[1::5]) if len(speakers) >= 5 and "" not in speakers else set()
    held_out = {item.name for item in recordings if item.speaker in strangers}
    taught = {item.word for item in recordings if item.name not in held_out}
    if not held_out or taught != {item.word for item in recordings}:
        held_out = every_fifth(recordings)
    return Recordings(replace(item, is_test=item.name in held_out) for item in recordings)

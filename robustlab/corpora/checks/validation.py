"""Check that a corpus's files can be used, and that its labels are words. Verdicts are cached by content."""

import json
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from robustlab.audio.reading import read_bytes
from robustlab.caching import disk
from robustlab.caching.keys import fingerprint
from robustlab.core.errors import AudioError, CorpusError, RobustlabWarning
from robustlab.core.terminal import PATIENCE_SECONDS, Progress
from robustlab.core.threads import parallel_map, uninterrupted
from robustlab.corpora.checks.ambiguity import Reading, better_reading, sample_of, sound_like_speakers
from robustlab.corpora.labels import listed
from robustlab.corpora.readers.files import files_under, without_extension
from robustlab.corpora.recordings import MOST_KEPT, Recording, Recordings, checksum, decoded, prepared

_FILES_PER_THREAD = 25  # The reader would otherwise start a thread for each.


def _cached(kind: str, recordings: list[Recording], compute: Callable[[], Any]) -> Any:
    """What `compute` makes of these very bytes, under these names and words."""
    content = repr([(item.name, item.word, item.speaker, item.sound_key, item._form) for item in recordings])
    key = fingerprint(kind, content.encode(errors="replace"))
    if (stored := disk.read("corpora", key)) is None:
        stored = json.dumps(compute()).encode()
        disk.write("corpora", key, stored)
    return json.loads(stored)


class Speech(NamedTuple):
    """What voice activity detection finds in a recording."""

    stretches: int
    seconds: float
    """From the start of the first stretch that is kept to the end of the last."""


Finding: TypeAlias = str | tuple[int, float, int, float]
"""A recording's fault; or else its sample rate, its length in seconds, and its `Speech`."""


def usable_among(recordings: list[Recording]) -> tuple[list[Recording], list[Speech], list[str]]:
    """The usable recordings, their speech, and the others' faults. A file is decoded unless it is known."""
    readable, problems = [], []
    checksums: dict[Path | bytes, str] = {}  # Segments share a file.
    for item in recordings:
        source = item.source
        try:
            if source not in checksums:
                content = source if isinstance(source, bytes) else read_bytes(source, name=item.name)
                checksums[source] = checksum(content)
            readable.append(replace(item, checksum=checksums[source], is_kept=len(recordings) <= MOST_KEPT))
        except AudioError as error:
            problems.append(str(error))
    findings = _cached("findings", readable, lambda: _findings(readable))
    usable, speech = [], []
    for item, found in zip(readable, findings, strict=True):
        if isinstance(found, str):
            problems.append(found)
        else:
            rate, seconds, stretches, speech_seconds = found
            usable.append(replace(item, rate=rate, seconds=seconds))
            speech.append(Speech(stretches, speech_seconds))
    return usable, speech, problems


def _findings(recordings: list[Recording]) -> list[Finding]:
    def examine(item: Recording) -> Finding:
        try:
            samples, rate = decoded(item)
            utterance = prepared(replace(item, rate=rate), None, lambda: (samples, rate))
        except AudioError as error:
            return str(error)
        finally:
            bar.advance()
        spans = utterance.spans
        speech_seconds = (spans[-1][1] - spans[0][0]) / utterance.rate
        return int(rate), len(samples) / rate, len(spans) + utterance.left_out, speech_seconds

    def check(start: int) -> list[Finding]:
        batch = recordings[start : start + _FILES_PER_THREAD]
        return uninterrupted(lambda: list(map(examine, batch)))

    # Short words leave too little to do outside the interpreter's lock for more threads to help.
    each = parallel_map if recordings and recordings[0].is_sentence else map
    with Progress(len(recordings), "file", after=PATIENCE_SECONDS) as bar:
        return [
            found for batch in each(check, range(0, len(recordings), _FILES_PER_THREAD)) for found in batch
        ]


def warn_of_copies(training: Recordings, test: Recordings, origin: str, *, by_name: bool = True) -> None:
    """A backup, or the same take in two formats, would be tested on what was trained on."""

    def identifiers(item: Recording) -> tuple[str, ...]:
        return (item.sound_key, without_extension(item.name)) if by_name else (item.sound_key,)

    trained = {identifier: item.name for item in training if item.word for identifier in identifiers(item)}
    copies = {
        item.name: trained[identifier]
        for item in test
        for identifier in identifiers(item)
        if identifier in trained
    }
    if copies:
        name, original = next(iter(copies.items()))
        warnings.warn(
            f"{origin}: {len(copies)} test recordings are copies of training ones, as {name} is of "
            f"{original}. That flatters every method: remove them.",
            RobustlabWarning,
            stacklevel=5,
        )


def advice_on(reading: Reading) -> str:
    return (
        f'By its sound, try --pattern "{reading.pattern}" (pattern= in Python), which reads '
        f"{reading.example}, and finds {listed(reading.words)}. If that is wrong too, write a pattern or "
        "a manifest of your own."
    )


def suggestion(path: Path) -> Reading | None:
    """For a folder whose names give no words."""
    files = [
        Recording(file.relative_to(path).as_posix(), "", "", None, file) for file in files_under(path)[0]
    ]
    usable = usable_among(sample_of(files))[0]
    return better_reading(usable) if usable else None


def check_words(recordings: list[Recording], path: Path) -> None:
    sample = sample_of(recordings)
    words = listed(Recordings(recordings).words)

    def check_by_sound() -> tuple[str | None, bool]:
        reading = better_reading(sample)
        advice = advice_on(reading) if reading else None
        return advice, sound_like_speakers(sample)

    advice, like_speakers = _cached("words", sample, check_by_sound)
    if advice:
        item = min(sample, key=lambda item: item.name)
        example = f"{item.name} as {item.word!r}"
        if item.speaker:
            example += f" by {item.speaker}"
        raise CorpusError(f"{path} is ambiguous: by its layout it holds {words}, with {example}. {advice}")
    if like_speakers:
        raise CorpusError(
            f"{path}: by its layout it holds {words}, but these sound like speakers. Give the true words in "
            "a manifest, with the columns path and label. If they are the words, say where they stand with "
            'a pattern, such as --pattern "{word}/*" (pattern= in Python).'
        )

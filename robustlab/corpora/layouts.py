"""Work out words, speakers and the split from the way that files are named and kept."""

import os
import re
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import canonical_word
from robustlab.corpora.manifest import is_manifest, read_manifest
from robustlab.corpora.recordings import Recording

_AUDIO_SUFFIXES = {".wav", ".wave", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".mp4", ".aac"}
_AUDIO_SUFFIXES |= {".webm", ".aif", ".aiff", ".aifc", ".sph", ".nist", ".au", ".caf"}
_NOT_SPEECH = ("_background_noise_", "__MACOSX")
_WORD_SPEAKER_TAKE = re.compile(r"(?P<word>[^_]+)_(?P<speaker>.+)_(?P<take>\d+)")
_SPEECH_COMMANDS = re.compile(r"(?P<speaker>.+)_nohash_\d+")
_SPLIT_FOLDERS = {"train": False, "training": False, "test": True, "testing": True}
_FSDD_TEST_TAKES = range(5)


def list_recordings(path: Path) -> tuple[list[Recording], list[str]]:
    """The recordings at `path`, a folder or a manifest, and a message for each file without a label."""
    if path.is_file():
        return read_manifest(path), []
    manifests = [file for file in sorted(path.iterdir()) if file.name[0] not in ".~" and is_manifest(file)]
    if len(manifests) > 1:
        names = ", ".join(file.name for file in manifests)
        raise CorpusError(f"{path} holds several manifests ({names}). Name the one to use.")
    if manifests:
        return read_manifest(manifests[0]), []

    files = _audio_files(path)
    if _folders_are_words(files, path):
        return _by_folder(files, path), []
    recordings, unlabelled = [], []
    for file in files:
        name = file.relative_to(path).as_posix()
        if parts := _WORD_SPEAKER_TAKE.fullmatch(file.stem):
            is_test = _split_folder(name)
            is_test = int(parts["take"]) in _FSDD_TEST_TAKES if is_test is None else is_test
            recordings.append(Recording(name, canonical_word(parts["word"]), parts["speaker"], is_test, file))
        else:
            unlabelled.append(
                f"{name}: its name gives no word. Name it word_speaker_take, as in 7_ana_0.wav."
            )
    return recordings, unlabelled


def _audio_files(root: Path) -> list[Path]:
    files, seen = [], set()
    for folder, subfolders, names in os.walk(root, followlinks=True):
        real = Path(folder).resolve()
        subfolders[:] = sorted(name for name in subfolders if name[0] != "." and name not in _NOT_SPEECH)
        if real in seen:  # A link that leads back.
            subfolders.clear()
            continue
        seen.add(real)
        found = (Path(folder, name) for name in sorted(names) if name[0] != ".")
        files += [file for file in found if file.suffix.lower() in _AUDIO_SUFFIXES]
    return files


def _is_digit(label: str) -> bool:
    return re.fullmatch("[0-9]", canonical_word(label)) is not None


def _folders_are_words(files: list[Path], root: Path) -> bool:
    """False for FSDD and AudioMNIST, where the names hold the words.

    A name such as ana_take_1.wav looks like word_speaker_take too, so the look alone does not decide.
    """
    folders = {file.parent.name for file in files if file.parent != root}
    matches = ((file.parent.name, _WORD_SPEAKER_TAKE.fullmatch(file.stem)) for file in files)
    named = [(folder, parts) for folder, parts in matches if parts and parts["speaker"] != "nohash"]
    if len(folders) < 2 or 2 * len(named) <= len(files):
        return len(folders) >= 2
    if all(
        folder.lower() in (parts["speaker"].lower(), *_SPLIT_FOLDERS)
        or canonical_word(folder) == canonical_word(parts["word"])
        for folder, parts in named
    ):
        return False
    return all(map(_is_digit, folders)) or not all(_is_digit(parts["word"]) for _, parts in named)


def _by_folder(files: list[Path], root: Path) -> list[Recording]:
    listing = root / "testing_list.txt"
    listed = set(listing.read_text("utf-8-sig", "replace").split()) if listing.is_file() else None
    recordings = []
    for file in files:
        name = file.relative_to(root).as_posix()
        parts = _SPEECH_COMMANDS.fullmatch(file.stem) or _WORD_SPEAKER_TAKE.fullmatch(file.stem)
        is_test = _split_folder(name) if listed is None else name in listed
        word = "" if file.parent == root else canonical_word(file.parent.name)
        recordings.append(Recording(name, word, parts["speaker"] if parts else "", is_test, file))
    return recordings


def _split_folder(name: str) -> bool | None:
    return _SPLIT_FOLDERS.get(name.partition("/")[0].lower())

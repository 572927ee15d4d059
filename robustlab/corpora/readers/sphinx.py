"""Read CMU Sphinx's layout, as AN4 has it: `etc/NAME_train.fileids` and `.transcription`, and `wav/`."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import named
from robustlab.corpora.readers.files import lines_of
from robustlab.corpora.recordings import Listing, transcribed, without_repeats
from robustlab.corpora.splits import marked, split_named

_LINE = re.compile(r"(?P<text>.*?)\s*\((?P<utterance>[^()\s]+)\)")


def sphinx_lists(files: Sequence[Path]) -> list[Path]:
    return [
        file for file in files if file.suffix == ".fileids" and file.with_suffix(".transcription") in files
    ]


def read_sphinx(lists: Sequence[Path], sounds: Sequence[Path]) -> Listing:
    """A recording's speaker is its folder."""
    files = {file.with_suffix(""): file for file in sounds}
    records, splits, ignored = [], [], []
    for ids in lists:
        audio, transcription = ids.parent.parent / "wav", ids.with_suffix(".transcription")
        names = [(line, written.replace("\\", "/")) for line, written in lines_of(ids)]
        texts, unused = _transcripts(transcription, [name for _, name in names])
        for (line, name), text in zip(names, texts, strict=True):
            if text is None:
                raise CorpusError(
                    f"{ids}, line {line}: {name} is not in {transcription.name}, or shares its name there "
                    f"with another. End its line with ({name}), or delete it here."
                )
            speaker = name.split("/")[-2] if "/" in name else ""
            item = transcribed(name, files.get(audio / name, audio / f"{name}.wav"), text, speaker)
            records.append((f"{ids}, line {line}", item))
            splits.append(split_named(ids.stem))
        if unused:
            ignored.append(f"{transcription} has transcripts that {ids.name} does not list: {named(unused)}.")
    read = (*lists, *(ids.with_suffix(".transcription") for ids in lists))
    listing = Listing(
        without_repeats(records), "Sphinx", ignored=tuple(ignored), lists=read, meant_for_sentences=True
    )
    return marked(listing, splits, "the {} list") or listing


def _transcripts(path: Path, names: Sequence[str]) -> tuple[list[str | None], list[str]]:
    """The transcript of each of the `names`, and the ids of the lines that were left over."""
    lines = []
    for number, line in lines_of(path):
        parts = _LINE.fullmatch(line)
        if not parts:
            raise CorpusError(f"{path}, line {number}: it must end with the utterance's name in brackets.")
        lines.append((number, parts["utterance"].replace("\\", "/"), parts["text"]))

    # Sphinx itself pairs the two lists line by line, so two speakers may each have an utterance 001.
    if len(lines) == len(names) and all(
        f"/{name}".endswith(f"/{utterance}") for name, (_, utterance, _) in zip(names, lines, strict=True)
    ):
        return [text for _, _, text in lines], []
    texts: dict[str, str] = {}
    for number, utterance, text in lines:
        if utterance in texts:
            raise CorpusError(
                f"{path}, line {number}: {utterance} is listed twice. Delete one of the two, or write each "
                "name with its folder."
            )
        texts[utterance] = text

    def endings(name: str) -> list[str]:
        return [name.split("/", cuts)[-1] for cuts in range(name.count("/") + 1)]

    owners = Counter(ending for name in set(names) for ending in endings(name))
    # A line may also give more folders than the list of ids does.
    longer = {ending: utterance for utterance in texts for ending in endings(utterance)}
    shared = Counter(ending for utterance in texts for ending in endings(utterance))

    def id_of(name: str) -> str | None:
        own = (
            ending for ending in endings(name) if ending in texts and (ending == name or owners[ending] == 1)
        )
        return next(own, longer[name] if shared[name] == 1 else None)

    found = list(map(id_of, names))
    return [utterance and texts[utterance] for utterance in found], sorted(texts.keys() - set(found))

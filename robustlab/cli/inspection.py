"""The command `inspect`: what was understood of a corpus, and what was ignored."""

import argparse
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

from robustlab.cli.inputs import print_json
from robustlab.core.errors import RobustlabWarning
from robustlab.core.terminal import printable
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import counted, listed, named
from robustlab.corpora.loading import files_beside, load_corpus
from robustlab.corpora.recordings import Recordings


def _size(recordings: Recordings) -> dict[str, Any]:
    return {
        "recordings": len(recordings),
        "speakers": len(recordings.named_speakers),
        "hours": round(sum(item.seconds for item in recordings) / 3600, 6),
    }


def _other_files(corpus: Corpus) -> list[str]:
    """What its folder holds beside the audio, and was not read, such as a licence or a language model."""
    folder, lexicon = Path(corpus.location), corpus.recordings[0].lexicon
    if corpus.synthetic or not folder.is_dir():
        return []
    unread = sorted(set(files_beside(folder)) - set(corpus._lists))
    return [
        file.relative_to(folder).as_posix() for file in unread if not lexicon or file.name != lexicon.name
    ]


def facts_of(corpus: Corpus) -> dict[str, Any]:
    """As plain data."""
    recordings = corpus.recordings
    first, lexicon = recordings[0], None
    if first.lexicon:
        known = first.lexicon.pronunciations
        missing = [word for word in recordings.words if word not in known]
        lexicon = {"file": first.lexicon.name, "words": len(known), "missing": missing}
    return {
        "corpus": corpus.label,
        "layout": corpus.layout,
        "kind": corpus.kind,
        "kind_reason": corpus._guess.reason if corpus._guess else "you said so",
        **_size(recordings),
        "splits": {"train": _size(corpus.train), "test": _size(corpus.test)},
        "tested_on": corpus.tested_on,
        "has_own_split": corpus._has_own_split,
        "rates": dict(Counter(item.rate for item in recordings).most_common()),
        "speaker_names": sorted(recordings.named_speakers),
        "vocabulary": list(recordings.words),
        "lexicon": lexicon,
        "example": {"name": first.name, "transcript": first.transcript, "words": list(first.words)},
        "skipped": list(corpus.skipped),
        "ignored": list(corpus.ignored),
        "other_files": _other_files(corpus),
    }


def _size_text(size: dict[str, Any]) -> str:
    speakers = counted(size["speakers"], "speaker") if size["speakers"] else "unknown speakers"
    hours = size["hours"]
    length = f"{hours:.1f} hours" if hours >= 1 else f"{60 * hours:.1f} minutes"
    return f"{counted(size['recordings'], 'recording')} by {speakers}, {length}"


def _lexicon_text(lexicon: dict[str, Any] | None) -> str:
    if lexicon is None:
        return "none"
    missing = f". It lacks {named(lexicon['missing'])}" if lexicon["missing"] else ""
    return f"{lexicon['file']}, with {counted(lexicon['words'], 'word')}{missing}"


def _as_text(facts: dict[str, Any]) -> str:
    example = facts["example"]
    whose_choice = "" if facts["has_own_split"] else ", because the corpus marks no test set"
    rates = [f"{rate} Hz ({counted(count, 'recording')})" for rate, count in facts["rates"].items()]
    lines = {
        "Corpus": [f"{facts['corpus']}: {_size_text(facts)}"],
        "Layout": [facts["layout"]],
        "Kind": [f"{facts['kind']}, because {facts['kind_reason']}"],
        "Training": [_size_text(facts["splits"]["train"])],
        "Test": [f"{_size_text(facts['splits']['test'])}: {facts['tested_on']}{whose_choice}"],
        "Rates": [", ".join(rates)],
        "Speakers": [named(facts["speaker_names"], most=6) or "unknown"],
        "Vocabulary": [listed(facts["vocabulary"])],
        "Lexicon": [_lexicon_text(facts["lexicon"])],
        "Example": [f"{example['name']} is read as {example['words']}"],
        "Skipped": facts["skipped"] or ["nothing"],
        "Ignored": facts["ignored"] or ["nothing"],
        "Other files": [named(facts["other_files"]) or "none"],
    }
    next_line = "\n" + " " * 13
    return "\n".join(f"{heading:13}{next_line.join(texts)}" for heading, texts in lines.items())


def run_inspect(args: argparse.Namespace) -> int:
    with warnings.catch_warnings(record=True, action="always", category=RobustlabWarning) as caught:
        facts = facts_of(load_corpus(args.corpus, pattern=args.pattern, kind=args.kind))
    for warning in caught:  # What is skipped or ignored is printed below, and once is enough.
        if str(warning.message) not in facts["ignored"] and not str(warning.message).startswith("Skipped "):
            warnings.warn(warning.message, stacklevel=1)
    if args.json:
        print_json(facts)
    else:
        print(printable(_as_text(facts)))
    return 0

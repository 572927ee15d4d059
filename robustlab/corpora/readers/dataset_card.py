"""The split that a Hugging Face dataset declares, under `configs` at the top of its README.md."""

import os
import re
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import yaml

from robustlab.core.errors import CorpusError
from robustlab.corpora.held_out import marked, split_named
from robustlab.corpora.listing import Listing
from robustlab.corpora.readers.text_files import content_of, unicode_text

CARD = "README.md"


def by_dataset_card(listing: Listing, root: Path) -> Listing | None:
    """None unless the card's splits name the recordings themselves, and not tables or archives of them."""
    patterns = _declared_patterns(root / CARD)
    declared = [_split_holding(item.source, patterns, root) for item in listing.recordings]
    if len(set(declared) - {None}) < 2:
        return None
    kept = [item for item, name in zip(listing.recordings, declared, strict=True) if name]
    splits = [split_named(name) for name in declared if name]
    found = marked(replace(listing, recordings=kept), splits, f"the {{}} split of {CARD}")
    if found is None:
        raise CorpusError(
            f"{root / CARD} declares the splits {', '.join(patterns)}, and none is named as the test set. "
            "Rename that one to `test`."
        )
    left_out = [item.name for item, name in zip(listing.recordings, declared, strict=True) if not name]
    skipped = tuple(f"{name}: {CARD} puts it in no split." for name in left_out)
    return replace(found, skipped=(*listing.skipped, *skipped), lists=(*listing.lists, root / CARD))


def _declared_patterns(card: Path) -> dict[str, list[str]]:
    """The file patterns of each split of the default configuration."""
    text = unicode_text(content_of(card)) if card.is_file() else None
    header = re.match(r"---\s*\n(.*?)\n---", text or "", re.DOTALL)
    if not header or "data_files" not in header[1]:
        return {}
    try:
        configurations = yaml.safe_load(header[1])["configs"]
        defaults = [
            entry for entry in configurations if entry.get("default") or entry["config_name"] == "default"
        ]
        files = (defaults or configurations)[0].get("data_files", [])
        splits = [entry for entry in _as_list(files) if isinstance(entry, dict)]
        return {str(entry["split"]): list(map(str, _as_list(entry["path"]))) for entry in splits}
    except (yaml.YAMLError, AttributeError, LookupError, TypeError):
        raise CorpusError(
            f"{card} declares data_files in a form that is not understood. Under `configs`, give each "
            "entry of data_files a `split` and a `path`."
        ) from None


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _split_holding(file: Path | bytes, patterns: dict[str, list[str]], root: Path) -> str | None:
    if not patterns or not isinstance(file, Path):
        return None
    path = Path(os.path.normpath(file)).as_posix().removeprefix(f"{root.as_posix()}/")
    for split, globs in patterns.items():
        # fnmatch's * crosses folders, as ** does.
        if any(fnmatchcase(path, glob.removeprefix("./").replace("**/", "*")) for glob in globs):
            return split
    return None

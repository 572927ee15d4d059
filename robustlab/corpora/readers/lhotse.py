"""Read lhotse's manifests: cuts, or supervisions with the recordings beside them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from robustlab.core.errors import CorpusError
from robustlab.corpora.labels import named
from robustlab.corpora.listing import Listing, transcribed, without_repeats
from robustlab.corpora.readers.tables import Row, json_rows
from robustlab.corpora.readers.text_files import content_of, is_json, locate_from_above, text_of
from robustlab.corpora.recordings import Recording

_USED = {"id", "recording_id", "start", "duration", "channel", "text", "speaker"}
_HEAD_BYTES = 2**16


def is_lhotse(path: Path) -> bool:
    """Whether `path` holds cuts or supervisions. A manifest of recordings alone has no transcripts."""
    if not is_json(path) or not path.is_file():
        return False
    head = content_of(path, _HEAD_BYTES)
    has_supervisions = "supervisions" in path.name and b'"recording_id"' in head
    return has_supervisions or bool(re.search(rb'"supervisions"\s*:\s*\[', head))


def read_lhotse(path: Path) -> Listing:
    """Each supervision becomes a recording, and is named by its id."""
    rows = json_rows(text_of(path), path)
    lists, audio = [path], {}
    if any("recording_id" in row.cells for row in rows):
        lists.append(path.with_name(path.name.replace("supervisions", "recordings")))
        audio = {row.cells.get("id"): row.cells for row in json_rows(text_of(lists[1]), lists[1])}
    records, fields = [], set()
    unsupervised = dict.fromkeys(audio)
    for row in rows:
        try:
            recording, offset, supervisions = _parts(row, audio)
            unsupervised.pop(recording["id"], None)
            if not supervisions:
                unsupervised[row.cells["id"]] = None
            for supervision in supervisions:
                records.append((row.place, _recording(supervision, recording, offset, row.place, path)))
                fields.update(supervision)
        except (LookupError, TypeError, ValueError) as error:
            raise CorpusError(f"{row.place}: this is not as lhotse writes it ({error!r}).") from None
    ignored = []
    if unused := sorted(fields - _USED):
        ignored.append(f"{path}: these fields are not used: {named(unused)}.")
    if unsupervised:
        ignored.append(f"{path} has no supervision for {named(list(map(str, unsupervised)))}: left out.")
    return Listing(without_repeats(records), "lhotse", ignored=tuple(ignored), lists=tuple(lists))


def _parts(row: Row, audio: Mapping[Any, Any]) -> tuple[Any, float, list[Any]]:
    """A row's recording, the time in it from which its supervisions count, and those supervisions."""
    cells = row.cells
    if "recording_id" in cells:
        if cells["recording_id"] not in audio:
            raise CorpusError(f"{row.place}: {cells['recording_id']} is not among the recordings. Add it.")
        return audio[cells["recording_id"]], 0.0, [cells]
    if "recording" not in cells:
        raise CorpusError(
            f"{row.place}: this cut is mixed, padded or only features, so no file holds its audio. Write the "
            "audio out with CutSet.save_audios."
        )
    return cells["recording"], cells["start"], cells.get("supervisions", [])


def _recording(supervision: Any, recording: Any, offset: float, place: str, manifest: Path) -> Recording:
    wanted = supervision.get("channel", 0)
    channels = wanted if isinstance(wanted, list) else [wanted]
    source = next((entry for entry in recording["sources"] if set(channels) <= set(entry["channels"])), None)
    # Resampling keeps the times, and we resample for ourselves.
    changes = [step["name"] for step in recording.get("transforms") or () if step["name"] != "Resample"]
    if source is None or source["type"] != "file" or changes:
        raise CorpusError(
            f"{place}: its audio is not simply a file, and robustlab runs no command, download or transform. "
            "Write the audio out with CutSet.save_audios."
        )
    if supervision.get("text") is None:
        raise CorpusError(f'{place}: {supervision["id"]} has no text. Add it, or "" if nothing is said.')
    start = max(round(offset + supervision["start"], 8), 0.0)
    is_one_of_several = len(channels) == 1 and len(source["channels"]) > 1
    return transcribed(
        str(supervision["id"]),
        locate_from_above(source["source"], manifest.parent),
        str(supervision["text"]),
        str(supervision.get("speaker") or ""),
        (start, start + supervision["duration"]),
        source["channels"].index(channels[0]) if is_one_of_several else None,
    )

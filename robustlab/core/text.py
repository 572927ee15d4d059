"""Text that can be printed anywhere."""

import csv
import io
import json
import sys
from collections.abc import Iterable
from typing import Any

_ASCII_SUBSTITUTES = {
    "→": "->",
    "−": "-",
    "×": "x",
    "±": "+/-",
    "†": "*",
    "‡": "**",
    "✓": "yes",
    "✗": "no",
    "µ": "u",
    "…": "...",
}


def printable(text: str) -> str:
    """`text`, with a stand-in for each character that would make `print` raise, as in a Windows pipe."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"

    def encodable(character: str) -> str:
        escaped = character.encode(encoding, "backslashreplace").decode(encoding)
        return character if escaped == character else _ASCII_SUBSTITUTES.get(character, escaped)

    return text.translate({ord(character): encodable(character) for character in set(text)})


def csv_text(rows: Iterable[Iterable[Any]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front. Numbers stay numbers."""

    def cell(value: Any) -> Any:
        if isinstance(value, (dict, list)):
            return json.dumps(value, ensure_ascii=False)
        is_formula = isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n"))
        return f"'{value}" if is_formula else value

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return buffer.getvalue()

"""Read the word, the speaker, the take and the split from a path, by a template."""

import posixpath
import re
import unicodedata

from robustlab.audio.files.formats import is_sound_suffix
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown

FIELDS = ("word", "speaker", "take", "split")

_PIECE = re.compile(r"(\{[^{}]*\}|\*+)")
_BOUNDARY = r"(?:(?<=\d)(?=\D)|(?<=\D)(?=\d)|(?<![^\W_])|(?![^\W_]))"
"""Where no text parts two fields, they part between a digit and a letter, or beside a separator."""


def without_extension(name: str) -> str:
    suffix = posixpath.splitext(name)[1]
    return unicodedata.normalize("NFC", name.removesuffix(suffix) if is_sound_suffix(suffix) else name)


def path_parts(path: str) -> tuple[str, ...]:
    """Its folders and its name, spelt alike on every system, and without an audio extension."""
    plain = unicodedata.normalize("NFC", without_extension(path.replace("\\", "/"))).casefold()
    return tuple(part for part in plain.split("/") if part not in ("", "."))


class Pattern:
    """A template for the paths of a corpus.

    >>> Pattern("{speaker}/*_{word}").fields("man_1/man_1_04.flac")
    {'speaker': 'man_1', 'word': '04'}
    >>> Pattern("{speaker}_{word}_{take}").fields("mary_ann_yes_2.wav")
    {'speaker': 'mary_ann', 'word': 'yes', 'take': '2'}
    >>> Pattern("{speaker}{word}").fields("ana7.wav")
    {'speaker': 'ana', 'word': '7'}
    """

    def __init__(self, template: str) -> None:
        self.template = template
        pieces = _PIECE.split(without_extension(template.replace("\\", "/").removeprefix("./")))
        names = [piece[1:-1] for piece in pieces[1::2] if piece[0] == "{"]
        for name in names:
            if name not in FIELDS:
                raise unknown("pattern field", name, FIELDS)
        if "word" not in names:
            raise ParameterError(
                f'The pattern {template!r} needs a {{word}}, as in "{{speaker}}/{{word}}_{{take}}".'
            )
        separators = re.escape("".join(set("_-. ") & set("".join(pieces[::2]))))
        # Where a name has separators to spare they are the speaker's, if that can be; only else the word's.
        strict = dict.fromkeys(FIELDS, f"[^/{separators}]+?")
        self._regexes = [
            _compiled(pieces, strict | dict.fromkeys(lenient_fields, "[^/]+?"))
            for lenient_fields in ((), ("speaker",), ("speaker", "word"), FIELDS)
        ]

    def fields(self, name: str) -> dict[str, str] | None:
        """None if the path does not match."""
        matches = (regex.fullmatch(without_extension(name)) for regex in self._regexes)
        return next((match.groupdict() for match in matches if match), None)


def _compiled(pieces: list[str], field_regexes: dict[str, str]) -> re.Pattern[str]:
    parts = []
    seen = set()
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            parts.append(re.escape(piece) if piece else _BOUNDARY)
        elif piece[0] == "*":
            parts.append("[^/]*")
        else:
            name = piece[1:-1]
            parts.append(f"(?P={name})" if name in seen else f"(?P<{name}>{field_regexes[name]})")
            seen.add(name)
    return re.compile("".join(parts), re.IGNORECASE)

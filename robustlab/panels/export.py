"""A zip of a tab's figures, their numbers, and a script that makes them again, with all that it needs."""

import io
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from robustlab.audio.noises import NOISES
from robustlab.audio.reading import name_of
from robustlab.charts.numbers import rows_of
from robustlab.core.packing import CannotTravel, packed
from robustlab.experiments.tables import csv_text
from robustlab.panels.calls import arguments_text, as_python, without_defaults
from robustlab.panels.own_source import NotPlain, OwnSource
from robustlab.panels.view import Picture, Values, View, methods_in
from robustlab.recognition.catalogue import BUILT_IN

_DPI = 200


class _Script:
    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self._own, self._lines = OwnSource(), list[str]()

    def add(self, stem: str, figure: Any, call: Values, pinned: Values | None) -> None:
        for method in (*methods_in(call), *methods_in(pinned or {})):
            if (
                method.name not in BUILT_IN
                and (line := f"rl.register({self._pickled(method)})") not in self._lines
            ):
                self._lines.append(line)
        arguments = arguments_text(without_defaults(figure, call), self._written)
        if pinned is not None:
            differing = {name: value for name, value in pinned.items() if value != call.get(name, ...)}
            arguments += f", pinned=dict({arguments_text(differing, self._written)})"
        self._lines.append(f"figure = plots.{figure.__name__}({arguments})")
        self._lines += [
            f'figure.savefig(HERE / "{stem}.png", dpi={_DPI})',
            f'figure.savefig(HERE / "{stem}.svg")\n',
        ]

    def finished(self) -> dict[str, bytes]:
        body, own = "\n".join(self._lines), str(self._own)
        head = [
            '"""Makes the figures beside it again."""\n',
            *["import pickle"] * ("pickle.loads" in body),
            "from pathlib import Path\n",
            *["import own_code"] * bool(own),
            *["import robustlab as rl"] * ("rl." in body),
            "from robustlab import plots\n",
            "HERE = Path(__file__).parent\n",
        ]
        scripts = {"reproduce.py": "\n".join([*head, body])} | ({"own_code.py": own} if own else {})
        return self.files | {name: text.encode() for name, text in scripts.items()}

    def _written(self, name: str, value: Any) -> str:
        if isinstance(value, bytes):
            return self._input(name_of(value), value)
        if callable(value):
            with suppress(NotPlain):
                return f"own_code.{self._own.add(value)}"
            return self._pickled(value)
        if name in ("recording", "noise") and value and value not in NOISES and Path(value).is_file():
            return repr(str(Path(value).resolve()))  # The script may be run from any folder.
        return as_python(value)

    def _pickled(self, value: Any) -> str:
        try:
            return f"pickle.loads(({self._input('own_code.pickle', packed(value))}).read_bytes())"
        except CannotTravel as reason:
            message = f"Put your own code in place of this call. It could not be exported: {reason}."
            return f"exit({message!r})"

    def _input(self, name: str, content: bytes) -> str:
        plain = re.sub(r"[^\w .-]", "_", name).strip(" .") or "recording"
        path = next(
            (path for path, known in self.files.items() if known == content),
            f"input-{len(self.files) + 1}/{plain}",
        )
        self.files[path] = content
        return f"HERE / {path!r}"


def archive(pictures: Sequence[tuple[View, Picture]]) -> bytes:
    from robustlab.charts.drawing import draw, saved

    script, files = _Script(), dict[str, bytes]()
    for view, picture in pictures:
        call, chart = picture.request.call, view.shown(picture)
        assert chart
        stem = view.figure.__name__
        if sum(other.figure is view.figure for other, _ in pictures) > 1:
            stem += "_" + call["show"].replace(" ", "_")
        script.add(
            stem, view.figure, call, view.pinned.request.call if view.pinned and view.pinned.chart else None
        )
        figure = draw(chart)
        files |= {f"{stem}.png": saved(figure, "png", _DPI), f"{stem}.svg": saved(figure, "svg")}
        files[f"{stem}.csv"] = csv_text(rows_of(chart)).encode("utf-8-sig")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as zipped:
        for name, content in (script.finished() | files).items():
            zipped.writestr(name, content)
    return buffer.getvalue()

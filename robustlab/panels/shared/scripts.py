"""The script in an export, which makes its figures again, with all that it needs."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from robustlab.audio.files.reading import name_of
from robustlab.audio.noises import NOISES
from robustlab.caching.packing import CannotPickle, packed
from robustlab.panels.shared.calls import arguments_text, as_python, methods_in, without_defaults
from robustlab.panels.shared.user_source import NotPlain, UserSource
from robustlab.recognition.catalogue import BUILT_IN
from robustlab.widgets.export import DPI
from robustlab.widgets.view import Values


class Script:
    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self._user_source = UserSource()
        self._lines: list[str] = []

    def add(self, stem: str, figure: Any, call: Values, pinned: Values | None) -> None:
        for method in (*methods_in(call), *methods_in(pinned or {})):
            if method.name not in BUILT_IN:
                line = f"rl.register({self._pickled(method)})"
                if line not in self._lines:
                    self._lines.append(line)
        arguments = arguments_text(without_defaults(figure, call), self._argument_text)
        if pinned is not None:
            arguments += f", pinned=dict({arguments_text(pinned, self._argument_text)})"
        self._lines.append(f"figure = plots.{figure.__name__}({arguments})")
        self._lines += [
            f'figure.savefig(HERE / "{stem}.png", dpi={DPI})',
            f'figure.savefig(HERE / "{stem}.svg")\n',
        ]

    def finished(self) -> dict[str, bytes]:
        body = "\n".join(self._lines)
        user_source = str(self._user_source)
        head = ['"""Makes the figures beside it again."""\n']
        if "pickle.loads" in body:
            head.append("import pickle")
        head.append("from pathlib import Path\n")
        if user_source:
            head.append("import own_code")
        if "rl." in body:
            head.append("import robustlab as rl")
        head += ["from robustlab import plots\n", "HERE = Path(__file__).parent\n"]
        files = self.files | {"reproduce.py": "\n".join([*head, body]).encode()}
        if user_source:
            files["own_code.py"] = user_source.encode()
        return files

    def _argument_text(self, name: str, value: Any) -> str:
        if isinstance(value, bytes):
            return self._input(name_of(value), value)
        if callable(value):
            with suppress(NotPlain):
                return f"own_code.{self._user_source.add(value)}"
            return self._pickled(value)
        if name in ("recording", "noise") and value and value not in NOISES and Path(value).is_file():
            return repr(str(Path(value).resolve()))  # The script may be run from any folder.
        return as_python(value)

    def _pickled(self, value: Any) -> str:
        try:
            return f"pickle.loads(({self._input('own_code.pickle', packed(value))}).read_bytes())"
        except CannotPickle as reason:
            message = f"Put your own code in place of this call. It could not be exported: {reason}."
            return f"exit({message!r})"

    def _input(self, name: str, content: bytes) -> str:
        """Add a file to the export, unless it is there already, and give its path as Python."""
        safe_name = re.sub(r"[^\w .-]", "_", name).strip(" .") or "recording"
        path = next(
            (path for path, known in self.files.items() if known == content),
            f"input-{len(self.files) + 1}/{safe_name}",
        )
        self.files[path] = content
        return f"HERE / {path!r}"

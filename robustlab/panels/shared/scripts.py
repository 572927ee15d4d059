"""The script in an export, which makes its figures again, with all that it needs."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from robustlab.audio.files.reading import name_of
from robustlab.audio.noises import NOISES
from robustlab.caching.packing import CannotTravel, packed
from robustlab.panels.shared.calls import arguments_text, as_python, methods_in, without_defaults
from robustlab.panels.shared.user_source import NotPlain, UserSource
from robustlab.recognition.catalogue import BUILT_IN
from robustlab.widgets.export import DPI
from robustlab.widgets.view import Values


class Script:
    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self._own, self._lines = UserSource(), list[str]()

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
            f'figure.savefig(HERE / "{stem}.png", dpi={DPI})',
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

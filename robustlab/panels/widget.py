"""The widget that carries a panel's messages, and its JavaScript."""

import hashlib
import json
import re
from graphlib import TopologicalSorter
from pathlib import Path

import anywidget
import traitlets

_STATIC = Path(__file__).parent / "static"


def _one_module() -> str:
    """anywidget takes one module, as text. This one holds ours, and its loader links them in the page."""
    sources = {file.name: file.read_text("utf-8") for file in sorted(_STATIC.glob("*.js"))}
    loader = sources.pop("loader.js")
    imports = {name: re.findall(r'from "\./(.+?)"', source) for name, source in sources.items()}
    modules = json.dumps([[name, sources[name]] for name in TopologicalSorter(imports).static_order()])
    edition = hashlib.sha256(modules.encode()).hexdigest()[:12]
    return f'{loader}\nexport default await load("{edition}", {modules});\n'


class PanelWidget(anywidget.AnyWidget):
    _esm = _one_module()
    _css = (_STATIC / "panel.css").read_text("utf-8")

    plan = traitlets.Dict().tag(sync=True)
    opening = traitlets.Dict(allow_none=True).tag(sync=True)
    """The first pictures. A message would be lost while the page's script is still loading."""

"""The browser's side as text, for a page that can fetch nothing."""

import hashlib
import json
import re
from graphlib import TopologicalSorter
from pathlib import Path

_STATIC = Path(__file__).parent / "static"

STYLE = (_STATIC / "panel.css").read_text("utf-8")


def _function(file: str) -> str:
    """A module's one function, as an expression."""
    return f"({(_STATIC / file).read_text('utf-8').replace('export function', 'function')})"


def widget_script() -> str:
    """The module for anywidget."""
    return f"export default {_function('bootstrap.js')}(() => {linked('main.js')});"


def linked(entry: str) -> str:
    """A JavaScript expression: a promise of what the module `entry` exports by default."""
    sources = {file.name: file.read_text("utf-8") for file in sorted(_STATIC.glob("*.js"))}
    del sources["loader.js"], sources["bootstrap.js"]
    imports = {name: re.findall(r'from "\./(.+?)"', source) for name, source in sources.items()}
    modules = json.dumps([[name, sources[name]] for name in TopologicalSorter(imports).static_order()])
    digest = hashlib.sha256((entry + modules).encode()).hexdigest()[:12]
    return f'{_function("loader.js")}("{digest}", {modules}, "{entry}")'

"""What stands in a notebook where a widget cannot run: when it is reopened, or run without a person at it."""

import base64
import html
import io
import os
import uuid
from collections.abc import Sequence
from typing import Any

from IPython import get_ipython
from IPython.display import display, update_display

from robustlab.charts.chart import Chart

# A widget of a kernel that has gone says "model not found". This hides it, and a live one hides the still.
_HTML = """<style>
.jp-OutputArea-child:has(.rl-still) + .jp-OutputArea-child:not(:has(.rl-live)) {{ display: none; }}
.rl-still img {{ display: block; max-width: min(1000px, 100%); }}
.rl-still p {{ animation: rl-late 2s step-end; }}
@keyframes rl-late {{ from {{ visibility: hidden; }} }}
</style><div class="rl-still {name}"><p><b>{advice}</b></p>{picture}</div>"""


def runs_unattended() -> bool:
    """True under nbconvert or a test. A front end with a person at it accepts `input()`, or is Voilà."""
    kernel = getattr(get_ipython(), "kernel", None)
    if kernel is None:
        return True
    in_voila = os.environ.get("SERVER_SOFTWARE", "").startswith("voila") or "VOILA_PREHEAT" in os.environ
    return not (in_voila or kernel.get_parent().get("content", {}).get("allow_stdin", False))


class Still:
    """An output of its own, just before the widget's."""

    def __init__(self, state: str) -> None:
        self._name = f"rl-{uuid.uuid4().hex[:12]}"
        # In a new kernel the cell alone would fail, because its imports are in an earlier one.
        self._advice = f"{state} Choose Run → Run All Cells in the menu."
        self._picture: tuple[bytes, str] | None = None
        self._shown = False

    @property
    def hiding(self) -> str:
        """The CSS for a live widget to carry."""
        return f".{self._name}, .jp-OutputArea-child:has(.{self._name}) {{ display: none !important; }}"

    def show_before(self, widget: Any, text: str) -> None:
        self._shown = True
        display(self._bundle(), raw=True, display_id=self._name)
        bundle = widget._repr_mimebundle_()
        data, metadata = bundle if isinstance(bundle, tuple) else (bundle, {})
        display(data | {"text/plain": text}, raw=True, metadata=metadata)

    def keep(self, png: bytes, text: str) -> None:
        self._picture = png, text
        if self._shown:
            update_display(self._bundle(), raw=True, display_id=self._name)

    def _bundle(self) -> dict[str, str]:
        bundle = {"text/plain": self._advice}
        picture = ""
        if self._picture:
            png, text = self._picture
            encoded = base64.b64encode(png).decode()
            bundle["image/png"] = encoded
            picture = f'<img src="data:image/png;base64,{encoded}" alt="{html.escape(text)}">'
        return bundle | {"text/html": _HTML.format(name=self._name, advice=self._advice, picture=picture)}


def montage(rows: Sequence[Sequence[Chart]]) -> bytes:
    """One PNG of these charts, by matplotlib."""
    from robustlab.charts.drawing import draw, saved

    return tiled([[saved(draw(chart), "png") for chart in row] for row in rows])


def tiled(rows: Sequence[Sequence[bytes]]) -> bytes:
    """One PNG of these rows of PNGs."""
    from PIL import Image

    images = [[Image.open(io.BytesIO(png)) for png in row] for row in rows]
    heights = [max(image.height for image in row) for row in images]
    width = max(sum(image.width for image in row) for row in images)
    sheet = Image.new("RGB", (width, sum(heights)), "white")
    top = 0
    for row, height in zip(images, heights, strict=True):
        left = 0
        for image in row:
            sheet.paste(image, (left, top))
            left += image.width
        top += height
    buffer = io.BytesIO()
    sheet.save(buffer, "png")
    return buffer.getvalue()

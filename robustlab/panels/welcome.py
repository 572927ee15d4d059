"""The first lesson's set-up check, with the button that fetches real speech."""

import html
import os
import platform
from importlib import metadata

import ipywidgets as widgets
from IPython.display import HTML

from robustlab.core.errors import describe
from robustlab.corpora.fsdd import fetch_fsdd
from robustlab.corpora.loading import load_corpus
from robustlab.experiments.evaluation import evaluate
from robustlab.widgets.stills import Still, runs_unattended


def _report() -> str:
    corpus = load_corpus()
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("robustlab", "jupyterlab", "ipywidgets", "ipykernel")
    )
    lines = [f"✓ Python {platform.python_version()}, {versions}", f"✓ Speech: {repr(corpus).strip('<>')}"]
    if corpus.synthetic:
        lines.append(
            "These voices can show every method, but cannot recognise people. The button gets real ones."
        )
    return "<br>".join(map(html.escape, lines))


class _Setup(widgets.VBox):
    def __init__(self, *children: widgets.Widget) -> None:
        self._still = Still("Run this cell to check your set-up.")
        super().__init__([*children, widgets.HTML(f"<style>{self._still.hiding}</style>")])
        self.add_class("rl-live")

    def _ipython_display_(self) -> None:
        self._still.show_before(self, "panels.setup()")


def setup() -> widgets.Widget | HTML:
    """What is installed, which speech is in use, and a button that downloads FSDD."""
    if runs_unattended():
        return HTML(_report())
    report, status = widgets.HTML(_report()), widgets.HTML()
    button = widgets.Button(
        description="Get real speech (FSDD, 16 MB)", button_style="primary", layout={"width": "auto"}
    )
    bar = widgets.FloatProgress(max=1, layout={"display": "none"})

    def advance(received: int, total: int | None) -> None:
        bar.value, status.value = received / (total or 16e6), f"{received / 1e6:.1f} MB"

    def download(_: widgets.Button) -> None:
        """On the kernel's own thread, since Colab would drop the progress of another."""
        button.disabled, bar.layout.display = True, None
        try:
            folder = fetch_fsdd(progress=advance)
            status.value = "Verified. Training the first models…"
            evaluate("mfcc", corpus=folder)
            overridden = (
                " ROBUSTLAB_CORPUS still names the speech in use."
                if os.environ.get("ROBUSTLAB_CORPUS")
                else ""
            )
            report.value, status.value = _report(), f"FSDD is ready. Run the cells below again.{overridden}"
        except Exception as error:  # From a callback it would only reach a log.
            status.value = f'<b class="rl-failure" style="color: #b00020">{html.escape(describe(error))}</b>'
        finally:
            button.disabled, bar.layout.display = False, "none"

    button.on_click(download)
    return _Setup(report, widgets.HBox([button, bar]), status)

"""The first lesson's set-up check, with the button that fetches real speech."""

import html
import os
import platform
from importlib import metadata

import ipywidgets as widgets
from IPython.display import HTML

from robustlab.core.docstrings import documented
from robustlab.core.errors import describe
from robustlab.core.version import __version__
from robustlab.corpora.downloads import AN4, FSDD, Download, fetch
from robustlab.corpora.loading import load_corpus
from robustlab.experiments.evaluation import evaluate
from robustlab.recognition.extra_speakers import usual_extra_corpus
from robustlab.recognition.recogniser import train
from robustlab.widgets.stills import Still, runs_unattended

_MEGABYTES = {FSDD: 16, AN4: 64}


def _report() -> str:
    corpus = load_corpus()
    versions = [f"Python {platform.python_version()}", f"robustlab {__version__}"]
    versions += [f"{name} {metadata.version(name)}" for name in ("jupyterlab", "ipywidgets", "ipykernel")]
    lines = [f"✓ {', '.join(versions)}", f"✓ Speech: {repr(corpus).strip('<>')}"]
    if corpus.synthetic:
        lines.append(
            "These voices can show every method, but cannot recognise people. The button gets real ones."
        )
    return "<br>".join(map(html.escape, lines))


class _Setup(widgets.VBox):
    def __init__(self, *children: widgets.Widget) -> None:
        self._still = Still("The check of your set-up is not running.")
        super().__init__([*children, widgets.HTML(f"<style>{self._still.hiding}</style>")])
        self.add_class("rl-live")

    def _ipython_display_(self) -> None:
        self._still.show_before(self, "panels.setup()")


@documented()
def setup() -> widgets.Widget | HTML:
    """Show what is installed and which speech is in use, with a button that downloads real speech.

    Lesson 0. The button fetches the Free Spoken Digit Dataset (FSDD), and the sentences of AN4.

    Returns
    -------
    ipywidgets.Widget or IPython.display.HTML
        It shows when it is a cell's last line. Where nobody can press the button, it is the report alone.
    """
    if runs_unattended():
        return HTML(_report())
    report = widgets.HTML(_report())
    status = widgets.HTML()
    button = widgets.Button(
        description=f"Get real speech ({sum(_MEGABYTES.values())} MB)",
        button_style="primary",
        layout={"width": "auto"},
    )
    bar = widgets.FloatProgress(max=1, layout={"display": "none"})

    def fetched(corpus: Download) -> None:
        def advance(received: int, total: int | None) -> None:
            bar.value = received / (total or 1e6 * _MEGABYTES[corpus])
            status.value = f"{corpus.name}: {received / 1e6:.1f} MB"

        fetch(corpus, advance)
        report.value = _report()

    def download(_: widgets.Button) -> None:
        """On the kernel's own thread, since Colab would drop the progress of another."""
        button.disabled = True
        bar.layout.display = None
        try:
            for corpus in _MEGABYTES:
                fetched(corpus)
            status.value = "Verified. Training the first models, for about half a minute…"
            evaluate("mfcc", progress=False)
            for method in ("mfcc", "robust"):  # Those of the live panel.
                train(method, add_corpus=usual_extra_corpus(load_corpus()), progress=False)
            message = "FSDD and AN4 are ready. Run the cells below again."
            if os.environ.get("ROBUSTLAB_CORPUS"):
                message += " ROBUSTLAB_CORPUS still names the speech in use."
            status.value = message
        except Exception as error:  # From a callback it would only reach a log.
            status.value = f'<b class="rl-failure" style="color: #b00020">{html.escape(describe(error))}</b>'
        finally:
            button.disabled = False
            bar.layout.display = "none"

    button.on_click(download)
    return _Setup(report, widgets.HBox([button, bar]), status)

import time
from types import SimpleNamespace

import pytest

from robustlab.core.terminal import Progress


@pytest.mark.parametrize("after", [0, 0.001], ids=["at once", "late"])
def test_in_a_notebook_the_bar_is_text_and_leaves_nothing(after, monkeypatch):
    shown = []
    output = SimpleNamespace(update=lambda bundle, raw: shown.append(bundle))
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(kernel=None))
    monkeypatch.setattr("IPython.display.display", lambda bundle, **options: output)
    monkeypatch.setattr("robustlab.core.terminal._TICK_SECONDS", 0.001)
    with Progress(3, "cell", after=after) as progress:
        progress.advance()
        while not any("1/3" in bundle["text/plain"] for bundle in shown):
            time.sleep(0.001)
    assert shown[-1] == {}

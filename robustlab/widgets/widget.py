"""The widget that carries a panel's messages."""

import anywidget
import traitlets

from robustlab.widgets.modules import STYLE, widget_script


class PanelWidget(anywidget.AnyWidget):
    _esm = widget_script()
    _css = STYLE

    plan = traitlets.Dict().tag(sync=True)
    opening = traitlets.Dict(allow_none=True).tag(sync=True)
    """The first pictures. A message would be lost while the page's script is still loading."""

"""JupyterLab, with a kernel's messages sent to the browser at once.

A kernel says that it is busy just before it answers. Nagle's algorithm would hold the answer back until the
browser had acknowledged that first message, which it may put off for 40 ms. Jupyter has no setting for this.

The launcher runs this file by its path, so that the server need not import the package and NumPy.
"""

from typing import Any

from jupyter_server.services.kernels.websocket import KernelWebsocketHandler
from jupyterlab.labapp import LabApp


def send_without_delay(handler_class: Any) -> None:
    """Switch off Nagle's algorithm on each websocket that this Tornado handler opens."""
    open_as_usual = handler_class.open

    def open_without_delay(handler: Any, *args: Any, **kwargs: Any) -> Any:
        handler.set_nodelay(True)
        return open_as_usual(handler, *args, **kwargs)

    handler_class.open = open_without_delay


if __name__ == "__main__":
    send_without_delay(KernelWebsocketHandler)
    LabApp.launch_instance()

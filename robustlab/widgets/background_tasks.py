"""A button's work, off the kernel's thread, so that the controls stay alive and Stop can end it."""

import threading
from collections.abc import Callable
from contextlib import suppress

from robustlab.caching.keys import Run, one_run
from robustlab.core.threads import Abandoned, abandon_when


class BackgroundTasks:
    def __init__(self) -> None:
        self.error: Exception | None = None
        self._running = 0
        self._stop_count = 0
        self._changed = threading.Condition()

    @property
    def busy(self) -> bool:
        return self._running > 0

    def start(self, work: Callable[[], object], run: Run) -> None:
        stop_count = self._stop_count

        def is_stopped() -> bool:
            return self._stop_count != stop_count

        def serve() -> None:
            try:
                with suppress(Abandoned), abandon_when(is_stopped), one_run(run):
                    work()
            except Exception as error:
                self.error = error
            finally:
                self._add_running(-1)

        self._add_running(1)
        threading.Thread(target=serve, daemon=True).start()

    def stop(self) -> None:
        self._stop_count += 1

    def wait(self, timeout: float | None = None) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self.busy, timeout)

    def _add_running(self, change: int) -> None:
        with self._changed:
            self._running += change
            self._changed.notify_all()

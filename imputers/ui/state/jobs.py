"""Long work, off the page's thread, in one queue that all visitors share.

A job makes no Streamlit call, so touching a widget or switching pages does not lose it.
"""

import logging
import threading
import time
import traceback
from collections.abc import Callable
from typing import Any

from imputers.errors import Cancelled, InputError
from imputers.progress import Progress
from imputers.ui.state import hosting

_GRACE = 10.0  # seconds a visitor may be away: a dropped connection usually comes back
_LOOK_EVERY = 0.25

_changed = threading.Condition()
_waiting: list["Job"] = []
_running: list["Job"] = []


def explain(error: Exception) -> str:
    """Words for the visitor. The log gets the place of a fault, but not its text, which may quote
    the visitor's data."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return (
            "The server ran out of memory. Try a smaller table, or ImputeLab on your own computer."
        )
    place = "".join(traceback.format_tb(error.__traceback__))
    logging.getLogger("imputelab").error("%s\n%s", type(error).__name__, place)
    return (
        f"This is a fault in ImputeLab, and your data is unharmed. {type(error).__name__}: {error}"
    )


class Job:
    """Starts when a worker and its memory are free. `present` tells if its visitor is there."""

    def __init__(
        self,
        title: str,
        work: Callable[[Progress], Any],
        *,
        memory: float,
        present: Callable[[], bool] = lambda: True,
    ) -> None:
        hosting.check_memory(
            memory, "This", "Drop sparse features on the Data page, choose a lighter method"
        )
        self.title, self.share_done = title, 0.0
        self.value: Any = None
        self.error = ""
        self.cancelled = False
        self._memory, self._present, self._last_seen = memory, present, time.monotonic()
        self._limits = hosting.workers(), hosting.memory_budget()
        self._done = threading.Event()
        with _changed:
            _waiting.append(self)
        threading.Thread(target=self._run, args=(work,), daemon=True).start()

    @property
    def done(self) -> bool:
        return self._done.is_set()

    @property
    def place(self) -> int:
        """Its place in the queue from 1, or 0 once it has started."""
        with _changed:
            return _waiting.index(self) + 1 if self in _waiting else 0

    def wait(self, seconds: float | None = None) -> bool:
        return self._done.wait(seconds)

    def cancel(self) -> None:
        self.cancelled = True

    def _progress(self, share_done: float) -> None:
        if self._present():
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > _GRACE:
            self.cancelled = True
        if self.cancelled:
            raise Cancelled
        self.share_done = min(max(share_done, self.share_done), 1.0)

    def _may_start(self) -> bool:
        workers, budget = self._limits
        in_use = sum(job._memory for job in _running)
        return _waiting[0] is self and len(_running) < workers and in_use + self._memory <= budget

    def _run(self, work: Callable[[Progress], Any]) -> None:
        try:
            with _changed:
                while not self._may_start():
                    _changed.wait(_LOOK_EVERY)
                    self._progress(0.0)
                _running.append(_waiting.pop(0))
                _changed.notify_all()
            self.value = work(self._progress)
        except Cancelled:
            self.cancelled = True
        except Exception as error:
            self.error = explain(error)
        finally:
            with _changed:
                (_running if self in _running else _waiting).remove(self)
                _changed.notify_all()
            self._done.set()

"""One BLAS thread while a method runs.

The last digits of a threaded matrix product can depend on the number of threads, and a seed must
give the same result everywhere. Most builds keep one setting for the whole process, so runs that
overlap share it, and the last one to end restores it. Some keep one for each thread, so every run
sets it.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import LibController, ThreadpoolController

_lock = threading.Lock()
_original: list[int] = []
_running = 0


@cache
def _libraries() -> list[LibController]:
    import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, found only once it is loaded)

    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set(library: LibController, threads: int) -> None:
    """From threadpoolctl 3.8, OpenBLAS obeys only the first thread that set it, until released."""
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(threads)
    release(force=True)


@contextmanager
def single_thread() -> Iterator[None]:
    global _running
    with _lock:
        if _running == 0:
            _original[:] = [library.num_threads for library in _libraries()]
        for library in _libraries():
            _set(library, 1)
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if _running == 0:
                for library, threads in zip(_libraries(), _original, strict=True):
                    _set(library, threads)

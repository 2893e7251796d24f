"""Choose the threads that run tasks here, and keep BLAS to one thread meanwhile.

Dask supplies the cores. On our small matrices, extra BLAS threads only waste CPU time.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import dask
from threadpoolctl import ThreadpoolController

# The limit belongs to the process, so the first task to start sets it and the last to end lifts it.
_lock = threading.Lock()
_limit = ExitStack()
_running = 0


def local_scheduler() -> str:
    """Name the scheduler for work in this process: threads, unless the user asked for one."""
    serial = dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded")
    return "synchronous" if serial else "threads"


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """Run a task with one BLAS thread, and leave the user's setting as it was."""
    global _running
    with _lock:
        if not _running:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _limit.close()

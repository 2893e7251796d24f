"""Tell when kernels are compiled, as against loaded from the cache."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from numba.core import event


def on_first_compile(announce: Callable[[], None]) -> AbstractContextManager[Any]:
    """Call `announce` once, if any thread starts to compile inside the ``with`` block."""
    return event.install_listener("numba:compile", _Once(announce))


class _Once(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce, self._first = announce, threading.Lock()

    def on_start(self, _: Any) -> None:
        if self._first.acquire(blocking=False):
            self._announce()

    def on_end(self, _: Any) -> None:
        pass

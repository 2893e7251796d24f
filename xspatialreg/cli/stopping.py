"""Stop at once on Ctrl-C or SIGTERM, and leave nothing behind."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

_SIGNALS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]


@contextmanager
def stop_on_signals() -> Iterator[None]:
    """Handle the signals that ask a program to end, except those that nohup or a shell mutes."""
    in_charge = threading.current_thread() is threading.main_thread()
    heard = [
        number for number in _SIGNALS if in_charge and signal.getsignal(number) != signal.SIG_IGN
    ]
    before = {number: signal.signal(number, _stop) for number in heard}
    try:
        yield
    finally:
        for signal_number, handler in before.items():
            signal.signal(signal_number, handler)


def _stop(number: int, _: FrameType | None) -> None:
    # An exception would not do: it can be swallowed on its way up, and Python would then wait
    # for threads that are busy in compiled code or in the compiler.
    with suppress(OSError):
        os.write(2, b"\nStopped.\n")
    for worker in multiprocessing.active_children():
        worker.kill()
    # A handler must not import, and there are no folders before their module has loaded.
    with suppress(KeyError, AttributeError):
        sys.modules["xspatialreg.io.scratch"].remove_all_before_exit()
    os._exit(128 + number)

"""What a local cluster does when its workers run short of memory. Needs `distributed`."""

import ctypes
import platform
from functools import partial
from typing import Any

from distributed import SchedulerPlugin
from tornado.ioloop import PeriodicCallback

_SHORT = 0.6  # of the memory limit: just under the share at which Dask starts to spill
_INTERVAL_MS = 100  # as often as Dask's own monitor looks


def dask_setup(worker: Any) -> None:
    """Have a worker that preloads this module hand freed memory back when it runs short.

    Dask would have glibc hand back every freed array, and faulting them in again can double the
    time. But a worker that hands back none looks full however much it spills.
    """
    if platform.libc_ver()[0] == "glibc" and worker.memory_manager.memory_limit:
        trim = partial(_trim_if_short, worker)
        worker.periodic_callbacks["trim"] = PeriodicCallback(trim, _INTERVAL_MS)


def _trim_if_short(worker: Any) -> None:
    if worker.monitor.get_process_memory() > _SHORT * worker.memory_manager.memory_limit:
        ctypes.CDLL(None).malloc_trim(0)


class GiveUp(SchedulerPlugin):
    """Fail the computation once `deaths` workers have been lost.

    Dask counts deaths by task, so workers that die on a new task each time would restart for ever.
    """

    def __init__(self, deaths: int) -> None:
        self.left = deaths

    def remove_worker(self, scheduler: Any, worker: str, **_: Any) -> None:
        """Count a loss."""
        self.left -= 1
        if self.left <= 0:
            scheduler.allowed_failures = 0

"""Start a Dask distributed cluster on this machine, or join one."""

import importlib.util
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from dask.utils import parse_bytes

from xspatialreg.errors import SpregError, whole_number

_LEAST_MEMORY = 400e6  # a worker takes most of this to load its libraries and compile

_SETTINGS = {
    # The graph is as large as it must be.
    "distributed.admin.large-graph-warning-threshold": "1TB",
    # The preload `worker_memory` does this job for less.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
    # A paused worker with nothing left to spill would wait for ever. A dead one is reported.
    "distributed.worker.memory.pause": False,
    # These two feed a dashboard that we do not start, and take CPU time from the workers.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
}


@contextmanager
def cluster(workers: int | None, memory_limit: str | None, address: str | None) -> Iterator[None]:
    """Send all Dask work to `workers` new processes or to `address`; with neither, do nothing."""
    _check(workers, memory_limit, address)
    if workers is None and address is None:
        yield
        return
    if importlib.util.find_spec("distributed") is None:
        raise SpregError(
            "--workers and --scheduler need Dask's distributed package. "
            "Install it with: pip install 'xspatialreg[distributed]'"
        )
    from distributed import KilledWorker

    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_SETTINGS))
        target = address or stack.enter_context(_local_cluster(workers or 1, memory_limit))
        stack.enter_context(_client(target))
        try:
            yield
        except KilledWorker:
            raise SpregError(
                "Workers died repeatedly, most likely for lack of memory. "
                "Give each worker more (--memory-limit), or use fewer workers."
            ) from None


def _check(workers: int | None, memory_limit: str | None, address: str | None) -> None:
    if workers is not None and address is not None:
        raise SpregError("--workers starts a cluster and --scheduler joins one. Give only one.")
    if workers is not None:
        whole_number("--workers", workers, 1, 16 * (os.cpu_count() or 1))
    if memory_limit is None:
        return
    if workers is None:
        raise SpregError("--memory-limit sets the memory of each worker. Add --workers N.")
    try:
        enough = parse_bytes(memory_limit) >= _LEAST_MEMORY
    except ValueError:
        enough = False
    if not enough:
        raise SpregError(
            f"--memory-limit takes a size of 400MB or more, such as 4GB, not {memory_limit!r}."
        )


def _local_cluster(workers: int, memory_limit: str | None) -> Any:
    from distributed import LocalCluster

    from xspatialreg.blocks import worker_memory

    # After Ctrl-C, Python's tracker frees the workers' semaphores. It need not say so.
    sys.warnoptions.append("ignore:resource_tracker")
    try:
        return LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",  # with None, it takes port 8787 all the same
            scheduler_kwargs={"dashboard": False, "plugins": [worker_memory.GiveUp(workers + 1)]},
            memory_limit=memory_limit or "auto",
            preload=[worker_memory.__name__],
            silence_logs=logging.CRITICAL,  # a failure reaches the user as an exception
        )
    finally:
        sys.warnoptions.pop()


def _client(target: Any) -> Any:
    from distributed import Client

    try:
        return Client(target)
    except (OSError, ValueError) as error:
        raise SpregError(
            f"Cannot join a Dask scheduler at {target!r}: {error}. "
            "Check that it is running, and give its address as tcp://HOST:PORT."
        ) from None

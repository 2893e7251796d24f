"""A progress bar for long work, in terminals and notebooks only."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask
from dask.callbacks import Callback

_QUIET_SECONDS = 2.0
_POLL_SECONDS = 0.5


def is_watched() -> bool:
    """Tell whether a person can see the output: a terminal or a notebook."""
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


def open_bar(total: int) -> Any:
    """Start a progress bar that appears after a short delay, and is cleared at the end."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # without ipywidgets, tqdm warns and falls back on text
        from tqdm.auto import tqdm

    return tqdm(total=total, desc="xspatialreg", unit="task", delay=_QUIET_SECONDS, leave=False)


class ProgressBar(Callback):
    """Count finished tasks on Dask's local schedulers."""

    _bar: Any = None

    def _start_state(self, graph: Any, state: dict[str, Any]) -> None:
        if is_watched():
            self._bar = open_bar(len(state["ready"]) + len(state["waiting"]))

    def _posttask(self, *_: Any) -> None:
        if self._bar is not None:
            self._bar.update()

    def _finish(self, *_: Any) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None


@contextmanager
def local_progress() -> Iterator[None]:
    """Show a progress bar for local schedulers, unless the user has one or wants none."""
    if Callback.active or not dask.config.get("xspatialreg.progress", True):
        yield
        return
    with ProgressBar():
        yield


@contextmanager
def cluster_progress() -> Iterator[None]:
    """Show how many tasks the active cluster has finished, of those that it was given."""
    if not (is_watched() and dask.config.get("xspatialreg.progress", True)):
        yield
        return
    from distributed import get_client

    finished = threading.Event()
    watcher = threading.Thread(target=_watch, args=(get_client(), finished), daemon=True)
    watcher.start()
    try:
        yield
    finally:
        finished.set()
        watcher.join(_QUIET_SECONDS)


def _watch(client: Any, finished: threading.Event) -> None:
    # If the connection is lost, the computation itself will say so.
    with open_bar(0) as bar, suppress(OSError):
        while not finished.wait(_POLL_SECONDS):
            left = client.run_on_scheduler(_tasks_left)
            bar.total = max(bar.total, left)
            bar.update(max(bar.total - left - bar.n, 0))


def _tasks_left(dask_scheduler: Any) -> int:
    states = ("waiting", "queued", "processing", "no-worker")
    return sum(
        group.states[state] for group in dask_scheduler.task_groups.values() for state in states
    )

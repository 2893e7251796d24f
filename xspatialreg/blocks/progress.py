"""A progress bar for long work, in terminals and notebooks only."""

import sys
import warnings
from typing import Any

from dask.callbacks import Callback

_QUIET_SECONDS = 2.0


def is_watched() -> bool:
    """Tell whether a person can see the output: a terminal or a notebook."""
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())


def open_bar(total: int) -> Any:
    """Start a bar that appears only once the work has proved long, and then vanishes."""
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

"""Compute a result whose input was in memory, on this machine's cores."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

import dask
import xarray as xr
from dask.callbacks import Callback

from xspatialreg.blocks.progress import ProgressBar

Result = TypeVar("Result", xr.Dataset, xr.DataArray)


def is_lazy(*inputs: xr.Dataset | xr.DataArray | xr.Variable) -> bool:
    """Tell whether any input is backed by Dask."""
    return any(dask.is_dask_collection(each) for each in inputs)


def run(result: Result, lazy: bool) -> Result:
    """Leave `result` lazy, or compute it with threads.

    Data that is already here is not sent to a cluster, but Dask's ``num_workers`` setting and
    its synchronous scheduler are respected.
    """
    if lazy:
        return result
    serial = dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded")
    with local_progress():
        return result.compute(scheduler="synchronous" if serial else "threads")


@contextmanager
def local_progress() -> Iterator[None]:
    """Show a progress bar for local schedulers, unless the user has one or wants none."""
    if Callback.active or not dask.config.get("xspatialreg.progress", True):
        yield
        return
    with ProgressBar():
        yield

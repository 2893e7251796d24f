"""Compute results: into memory, or chunk by chunk into a file."""

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import dask
import dask.array as da
import xarray as xr
from dask.array.core import slices_from_chunks
from dask.core import flatten
from dask.system import CPU_COUNT

from xspatialreg.blocks.progress import cluster_progress, local_progress
from xspatialreg.blocks.spill import on_cluster
from xspatialreg.blocks.threads import local_scheduler
from xspatialreg.errors import warn
from xspatialreg.hidden import hidden
from xspatialreg.memory import check_memory

Result = TypeVar("Result", xr.Dataset, xr.DataArray)

_COUNT = hidden("count")


def is_lazy(*inputs: xr.Dataset | xr.DataArray | xr.Variable) -> bool:
    """Tell whether any input is backed by Dask."""
    return any(dask.is_dask_collection(data) for data in inputs)


def run(result: Result, lazy: bool) -> Result:
    """Leave `result` lazy, or compute it with threads.

    Data that is already here is not sent to a cluster, but Dask's ``num_workers`` setting and
    its synchronous scheduler are respected.
    """
    if lazy:
        return result
    if not is_lazy(result):
        return result.load()
    _check_memory(result, "give the data Dask chunks, with data.chunk(), and save the lazy result")
    with local_progress():  # our own tasks gain nothing from fusion, which takes time
        return result.compute(scheduler=local_scheduler(), optimize_graph=False)


def run_and_warn(result: xr.DataArray, lazy: bool, marks: xr.Variable, what: str) -> xr.DataArray:
    """Do as `run`, and warn that so many marked values `what`.

    A lazy result warns of each chunk as it is computed: a total would keep them all in memory.
    """
    if lazy and result.chunks is not None:
        marks = marks.chunk({dim: result.chunksizes[dim] for dim in marks.dims})
        blocks = marks.set_dims(result.dims).transpose(*result.dims).data
        warned = partial(_warned, f"values of one chunk {what}")
        return result.copy(data=da.map_blocks(warned, result.data, blocks, meta=result.data._meta))
    result = run(result.assign_coords({_COUNT: marks.sum()}), lazy=False)
    _warned(f"values {what}", None, result[_COUNT].values)
    return result.drop_vars(_COUNT)


def _warned(message: str, values: Any, marks: Any) -> Any:
    if count := int(marks.sum()):
        warn(f"{count:,} {message}")
    return values


def compute(result: Result) -> Result:
    """Compute `result` on the active cluster, or else here, with a progress bar."""
    _check_memory(result, "write NetCDF or Zarr, which take it chunk by chunk")
    if not on_cluster():
        with local_progress():
            return result.compute(scheduler=local_scheduler())
    with cluster_progress():
        return result.compute()


def _check_memory(result: Result, otherwise: str) -> None:
    arrays = result.variables.values() if isinstance(result, xr.Dataset) else [result.variable]
    if lazy := [array for array in arrays if array.chunks is not None]:
        sizes = max(lazy, key=lambda array: array.nbytes).sizes
        shape = " by ".join(f"{size:,} {dim}" for dim, size in sizes.items())
        shape = shape.replace(hidden(""), "")
        size = sum(array.nbytes for array in lazy)
        check_memory(
            f"The result ({shape})", size, f"Select a smaller period or region, or {otherwise}."
        )


def store(sources: Sequence[da.Array], targets: Sequence[Any]) -> None:
    """Compute arrays together, and assign each chunk to its target from this process.

    Workers never touch the target, so they need not see its disk, and one that dies cannot
    leave a file half written or a lock held.
    """
    if on_cluster():
        _store_from_cluster(sources, targets)
        return
    # With a pool of our own, no task is still writing once an error has come through.
    threads = dask.config.get("num_workers", None) or CPU_COUNT
    with local_progress(), ThreadPoolExecutor(threads) as pool:
        options: dict[str, Any] = {"scheduler": local_scheduler(), "pool": pool}
        da.store(list(sources), list(targets), lock=False, **options)


def _store_from_cluster(sources: Sequence[da.Array], targets: Sequence[Any]) -> None:
    from distributed import as_completed, futures_of

    places = defaultdict(list)
    arrived = as_completed()
    for array, target in zip(dask.persist(*sources), targets, strict=True):
        futures = {future.key: future for future in futures_of(array)}
        spans = slices_from_chunks(array.chunks)
        for key, span in zip(flatten(array.__dask_keys__()), spans, strict=True):
            if key not in places:
                arrived.add(futures[key])
            places[key].append((target, span))
    del array, futures  # a chunk leaves the cluster's memory with the last reference to it
    with cluster_progress():
        for future in arrived:
            chunk = future.result()
            for target, span in places[future.key]:
                target[span] = chunk

"""Build the task graph: one task per tile, and lazy arrays from what the tasks return."""

import math
import operator
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, NamedTuple

import dask.array as da
import dask.core
import dask.threaded
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import DTypeLike, NDArray

from xspatialreg.blocks.sources import Cells, Graph, Reader, Source
from xspatialreg.blocks.spill import SpilledLayer
from xspatialreg.blocks.threads import local_scheduler, serial_blas
from xspatialreg.blocks.tiling import Tile, Tiling, largest_tile

_EAGER_VALUES = 2**17
_EAGER_RESULTS = 2**22  # a larger result stays lazy until it is known to fit in memory


@dataclass(frozen=True)
class Output:
    """One result of a task: its own trailing dimensions, and how tiles combine, if they must."""

    sizes: Mapping[str, int] = field(default_factory=dict)
    dtype: DTypeLike = np.float64
    combine: Literal["sum", "min", "max"] = "sum"


class Job(NamedTuple):
    """The work on one tile."""

    function: Callable[..., Mapping[str, Any]]  # takes the dictionary of source arrays
    halos: Mapping[str, Mapping[str, Cells]] = {}  # cells read of a source, if not the tile's


def map_tiles(
    label: str,
    tiling: Tiling,
    plan: Callable[[Tile], Job],
    sources: Mapping[str, xr.Variable],
    outputs: Mapping[str, Output],
    kept: Sequence[str] | None = None,
    eager: bool = False,
) -> dict[str, xr.Variable]:
    """Run ``plan(tile)`` on every tile, lazily.

    Each output has the tiled dimensions in `kept` (by default all), then its own; a task may
    return them flattened. The other tiled dimensions are combined away. With `eager`, a small
    job on data in memory is computed at once, since building lazy arrays would cost more.
    """
    name = f"{label}-{uuid.uuid4().hex}"
    kept = list(tiling.chunks if kept is None else kept)
    prepared = {key: Source(variable, tiling) for key, variable in sources.items()}
    build = partial(_tasks, name, [(*entry, plan(entry[1])) for entry in tiling], outputs, kept)
    tasks = build(prepared)
    arrays: list[Any] = [source.array for source in prepared.values() if source.array is not None]
    if eager and not arrays and _is_small(tiling, sources, outputs, kept):
        results = _run_now(tasks, [(name, *index) for index, _ in tiling])
        return {
            key: _combined(results, key, output, tiling, kept) for key, output in outputs.items()
        }
    layer: Any = tasks
    if any(source.spilled for source in prepared.values()):
        layer = SpilledLayer(
            tasks, lambda: build({k: s.for_cluster() for k, s in prepared.items()})
        )
    graph = HighLevelGraph.from_collections(name, layer, dependencies=arrays)
    return {
        key: _collect(graph, name, key, output, tiling, kept) for key, output in outputs.items()
    }


def _tasks(
    name: str,
    jobs: Sequence[tuple[tuple[int, ...], Tile, Job]],
    outputs: Mapping[str, Output],
    kept: list[str],
    sources: Mapping[str, Source],
) -> Graph:
    tasks: Graph = {}
    for index, tile, job in jobs:
        reads = [source.request(job.halos.get(key, tile)) for key, source in sources.items()]
        readers = {key: reader for key, (reader, _) in zip(sources, reads, strict=True)}
        shape = [span.stop - span.start if dim in kept else 1 for dim, span in tile.items()]
        task = partial(_run_job, job.function, readers, outputs, shape)
        tasks[(name, *index)] = (task, *(keys for _, keys in reads))
    for source in sources.values():
        tasks.update(source.graph)
    return tasks


def _is_small(
    tiling: Tiling,
    sources: Mapping[str, xr.Variable],
    outputs: Mapping[str, Output],
    kept: list[str],
) -> bool:
    """Tell whether the job is small enough to compute at once: one small tile, or one sample."""
    sizes = [source.size for source in sources.values()]
    if not kept:
        return max(sizes, default=0) <= largest_tile()
    per_group = sum(math.prod(output.sizes.values()) for output in outputs.values())
    return (
        sum(sizes) <= _EAGER_VALUES
        and all(len(lengths) == 1 for lengths in tiling.chunks.values())
        and per_group * math.prod(tiling.chunks[dim][0] for dim in kept) <= _EAGER_RESULTS
    )


def _run_now(tasks: Graph, keys: list[Any]) -> Sequence[Mapping[str, NDArray[Any]]]:
    serial = len(keys) == 1 or local_scheduler() == "synchronous"
    return (dask.core.get if serial else dask.threaded.get)(tasks, keys)


def _run_job(
    function: Callable[..., Mapping[str, Any]],
    readers: Mapping[str, Reader],
    outputs: Mapping[str, Output],
    shape: list[int],
    *values: list[Any],
) -> dict[str, NDArray[Any]]:
    arrays = {
        key: read(*pieces) for (key, read), pieces in zip(readers.items(), values, strict=True)
    }
    # Missing and degenerate samples are expected; they end as NaN and a status.
    with np.errstate(all="ignore"), serial_blas():
        results = function(arrays)
    return {
        key: np.asarray(results[key], output.dtype).reshape([*shape, *output.sizes.values()])
        for key, output in outputs.items()
    }


def _combined(
    results: Sequence[Mapping[str, Any]], key: str, output: Output, tiling: Tiling, kept: list[str]
) -> xr.Variable:
    parts = [result[key] for result in results]
    values = getattr(np, output.combine)(parts, axis=0) if len(parts) > 1 else parts[0].copy()
    axes = tuple(axis for axis, dim in enumerate(tiling.chunks) if dim not in kept)
    dims = [*(dim for dim in tiling.chunks if dim in kept), *output.sizes]
    return xr.Variable(dims, np.asarray(values, output.dtype).squeeze(axes), fastpath=True)


def _collect(
    graph: HighLevelGraph, name: str, key: str, output: Output, tiling: Tiling, kept: list[str]
) -> xr.Variable:
    own = f"{key}-{name}"
    pick = operator.itemgetter(key)
    zeros = (0,) * len(output.sizes)
    counts = [len(lengths) for lengths in tiling.chunks.values()]
    layer: Graph = {(own, *index, *zeros): (pick, (name, *index)) for index in np.ndindex(*counts)}
    graph = HighLevelGraph({**graph.layers, own: layer}, {**graph.dependencies, own: {name}})
    chunks = [
        lengths if dim in kept else (1,) * len(lengths) for dim, lengths in tiling.chunks.items()
    ]
    chunks += [(size,) for size in output.sizes.values()]
    array = da.Array(graph, own, tuple(chunks), meta=np.empty((0,) * len(chunks), output.dtype))
    axes = tuple(axis for axis, dim in enumerate(tiling.chunks) if dim not in kept)
    if math.prod(counts[axis] for axis in axes) > 1:
        array = getattr(array, output.combine)(axis=axes).astype(output.dtype)
    elif axes:
        array = array.squeeze(axes)
    return xr.Variable([*(dim for dim in tiling.chunks if dim in kept), *output.sizes], array)

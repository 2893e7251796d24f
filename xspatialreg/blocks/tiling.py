"""Cut a set of dimensions into tiles of a size that suits one task."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
from dask.system import CPU_COUNT

Tile = dict[str, slice]

_SMALLEST = 2**17  # values; below this, scheduling costs more than the work
_MERGED = 2**18
_LARGEST = 2**21
_TILES_WANTED = 3 * max(CPU_COUNT, 2)  # enough to keep the cores evenly busy


@dataclass(frozen=True)
class Tiling:
    """The lengths of the tiles along each dimension."""

    chunks: dict[str, tuple[int, ...]]

    def __iter__(self) -> Iterator[tuple[tuple[int, ...], Tile]]:
        edges = [[0, *itertools.accumulate(lengths)] for lengths in self.chunks.values()]
        for index in itertools.product(*(range(len(lengths)) for lengths in self.chunks.values())):
            spans = (slice(edge[i], edge[i + 1]) for edge, i in zip(edges, index, strict=True))
            yield index, dict(zip(self.chunks, spans, strict=True))


def plan_tiles(
    sizes: Mapping[str, int],
    whole: Collection[str] = (),
    depth: int = 1,
    stored: Mapping[Any, tuple[int, ...]] | None = None,
) -> Tiling:
    """Choose tiles that hold the dimensions in `whole` entire.

    A task handles `depth` values per cell. Tiles start from the `stored` chunks, so that data
    moves no more than it must; then small ones are merged and large ones split.
    """
    stored = stored or {}
    lengths = {dim: min(max(stored.get(dim, (size,))), size) for dim, size in sizes.items()}
    largest = max(_LARGEST, math.prod(lengths.values()) if stored else 0)
    budget = np.clip(math.prod(sizes.values()) * depth // _TILES_WANTED, _SMALLEST, largest)
    budget = dask.config.get("xspatialreg.tile-values", budget)
    lengths |= {dim: sizes[dim] for dim in whole}
    free = [dim for dim in sizes if dim not in whole]

    def volume() -> int:
        return math.prod(lengths.values()) * depth

    while 2 * volume() <= min(budget, _MERGED) and any(lengths[d] < sizes[d] for d in free):
        dim = min((d for d in free if lengths[d] < sizes[d]), key=lengths.__getitem__)
        lengths[dim] = min(2 * lengths[dim], sizes[dim])
    while volume() > budget and any(lengths[dim] > 1 for dim in free):
        dim = max(free, key=lengths.__getitem__)
        lengths[dim] = -(-lengths[dim] // 2)
    return Tiling({dim: _cut(sizes[dim], lengths[dim]) for dim in sizes})


def largest_tile() -> int:
    """Give the most values that one task should hold, whatever the chunks."""
    return int(dask.config.get("xspatialreg.tile-values", _LARGEST))


def _cut(size: int, length: int) -> tuple[int, ...]:
    # Equal but for a shorter last one, which is what Zarr can store.
    count, rest = divmod(size, length)
    return (length,) * count + ((rest,) if rest else ())

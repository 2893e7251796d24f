"""Deliver any part of an array to a task, however the array is chunked."""

import copy
import hashlib
import itertools
import math
import uuid
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks.spill import SpilledChunk, needs_spilling
from xspatialreg.blocks.tiling import Tiling
from xspatialreg.numerics.compiled import Ints

Cells = slice | Ints  # increasing positions along one dimension
Graph = dict[Any, Any]
Reader = Callable[..., NDArray[Any]]

_MERGED_BYTES = 2**24


class Source:
    """An array prepared for the tasks of one tiling."""

    def __init__(self, variable: xr.Variable, tiling: Tiling) -> None:
        self.dims = tuple(map(str, variable.dims))
        self.array: da.Array | None = None
        self.graph: Graph = {}
        self._wanted_chunks: tuple[Any, ...] | None = None  # kept if spilled in place of a rechunk
        self._chunk_list: str | None = None  # the key of a list of all chunks, each cheap to hold
        if variable.chunks is None:
            self._chunk_list = f"in-memory-{uuid.uuid4().hex}"
            self.graph[self._chunk_list] = (partial(_as_list, variable.values),)
            chunks = tuple((size,) for size in variable.shape)
        else:
            self.array = self._rechunked(variable, tiling)
            chunks = self.array.chunks
        self._edges = _edges(chunks)

    @property
    def spilled(self) -> bool:
        """Whether the array is spilled to this machine's disk."""
        return self._wanted_chunks is not None

    def for_cluster(self) -> "Source":
        """Give a copy for a cluster, which rechunks the same input and does not spill it."""
        if self.array is None or self._wanted_chunks is None:
            return self
        other, tiles = copy.copy(self), _rechunk(self.array, self._wanted_chunks)
        other.array, other._edges = tiles, _edges(tiles.chunks)
        other._chunk_list = other._wanted_chunks = None
        other.graph = {}
        for name in tiles.dask.layers.keys() - self.array.dask.layers.keys():
            other.graph.update(tiles.dask.layers[name])
        return other

    def _rechunked(self, variable: xr.Variable, tiling: Tiling) -> da.Array:
        array = variable.data
        target = tuple(
            tiling.chunks[dim] if sum(tiling.chunks.get(dim, ())) == size else stored
            for dim, size, stored in zip(self.dims, array.shape, array.chunks, strict=True)
        )
        if array.npartitions > 2 * math.prod(map(len, target)) or _crosses(array.chunks, target):
            array = _merged(array)
        if not needs_spilling(array):
            return _rechunk(array, target)
        blocks = [(array.name, *index) for index in np.ndindex(*array.numblocks)]
        spilled = [(f"park-{array.name}", *key[1:]) for key in blocks]
        self.graph.update(
            {new: (SpilledChunk, old) for new, old in zip(spilled, blocks, strict=True)}
        )
        self._chunk_list, self._wanted_chunks = f"shelf-{array.name}", target
        self.graph[self._chunk_list] = (list, spilled)
        return array

    def request(self, cells: Mapping[str, Cells]) -> tuple[Reader, list[Any]]:
        """Plan a read: a function, and the keys whose values it turns into the wanted array."""
        wanted = [cells.get(dim, slice(None)) for dim in self.dims]
        if self._chunk_list is not None:
            return partial(_read_chunks, self._edges, wanted), [self._chunk_list]
        assert self.array is not None
        keys = []
        splits = _splits(self._edges, wanted)
        for pieces in itertools.product(*splits):
            key = (self.array.name, *(block for block, _ in pieces))
            local = [part for _, part in pieces]
            if any(not isinstance(part, slice) or part != slice(None) for part in local):
                # Cut the halo where its chunk lives, so that only the halo travels.
                chunk, key = key, (f"halo-{self.array.name}", *key[1:], _digest(local))
                self.graph[key] = (partial(_cut_out, local), chunk)
            keys.append(key)
        return partial(_join, tuple(map(len, splits))), keys


def _edges(chunks: Sequence[Sequence[int]]) -> list[Ints]:
    return [np.cumsum([0, *lengths]) for lengths in chunks]


def _digest(local: Sequence[Cells]) -> str:
    """Hash a selection of cells, so that a fit's passes share it. Dask's tokenize is slower."""
    text = repr([cells if isinstance(cells, slice) else cells.tolist() for cells in local])
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


def _as_list(values: NDArray[Any]) -> list[NDArray[Any]]:
    return [values]


def _crosses(stored: Sequence[Sequence[int]], target: Sequence[Sequence[int]]) -> bool:
    """Tell whether rechunking must join along one dimension while it splits along another."""
    changes = {np.sign(len(new) - len(old)) for old, new in zip(stored, target, strict=True)}
    return changes >= {-1, 1}


def _merged(array: da.Array) -> da.Array:
    """Join small chunks, such as single time steps, before they are cut into many pieces."""
    lengths = list(array.chunksize)
    for axis in reversed(range(array.ndim)):
        factor = max(_MERGED_BYTES // (math.prod(lengths) * array.itemsize), 1)
        lengths[axis] = min(lengths[axis] * factor, array.shape[axis])
    return _rechunk(array, tuple(lengths))


def _rechunk(array: da.Array, chunks: tuple[Any, ...]) -> da.Array:
    # Plain tasks, in stages of bounded size. A cluster can spill their results and redo a lost
    # one, whereas the buffers of its peer-to-peer method overran workers of 600 MB.
    return array.rechunk(chunks, block_size_limit=2 * _MERGED_BYTES, method="tasks")


def _splits(edges: Sequence[Ints], wanted: Sequence[Cells]) -> list[list[tuple[int, Cells]]]:
    """For each dimension, list the chunks that hold wanted cells, and where in them."""
    splits: list[list[tuple[int, Cells]]] = []
    for edge, cells in zip(edges, wanted, strict=True):
        if isinstance(cells, slice) and cells.indices(edge[-1]) == (0, edge[-1], 1):
            splits.append([(block, slice(None)) for block in range(edge.size - 1)])
            continue
        positions = np.arange(*cells.indices(edge[-1])) if isinstance(cells, slice) else cells
        bounds = np.searchsorted(positions, edge)
        pieces: list[tuple[int, Cells]] = []
        for block in np.flatnonzero(np.diff(bounds)).tolist():
            local = positions[bounds[block] : bounds[block + 1]] - edge[block]
            entire = local.size == edge[block + 1] - edge[block]
            pieces.append((block, slice(None) if entire else as_cells(local)))
        splits.append(pieces)
    return splits


def as_cells(positions: Ints) -> Cells:
    """Write a run of consecutive positions as a slice."""
    if positions.size and positions[-1] - positions[0] + 1 == positions.size:
        return slice(int(positions[0]), int(positions[-1]) + 1)
    return positions


def _take(local: Sequence[Cells], chunk: Any) -> NDArray[Any]:
    bounds = [c if isinstance(c, slice) else slice(c[0], c[-1] + 1) for c in local]
    piece = np.asarray(chunk[tuple(bounds)])
    for axis, cells in enumerate(local):
        if not isinstance(cells, slice):
            piece = piece.take(cells - cells[0], axis=axis)
    return piece


def _cut_out(local: Sequence[Cells], chunk: Any) -> NDArray[Any]:
    return _take(local, chunk).copy()  # a view would keep the whole chunk alive


def _join(counts: tuple[int, ...], *pieces: NDArray[Any]) -> NDArray[Any]:
    if len(pieces) == 1:
        return np.asarray(pieces[0])
    nested = np.empty(len(pieces), dtype=object)
    for i, piece in enumerate(pieces):
        nested[i] = piece
    return np.block(nested.reshape(counts).tolist())


def _read_chunks(edges: Sequence[Ints], wanted: Sequence[Cells], chunks: list[Any]) -> NDArray[Any]:
    counts = [edge.size - 1 for edge in edges]
    splits = _splits(edges, wanted)
    pieces = []
    for parts in itertools.product(*splits):
        position = np.ravel_multi_index([block for block, _ in parts], counts) if parts else 0
        pieces.append(_take([local for _, local in parts], chunks[position]))
    return _join(tuple(map(len, splits)), *pieces)

"""Build the response and the lagged terms of one tile. No other code evaluates terms."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xspatialreg.blocks import Tile
from xspatialreg.design.spec import Spec
from xspatialreg.design.variables import as_floats
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.terms import TIME, Offsets


@dataclass(frozen=True)
class Rows:
    """A tile's samples, as estimators see them. NaN marks whatever is missing.

    Groups are fitted separately. Rows run over the pooled dimensions, in canonical order.
    """

    y: Floats  # (group, row): the response, differenced
    x: Floats  # (group, term, row)
    offset: Floats | float  # what undoes the differencing when added to y; made of the past alone
    tile: Tile
    row_sizes: Mapping[str, int]  # of the whole data, not of the tile

    @property
    def row_numbers(self) -> Ints:
        """The flat position of each row within its whole sample, whatever the chunks."""
        numbers = np.zeros(1, dtype=np.int64)
        for dim, size in self.row_sizes.items():
            cells = np.arange(self.tile[dim].start, self.tile[dim].stop)
            numbers = (numbers[:, None] * size + cells).ravel()
        return numbers


@dataclass(frozen=True)
class Lagger:
    """What one tile needs to be lagged: the cells that it reads, and each shift's source cells."""

    spec: Spec
    tile: Tile  # groups first, then rows
    time: str | None
    dims: Mapping[str, tuple[str, ...]]  # of each variable, in the tile's order
    halo: Mapping[str, Ints]  # the cells read, along the dimensions that are shifted
    targets: Mapping[tuple[str, int], Ints]  # for a shift, each tile cell's source cell or -1
    earlier: Ints | None  # for each time step in the halo, the step before it or -1
    group_sizes: Mapping[str, int]
    row_sizes: Mapping[str, int]

    def rows(self, arrays: Mapping[str, NDArray[Any]]) -> Rows:
        """Build the response and the terms from the variables over the tile and its halo."""
        response = self.spec.response
        values = {name: as_floats(arrays[name]) for name in self.spec.variables}
        shape = [span.stop - span.start for span in self.tile.values()]
        split = len(self.group_sizes)
        flat = (math.prod(shape[:split]), math.prod(shape[split:]))
        offset: Floats | float = 0.0
        for _ in range(self.spec.difference):
            before = self._one_step_back(values[response])
            offset = offset + self._shifted(before, response, ()).reshape(flat)
            values[response] = values[response] - before
        x = np.empty((flat[0], len(self.spec.terms), flat[1]))
        for column, term in enumerate(self.spec.terms):
            first, *rest = (
                self._filled(values[part.name], part.name, part.offsets) * part.factor
                for part in term.parts
            )
            x[:, column] = np.broadcast_to(sum(rest, first), shape).reshape(flat)
        y = np.ascontiguousarray(self._shifted(values[response], response, ()).reshape(flat))
        return Rows(y, x, offset, self.tile, self.row_sizes)

    def _one_step_back(self, values: Floats) -> Floats:
        assert self.time is not None and self.earlier is not None
        axis = self.dims[self.spec.response].index(self.time)
        return _pick(values, self._in_halo(self.time, self.earlier), axis)

    def _filled(self, values: Floats, name: str, offsets: Offsets) -> Floats:
        shifted = self._shifted(values, name, offsets)
        in_time = tuple(offset for offset in offsets if offset[0] == TIME)
        if self.spec.edges == "drop" or in_time == offsets:
            return shifted
        return np.where(np.isnan(shifted), self._shifted(values, name, in_time), shifted)

    def _shifted(self, values: Floats, name: str, offsets: Offsets) -> Floats:
        """Cut the tile out of the halo at some offsets, with an axis for every dimension."""
        shifts = {self.time if dim == TIME else dim: cells for dim, cells in offsets}
        for axis, dim in enumerate(self.dims[name]):
            if dim in self.halo:
                cells = self.targets[dim, shifts.get(dim, 0)]
                values = _pick(values, self._in_halo(dim, cells), axis)
        return values[tuple(slice(None) if dim in self.dims[name] else None for dim in self.tile)]

    def _in_halo(self, dim: str, cells: Ints) -> Ints:
        halo = self.halo[dim]
        positions = np.minimum(np.searchsorted(halo, cells), halo.size - 1)
        return np.where(halo[positions] == cells, positions, -1)


def _pick(values: Floats, cells: Ints, axis: int) -> Floats:
    """Take `cells` along `axis`, with NaN for -1."""
    before: tuple[Any, ...] = (slice(None),) * axis
    if cells[0] >= 0 and (np.diff(cells) == 1).all():
        return values[(*before, slice(cells[0], cells[-1] + 1))]
    picked = values.take(cells, axis=axis)
    picked[(*before, cells < 0)] = np.nan
    return picked

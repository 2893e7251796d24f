"""Plan which cells each tile must read, so that it can be lagged by itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xspatialreg.blocks import Tile
from xspatialreg.design.rows import Lagger
from xspatialreg.design.spec import Spec
from xspatialreg.design.stations import StationNeighbours
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Ints
from xspatialreg.terms import TIME


class _Reach(NamedTuple):
    """The part of a `Lagger` that concerns one dimension."""

    targets: dict[tuple[str, int], Ints]
    halo: Ints
    earlier: Ints | None


@dataclass
class Halos:
    """The cells beyond each tile that the design's shifted terms read."""

    layout: Layout
    spec: Spec
    over: tuple[str, ...]
    neighbours: StationNeighbours | None
    dims: Mapping[str, tuple[str, ...]]  # of each variable

    def __post_init__(self) -> None:
        # Tiles share these arrays: a copy for each would grow as the square of a long series.
        self._cached = cache(self._reach)

    @cached_property
    def _shifted(self) -> dict[tuple[str, int], NDArray[np.int64]]:
        """For every shift in use, the cell that each cell reads."""
        layout, sources = self.layout, {}
        for dim in layout.dims:
            shifts = self.spec.shifts(TIME if dim == layout.time else dim)
            if dim == layout.time and self.spec.difference:
                back = range(self.spec.difference + 1)
                shifts = {shift - k for shift in shifts | {0} for k in back}
            if shifts and layout.scattered and dim in layout.space:
                shifts = {0}  # the rest come from the data, when the task runs
            for shift in shifts | {0} if shifts else ():
                sources[dim, shift] = layout.axes[dim].shifted(shift)
        return sources

    def _reach(self, dim: str, start: int, stop: int) -> _Reach:
        """Find the cells that a tile spanning `start` to `stop` reads along `dim`."""
        targets = {key: cells[start:stop] for key, cells in self._shifted.items() if key[0] == dim}
        read = list(targets.values())
        if self.neighbours is not None and dim == self.layout.space[0]:
            read.append(self.neighbours.candidates[start:stop].ravel())
        halo = np.unique(np.concatenate(read))
        halo = halo[halo >= 0]
        differenced = self.spec.difference and dim == self.layout.time
        return _Reach(targets, halo, self._shifted[dim, -1][halo] if differenced else None)

    def lagger(self, tile: Tile) -> Lagger:
        """Build the `Lagger` of one tile."""
        time, shifted = self.layout.time, dict.fromkeys(dim for dim, _ in self._shifted)
        reaches = {dim: self._cached(dim, tile[dim].start, tile[dim].stop) for dim in shifted}
        return Lagger(
            spec=self.spec,
            tile=tile,
            time=time,
            dims=self.dims,
            halo={dim: reach.halo for dim, reach in reaches.items()},
            targets=dict(item for reach in reaches.values() for item in reach.targets.items()),
            earlier=reaches[str(time)].earlier if time in reaches else None,
            group_sizes={dim: self.layout.sizes[dim] for dim in tile if dim not in self.over},
            row_sizes={dim: self.layout.sizes[dim] for dim in self.over},
        )

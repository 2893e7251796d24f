"""Deliver to a task the values that its features read: some cells, at some steps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from xspatialreg.blocks import Tile
from xspatialreg.blocks.sources import Cells, as_cells
from xspatialreg.design.series import Arrays
from xspatialreg.forecasting.calendar import positions_of
from xspatialreg.forecasting.sites import CELL, STEP
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting.stencil import Array

# From sites and strides to ``(site, stride, point)`` cells; -1 where there is none.
Locator = Callable[[Ints, tuple[int, ...]], Ints]


class Read(NamedTuple):
    """What a feature needs of an array over any levels or members, slots, `CELL` and `STEP`."""

    values: xr.Variable
    numbers: Ints  # of its steps
    span: tuple[int, int]  # the first and the last step needed, counted from the origin
    locate: Locator | None = None  # None if all sites read all its cells

    @classmethod
    def shared(cls, series: Floats, numbers: Ints, span: tuple[int, int] = (0, 0)) -> "Read":
        """Read ``(series, step)``, the same at every site."""
        return cls(xr.Variable((CELL, STEP), series), numbers, span)


class Table(NamedTuple):
    """The part of a `Read` that one task holds."""

    values: Any  # (slot, cell, step)
    cells: Ints
    numbers: Ints
    locate: Locator | None


@dataclass(frozen=True)
class FeatureRows:
    """Some sites at some origins, for which features write their columns."""

    tables: Mapping[str, Table]
    sites: Ints  # numbered as in training
    origins: Ints  # step numbers
    scale: Floats  # (site, variable): the response's, and then those of the others on its grid
    stride: int
    dtype: DTypeLike
    lead: int = 1
    written: dict[str, Array] = field(default_factory=dict)  # the columns of earlier features
    whole: "FeatureRows | None" = None  # those of the task, if these are some of them
    positions: Ints | slice = field(default_factory=lambda: slice(None))  # among those
    cache: dict[Any, Any] = field(default_factory=dict)

    def among(self, sites: Ints) -> "FeatureRows":
        """Keep the sites at these positions."""
        part: dict[str, Any] = {
            "sites": self.sites[sites],
            "scale": self.scale[sites],
            "positions": sites,
        }
        return replace(self, **part, written={}, whole=self)

    def once(self, key: Any, compute: Callable[[], Any]) -> Any:
        """Compute what is the same at every site once, for all the batches of a task."""
        if key not in self.cache:
            self.cache[key] = compute()
        return self.cache[key]

    def _cells(self, key: str, stride: int) -> Ints:
        """Find ``(site, point)`` among a table's cells, or give -1."""
        if self.whole is not None:
            return self.whole._cells(key, stride)[self.positions]

        def locate() -> Ints:
            table = self.tables[key]
            assert table.locate is not None
            cells = table.locate(self.sites, (stride,))[:, 0]
            return np.where(cells < 0, -1, np.searchsorted(table.cells, cells))

        return np.asarray(self.once((key, stride), locate))

    def _steps(self, key: str, numbers: Ints) -> Cells:
        """Find steps among a table's, or give -1; as a slice if they follow each other."""

        def locate() -> Cells:
            steps = positions_of(numbers, self.tables[key].numbers)
            return as_cells(steps) if steps[0] >= 0 and (np.diff(steps) == 1).all() else steps

        return self.once((key, numbers.tobytes()), locate)

    def read(self, key: str, numbers: Ints | None = None, slot: int = 0) -> Floats:
        """Give ``(site, point, step)``, by default at all the steps delivered; NaN where absent."""
        table = self.tables[key]
        values = table.values[min(slot, len(table.values) - 1)]
        steps = slice(None) if numbers is None else self._steps(key, numbers)
        values = values[:, steps] if isinstance(steps, slice) else values
        if table.locate is None:
            values = values[None].copy()
        else:
            cells = self._cells(key, self.stride)
            values = values[cells]
            values[cells < 0] = np.nan
        if not isinstance(steps, slice):
            values = values.take(steps, axis=-1)
            values[..., steps < 0] = np.nan
        return np.asarray(values)


class Delivery:
    """The reads of one pass, which forecasts from some origins."""

    def __init__(self, reads: Mapping[str, Read], origins: Ints, strides: tuple[int, ...]) -> None:
        self._reads, self._strides = reads, strides
        self._steps = {key: _steps_needed(read, origins) for key, read in reads.items()}
        self.sources = {key: read.values for key, read in reads.items()}

    def for_sites(
        self, sites: Ints, tile: Tile
    ) -> tuple[dict[str, Table], dict[str, dict[str, Cells]]]:
        """Plan a task: its tables, as yet without values, and the halos that fill them."""
        tables, halos = {}, {}
        for key, read in self._reads.items():
            cells, steps = self._cells_needed(read, sites), self._steps[key]
            tables[key] = Table(None, cells, read.numbers[steps], read.locate)
            halos[key] = {**tile, CELL: as_cells(cells), STEP: as_cells(steps)}
        return tables, halos

    def _cells_needed(self, read: Read, sites: Ints) -> Ints:
        needed = np.zeros(read.values.sizes[CELL] + 1, bool)  # -1 marks the spare last one
        needed[read.locate(sites, self._strides) if read.locate else slice(None)] = True
        return _at_least_one(np.flatnonzero(needed[:-1]))


def filled(tables: Mapping[str, Table], arrays: Arrays) -> dict[str, Table]:
    """Give a task's tables their values."""
    return {
        key: table._replace(values=arrays[key].reshape(-1, table.cells.size, table.numbers.size))
        for key, table in tables.items()
    }


def _steps_needed(read: Read, origins: Ints) -> Ints:
    first, last = read.span
    later = np.searchsorted(origins, read.numbers - last)
    return _at_least_one(
        np.flatnonzero(later < np.searchsorted(origins, read.numbers - first, "right"))
    )


def _at_least_one(positions: Ints) -> Ints:
    return positions if positions.size else np.zeros(1, np.int64)

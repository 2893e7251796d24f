"""One dimension in canonical order, with the neighbours of each of its cells."""

from dataclasses import dataclass, replace

import numpy as np

from xspatialreg.errors import SpregError
from xspatialreg.numerics.compiled import Floats, Ints

_SAME_PLACE = 0.02  # of a cell: room for coordinates that were rounded or summed in float32


@dataclass(frozen=True)
class Axis:
    """The cells of a dimension, sorted. Everything downstream sees only this order.

    That is why results cannot depend on the direction of an axis or on a longitude convention.
    """

    order: Ints  # where each canonical cell is stored
    inverse: Ints  # which canonical cell each stored one is; a repeated column appears twice
    steps: Ints  # increasing cell numbers, which jump at a gap
    period: int = 0  # the number of cells round a circle, or 0

    @classmethod
    def of(cls, order: Ints, steps: Ints | None = None, period: int = 0) -> "Axis":
        """Make an axis from a permutation."""
        steps = np.arange(order.size) if steps is None else steps
        return cls(order, np.argsort(order, kind="stable"), steps, period)  # linear if in order

    @property
    def size(self) -> int:
        """The number of distinct cells."""
        return self.order.size

    def shifted(self, cells: int) -> Ints:
        """Find the cell that lies `cells` further on from each cell, or -1 if there is none."""
        wanted = self.steps + cells
        if self.period:
            wanted %= self.period
        positions = np.minimum(np.searchsorted(self.steps, wanted), self.size - 1)
        return np.where(self.steps[positions] == wanted, positions, -1)


def positional_axis(size: int) -> Axis:
    """Keep the stored order."""
    return Axis.of(np.arange(size))


def sorted_axis(name: str, values: Floats) -> Axis:
    """Order a dimension by increasing coordinate."""
    _check_finite(name, values)
    order = np.argsort(values, kind="stable")
    gaps = np.diff(values[order])
    if (gaps == 0).any():
        raise SpregError(
            f"The coordinate {name!r} repeats the value {values[order][1:][gaps == 0][0]:g}. "
            f"Remove the repeats, for example with drop_duplicates({name!r})."
        )
    return Axis.of(order, _cell_numbers(gaps))


def longitude_axis(name: str, values: Floats) -> Axis:
    """Order longitudes eastwards from the region's western edge, or from 0 on a full circle."""
    _check_finite(name, values)
    distinct = np.unique(values)
    if distinct.size < 2:
        return sorted_axis(name, values)
    slack = _SAME_PLACE * np.quantile(np.diff(distinct), 0.25, method="lower")
    angles = (values + slack) % 360
    ranked = np.argsort(angles, kind="stable")
    cell = np.concatenate([[0], np.cumsum(np.diff(angles[ranked]) > slack)])
    order = np.minimum.reduceat(ranked, np.flatnonzero(np.diff(cell, prepend=-1)))
    gaps = np.diff(angles[order], append=angles[order[0]] + 360)
    closed = order.size > 2 and gaps.max() < min(1.5 * np.sort(gaps)[-2], 3 * np.median(gaps))
    if distinct.size < values.size and not closed:
        return sorted_axis(name, values)  # which refuses the repeats
    start = 0 if closed else (int(np.argmax(gaps)) + 1) % order.size
    inverse = np.empty(values.size, dtype=np.int64)
    inverse[ranked] = (cell - start) % order.size
    if closed:
        steps = _cell_numbers(gaps)
        return Axis(order, inverse, steps[:-1], int(steps[-1]))
    return Axis(np.roll(order, -start), inverse, _cell_numbers(np.roll(gaps, -start)[:-1]))


def closed_if_ring(axis: Axis, ends: Floats) -> Axis:
    """Wrap an axis of a curvilinear grid whose last column adjoins or repeats its first.

    `ends` holds the positions in the first two columns and the last two.
    """
    first, second, last_but_one, last = ends
    width = np.linalg.norm(second - first, axis=-1)

    def cells_from_first(column: Floats) -> float:
        cells = np.linalg.norm(column - first, axis=-1)[width > 0] / width[width > 0]
        return float(np.nanmedian(cells)) if np.isfinite(cells).any() else np.inf

    if cells_from_first(last_but_one) < _SAME_PLACE:
        kept = slice(1, -1)  # NEMO's halo: each end column copies one from the other side
    elif cells_from_first(last) < _SAME_PLACE:
        kept = slice(0, -1)
    else:
        return replace(axis, period=axis.size) if cells_from_first(last) < 1.5 else axis
    size = axis.order[kept].size
    return Axis(axis.order[kept], (axis.inverse - kept.start) % size, np.arange(size), size)


def as_indexer(positions: Ints) -> slice | Ints:
    """Use a slice where one will do: it copies nothing and adds little to a task graph."""
    steps = np.diff(positions)
    if (steps == 1).all():
        return slice(int(positions[0]), int(positions[-1]) + 1)
    if (steps == -1).all() and positions[-1] == 0:
        return slice(int(positions[0]), None, -1)
    return positions


def _cell_numbers(gaps: Floats) -> Ints:
    """Count cells along a coordinate, skipping those that a regular grid has left out."""
    cells = np.ones(gaps.size)
    if gaps.size:
        multiples = gaps / np.quantile(gaps, 0.5, method="lower")
        rounded = np.round(multiples)
        if (np.abs(multiples - rounded) < 0.02 * rounded).all() and np.mean(rounded == 1) > 0.6:
            cells = rounded
    return np.concatenate([[0], np.cumsum(cells)]).astype(np.int64)


def _check_finite(name: str, values: Floats) -> None:
    if not np.isfinite(values).all():
        raise SpregError(f"The coordinate {name!r} has missing values. Fill them or drop them.")

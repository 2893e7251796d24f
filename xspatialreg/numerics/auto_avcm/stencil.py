"""The terms of a site: the levels and the last two changes on rings of points around it."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from xspatialreg.numerics.compiled import Floats, Ints

Array = NDArray[Any]  # of either precision

LAGS = 3
RADII = (1, 2, 4, 8)  # in strides
COMPASS = {"N": (1, 0), "NE": (1, 1), "E": (0, 1), "SE": (-1, 1),
           "S": (-1, 0), "SW": (-1, -1), "W": (0, -1), "NW": (1, -1)}  # fmt: skip
OFFSETS = np.array([(0, 0), *(np.multiply(r, way) for r in RADII for way in COMPASS.values())])
RING = (np.arange(len(OFFSETS)) + 7) // 8  # of each point; 0 is the site itself
RESPONSE_POINTS, FIELD_POINTS, SERIES_POINTS = len(OFFSETS), 17, 1

_SQUARED_DISTANCE = ((OFFSETS[:, None] - OFFSETS) ** 2).sum(axis=-1)
_FILLING = 1 / np.maximum(_SQUARED_DISTANCE, 1) ** 2


class Shape(NamedTuple):
    """The part of the stencil that the linear part uses of the response."""

    stride: int  # the position of the stride among those on offer
    rings: int
    lags: int


@dataclass(frozen=True)
class Terms:
    """The list of terms: by variable, then by lag, then by point.

    Lag 0 is the level at the forecast's origin, and lags 1 and 2 are the last two changes.
    """

    points: tuple[int, ...]  # of each variable, the response first

    @cached_property
    def _table(self) -> Ints:
        rows = [(v, *at) for v, count in enumerate(self.points) for at in np.ndindex(LAGS, count)]
        return np.array(rows).T

    @property
    def variable(self) -> Ints:
        """The variable of each term."""
        return np.asarray(self._table[0])

    @property
    def lag(self) -> Ints:
        """The lag of each term."""
        return np.asarray(self._table[1])

    @property
    def point(self) -> Ints:
        """The point of each term, as a row of `OFFSETS`."""
        return np.asarray(self._table[2])

    @property
    def size(self) -> int:
        """The number of terms."""
        return LAGS * sum(self.points)

    @cached_property
    def weights(self) -> Floats:
        """What each term is multiplied by before a ridge: distant ones are held back more."""
        return np.asarray(np.maximum(np.abs(OFFSETS[self.point]).max(axis=1), 1) ** -0.5)

    def of_response(self, lags: Iterable[int], rings: Iterable[int]) -> Ints:
        """Find the response's terms at some lags and on some rings."""
        return _of_response(self.points[0], tuple(lags), tuple(rings))

    def within(self, shape: Shape) -> Ints:
        """Find the terms of the linear part. Other variables are always in it."""
        own = self.of_response(range(shape.lags), range(shape.rings + 1))
        return np.concatenate([own, np.arange(LAGS * self.points[0], self.size)])

    def shapes(self, strides: int) -> list[Shape]:
        """List the shapes to choose from, the simplest first."""
        rings = range(1, int(RING[self.points[0] - 1]) + 1)
        lags = range(1, LAGS + 1)
        wide = [Shape(s, ring, lag) for ring in rings for lag in lags for s in range(strides)]
        return [Shape(0, 0, lag) for lag in lags] + wide


@cache
def _of_response(points: int, lags: tuple[int, ...], rings: tuple[int, ...]) -> Ints:
    return np.add.outer(
        points * np.array(lags), np.flatnonzero(np.isin(RING[:points], rings))
    ).ravel()


@dataclass(frozen=True)
class Neighbourhood:
    """The anomalies around some sites, on an evenly spaced time axis with NaN in its gaps."""

    values: tuple[Array, ...]  # of each variable, (cell, time); the last cell is all NaN
    cells: tuple[Ints, ...]  # of each variable, (site, stride, point)

    @cached_property
    def _sums(self) -> list[tuple[Floats, Ints]]:
        """The sum of squares and the count of each cell's values."""
        return [
            (np.nansum(np.square(each, dtype=np.float64), axis=1), np.isfinite(each).sum(axis=1))
            for each in self.values
        ]

    def own(self, site: int) -> Array:
        """Give the response at a site."""
        return np.asarray(self.values[0][self.cells[0][site, 0, 0]])

    def scales(self, site: int) -> Floats:
        """Give each variable's root mean square around a site, or 1 where it has none."""
        found = [
            np.sqrt(squares[cells[site, 0]].sum() / max(count[cells[site, 0]].sum(), 1))
            for (squares, count), cells in zip(self._sums, self.cells, strict=True)
        ]
        return np.where(np.array(found) > 0, found, 1.0)

    def terms(self, site: int, stride: int, scales: Floats, dtype: DTypeLike) -> Array:
        """Build ``(term, origin)``, over `scales`. NaN marks an origin where nothing is known."""
        size = LAGS * sum(each.shape[2] for each in self.cells)
        found, start = np.empty((size, self.values[0].shape[1]), dtype), 0
        for values, cells, scale in zip(self.values, self.cells, scales, strict=True):
            count = cells.shape[2]
            block = found[start : start + LAGS * count].reshape(LAGS, count, -1)
            np.multiply(values[cells[site, stride]], float(1 / scale), out=block[0])
            _lag(block, is_response=start == 0)
            start += LAGS * count
        return found


def _lag(block: Array, is_response: bool) -> None:
    """Fill the gaps in the levels ``block[0]``, and write their changes into the other lags."""
    levels, changes, earlier = block
    unknown = _fill(levels)
    changes[:, 0] = earlier[:, 0] = 0
    np.subtract(levels[:, 1:], levels[:, :-1], out=changes[:, 1:])
    changes[:, unknown] = 0
    changes[:, unknown[unknown + 1 < levels.shape[1]] + 1] = 0
    earlier[:, 1:] = changes[:, :-1]
    if is_response:
        levels[0, unknown] = levels[0, : LAGS - 1] = np.nan


def _fill(levels: Array) -> Ints:
    """Fill each gap from the nearest points at that time. List the times that have no value."""
    times = np.flatnonzero(np.isnan(levels.sum(axis=0)))
    if not times.size:
        return times
    present = ~np.isnan(levels[:, times])
    known = np.where(present, levels[:, times], 0)
    weights = _FILLING[: len(levels), : len(levels)].astype(levels.dtype)
    total = weights @ present.astype(levels.dtype)
    levels[:, times] = np.where(present, known, weights @ known / np.maximum(total, 1e-30))
    return times[~present.any(axis=0)]

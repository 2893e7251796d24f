"""A variable's level and last two changes on rings of points around each site."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xspatialreg.numerics.compiled import Bools, Floats, Ints

Array = NDArray[Any]  # of either precision

LAGS = 3  # the level at the forecast's origin, the last change, and the change before
RADII = (1, 2, 4, 8)  # in strides
COMPASS = {"N": (1, 0), "NE": (1, 1), "E": (0, 1), "SE": (-1, 1),
           "S": (-1, 0), "SW": (-1, -1), "W": (0, -1), "NW": (1, -1)}  # fmt: skip
OFFSETS = np.array([(0, 0), *(np.multiply(r, way) for r in RADII for way in COMPASS.values())])
RING = (np.arange(len(OFFSETS)) + 7) // 8  # of each point; 0 is the site itself

_SQUARED_DISTANCE = ((OFFSETS[:, None] - OFFSETS) ** 2).sum(axis=-1)
_FILLING = 1 / np.maximum(_SQUARED_DISTANCE, 1) ** 2


class Shape(NamedTuple):
    """The part of the response's stencil that the linear part uses."""

    stride: int  # in cells
    rings: int
    lags: int


def shapes(points: int, strides: tuple[int, ...]) -> list[Shape]:
    """List the shapes to choose from, the simplest first."""
    rings, lags = range(1, int(RING[points - 1]) + 1), range(1, LAGS + 1)
    wide = [Shape(stride, ring, lag) for ring in rings for lag in lags for stride in strides]
    return [Shape(strides[0], 0, lag) for lag in lags] + wide


@cache
def columns_at(points: int, lags: tuple[int, ...], rings: tuple[int, ...]) -> Ints:
    """Find the columns at some lags and on some rings. Columns go by lag, and then by point."""
    return np.add.outer(
        points * np.array(lags), np.flatnonzero(np.isin(RING[:points], rings))
    ).ravel()


def distance_weights(points: int) -> Floats:
    """Give what each column is multiplied by before a ridge: distant ones are held back more."""
    return np.tile(np.maximum(np.abs(OFFSETS[:points]).max(axis=1), 1) ** -0.5, LAGS)


def write_lags(levels: Array, origins: Ints, out: Array) -> Bools | None:
    """Write ``(site, column, origin)`` from ``(site, point, step)``, and mark what was missing.

    The two steps before each of the `origins` are the two before it in time. A gap is filled from
    the nearest points; with no value at any, the level and its changes are 0.
    """
    points, gaps = levels.shape[1], np.isnan(levels)
    is_run = origins[-1] - origins[0] == origins.size - 1
    now, last, before = (
        slice(origins[0] - k, origins[-1] + 1 - k) if is_run else origins - k for k in range(LAGS)
    )
    blank = _fill(levels, gaps)
    level, change, earlier = (out[:, k * points : (k + 1) * points] for k in range(LAGS))
    level[...] = levels[..., now]
    np.subtract(level, levels[..., last], out=change)
    np.subtract(levels[..., last], levels[..., before], out=earlier)
    for block, unknown in ((change, blank[:, now]), (earlier, blank[:, before])):
        block.transpose(0, 2, 1)[unknown | blank[:, last]] = 0
    if not gaps.any():
        return None
    pairs = (gaps[..., now] | gaps[..., last], gaps[..., last] | gaps[..., before])
    return np.concatenate([gaps[..., now], *pairs], axis=1)


def _fill(levels: Array, gaps: Bools) -> Bools:
    """Fill gaps in place, and mark the ``(site, step)`` that have no value at all."""
    where, blank = gaps.any(axis=1), np.zeros((len(levels), levels.shape[2]), bool)
    if where.any():
        present = ~gaps.transpose(0, 2, 1)[where]
        known = np.where(present, levels.transpose(0, 2, 1)[where], 0)
        weights = _FILLING[: known.shape[1], : known.shape[1]]
        filled = known @ weights / np.maximum(present @ weights, 1e-30)
        levels.transpose(0, 2, 1)[where] = np.where(present, known, filled)
        blank[where] = ~present.any(axis=1)
    return blank


def fill_error(levels: Array) -> Floats:
    """Give the mean square by which filling misses the first point of ``(site, point, step)``."""
    others, weights = levels[:, 1:], _FILLING[0, 1 : levels.shape[1]].astype(levels.dtype)
    present = ~np.isnan(others)
    filled = weights @ np.where(present, others, 0) / np.maximum(weights @ present, 1e-30)
    misses = (levels[:, 0] - filled) ** 2
    return np.asarray(np.nansum(misses, axis=1) / np.maximum(np.isfinite(misses).sum(axis=1), 1))

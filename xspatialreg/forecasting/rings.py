"""Find the sites on the rings around each site: by index on a lattice, else by position."""

import math
from dataclasses import dataclass

import numpy as np

from xspatialreg.grid.axis import Axis
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.space.sites import EARTH_RADIUS, Sites
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting.stencil import OFFSETS, RADII

_STRIDES = (1, 2, 3, 4, 6, 8, 12, 16, 24)  # in cells
_FARTHEST = 4500.0  # km: the outer ring need reach no further than weather travels in days


@dataclass(frozen=True)
class Rings:
    """The geometry of the training sites, which are numbered flat, in canonical order."""

    strides: tuple[int, ...]
    spacing: float  # of one cell
    axes: tuple[Axis, ...]  # of a lattice
    sites: Sites | None  # if they are scattered

    @classmethod
    def of(cls, layout: Layout) -> "Rings":
        """Offer every stride whose outer ring fits the domain."""
        sites = layout.sites
        if sites is None or sites.located.size < 2:
            return cls.recorded(layout, (1,), 1.0)
        cells = max(sites.shape)
        if layout.scattered:
            cells = int(np.ptp(sites.positions[sites.located], axis=0).max() / sites.spacing)
        reach = min(cells, _FARTHEST / sites.spacing if sites.geographic else np.inf)
        strides = tuple(stride for stride in _STRIDES if stride == 1 or stride * RADII[-1] <= reach)
        return cls.recorded(layout, strides, sites.spacing)

    @classmethod
    def recorded(cls, layout: Layout, strides: tuple[int, ...], spacing: float) -> "Rings":
        """Rebuild the geometry with the strides and the spacing of a fit."""
        if layout.scattered:
            return cls(strides, spacing, (), layout.sites)
        return cls(strides, spacing, tuple(layout.axes[dim] for dim in layout.space), None)

    @property
    def has_neighbours(self) -> bool:
        """Whether any site is known to be near another."""
        count = self.sites.located.size if self.sites else math.prod(a.size for a in self.axes)
        return count > 1

    def around(self, points: int, sites: Ints, strides: tuple[int, ...]) -> Ints:
        """Give ``(site, stride, point)``. A point with no site takes the nearest one."""
        offsets = np.multiply.outer(strides, OFFSETS[:points])
        if self.axes:
            return self._on_lattice(sites, offsets)
        around = np.broadcast_to(sites[:, None, None], (sites.size, *offsets.shape[:2])).copy()
        if self.sites is not None and points > 1:
            start = self.sites.positions[sites]
            placed = np.isfinite(start).all(axis=1)
            wanted = displaced(start[placed], self.spacing * offsets[:, 1:], self.sites.geographic)
            around[placed, :, 1:] = nearest(self.sites, wanted, self.spacing)[1][..., 0]
        return around

    def _on_lattice(self, sites: Ints, offsets: Ints) -> Ints:
        cells = np.unravel_index(sites, [axis.size for axis in self.axes])
        ways = [0 * offsets[..., 0]] * len(self.axes) + [offsets[..., 0], offsets[..., 1]]
        numbers = np.zeros((sites.size, *offsets.shape[:2]), np.int64)
        for axis, own, way in zip(self.axes, cells, ways[-len(self.axes) :], strict=True):
            distinct, which = np.unique(own, return_inverse=True)
            numbers *= axis.size
            numbers += _moved(axis, distinct[:, None, None], way)[which]
        return numbers


def displaced(start: Floats, offsets: Floats, geographic: bool) -> Floats:
    """Move each ``(site, axis)`` position by every ``(..., north and east)`` offset."""
    moves = np.einsum("...w,swa->s...a", offsets, ways_at(start, geographic))
    moved = moves + np.expand_dims(start, tuple(range(1, offsets.ndim)))
    if geographic:
        moved *= EARTH_RADIUS / np.linalg.norm(moved, axis=-1, keepdims=True)
    return np.asarray(moved)


def nearest(sites: Sites, positions: Floats, spacing: float, count: int = 1) -> tuple[Floats, Ints]:
    """Give the distances to the `count` nearest sites, and their numbers, along a new axis."""
    # Off the line between two sites, so that rounding cannot decide which is nearer.
    nudge = 1e-4 * spacing * np.array([1, 0.618, 0.382])[: positions.shape[-1]]
    distances, located = sites.tree.query(positions + nudge, k=np.arange(1, count + 1))
    return distances, sites.located[located]


def _moved(axis: Axis, cells: Ints, by: Ints) -> Ints:
    wanted = axis.steps[cells] + by
    wanted = wanted % axis.period if axis.period else wanted
    return np.searchsorted((axis.steps[1:] + axis.steps[:-1]) / 2, wanted)


def ways_at(positions: Floats, geographic: bool) -> Floats:
    """Give ``(site, 2, axis)``: the unit vectors to the north and to the east."""
    if not geographic:
        return np.tile(np.eye(2, positions.shape[1]), (len(positions), 1, 1))
    longitude = np.arctan2(positions[:, 1], positions[:, 0])
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), 0 * longitude])
    up = positions / np.linalg.norm(positions, axis=1, keepdims=True)
    return np.stack([np.cross(up, east), east], axis=1)

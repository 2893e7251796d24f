"""Find the sites on the rings around each site: by index on a lattice, else by position."""

import math
from dataclasses import dataclass

import numpy as np

from xspatialreg.grid.axis import Axis
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.sites import Sites
from xspatialreg.numerics.auto_avcm.stencil import OFFSETS, RADII
from xspatialreg.numerics.compiled import Floats, Ints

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
        strides = tuple(each for each in _STRIDES if each == 1 or each * RADII[-1] <= reach)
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

    def around(self, sites: Ints, points: int) -> Ints:
        """Give ``(site, stride, point)``. A point with no site takes the nearest one."""
        offsets = np.multiply.outer(self.strides, OFFSETS[:points])
        found = np.broadcast_to(sites[:, None, None], (sites.size, *offsets.shape[:2])).copy()
        if self.axes:
            return self._on_lattice(sites, offsets)
        if self.sites is not None and points > 1:
            placed = np.isfinite(self.sites.positions[sites]).all(axis=1)
            found[placed, :, 1:] = self._nearest(self.sites, sites[placed], offsets[:, 1:])
        return found

    def _on_lattice(self, sites: Ints, offsets: Ints) -> Ints:
        shape = [axis.size for axis in self.axes]
        cells = [each[:, None, None] for each in np.unravel_index(sites, shape)]
        for dim, way in zip(range(len(shape))[::-1], (1, 0), strict=False):
            cells[dim] = _moved(self.axes[dim], cells[dim], offsets[..., way])
        return np.asarray(np.ravel_multi_index(np.broadcast_arrays(*cells), shape))

    def _nearest(self, all_sites: Sites, sites: Ints, offsets: Ints) -> Ints:
        start = all_sites.positions[sites]
        wanted = start[:, None, None] + self.spacing * offsets @ ways_at(all_sites, sites)[:, None]
        if all_sites.geographic:
            wanted *= all_sites.radius / np.linalg.norm(wanted, axis=-1, keepdims=True)
        # Off the line between two sites, so that rounding cannot decide which is nearer.
        wanted += 1e-4 * self.spacing * np.array([1, 0.618, 0.382])[: start.shape[1]]
        return np.asarray(all_sites.located[all_sites.tree.query(wanted)[1]])


def _moved(axis: Axis, cells: Ints, by: Ints) -> Ints:
    wanted = axis.steps[cells] + by
    wanted = wanted % axis.period if axis.period else wanted
    return np.searchsorted((axis.steps[1:] + axis.steps[:-1]) / 2, wanted)


def ways_at(all_sites: Sites, sites: Ints) -> Floats:
    """Give ``(site, 2, axis)``: the unit vectors to the north and to the east."""
    positions = all_sites.positions[sites]
    if not all_sites.geographic:
        return np.tile(np.eye(2, positions.shape[1]), (sites.size, 1, 1))
    longitude = np.arctan2(positions[:, 1], positions[:, 0])
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), 0 * longitude])
    up = positions / np.linalg.norm(positions, axis=1, keepdims=True)
    return np.stack([np.cross(up, east), east], axis=1)

"""Where the sites are, and how far apart."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from xspatialreg.numerics.compiled import Floats, Ints

EARTH_RADIUS = 6371.0  # km


def on_sphere(latitude: Floats, longitude: Floats) -> Floats:
    """Place degrees in Cartesian km, where neither the dateline nor the poles are special."""
    lat, lon = np.radians(latitude), np.radians(longitude % 360)
    across = np.where(np.abs(latitude) >= 90 - 1e-5, 0.0, np.cos(lat))
    return EARTH_RADIUS * np.stack([across * np.cos(lon), across * np.sin(lon), np.sin(lat)], -1)


@dataclass(frozen=True)
class Sites:
    """The sites in canonical order, flattened. One with no position has NaN for it."""

    positions: Floats  # (site, axis)
    shape: tuple[int, ...]
    geographic: bool
    scattered: bool  # stations or points, as opposed to a lattice
    units: str

    @property
    def radius(self) -> float:
        """The radius of the sphere along which distance is measured, or 0 in the plane."""
        return EARTH_RADIUS if self.geographic else 0.0

    @cached_property
    def located(self) -> Ints:
        """The sites that have a position."""
        return np.flatnonzero(np.isfinite(self.positions).all(axis=1))

    @cached_property
    def tree(self) -> KDTree:
        """A search tree over the located sites."""
        return KDTree(self.positions[self.located], balanced_tree=False)

    @cached_property
    def shares(self) -> Floats:
        """Each site's weight in an average: the cells of a pole row are one place, counted once."""
        shares = np.ones(len(self.positions))
        if self.geographic and not self.scattered:
            on_axis = (self.positions[:, :2] == 0).all(axis=1)
            for side in (self.positions[:, 2] > 0, self.positions[:, 2] < 0):
                shares[on_axis & side] = 1 / max(np.sum(on_axis & side), 1)
        return shares

    @cached_property
    def spacing(self) -> float:
        """The typical distance between adjacent sites: "one cell"."""
        if not self.scattered:
            grid = self.positions.reshape(*self.shape, -1)
            steps = [
                np.nanmedian(np.linalg.norm(np.diff(grid, axis=axis), axis=-1))
                for axis, size in enumerate(self.shape)
                if size > 1
            ]
            sides = [step for step in steps if step > 0] or [1.0]
            return float(np.prod(sides) ** (1 / len(sides)))  # of a square cell of equal area
        places = np.unique(self.positions[self.located], axis=0)
        if len(places) < 2:
            return 1.0
        # At density rho the fourth nearest is about rho^(-1/2) away, as on a square grid.
        distances = KDTree(places).query(places, k=[min(5, len(places))])[0]
        return float(np.median(distances))

    def nearest(self, count: int) -> Ints:
        """List each site's `count` nearest others, nearest first, padded with -1."""
        neighbours = np.full((len(self.positions), count), -1)
        reach = min(count + 1, self.located.size)
        if reach < 2:
            return neighbours
        distances, others = self.tree.query(self.positions[self.located], k=reach)
        others = self.located[others]
        # Equal distances, common between points on a grid, go by canonical order, not by rounding.
        rank = np.round(distances / self.spacing, 6)
        rank[others == self.located[:, None]] = np.inf
        order = np.lexsort((others, rank), axis=1)[:, :-1]
        neighbours[self.located, : reach - 1] = np.take_along_axis(others, order, axis=1)
        return neighbours

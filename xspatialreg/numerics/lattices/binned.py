"""Approximate sums between any sites, by way of a lattice that is fine beside the bandwidth.

Cubic B-splines spread the values to the lattice, and gather the sums from it. Their weights are
positive, so an average stays within the range of its data. They blur by the same variance
wherever a site lies, which a narrower kernel takes back.
"""

import math
from dataclasses import dataclass

import numpy as np

from xspatialreg.numerics.compiled import Floats, compiled, plain
from xspatialreg.numerics.kernels import GAUSSIAN, Kernel
from xspatialreg.numerics.lattices.rows import RowGrid

_NODES_IN_REACH = 24
_LONGEST_ANGLE = math.radians(2)  # between nodes, so that a cell is nearly flat
_SPLINE_VARIANCE = 1 / 3  # in steps squared
_SITE_COST = 200
_MOST_NODES = 2**23


@dataclass(frozen=True)
class Binned:
    """A lattice laid for one bandwidth, and the sites' places on it, in steps; NaN if off it."""

    lattice: RowGrid
    spacing: float  # the distance between its rows
    sources: Floats  # (source, 2)
    targets: Floats
    shares: Floats  # (source,): weights apart from distance

    @classmethod
    def laid(
        cls,
        sources: Floats,
        targets: Floats | None,
        shares: Floats,
        radius: float,
        kernel: Kernel,
        bandwidth: float,
    ) -> "Binned | None":
        """Cover Cartesian sites with a lattice, unless that would be empty or take much memory."""
        reach = kernel.reach * bandwidth
        points = sources
        if targets is not None:
            points = np.vstack([_near(sources, targets, reach), _near(targets, sources, reach)])
        if np.isnan(points).any(axis=1).all():
            return None
        places, steps = _charted(points, radius, reach / _NODES_IN_REACH)
        # Nodes are at whole multiples of the steps, so the extent of the sites does not move them.
        first = np.floor(np.nanmin(places, axis=0)) - 1
        places -= first
        rows, columns = (int(last) + 3 for last in np.nanmax(places, axis=0))
        if rows * columns > max(_MOST_NODES, 2 * len(points)):
            return None
        lattice = RowGrid(
            (first[0] + np.arange(rows)) * steps[0], steps[1], columns, radius, kernel
        )
        ends = places[: len(sources)], places if targets is None else places[len(sources) :]
        return cls(lattice, steps[0] * (radius or 1), *ends, shares)

    @property
    def nodes(self) -> int:
        """The size of the lattice."""
        return self.lattice.north.size * self.lattice.columns

    def sums(self, fields: Floats, bandwidth: float) -> Floats:
        """Sum ``(field, source)`` values into ``(field, target)``."""
        spread = np.zeros((len(fields), self.lattice.north.size, self.lattice.columns))
        _spread(self.sources, self.shares, plain(fields), spread)
        summed = self.lattice.sums(spread.reshape(len(fields), -1), *self._narrowed(bandwidth))
        out = np.zeros((len(fields), len(self.targets)))
        _gather(self.targets, summed.reshape(spread.shape), out)
        return out

    def work(self, bandwidth: float) -> float:
        """Count the steps on the lattice, and to and from it."""
        return self.lattice.work(bandwidth) + _SITE_COST * (len(self.sources) + len(self.targets))

    def _narrowed(self, bandwidth: float) -> tuple[float, Floats]:
        """Take the blur off the bandwidth, but less of it along rows whose nodes are closer."""
        lattice, kernel = self.lattice, self.lattice.kernel
        # Along one axis of the plane; a compact kernel's support there is a disc.
        variance = 1.0 if kernel.code == GAUSSIAN else kernel.variance / (1 + kernel.variance)
        north = _SPLINE_VARIANCE * (self.spacing / bandwidth) ** 2 / variance
        east = north * (lattice.widths * lattice.step / self.spacing) ** 2
        return bandwidth * math.sqrt(1 - 2 * north), (north - east) / (1 - 2 * north)


def _near(points: Floats, others: Floats, reach: float) -> Floats:
    """Blank the points that are out of reach of the box round the `others`."""
    low, high = np.fmin.reduce(others) - reach, np.fmax.reduce(others) + reach
    return np.where(((low <= points) & (points <= high)).all(axis=1)[:, None], points, np.nan)


def _charted(points: Floats, radius: float, spacing: float) -> tuple[Floats, Floats]:
    """Give the points' north and east in steps, and the steps, none longer than `spacing`."""
    if not radius:
        places = np.pad(points, [(0, 0), (2 - points.shape[1], 0)])
        places[~np.isfinite(places).all(axis=1)] = np.nan
        return places / spacing, np.full(2, spacing)
    x, y, z = points.T
    widths = np.hypot(x, y)
    middle = math.atan2(np.nansum(y), np.nansum(x))  # the seam goes on the far side
    east = (np.arctan2(y, x) - middle + np.pi) % (2 * np.pi) + middle - np.pi
    angle = min(spacing / radius, _LONGEST_ANGLE)
    along = min(angle * radius / max(np.nanmax(widths), spacing), _LONGEST_ANGLE)
    steps = np.array([angle, np.pi / math.ceil(np.pi / along - 1e-6)])
    return np.stack([np.arctan2(z, widths), east], axis=1) / steps, steps


@compiled
def _spline(place: float) -> tuple[int, tuple[float, float, float, float]]:
    """Give the first of the four nodes round a place, and their weights."""
    node = int(place)
    t = place - node
    s = 1 - t
    inner = 2 / 3 - t * t * (1 - t / 2), 2 / 3 - s * s * (1 - s / 2)
    return node - 1, (s * s * s / 6, inner[0], inner[1], t * t * t / 6)


@compiled
def _spread(places: Floats, shares: Floats, fields: Floats, nodes: Floats) -> None:
    for field in range(len(fields)):
        for site in range(len(places)):
            if not math.isnan(places[site, 0]):
                row, north = _spline(places[site, 0])
                column, east = _spline(places[site, 1])
                value = shares[site] * fields[field, site]
                for i in range(4):
                    for j in range(4):
                        nodes[field, row + i, column + j] += north[i] * east[j] * value


@compiled
def _gather(places: Floats, nodes: Floats, out: Floats) -> None:
    for field in range(len(out)):
        for site in range(len(places)):
            if not math.isnan(places[site, 0]):
                row, north = _spline(places[site, 0])
                column, east = _spline(places[site, 1])
                total = 0.0
                for i in range(4):
                    for j in range(4):
                        total += north[i] * east[j] * nodes[field, row + i, column + j]
                out[field, site] = total

"""Exact sums with any kernel on a grid whose columns are evenly spaced.

Between two rows, a weight depends only on how many columns lie between its sites. So it is
evaluated once, and applied to the whole row. That holds over the dateline and the poles too.
"""

import math
from dataclasses import dataclass

import numpy as np

from xspatialreg.numerics.averaging import arc
from xspatialreg.numerics.compiled import Floats, Ints, compiled, plain
from xspatialreg.numerics.kernels import Kernel, weight
from xspatialreg.numerics.lattices.separable import cells_within


@dataclass(frozen=True)
class RowGrid:
    """A grid in the plane, or one of latitude and longitude in radians."""

    north: Floats  # of each row, increasing
    step: float  # between columns
    columns: int
    radius: float  # of the sphere, or 0 in the plane
    kernel: Kernel
    shares: Floats | None = None  # each row's weight apart from distance

    @property
    def widths(self) -> Floats:
        """The length of a unit step along each row."""
        return self.radius * np.cos(self.north) if self.radius else np.ones(self.north.size)

    def sums(self, fields: Floats, bandwidth: float, stretch: Floats | None = None) -> Floats:
        """Sum ``(field, site)`` values at the same sites.

        Each of a pair's rows adds its `stretch`, as a share, to the kernel's east-west variance.
        """
        east, ones = self.step * np.arange(self.columns), np.ones(self.north.size)
        heights = self.radius * np.sin(self.north) if self.radius else self.north
        shares = ones if self.shares is None else self.shares
        rows = np.stack([self.widths, heights, 0 * ones if stretch is None else stretch, shares], 1)
        offsets = np.stack([2 * np.sin(east / 2), np.sin(east)] if self.radius else [east, east])
        values = plain(fields).reshape(len(fields), self.north.size, self.columns)
        out, kernel = np.zeros(values.shape), self.kernel
        _sum_rows(values, rows, offsets**2, self.radius, bandwidth, kernel.code, kernel.reach, out)
        return out.reshape(fields.shape)

    def work(self, bandwidth: float) -> float:
        """Count the pairs of sites within reach."""
        reach = self.kernel.reach * bandwidth
        across = cells_within(self.north, reach / (self.radius or 1))
        spacing = np.maximum(np.abs(self.widths) * self.step, reach / self.columns)
        along = np.minimum(1 + np.pi / 2 * reach / spacing, self.columns)
        return across * float(along.sum()) * self.columns


@compiled
def _sum_rows(
    values: Floats,
    rows: Floats,
    offsets: Floats,
    radius: float,
    bandwidth: float,
    kernel: int,
    reach: float,
    out: Floats,
) -> None:
    weights, apart = np.empty(values.shape[2]), np.empty(values.shape[2], np.int64)
    for i in range(len(rows)):
        for j in range(len(rows)):
            count = _weigh(
                rows[i], rows[j], offsets, radius, bandwidth, kernel, reach, weights, apart
            )
            for field in range(len(values) if count else 0):
                for k in range(count):
                    _add_shifted(values[field, j], weights[k], apart[k], out[field, i])


@compiled
def _weigh(
    target: Floats,
    source: Floats,
    offsets: Floats,
    radius: float,
    bandwidth: float,
    kernel: int,
    reach: float,
    weights: Floats,
    apart: Ints,
) -> int:
    """List the numbers of columns by which two rows' sites in reach are apart, and the weights."""
    widths, stretch = target[0] * source[0], 1 + target[2] + source[2]
    across = (target[0] - source[0]) ** 2 + (target[1] - source[1]) ** 2
    limit = stretch * (reach * bandwidth) ** 2
    if across + 4 * min(widths, 0.0) >= limit:  # a row beyond the pole has a negative width
        return 0
    eased = (target[2] * source[0] ** 2 + source[2] * target[0] ** 2) / stretch
    floor, scale, count = weight(kernel, reach), source[3] / math.sqrt(stretch), 0
    for k in range(offsets.shape[1]):
        squared = across + widths * offsets[0, k]
        if squared < limit:
            distance = 0.0
            if squared > 0:
                distance = arc(math.sqrt(squared), radius)
                distance *= math.sqrt(max(1 - eased * offsets[1, k] / squared, 0.0))
            weights[count] = scale * (weight(kernel, distance / bandwidth) - floor)
            apart[count] = k
            count += weights[count] > 0
    return count


@compiled
def _add_shifted(row: Floats, weight: float, shift: int, sums: Floats) -> None:
    """Add the weighted values that lie `shift` columns to either side."""
    rest = row.size - shift
    _add(row[shift:], weight, sums[:rest])
    if shift:
        _add(row[:rest], weight, sums[shift:])


@compiled
def _add(values: Floats, weight: float, sums: Floats) -> None:
    for i in range(sums.size):
        sums[i] += weight * values[i]

"""Local polynomials in one term, from the moments of the rows in narrow cells.

A cell's rows share the kernel weight of its centre, but keep their own values. So the fit is still
weighted least squares, under a kernel shaped like a staircase, and ties and sparse windows are
seen for what they are.
"""

import math
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints, compiled
from xspatialreg.numerics.kernels import weight
from xspatialreg.numerics.surfaces.sums import Window


class Cells(NamedTuple):
    """Equal cells along a term. Rows beyond them are left out."""

    low: float
    step: float
    size: int

    @property
    def centres(self) -> Floats:
        """The middle of each cell."""
        return self.low + self.step * (np.arange(self.size) + 0.5)

    def merged(self, count: int) -> "Cells":
        """Join every `count` cells."""
        return Cells(self.low, self.step * count, math.ceil(self.size / count))

    def moments(self, x: Floats, y: Floats, degree: int) -> Floats:
        """Sum what polynomials of `degree` need, as ``(cell, column)``. Parts of a sample add up.

        With d the offset from a cell's centre, the columns are d⁰ to d^(2 degree), then y times
        d⁰ to d^degree, then y².
        """
        return _moments(self, x, y, tuple(range(degree + 1)))

    def by_patch(self, x: Floats, values: Floats, patches: Ints, count: int) -> Floats:
        """Sum 1 and `values` over each cell's rows in `count` patches, as ``(2, cell, patch)``."""
        totals = np.zeros((2, self.size, count))
        _add_by_patch(self, x, values, patches, totals)
        return totals

    def products(
        self, window: Window, points: Floats, unit: float, moments: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Form the normal equations at ``points (point)``, as `sums.local_products` does."""
        degree = moments.shape[1] // 3 - 1
        sums, squared, counts = _shifted_sums(self, window, points, moments)
        powers = np.arange(degree + 1)
        pairs = np.add.outer(powers, powers)
        once = np.zeros((len(points), degree + 2, degree + 2))
        once[:, :-1, :-1] = sums[:, pairs] / unit**pairs
        once[:, :-1, -1] = sums[:, 2 * degree + 1 : -1] / unit**powers
        once[:, -1, -1] = sums[:, -1]
        return np.triu(once), np.triu(squared[:, pairs] / unit**pairs), counts


@compiled
def _moments(cells: Cells, x: Floats, y: Floats, powers: tuple[int, ...]) -> Floats:
    degree = len(powers) - 1  # a tuple's length is known to the compiler, which unrolls the loop
    moments, last = np.zeros((cells.size, 3 * degree + 3)), 3 * degree + 2
    per_step = 1.0 / cells.step
    for i in range(x.size):
        place = (x[i] - cells.low) * per_step
        if 0 <= place < cells.size:
            cell, value = np.uint32(place), y[i]
            offset, power = (place - cell - 0.5) * cells.step, 1.0
            for k in range(2 * degree + 1):
                moments[cell, k] += power
                if k <= degree:
                    moments[cell, 2 * degree + 1 + k] += power * value
                power *= offset
            moments[cell, last] += value * value
    return moments


@compiled
def _add_by_patch(cells: Cells, x: Floats, values: Floats, patches: Ints, totals: Floats) -> None:
    per_step = 1.0 / cells.step
    for i in range(x.size):
        place = (x[i] - cells.low) * per_step
        if 0 <= place < cells.size:
            totals[0, np.uint32(place), patches[i]] += 1.0
            totals[1, np.uint32(place), patches[i]] += values[i]


@compiled
def _shifted_sums(
    cells: Cells, window: Window, points: Floats, moments: Floats
) -> tuple[Floats, Floats, Floats]:
    """Total the moments about each point, under the weights and their squares; count the rows."""
    columns, width = moments.shape[1], window.widths[0]
    degree, peak = columns // 3 - 1, weight(window.code, 0.0)
    once, twice = np.zeros((points.size, columns)), np.zeros((points.size, columns))
    counts, shifted = np.zeros(points.size), np.empty(columns)
    for p in range(points.size):
        place, radius = (points[p] - cells.low) / cells.step, window.reach * width / cells.step
        first = int(min(max(place - radius, 0.0), cells.size))
        for cell in range(first, int(max(min(place + radius + 1, cells.size), 0.0))):
            offset = (cell + 0.5 - place) * cells.step
            share = weight(window.code, offset / width) / peak if moments[cell, 0] else 0.0
            if share > 0:
                for c in range(columns):
                    shifted[c] = moments[cell, c]
                _shift(shifted, 0, 2 * degree, offset)
                _shift(shifted, 2 * degree + 1, degree, offset)
                counts[p] += shifted[0]
                for c in range(columns):
                    once[p, c] += share * shifted[c]
                    twice[p, c] += share * share * shifted[c]
    return once, twice, counts


@compiled
def _shift(sums: Floats, start: int, highest: int, offset: float) -> None:
    """Turn sums of powers of d, from `start` on, into those of d + `offset`, by Pascal's rule."""
    for lowest in range(start, start + highest):
        for k in range(start + highest, lowest, -1):
            sums[k] += offset * sums[k - 1]

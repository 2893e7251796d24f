"""The mesh's work on the rows in the case of one sloping term, with no arrays in between."""

import numpy as np

from xspatialreg.numerics.compiled import Floats, compiled
from xspatialreg.numerics.knots import split


@compiled
def totals(places: Floats, count: int, x: Floats, y: Floats) -> Floats:
    """Scatter the `plane_columns` of the rows over `count` knots, as ``(column, knot)``."""
    sums = np.zeros(count * 5)
    for i in range(x.size):
        cell, above = split(places[i], count)
        start, columns = np.uint64(5 * cell), (1.0, y[i], x[i], x[i] * y[i], x[i] * x[i])
        for k in range(5):
            sums[start + np.uint64(k)] += (1.0 - above) * columns[k]
            sums[start + np.uint64(k + 5)] += above * columns[k]
    return sums.reshape(count, 5).T.copy()


@compiled
def blend(places: Floats, knots: Floats, values: Floats, slopes: Floats) -> Floats:
    """Average the tangents of the two knots around each place, as `mesh.blend` does."""
    blended = np.empty(places.size)
    for i in range(places.size):
        cell, above = split(places[i], knots.size)
        low, high = np.uint64(cell), np.uint64(cell + 1)
        bend = (1.0 - above) * (knots[high] - knots[low]) * (slopes[low] - slopes[high])
        blended[i] = values[low] + above * (values[high] - values[low] + bend)
    return blended

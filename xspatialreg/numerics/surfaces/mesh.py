"""Linear binning in several terms at once, on the mesh of all combinations of their knots.

The mesh's nodes are numbered with the last term running fastest. Places are those of `knots`.
"""

from functools import cache

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints, compiled
from xspatialreg.numerics.kernels import Kernel
from xspatialreg.numerics.knots import locate, split

_TABLE_REACH = 6.0  # bandwidths, beyond which a binned sum would not notice a weight
_TABLE_STEPS = 4096


def nodes_of(knots: Floats) -> Floats:
    """List all combinations of ``knots (term, knot)`` as ``(node, term)``."""
    return np.stack(np.meshgrid(*knots, indexing="ij"), axis=-1).reshape(-1, len(knots))


@compiled
def _corner(places: Floats, count: int, corner: int, nodes: Ints, shares: Floats) -> None:
    """Find one corner of every row's cell, and its share of the row. Bit j says above on term j."""
    nodes[:], shares[:] = 0, 1.0
    for j in range(len(places)):
        above = (corner >> j) & 1
        for i in range(nodes.size):
            cell, share = split(places[j, i], count)
            nodes[i] = nodes[i] * count + cell + above
            shares[i] *= share if above else 1.0 - share


@compiled
def scatter(places: Floats, count: int, columns: Floats) -> Floats:
    """Share ``columns (column, row)`` among the nodes, as ``(column, node)``."""
    totals = np.zeros((len(columns), count ** len(places)))
    nodes, shares = np.empty(places.shape[1], np.int64), np.empty(places.shape[1])
    for corner in range(1 << len(places)):
        _corner(places, count, corner, nodes, shares)
        for c in range(len(columns)):
            for i in range(nodes.size):
                totals[c, np.uint64(nodes[i])] += shares[i] * columns[c, i]
    return totals


@compiled
def interpolate(places: Floats, count: int, values: Floats) -> Floats:
    """Read ``values (column, node)`` at the places, as ``(column, row)``."""
    interpolated = np.zeros((len(values), places.shape[1]))
    nodes, shares = np.empty(places.shape[1], np.int64), np.empty(places.shape[1])
    for corner in range(1 << len(places)):
        _corner(places, count, corner, nodes, shares)
        for c in range(len(values)):
            for i in range(nodes.size):
                interpolated[c, i] += shares[i] * values[c, np.uint64(nodes[i])]
    return interpolated


def knot_weights(kernel: Kernel, knots: Floats, widths: Floats) -> Floats:
    """Weigh each term's knots about one another, as ``(term, centre, knot)``, with 1 at a centre.

    `widths` is shaped like `knots`. The kernel is read from a table, to within 1e-6: evaluating
    it would be most of the work of a search.
    """
    reach = min(kernel.reach, _TABLE_REACH)
    return _look_up(_table(kernel, reach), knots, _TABLE_STEPS / (reach * widths))


@cache
def _table(kernel: Kernel, reach: float) -> Floats:
    offsets = np.linspace(0, reach, _TABLE_STEPS, endpoint=False)
    return np.append(kernel(offsets) / kernel.peak, [0.0, 0.0])


@compiled
def _look_up(table: Floats, knots: Floats, steps_per_unit: Floats) -> Floats:
    count = knots.shape[1]
    weights = np.empty((len(knots), count, count))
    for j in range(len(knots)):
        for a in range(count):
            centre, scale = knots[j, a], steps_per_unit[j, a]
            for b in range(count):
                place = min(abs(knots[j, b] - centre) * scale, float(_TABLE_STEPS))
                below = np.uint32(place)
                step = table[below + np.uint32(1)] - table[below]
                weights[j, a, b] = table[below] + (place - below) * step
    return weights


def convolve(weights: Floats, totals: Floats) -> Floats:
    """Sum ``totals (column, node)`` about every node, under ``weights (term, knot, knot)``.

    A product kernel is applied one term at a time.
    """
    count, sums = weights.shape[1], totals
    for j, matrix in enumerate(weights[:-1]):
        sums = matrix @ sums.reshape(len(totals) * count**j, count, -1)
    return (sums.reshape(-1, count) @ weights[-1].T).reshape(totals.shape)


@compiled
def pair_weights(weights: Floats, centres: Floats, others: Floats) -> Floats:
    """Give the weight with which binning, `convolve` and `interpolate` link pairs of places."""
    products = np.ones(centres.shape[1])
    for j in range(len(weights)):
        matrix = weights[j]
        for k in range(centres.shape[1]):
            a, s = split(centres[j, k], len(matrix))
            b, t = split(others[j, k], len(matrix))
            below = matrix[a, b] + t * (matrix[a, b + 1] - matrix[a, b])
            above = matrix[a + 1, b] + t * (matrix[a + 1, b + 1] - matrix[a + 1, b])
            products[k] *= below + s * (above - below)
    return products


def blend(x: Floats, knots: Floats, values: Floats, gradients: Floats | None = None) -> Floats:
    """Evaluate a surface at ``x (term, row)``: constant beyond the mesh, NaN for a missing term.

    With ``gradients (node, term)``, the tangent planes of the nodes around a row are averaged.
    That stays accurate where the terms are so correlated that the nodes lie far from the data.
    """
    low, high = knots[:, :1], knots[:, -1:]
    missing = np.isnan(x)
    inside = np.clip(np.where(missing, low, x), low, high)
    places, count = locate(inside, knots), knots.shape[1]
    if gradients is None:
        blended = interpolate(places, count, np.array([values]))[0]
    else:
        at_low = values - (gradients * (nodes_of(knots) - low.T)).sum(axis=1)
        planes = interpolate(places, count, np.array([at_low, *gradients.T]))
        blended = planes[0] + np.einsum("tr,tr->r", planes[1:], inside - low)
    return np.where(missing.any(axis=0), np.nan, blended)

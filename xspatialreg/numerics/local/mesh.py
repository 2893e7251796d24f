"""Linear binning in several terms at once, on the mesh of all combinations of their knots.

The mesh's nodes are numbered with the last term running fastest. Places are those of `binning`.
"""

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints, compiled
from xspatialreg.numerics.curves.binning import locate, split


def nodes_of(knots: Floats) -> Floats:
    """List all combinations of ``knots (term, knot)`` as ``(node, term)``."""
    return np.stack(np.meshgrid(*knots, indexing="ij"), axis=-1).reshape(-1, len(knots))


@compiled
def _corners(places: Floats, i: int, count: int, nodes: Ints, shares: Floats) -> None:
    """List the nodes around row `i`, and the share of the row that each takes."""
    nodes[0], shares[0] = 0, 1.0
    for j in range(places.shape[0]):
        cell, share = split(places[j, i], count)
        known = 1 << j
        for k in range(known):
            below, whole = nodes[k] * count + cell, shares[k]
            nodes[k], nodes[known + k] = below, below + 1
            shares[k], shares[known + k] = whole * (1.0 - share), whole * share


@compiled
def scatter(places: Floats, count: int, columns: Floats) -> Floats:
    """Share ``columns (column, row)`` among the nodes, as ``(node, column)``."""
    totals = np.zeros((count ** len(places), len(columns)))
    nodes, shares = np.empty(1 << len(places), np.int64), np.empty(1 << len(places))
    for i in range(places.shape[1]):
        _corners(places, i, count, nodes, shares)
        for k in range(nodes.size):
            for c in range(len(columns)):
                totals[nodes[k], c] += shares[k] * columns[c, i]
    return totals


@compiled
def interpolate(places: Floats, count: int, values: Floats) -> Floats:
    """Read ``values (node, column)`` at the places, as ``(row, column)``."""
    found = np.zeros((places.shape[1], values.shape[1]))
    nodes, shares = np.empty(1 << len(places), np.int64), np.empty(1 << len(places))
    for i in range(places.shape[1]):
        _corners(places, i, count, nodes, shares)
        for k in range(nodes.size):
            for c in range(values.shape[1]):
                found[i, c] += shares[k] * values[nodes[k], c]
    return found


def convolve(weights: Floats, totals: Floats) -> Floats:
    """Sum ``totals (node, column)`` about every node, under ``weights (term, knot, knot)``.

    A product kernel is applied one term at a time.
    """
    count, sums = weights.shape[1], totals
    for j, matrix in enumerate(weights):
        sums = matrix @ sums.reshape(count**j, count, -1)
    return sums.reshape(totals.shape)


@compiled
def pair_weights(weights: Floats, places: Floats, centres: Ints, others: Ints) -> Floats:
    """Give the weight with which binning, `convolve` and `interpolate` link pairs of rows."""
    found = np.ones(centres.size)
    for j in range(len(weights)):
        matrix = weights[j]
        for k in range(centres.size):
            a, s = split(places[j, centres[k]], len(matrix))
            b, t = split(places[j, others[k]], len(matrix))
            below = matrix[a, b] + t * (matrix[a, b + 1] - matrix[a, b])
            above = matrix[a + 1, b] + t * (matrix[a + 1, b + 1] - matrix[a + 1, b])
            found[k] *= below + s * (above - below)
    return found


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
        found = interpolate(places, count, np.array(values[:, None]))[:, 0]
    else:
        at_low = values - (gradients * (nodes_of(knots) - low.T)).sum(axis=1)
        planes = interpolate(places, count, np.column_stack([at_low, gradients]))
        found = planes[:, 0] + np.einsum("rt,tr->r", planes[:, 1:], inside - low)
    return np.where(missing.any(axis=0), np.nan, found)

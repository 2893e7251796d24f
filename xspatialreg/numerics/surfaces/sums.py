"""Exact kernel-weighted sums of a sample about given points.

Rows come sorted by their first term, so a point visits only the slab that its window can reach.
Kernels are products over the terms, scaled to weigh 1 at their centre: a sum of weights then
counts rows.
"""

import math
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints, compiled
from xspatialreg.numerics.kernels import BIWEIGHT, GAUSSIAN, Kernel

_BLOCK = 256  # rows handled at a time, so that their basis stays in the cache


class Window(NamedTuple):
    """A kernel and a bandwidth for each term, as compiled code takes them."""

    code: int
    reach: float
    widths: Floats

    @classmethod
    def of(cls, kernel: Kernel, widths: Floats | float) -> "Window":
        """Pair `kernel` with its bandwidths."""
        return cls(kernel.code, kernel.reach, np.array(widths, np.float64, ndmin=1))


def by_first_term(x: Floats, *others: np.ndarray) -> tuple[np.ndarray, ...]:
    """Sort ``x (term, row)``, and the last axis of `others`, by the first term."""
    order = np.argsort(x[0])
    return tuple(array.take(order, axis=-1) for array in (x, *others))


def basis_size(terms: int, degree: int) -> int:
    """Count the monomials of a polynomial."""
    return math.comb(terms + degree, degree)


@compiled
def _slab(first: Floats, centre: float, radius: float) -> tuple[int, int]:
    """Find the rows whose first term lies within `radius` of `centre`."""
    return _rank(first, centre - radius), _rank(first, centre + radius)


@compiled
def _rank(ordered: Floats, value: float) -> int:
    low, high = 0, ordered.size
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low


@compiled
def _weigh(window: Window, point: Floats, x: Floats, start: int, weights: Floats) -> None:
    """Fill `weights` with those of the rows from `start` on."""
    size, gaussian = weights.size, window.code == GAUSSIAN
    weights[:] = 0.0 if gaussian else 1.0
    for j in range(x.shape[0]):
        values, centre, inverse = x[j, start : start + size], point[j], 1.0 / window.widths[j]
        for i in range(size):
            square = ((values[i] - centre) * inverse) ** 2
            weights[i] = weights[i] + square if gaussian else weights[i] * max(1.0 - square, 0.0)
    if gaussian:
        for i in range(size):
            weights[i] = math.exp(-0.5 * weights[i]) if weights[i] < window.reach**2 else 0.0
    elif window.code == BIWEIGHT:
        for i in range(size):
            weights[i] *= weights[i]


@compiled
def _dot(first: Floats, second: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += first[i] * second[i]
    return total


@compiled
def window_sums(window: Window, points: Floats, x: Floats, columns: Floats) -> Floats:
    """Sum ``columns (column, row)`` about each of ``points (point, term)``, column by column."""
    sums, space = np.zeros((len(columns), len(points))), np.empty(4 * _BLOCK)
    for p in range(len(points)):
        first, last = _slab(x[0], points[p, 0], window.reach * window.widths[0])
        for start in range(first, last, space.size):
            size = min(space.size, last - start)
            _weigh(window, points[p], x, start, space[:size])
            for c in range(len(columns)):
                sums[c, p] += _dot(space, columns[c, start:], size)
    return sums


@compiled
def patch_sums(
    window: Window, points: Floats, x: Floats, values: Floats, patches: Ints, totals: Floats
) -> None:
    """Add the weights, their squares and weighted `values` to ``totals (3, patch, point)``."""
    space = np.empty(4 * _BLOCK)
    for p in range(len(points)):
        first, last = _slab(x[0], points[p, 0], window.reach * window.widths[0])
        for start in range(first, last, space.size):
            weights = space[: min(space.size, last - start)]
            _weigh(window, points[p], x, start, weights)
            for i in range(weights.size):
                patch = patches[start + i]
                totals[0, patch, p] += weights[i]
                totals[1, patch, p] += weights[i] * weights[i]
                totals[2, patch, p] += weights[i] * values[start + i]


@compiled
def _local_basis(
    point: Floats, units: Floats, x: Floats, start: int, weights: Floats, rows: Ints, basis: Floats
) -> int:
    """List the rows that have weight, with their monomials about `point`, and count them.

    The monomials are 1, each term, then each product of two, for as many as `basis` holds.
    """
    size, terms = 0, x.shape[0]
    for i in range(weights.size):
        weight = weights[i]
        rows[size], weights[size] = start + i, weight
        size += weight > 0
    basis[0, :size] = 1.0
    for j in range(terms):
        for i in range(size):
            basis[1 + j, i] = (x[j, rows[i]] - point[j]) / units[j]
    a = 1 + terms
    for j in range(terms if len(basis) > a else 0):
        for k in range(j + 1):
            for i in range(size):
                basis[a, i] = basis[1 + j, i] * basis[1 + k, i]
            a += 1
    return size


@compiled
def local_products(
    window: Window, points: Floats, units: Floats, monomials: int, x: Floats, y: Floats
) -> tuple[Floats, Floats, Floats]:
    """Form each point's normal equations, with offsets measured in `units`.

    Gives the upper triangles of the weighted products of the monomials and then `y`, and of the
    monomials under squared weights, and the number of rows that have weight.
    """
    once = np.zeros((len(points), monomials + 1, monomials + 1))
    twice, counts = np.zeros((len(points), monomials, monomials)), np.zeros(len(points))
    weights, scaled, rows = np.empty(_BLOCK), np.empty(_BLOCK), np.empty(_BLOCK, np.int64)
    basis = np.empty((monomials + 1, _BLOCK))
    for p in range(len(points)):
        first, last = _slab(x[0], points[p, 0], window.reach * window.widths[0])
        for start in range(first, last, _BLOCK):
            block = weights[: min(_BLOCK, last - start)]
            _weigh(window, points[p], x, start, block)
            size = _local_basis(points[p], units, x, start, block, rows, basis[:monomials])
            counts[p] += size
            for i in range(size):
                basis[monomials, i] = y[rows[i]]
            for a in range(monomials + 1):
                for i in range(size):
                    scaled[i] = weights[i] * basis[a, i]
                for b in range(a, monomials + 1):
                    once[p, a, b] += _dot(scaled, basis[b], size)
                for i in range(size):
                    scaled[i] *= weights[i]
                for b in range(a, monomials):
                    twice[p, a, b] += _dot(scaled, basis[b], size)
    return once, twice, counts


@compiled
def patch_scores(
    window: Window,
    points: Floats,
    units: Floats,
    maps: Floats,
    x: Floats,
    y: Floats,
    patches: Ints,
    totals: Floats,
) -> None:
    """Add each row's share of the errors of some estimates to ``totals (patch, point, ...)``.

    ``maps (point, map, monomial)`` take a row's monomials to its influence on each estimate, and
    last to its fitted value. A point's totals are the scores of the estimates, then their squared
    influences, and last the kernel weight.
    """
    weights, rows = np.empty(_BLOCK), np.empty(_BLOCK, np.int64)
    basis, mapped = np.empty((maps.shape[2], _BLOCK)), np.empty((maps.shape[1], _BLOCK))
    estimates = maps.shape[1] - 1
    for p in range(len(points)):
        first, last = _slab(x[0], points[p, 0], window.reach * window.widths[0])
        for start in range(first, last, _BLOCK):
            block = weights[: min(_BLOCK, last - start)]
            _weigh(window, points[p], x, start, block)
            size = _local_basis(points[p], units, x, start, block, rows, basis)
            mapped[:] = 0.0
            for e in range(estimates + 1):
                for a in range(len(basis)):
                    for i in range(size):
                        mapped[e, i] += maps[p, e, a] * basis[a, i]
            for i in range(size):
                patch, score = patches[rows[i]], weights[i] * (y[rows[i]] - mapped[estimates, i])
                for e in range(estimates):
                    totals[patch, p, e] += score * mapped[e, i]
                    totals[patch, p, estimates + e] += (weights[i] * mapped[e, i]) ** 2
                totals[patch, p, 2 * estimates] += weights[i]

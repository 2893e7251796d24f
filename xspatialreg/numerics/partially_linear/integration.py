"""Local linear marginal integration (Gao, Lu and Tjøstheim 2006), at a cost linear in the rows.

The component of a term is the average, over values of the other terms, of a local fit in all of
them. The average is taken over a bounded set of *anchors* that stand for the sample. The local
moments at each anchor are summed exactly in the other terms, and binned along the term itself.
"""

import math
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, compiled
from xspatialreg.numerics.curves.windows import Windows
from xspatialreg.numerics.kernels import EPANECHNIKOV, GAUSSIAN, Kernel
from xspatialreg.numerics.knots import split

# In rows: about as little data as it takes to move a local level, and a local slope, away from
# the global linear fit. Negative weights can cancel the data, so they need more.
_LEVEL_RIDGE, _SLOPE_RIDGE, _SIGNED_RIDGE = 0.1, 0.3, 2.0


class Anchors(NamedTuple):
    """Where the other terms are held, for the component of each term."""

    points: Floats  # (term, other term, anchor)
    weights: Floats  # (term, anchor), adding to one


def anchors_of(x: Floats, trim: float) -> Anchors:
    """Summarise ``x (term, row)`` by the means of cells with equal numbers of rows.

    The weight function keeps the rows whose other terms all lie outside their `trim` tails.
    """
    terms, rows = x.shape
    depth = min(5 * (terms - 1), 6)
    ranks = (x.argsort(axis=1, kind="stable").argsort(axis=1) + 0.5) / max(rows, 1)
    central = (ranks >= trim) & (ranks <= 1 - trim)
    points, weights = np.zeros((terms, terms - 1, 2**depth)), np.zeros((terms, 2**depth))
    for k in range(terms):
        kept = np.delete(central, k, axis=0).all(axis=0)
        others = np.delete(x, k, axis=0)[:, kept if kept.any() else slice(None)]
        cells, count = np.zeros(others.shape[1], np.int64), others.shape[1]
        for level in range(depth):  # halve every cell at the median of each term in turn
            order = np.lexsort((others[level % (terms - 1)], cells))
            cells[order] = np.arange(count) * 2 ** (level + 1) // max(count, 1)
        sizes = np.bincount(cells, minlength=2**depth)
        for j, values in enumerate(others):
            points[k, j] = np.bincount(cells, values, 2**depth) / np.maximum(sizes, 1)
        weights[k] = sizes / count if count else 2.0**-depth
    return Anchors(points, weights)


def order_polynomial(kernel: Kernel, order: int) -> Floats:
    """Give the polynomial in u^2 that makes `kernel` of this order (3.6), scaled to 1 at 0.

    The result has the coefficients of u^2 and u^4.
    """
    nodes, areas = np.polynomial.legendre.leggauss(80)
    u = kernel.reach * nodes
    powers = u ** (2 * np.arange(order // 2)[:, None])
    moments = (powers * areas * kernel(u)) @ powers.T
    coefficients = np.linalg.solve(moments, np.eye(order // 2)[0])
    return np.append(coefficients[1:] / coefficients[0], [0.0, 0.0])[:2]


@compiled
def _weigh(
    x: Floats, i: int, points: Floats, inverse: Floats, code: int, bend: Floats, u: Floats,
    weighted: Floats
) -> None:  # fmt: skip
    """Fill `u` with 1 and row `i`'s offsets from the anchors, and `weighted` with K(u) times it."""
    count = points.shape[1]
    weight = weighted[0]
    for t in range(count):
        u[0, t], weight[t] = 1.0, 0.0 if code == GAUSSIAN else 1.0
    for j in range(points.shape[0]):
        value, scale = x[j, i], inverse[j]
        for t in range(count):
            u[j + 1, t] = (value - points[j, t]) * scale
        for t in range(count):
            square = u[j + 1, t] * u[j + 1, t]
            parabola = max(1.0 - square, 0.0)
            if code == GAUSSIAN:
                weight[t] -= 0.5 * square
            else:
                weight[t] *= parabola if code == EPANECHNIKOV else parabola * parabola
    if code == GAUSSIAN:  # one exponential serves the whole product
        for t in range(count):
            weight[t] = math.exp(weight[t]) if weight[t] > -30.0 else 0.0
    for j in range(points.shape[0] if bend[0] != 0 else 0):
        for t in range(count):
            square = u[j + 1, t] * u[j + 1, t]
            weight[t] *= 1.0 + square * (bend[0] + square * bend[1])
    for a in range(1, weighted.shape[0]):
        for t in range(count):
            weighted[a, t] = weight[t] * u[a, t]


@compiled
def _sum_moments(
    x: Floats, points: Floats, inverse: Floats, code: int, bend: Floats, places: Floats,
    responses: Floats, total: Floats
) -> None:  # fmt: skip
    """Add the rows to ``total (knot, regressor, regressor then response, anchor)``."""
    size, count = total.shape[1], total.shape[3]
    u, weighted = np.empty((points.shape[0] + 1, count)), np.empty((size, count))
    for i in range(places.size):
        _weigh(x, i, points, inverse, code, bend, u, weighted)
        cell, share = split(places[i], total.shape[0])
        for knot in range(cell, cell + 2):
            part = share if knot > cell else 1.0 - share
            for a in range(size):
                for b in range(a, size):
                    for t in range(count):
                        total[knot, a, b, t] += part * weighted[a, t] * u[b, t]
                for s in range(responses.shape[0]):
                    value = part * responses[s, i]
                    for t in range(count):
                        total[knot, a, size + s, t] += value * weighted[a, t]


@compiled
def _weigh_rows(
    x: Floats, points: Floats, inverse: Floats, code: int, bend: Floats, weighted: Floats
) -> None:
    """Fill ``weighted (row, regressor, anchor)``."""
    u = np.empty((points.shape[0] + 1, points.shape[1]))
    for i in range(weighted.shape[0]):
        _weigh(x, i, points, inverse, code, bend, u, weighted[i])


class Projection(NamedTuple):
    """The marginal integration of one term, as weights on the rows."""

    curves: Floats  # (knot, response)
    leverage: Floats  # (knot): the summed weight of the rows there on their own fitted values
    coefficients: Floats  # (knot, anchor, regressor), with the term's own slope last
    window: Floats  # (knot, knot)
    tilted: Floats  # the window times the offsets


class Integrator:
    """Marginal integration along term `k`, at its own bandwidth and those of the other terms.

    A kernel of higher order has no second moment, so it cannot carry a local slope. With one,
    the fit is local constant in the other terms, and stays local linear in the term itself.
    """

    def __init__(
        self, k: int, anchors: Anchors, windows: Windows, bandwidths: Floats, bend: Floats
    ) -> None:
        self._k, self._windows, self._bandwidth = k, windows, bandwidths[k]
        self._weights = anchors.weights[k]
        inverse = 1 / np.delete(bandwidths, k)
        self._others = (anchors.points[k], inverse, windows.kernel.code, bend)
        self._signed = bool(bend.any())
        self._size = 1 if self._signed else len(bandwidths)

    def moments(self, x: Floats, places: Floats, responses: Floats) -> Floats:
        """Sum the local moments of some rows, given all terms and their places."""
        shape = (self._size, self._size + len(responses), self._weights.size)
        total = np.zeros((self._windows.knots.size, *shape))
        _sum_moments(np.delete(x, self._k, 0), *self._others, places[self._k], responses, total)
        return total

    def project(self, moments: Floats, sharing: Floats) -> Projection:
        """Average the local fits over the anchors. `sharing` is the term's own `gram` block."""
        size, windows = self._size, self._windows
        window, offsets = windows.at(self._bandwidth)
        window /= windows.kernel.peak  # so that moments count rows
        tilted = window * offsets
        local = np.tensordot(window, moments, 1).transpose(0, 3, 1, 2)
        along = np.tensordot(tilted, moments[:, 0], 1).transpose(0, 2, 1)
        upper = np.zeros((*local.shape[:2], size + 1, size + 1))
        upper[..., :size, :size], upper[..., :size, size] = local[..., :size], along[..., :size]
        upper[..., size, size] = (tilted * offsets) @ moments[:, 0, 0]
        normal = upper + np.triu(upper, 1).swapaxes(2, 3)
        coefficients = self._weights[:, None] * self._level_weights(normal)
        sides = np.concatenate([local[..., size:], along[:, :, None, size:]], axis=2)
        shared = sharing / np.maximum(windows.counts, 1e-9)
        own = np.concatenate(
            [
                np.tensordot(window * shared, moments[:, 0, :size], 1),
                np.tensordot(tilted * shared, moments[:, 0, :1], 1),
            ],
            axis=1,
        )
        curves = np.einsum("gta,gtas->gs", coefficients, sides)
        return Projection(
            curves, np.einsum("gta,gat->g", coefficients, own), coefficients, window, tilted
        )

    def _level_weights(self, normal: Floats) -> Floats:
        """Give the first row of each matrix's inverse, fading to zero where data runs out.

        Tikhonov's form allows for indefinite matrices, and is all but exact in full windows.
        """
        ridge = np.full(self._size + 1, _SLOPE_RIDGE * self._windows.kernel.variance)
        ridge[0] = _SIGNED_RIDGE if self._signed else _LEVEL_RIDGE
        # By QR of the stacked system: forming M M + ridge^2 would square its condition.
        floor = np.broadcast_to(np.diag(ridge), normal.shape)
        q, r = np.linalg.qr(np.concatenate([normal, floor], axis=2))
        first = np.linalg.solve(r.swapaxes(2, 3), np.eye(ridge.size)[:, :1])
        weights: Floats = (q[..., : ridge.size, :] @ first)[..., 0]
        return weights

    def row_weights(self, projection: Projection, x: Floats, places: Floats) -> Floats:
        """Give the weight ``(row, knot)`` of some rows in the component at each knot."""
        size, knots = self._size, self._windows.knots.size
        weighted = np.empty((x.shape[1], size, self._weights.size))
        _weigh_rows(np.delete(x, self._k, 0), *self._others, weighted)
        coefficients = projection.coefficients.transpose(2, 1, 0)
        level = weighted.reshape(len(weighted), -1) @ coefficients[:size].reshape(-1, knots)
        slope = weighted[:, 0] @ coefficients[size]
        _blend(
            places[self._k], projection.window.T.copy(), projection.tilted.T.copy(), slope, level
        )
        return level


@compiled
def _blend(places: Floats, window: Floats, tilted: Floats, slope: Floats, level: Floats) -> None:
    """Overwrite `level` with its sum with `slope`, each times its kernel at the row's place."""
    for i in range(places.size):
        cell, share = split(places[i], window.shape[0])
        for g in range(window.shape[0]):
            flat = window[cell, g] + share * (window[cell + 1, g] - window[cell, g])
            tilt = tilted[cell, g] + share * (tilted[cell + 1, g] - tilted[cell, g])
            level[i, g] = flat * level[i, g] + tilt * slope[i, g]

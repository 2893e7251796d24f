"""A stationary covariance, and the ordinary kriging weights that it gives."""

import math
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints, compiled, plain

_JITTER = 1e-9  # of the variance: smooth covariances are singular to rounding without it


class Covariance(NamedTuple):
    """A nugget and Matern components, in distances measured after a linear map of the axes."""

    nugget: float
    components: Floats  # a row for each: variance, range, and smoothness 0.5, 1.5 or 2.5
    stretch: Floats  # (axis, axis)

    def weights(self, sites: Floats, targets: Floats, neighbours: Ints) -> tuple[Floats, Floats]:
        """Give each target's weights on its `neighbours`, and the variance of its error.

        Rows of `neighbours` number the `sites`, and end in -1 if they are short.
        """
        weights, variance = np.zeros(neighbours.shape), np.empty(len(targets))
        stretch = self.stretch @ np.eye(len(self.stretch), max(len(self.stretch), 3))  # as unrolled
        if len(sites) > neighbours.size:  # the cost must not grow with the sites that are not read
            sites, numbers = sites[neighbours.ravel()], np.arange(neighbours.size)
            neighbours = np.where(neighbours < 0, -1, numbers.reshape(neighbours.shape))
        _ordinary_kriging(
            plain(sites @ stretch),
            plain(targets @ stretch),
            np.ascontiguousarray(neighbours),
            self.nugget + _JITTER * self.components[:, 0].sum(),
            plain(self.components),
            weights,
            variance,
        )
        return weights, variance


@compiled
def _decay(x: float) -> float:
    """Give ``exp(-x)`` to 1e-13, by a series and squarings: loops vectorise, as with no call."""
    y = -min(x, 40.0) / 128
    series = 1 / 120 + y * (1 / 720 + y * (1 / 5040 + y * (1 / 40320)))
    power = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * series))))
    for _ in range(7):
        power *= power
    return power


@compiled
def _matern(squares: Floats, count: int, components: Floats, out: Floats) -> None:
    """Write the covariances at the first `count` squared distances."""
    for k in range(count):
        squares[k], out[k] = math.sqrt(squares[k]), 0.0
    for c in range(len(components)):
        variance, rate, smoothness = components[c, 0], 1 / components[c, 1], components[c, 2]
        linear, quadratic = 1.0 * (smoothness > 1), (smoothness > 2) / 3
        for k in range(count):
            x = min(squares[k] * rate, 40.0)
            out[k] += variance * (1 + x * (linear + x * quadratic)) * _decay(x)


@compiled
def _ordinary_kriging(
    points: Floats,
    targets: Floats,
    neighbours: Ints,
    nugget: float,
    components: Floats,
    weights: Floats,
    variance: Floats,
) -> None:
    """Solve each target's system by Cholesky's method, with the target as its last row."""
    most, axes = neighbours.shape[1], points.shape[1]
    factor, ones = np.empty((most + 1, most + 1)), np.empty(most)
    around, (squares, between) = np.empty((most + 1, axes)), np.empty((2, factor.size))
    sill = nugget + components[:, 0].sum()
    for target in range(len(targets)):
        count = 0
        while count < most and neighbours[target, count] >= 0:
            for axis in range(axes):
                around[count, axis] = points[neighbours[target, count], axis]
            count += 1
        for axis in range(axes):
            around[count, axis] = targets[target, axis]
        # Rows of the factor stay valid for as long as the neighbours are those of the last target.
        kept = 0
        while target and kept < count and neighbours[target, kept] == neighbours[target - 1, kept]:
            kept += 1
        _matern(squares, _pair_squares(around, kept, count + 1, squares), components, between)
        rest = _factorise(between, kept, count + 1, sill, nugget, factor)
        shortfall, precision = 1.0, 0.0  # of the weights' sum, and of the estimated mean
        for i in range(count):
            if i >= kept:
                total = 1.0
                for j in range(i):
                    total -= factor[i, j] * ones[j]
                ones[i] = total * factor[i, i]
            shortfall -= ones[i] * factor[count, i]
            precision += ones[i] * ones[i]
        variance[target] = rest + shortfall * shortfall / precision
        for i in range(count):
            weights[target, i] = factor[count, i] + shortfall / precision * ones[i]
        for i in range(count - 1, -1, -1):
            weight = weights[target, i] = weights[target, i] * factor[i, i]
            for j in range(i):
                weights[target, j] -= factor[i, j] * weight


@compiled
def _pair_squares(points: Floats, start: int, stop: int, out: Floats) -> int:
    """List the squared distances from some points to those before them, and count the pairs."""
    pair = 0
    for i in range(start, stop):
        for j in range(i):
            x, y, z = (
                points[i, 0] - points[j, 0],
                points[i, 1] - points[j, 1],
                points[i, 2] - points[j, 2],
            )
            out[pair] = x * x + y * y + z * z
            for axis in range(3, points.shape[1]):
                out[pair] += (points[i, axis] - points[j, axis]) ** 2
            pair += 1
    return pair


@compiled
def _factorise(
    between: Floats, start: int, stop: int, sill: float, nugget: float, factor: Floats
) -> float:
    """Add rows to a Cholesky factor whose diagonal holds reciprocals, and give the last pivot."""
    pair, pivot = 0, sill
    for i in range(start, stop):
        pivot = sill
        for j in range(i):
            total = between[pair]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            factor[i, j] = total * factor[j, j]
            pivot -= factor[i, j] ** 2
            pair += 1
        pivot = max(pivot, nugget)
        factor[i, i] = 1 / math.sqrt(pivot)
    return pivot

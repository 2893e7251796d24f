"""A cheap criterion for an index: the fit of a varying-coefficient model with broken-line curves.

It is piecewise linear in the index, so it lacks the bias of the local constant criterion (2.7);
and it has few parameters, so it can be differentiated.
"""

from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.avcm import algebra
from xspatialreg.numerics.avcm.lanes import LANES
from xspatialreg.numerics.compiled import Floats, compiled

_EXACT = 1e-12  # of the response's variance: residuals below this are rounding


class Slope(NamedTuple):
    """The Gauss-Newton model of the criterion: ``-2 descent . step + step' curvature step``."""

    criterion: Floats  # (site, start)
    descent: Floats  # (site, start, term), orthogonal to the direction
    curvature: Floats  # (site, start, term, term), likewise


class Sieve(NamedTuple):
    """Curves with `knots` corners, spread evenly over `reach` standard deviations either way."""

    knots: int
    reach: float
    ridge: float

    @classmethod
    def of(cls, knots: int) -> "Sieve":
        """Make the usual sieve. More knots are for clearer signals, which need less of a ridge."""
        return cls(int(knots), 3 * (knots - 1) / (knots + 1), 10 ** ((3 - knots) / 3))

    def criterion(self, columns: Floats, directions: Floats) -> Floats:
        """Give the log penalised sum of squares of whitened directions ``(site, start, term)``."""
        remainders = self._fit(columns, directions, np.empty((0, 0)))[1]
        return np.log(_sum_of_squares(columns, remainders))

    def slope(self, columns: Floats, directions: Floats) -> Slope:
        """Linearise the criterion about `directions`, with the curves profiled out."""
        curves = self._fit(columns, directions, np.empty((0, 0)))[0]
        remainders = self._fit(columns, directions, curves)[1]
        squares = _sum_of_squares(columns, remainders)
        remainders = (remainders + np.tril(remainders, -1).mT) / squares[..., None, None]
        across = tangent(directions)
        descent = (across @ remainders[..., :-1, -1:])[..., 0]
        return Slope(np.log(squares), descent, across @ remainders[..., :-1, :-1] @ across)

    def _fit(self, columns: Floats, directions: Floats, curves: Floats) -> tuple[Floats, Floats]:
        sites, starts, terms = directions.shape
        rest = terms + 1 if curves.shape[1] else 1
        fitted = np.empty((sites * starts, self.knots * (terms + 1)))
        remainders = np.zeros((sites * starts, rest, rest))
        flat = np.array(directions, order="C").reshape(-1, terms)
        _fit(columns, flat, self.knots, self.reach, self.ridge, curves, fitted, remainders)
        return fitted, remainders.reshape(sites, starts, rest, rest)


def tangent(directions: Floats) -> Floats:
    """Make the projections onto the planes orthogonal to unit `directions`."""
    return np.eye(directions.shape[-1]) - directions[..., :, None] * directions[..., None, :]


def _sum_of_squares(columns: Floats, remainders: Floats) -> Floats:
    squares: Floats = np.maximum(remainders[..., -1, -1], _EXACT * columns.shape[2])
    return squares


@compiled
def _fit(
    columns: Floats,
    directions: Floats,
    knots: int,
    reach: float,
    ridge: float,
    curves: Floats,
    fitted: Floats,
    remainders: Floats,
) -> None:
    """Fit each direction; given its `curves`, carry the fit's derivatives along as responses.

    The regressors are each knot's hat function times each column. So their Gram matrix consists
    of weighted sums of the columns' products, which all directions at a site share.
    """
    total, width = directions.shape[0], columns.shape[1] - 1
    starts, size = total // max(columns.shape[0], 1), fitted.shape[1] + remainders.shape[1]
    part, count = algebra.part_buffer(columns), 3 * knots - 1 if curves.size else 2 * knots - 2
    pairs, rows = algebra.packed(width, width) + 1, part.shape[1]
    products, weights, place = (
        algebra.aligned(pairs, rows),
        algebra.aligned(count, rows),
        algebra.aligned(1, rows)[0],
    )
    sums, totals = np.empty((starts, count, pairs)), np.empty((1, pairs))
    scratch, grams = np.empty((count, pairs)), np.zeros((LANES, size, size))
    ridges = np.full(1, ridge)
    for s in range(columns.shape[0]):
        for row in range(0, columns.shape[2], rows):
            algebra.copy_part(columns[s], row, part)
            algebra.pair_products(part, width, products)
            algebra.add_cross(part[:1], products, scratch, totals, row == 0)
            for start in range(starts):
                p = s * starts + start
                _weigh(part, directions[p], knots, reach, place, weights)
                if curves.size:
                    _differentiate(part, curves[p], reach, place, weights[2 * knots - 2 :])
                algebra.add_cross(weights, products, scratch, sums[start], row == 0)
        for start in range(starts):
            p = s * starts + start
            lane = p % LANES
            _arrange(sums[start], totals[0], knots, width, grams[lane])
            if curves.size:
                _arrange_derivatives(sums[start, 2 * knots - 2 :], width, grams[lane])
            if lane == LANES - 1 or p == total - 1:
                algebra.regress(
                    grams, ridges, fitted[p - lane : p + 1], remainders[p - lane : p + 1]
                )


@compiled
def _hat(place: float, knot: int, knots: int) -> float:
    return max(1.0 - abs(min(max(place, 0.0), knots - 1.0) - knot), 0.0)


@compiled
def _weigh(
    site: Floats, direction: Floats, knots: int, reach: float, place: Floats, weights: Floats
) -> None:
    """Give each hat but the last, and its product with the next. `place` counts knots."""
    for t in range(place.size):
        place[t] = (knots - 1) / 2
    for j in range(direction.size):
        factor = direction[j] * (knots - 1) / (2 * reach)
        for t in range(place.size):
            place[t] += factor * site[j + 1, t]
    for k in range(knots - 1):
        for t in range(place.size):
            weights[2 * k, t] = _hat(place[t], k, knots)
        for t in range(place.size):
            weights[2 * k + 1, t] = max((place[t] - k) * (k + 1 - place[t]), 0.0)


@compiled
def _differentiate(
    site: Floats, curves: Floats, reach: float, place: Floats, weights: Floats
) -> None:
    """Give the fitted values' rate of change along the index times each hat, then its square."""
    width, knots = site.shape[0] - 1, weights.shape[0] - 1
    for t in range(place.size):
        weights[knots, t] = 0.0
    for k in range(knots - 1):
        for j in range(width):
            rise = (curves[(k + 1) * width + j] - curves[k * width + j]) * (knots - 1) / (2 * reach)
            for t in range(place.size):
                weights[knots, t] += rise * site[j, t] if k <= place[t] < k + 1 else 0.0
    for k in range(knots):
        for t in range(place.size):
            weights[k, t] = weights[knots, t] * _hat(place[t], k, knots)
    for t in range(place.size):
        weights[knots, t] *= weights[knots, t]


@compiled
def _arrange(sums: Floats, totals: Floats, knots: int, width: int, gram: Floats) -> None:
    """Fill the regressors' and the response's rows.

    Hats sum to one and overlap only their neighbours, which gives the last hat and the squares.
    """
    response = gram.shape[0] - 1
    gram[response, response] = totals[algebra.packed(width, width)]
    for i in range(width + 1):
        for j in range(min(i + 1, width)):
            pair = algebra.packed(i, j)
            rest, before = totals[pair], 0.0
            for k in range(knots):
                hat, after = rest, 0.0
                if k < knots - 1:
                    hat, after = sums[2 * k, pair], sums[2 * k + 1, pair]
                row, column = k * width + i, k * width + j
                if i == width:
                    gram[response, column] = hat
                else:
                    gram[row, column] = hat - before - after
                    if k:
                        gram[row, column - width] = gram[column, row - width] = before
                rest, before = rest - hat, after


@compiled
def _arrange_derivatives(sums: Floats, width: int, gram: Floats) -> None:
    """Fill the rows of the fit's derivatives by the direction: the rate times each term."""
    knots, response = sums.shape[0] - 1, gram.shape[0] - 1
    for i in range(1, width):
        row = knots * width + i - 1
        gram[response, row] = 0.0
        for k in range(knots):
            gram[response, row] += sums[k, algebra.packed(width, i)]
            for j in range(width):
                gram[row, k * width + j] = sums[k, algebra.packed(i, j)]
        for j in range(1, i + 1):
            gram[row, knots * width + j - 1] = sums[knots, algebra.packed(i, j)]

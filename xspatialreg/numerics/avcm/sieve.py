"""A cheap criterion for an index: the fit of a varying-coefficient model with broken-line curves.

It is piecewise linear in the index, so it lacks the bias of the local constant criterion (2.7);
and it has few parameters, so it can be differentiated.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from xspatialreg.numerics.avcm import algebra
from xspatialreg.numerics.compiled import Floats, Ints, inner, lean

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
        layout, ridges = _layout(self.knots, terms + 1, rest > 1), np.full(1, self.ridge)
        weights = 3 * self.knots - 1 if rest > 1 else 2 * self.knots - 2
        pairs, rows = algebra.pair_count(terms + 1), algebra.part_length(columns.shape[2])
        room = [algebra.aligned(count, rows) for count in (terms + 2, pairs, weights, 1)]
        for batch in algebra.batches(sites, starts * (weights + 1) * pairs):
            at = slice(batch.start * starts, batch.stop * starts)
            sums = np.zeros((at.stop - at.start, weights + 1, pairs))
            _sum(columns[batch], flat[at], self.knots, self.reach, curves[at], sums, *room)
            algebra.solved(sums.reshape(len(sums), -1), layout, ridges, fitted[at], remainders[at])
        return fitted, remainders.reshape(sites, starts, rest, rest)


def tangent(directions: Floats) -> Floats:
    """Make the projections onto the planes orthogonal to unit `directions`."""
    return np.eye(directions.shape[-1]) - directions[..., :, None] * directions[..., None, :]


def _sum_of_squares(columns: Floats, remainders: Floats) -> Floats:
    squares: Floats = np.maximum(remainders[..., -1, -1], _EXACT * columns.shape[2])
    return squares


@lean
def _sum(
    columns: Floats,
    directions: Floats,
    knots: int,
    reach: float,
    curves: Floats,
    sums: Floats,
    part: Floats,
    products: Floats,
    weights: Floats,
    place: Floats,
) -> None:
    """Give each direction the plain sums of the columns' products, then the weighted ones.

    The regressors are each knot's hat function times each column. So their Gram matrix consists
    of such sums, and all directions at a site share the products. Given the fitted `curves`,
    further weights carry the fit's derivatives along as responses.
    """
    starts = directions.shape[0] // columns.shape[0]
    for s in range(columns.shape[0]):
        for row in range(0, columns.shape[2], part.shape[1]):
            algebra.copy_part(columns[s], row, part)
            algebra.pair_products(part, columns.shape[1] - 1, products)
            for pair in range(products.shape[0]):
                total = 0.0
                for t in range(products.shape[1]):
                    total += products[pair, t]
                for p in range(s * starts, (s + 1) * starts):
                    sums[p, 0, pair] += total
            for p in range(s * starts, (s + 1) * starts):
                _weigh(part, directions[p], knots, reach, place[0], weights)
                if curves.shape[1]:
                    _differentiate(part, curves[p], reach, place[0], weights[2 * knots - 2 :])
                algebra.add_cross(weights, products, sums[p][1:])


@inner
def _hat(place: float, knot: int, knots: int) -> float:
    return max(1.0 - abs(min(max(place, 0.0), knots - 1.0) - knot), 0.0)


@inner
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


@inner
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


@cache
def _layout(knots: int, width: int, derivatives: bool) -> Ints:
    """Say how the Gram matrix is made of `_sum`'s sums, for `algebra.regress`."""
    pairs, layout = algebra.pair_count(width), []
    for i, j, weights, left, right in _entries(knots, width, derivatives):
        pair = algebra.packed(left, right)
        layout += [(i, j, weight * pairs + pair, sign) for weight, sign in weights]
    return np.array(layout, np.int64)


def _entries(knots: int, width: int, derivatives: bool) -> Iterator[tuple[Any, ...]]:
    """Give each entry's row and column, its signed weights, and the two columns in its product.

    Hats sum to one and overlap only their neighbours, which gives the last hat and the squares.
    """
    rates = knots * width - 1  # the derivative by the direction's term i is in the row rates + i
    response = rates + (width if derivatives else 1)
    hats = [[(2 * k + 1, 1)] for k in range(knots - 1)]
    hats.append([(0, 1), *((2 * k + 1, -1) for k in range(knots - 1))])
    yield response, response, [(0, 1)], width, width
    for k, j in product(range(knots), range(width)):
        column = k * width + j
        square = hats[k] + [(2 * m + 2, -1) for m in (k - 1, k) if 0 <= m < knots - 1]
        yield response, column, hats[k], width, j
        for i in range(width):
            if i >= j:
                yield k * width + i, column, square, i, j
            if k < knots - 1:
                yield (k + 1) * width + i, column, [(2 * k + 2, 1)], i, j
            if derivatives and i:
                yield rates + i, column, [(2 * knots - 1 + k, 1)], i, j
    for i in range(1, width if derivatives else 0):
        yield response, rates + i, [(2 * knots - 1 + k, 1) for k in range(knots)], width, i
        for j in range(1, i + 1):
            yield rates + i, rates + j, [(3 * knots - 1, 1)], i, j

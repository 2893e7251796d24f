"""A cheap criterion for an index: the fit of a varying-coefficient model with broken-line curves.

It is piecewise linear in the index, so it lacks the bias of the local constant criterion (2.7);
and it has few parameters, so it can be differentiated.
"""

from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.avcm.algebra import LANES, cross, regress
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
    """Fit each direction; given its `curves`, carry the fit's derivatives along as responses."""
    total, rows = directions.shape[0], columns.shape[2]
    size = fitted.shape[1] + remainders.shape[1]
    basis, place = np.empty((size, rows)), np.empty(rows)
    grams, ridges = np.empty((LANES, size, size)), np.full(1, ridge)
    for first in range(0, total, LANES):
        last = min(first + LANES, total)
        for p in range(first, last):
            site = columns[p * columns.shape[0] // total]
            _lay_out(site, directions[p], knots, reach, place, basis)
            if curves.size:
                _differentiate(site, curves[p], knots, reach, place, basis)
            cross(basis, basis, True, grams[p - first])
        regress(grams, ridges, fitted[first:last], remainders[first:last])


@compiled
def _lay_out(
    site: Floats, direction: Floats, knots: int, reach: float, place: Floats, basis: Floats
) -> None:
    """Multiply the regressors by each knot's hat function. `place` counts knots along the index."""
    width, rows = site.shape[0] - 1, site.shape[1]
    for t in range(rows):
        place[t] = (knots - 1) / 2
        basis[basis.shape[0] - 1, t] = site[width, t]
    for j in range(width - 1):
        factor = direction[j] * (knots - 1) / (2 * reach)
        for t in range(rows):
            place[t] += factor * site[j + 1, t]
    for k in range(knots):
        hat = basis[k * width]
        for t in range(rows):
            clamped = min(max(place[t], 0.0), knots - 1.0)
            hat[t] = max(1.0 - abs(clamped - k), 0.0) * site[0, t]
        for j in range(1, width):
            for t in range(rows):
                basis[k * width + j, t] = hat[t] * site[j, t]


@compiled
def _differentiate(
    site: Floats, curves: Floats, knots: int, reach: float, place: Floats, basis: Floats
) -> None:
    """Append the derivative of the fitted values by each component of the direction."""
    width, rows = site.shape[0] - 1, site.shape[1]
    rate = basis[(knots + 1) * width - 2]  # the last derivative's row, which is written last
    for t in range(rows):
        rate[t] = 0.0
    for k in range(knots - 1):
        for j in range(width):
            rise = (curves[(k + 1) * width + j] - curves[k * width + j]) * (knots - 1) / (2 * reach)
            for t in range(rows):
                rate[t] += rise * site[j, t] if k <= place[t] < k + 1 else 0.0
    for j in range(1, width):
        for t in range(rows):
            basis[knots * width + j - 1, t] = rate[t] * site[j, t]

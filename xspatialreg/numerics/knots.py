"""Grids of knots along standardised terms, and the places of rows on them.

A row's *place* on a grid is the number of the knot below it, plus the fraction of the way to the
next. Linear binning shares the row between those two knots, and interpolation reads them back.
"""

import numpy as np

from xspatialreg.numerics.compiled import Floats, compiled

_EVEN_REACH = 3.0  # standard deviations from the mean, within which knots are evenly spaced


def knots_between(low: Floats, high: Floats, count: int) -> Floats:
    """Span the ranges of standardised terms with ``(term, count)`` knots.

    Far tails get ever wider cells, so that an outlier does not leave the bulk without knots.
    """

    def bent(values: Floats, bend: np.ufunc) -> Floats:
        core = np.clip(values, -_EVEN_REACH, _EVEN_REACH)
        result: Floats = core + np.sign(values) * bend(np.abs(values - core))
        return result

    even = np.linspace(bent(low, np.log1p), bent(high, np.log1p), count, axis=1)
    return np.ascontiguousarray(bent(even, np.expm1))


@compiled
def locate(x: Floats, knots: Floats) -> Floats:
    """Place finite ``x (term, row)`` on ``knots (term, knot)``, at the end for values beyond it."""
    places = np.empty(x.shape)
    last = knots.shape[1] - 2
    for j in range(x.shape[0]):
        grid, finest = knots[j], 0
        for k in range(last + 1):
            if grid[k + 1] - grid[k] < grid[finest + 1] - grid[finest]:
                finest = k
        density = 1.0 / (grid[finest + 1] - grid[finest])
        for i in range(x.shape[1]):
            value = min(max(x[j, i], grid[0]), grid[last + 1])
            # Right at once wherever the knots are even; in the tails, a short walk.
            cell = int(min(max(finest + (value - grid[finest]) * density, 0.0), float(last)))
            while value < grid[cell]:
                cell -= 1
            while value > grid[cell + 1]:
                cell += 1
            places[j, i] = cell + (value - grid[cell]) / (grid[cell + 1] - grid[cell])
    return places


@compiled
def split(place: float, count: int) -> tuple[int, float]:
    """Give the knot below a place on `count` knots, and the share of the knot above."""
    cell = min(int(place), count - 2)
    return cell, place - cell


def cell_widths(knots: Floats) -> Floats:
    """Give the area under each knot's hat function: the weights of the trapezoidal rule."""
    halves, widths = (knots[..., 1:] - knots[..., :-1]) / 2, np.zeros(knots.shape)
    widths[..., 1:] = halves
    widths[..., :-1] += halves
    return widths

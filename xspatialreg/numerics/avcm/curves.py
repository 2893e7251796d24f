"""Local linear coefficient curves (2.8), shrunk towards the site's linear fit.

Curves are kept in centred form, ``(site, knot, ..., 1 + term)``: the fitted value is the site's
mean response, plus the first curve, plus the others times the centred terms.
"""

from functools import cache, cached_property

import numpy as np
from numba.extending import register_jitable

from xspatialreg.numerics.avcm import algebra
from xspatialreg.numerics.avcm.standardise import Frame, columns_of
from xspatialreg.numerics.compiled import Bools, Floats, Ints, inner, lean, plain
from xspatialreg.numerics.kernels import EPANECHNIKOV, Kernel, weight

REACH = 2.6  # standard deviations of the index, beyond which the departure is held constant

# The far knots carry the linear fit on, since the orthogonal form has part of it in the intercept.
_HALF = np.concatenate([np.round(np.linspace(0.2, REACH, 13), 1), [3.0, 4.0, 12.0]])
STANDARD_GRID = np.concatenate([-_HALF[::-1], [0.0], _HALF])

_STRETCH = 112  # rows summed at a time: few enough to stay in the first cache
_SLICES = 128  # of the index, within four standard deviations


def widened(bandwidth: Floats, knots: Floats) -> Floats:
    """Widen each site's window where rows are few: by a normal density to the power -1/10."""
    return bandwidth[:, None] * np.exp(knots**2 / 20)


class LocalFit:
    """Some sites' rows, prepared for local linear fits along their index.

    The `reduced` form (2.2) leaves the last term out. Keeping it in treats all terms alike and
    lets the fit bend along the index, but needs a real ridge.
    """

    def __init__(
        self, y: Floats, x: Floats, used: Bools, frame: Frame, alpha: Floats, reduced: bool = False
    ) -> None:
        self.frame, self.scale = frame, frame.scale(alpha)
        self._varying = np.eye(alpha.shape[1])[: -1 if reduced else None] * frame.scaling[:, None]
        index = alpha / np.where(self.scale > 0, self.scale, 1)[:, None]
        maps = np.concatenate([self._varying, index[:, None]], axis=1)
        self.columns = columns_of(y, x, used, frame, maps)

    def curves(self, knots: Floats, bandwidths: Floats, ridges: Floats, kernel: Kernel) -> Floats:
        """Fit ``(site, knot, ridge, 1 + term)``; knots and bandwidths are in standard units."""
        sites, terms = self.frame.mean.shape
        shape = (sites, knots.shape[-1])
        knots, bandwidths = (np.broadcast_to(array, shape).copy() for array in (knots, bandwidths))
        constants = kernel.code, kernel.reach, kernel.like("epanechnikov")
        width, (order, counts) = self.columns.shape[1] - 2, self._order
        pairs = algebra.pair_count(width)
        room = [algebra.aligned(count, _STRETCH) for count in (width + 2, pairs, 3 * shape[1])]
        local = np.empty((sites, shape[1] * ridges.size, 2 * width))
        for at in algebra.batches(sites, 3 * shape[1] * pairs):
            sums, fits = np.zeros((len(local[at]), 3 * shape[1], pairs)), local[at]
            windows = knots[at], bandwidths[at], *constants
            _sum(self.columns[at], order[at], counts[at], *windows, sums, *room)
            fits, layout = fits.reshape(-1, 2 * width), _linear_layout(width)
            algebra.solved(
                sums.reshape(-1, 3 * pairs), layout, ridges, fits, np.empty((len(fits), 1, 1))
            )
        curves = (local[..., :width] @ self._to_terms).reshape(*shape, ridges.size, terms + 1)
        curves[..., 1:] += self.frame.linear[:, None, None]
        return curves

    @cached_property
    def _to_terms(self) -> Floats:
        """The maps from the local fits' coefficients to departures from the linear fit."""
        sites, varying, terms = self._varying.shape
        maps = np.zeros((sites, varying + 1, terms + 1))
        maps[:, 0, 0], maps[:, 1:, 1:] = 1, self._varying
        return maps * self.frame.spread[:, None, None]

    @cached_property
    def _order(self) -> tuple[Ints, Ints]:
        """Each site's rows by slices of its index, with the used ones first, and their number."""
        used = self.columns[:, 0] > 0
        slices = (self.columns[:, -2] * (_SLICES / 8) + _SLICES / 2).clip(0, _SLICES - 1)
        keys = np.where(used, slices, _SLICES).astype(np.uint8)  # which NumPy sorts by counting
        return np.argsort(keys, axis=1, kind="stable"), used.sum(axis=1)


@cache
def _linear_layout(width: int) -> Ints:
    return local_layout(width, 1, algebra.pair_count(width))


@register_jitable
def local_layout(width: int, degree: int, pairs: int) -> Ints:
    """Lay a local fit's Gram matrix out over packed sums, by power of the knot's distance."""
    size = (degree + 1) * width
    layout, entry = np.ones(((size + 1) * (size + 2) // 2, 4), np.int64), 0
    for row in range(size + 1):
        for column in range(row + 1):
            a, i = divmod(row, width) if row < size else (0, width)
            b, j = divmod(column, width) if column < size else (0, width)
            pair = max(i, j) * (max(i, j) + 1) // 2 + min(i, j)
            layout[entry, 0], layout[entry, 1] = row, column
            layout[entry, 2] = (a + b) * pairs + pair
            entry += 1
    return layout


def mirrored(curves: Floats) -> Floats:
    """Give the curves of the negated index, on knots that are symmetric about zero."""
    return curves[:, ::-1]


def fitted_values(grid: Floats, curves: Floats, index: Floats, x: Floats) -> Floats:
    """Interpolate ``(site, knot, 1 + term)`` curves at each row, holding the ends."""
    out = np.empty((len(x), x.shape[2]))
    _evaluate(plain(grid), plain(curves), plain(index), plain(x), out)
    return out


@lean
def _sum(
    columns: Floats,
    order: Ints,
    counts: Ints,
    knots: Floats,
    bandwidth: Floats,
    kernel: int,
    reach: float,
    stretch: float,
    sums: Floats,
    part: Floats,
    products: Floats,
    weights: Floats,
) -> None:
    """Add up ``sums (site, knot and power of the distance, pair of columns)``.

    Rows are taken in `order` of the index, so that each stretch of them meets only a few windows.
    """
    width = columns.shape[1] - 2
    for s in range(knots.shape[0]):
        for row in range(0, counts[s], _STRETCH):
            rows = order[s][row : min(row + _STRETCH, counts[s])]
            algebra.take_rows(columns[s], rows, part)
            algebra.pair_products(part, width, products)
            low, high = _reached(part[width][: rows.size], knots[s], bandwidth[s], reach)
            _weigh(part[width], knots[s][low:high], bandwidth[s][low:], kernel, stretch, weights)
            algebra.add_cross(weights[: 3 * (high - low)], products, sums[s][3 * low : 3 * high])


@inner
def _reached(index: Floats, knots: Floats, bandwidth: Floats, reach: float) -> tuple[int, int]:
    """Give the range of the knots whose windows overlap these values of the index."""
    least, most = index[0], index[0]
    for value in index:
        least, most = min(least, value), max(most, value)
    low, high = 0, knots.size
    while low < high and knots[low] + reach * bandwidth[low] < least:
        low += 1
    while low < high and knots[high - 1] - reach * bandwidth[high - 1] > most:
        high -= 1
    return low, high


@inner
def _weigh(
    index: Floats, knots: Floats, bandwidth: Floats, kernel: int, stretch: float, weights: Floats
) -> None:
    """Weigh rows by the kernel, scaled to 1 at the knot, times powers of their distance from it.

    With `stretch`, a ridge bites equally on the slopes whatever the kernel.
    """
    peak = 1.0 / weight(kernel, 0.0)
    for k in range(knots.size):
        knot, rate, flat = knots[k], 1.0 / bandwidth[k], weights[3 * k]
        if kernel == EPANECHNIKOV:  # a constant kernel lets the usual case vectorise
            for t in range(index.size):
                flat[t] = peak * weight(EPANECHNIKOV, (index[t] - knot) * rate)
        else:
            for t in range(index.size):
                flat[t] = peak * weight(kernel, (index[t] - knot) * rate)
        for power in range(3 * k, 3 * k + 2):
            for t in range(index.size):
                weights[power + 1, t] = weights[power, t] * (index[t] - knot) * rate * stretch


@lean
def _evaluate(grid: Floats, curves: Floats, index: Floats, x: Floats, out: Floats) -> None:
    sites, terms, rows = x.shape
    for s in range(sites):
        for t in range(rows):
            below = 0
            for k in range(1, grid.size - 1):
                below += grid[k] <= index[s, t]
            above = min(below + 1, grid.size - 1)
            share = (index[s, t] - grid[below]) / (grid[above] - grid[below])
            share = min(max(share, 0.0), 1.0) if above > below else 0.0
            low, high = curves[s, below, 0], curves[s, above, 0]
            for j in range(terms):
                low += curves[s, below, j + 1] * x[s, j, t]
                high += curves[s, above, j + 1] * x[s, j, t]
            out[s, t] = low + share * (high - low)

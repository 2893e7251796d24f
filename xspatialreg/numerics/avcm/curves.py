"""Local linear coefficient curves (2.8), shrunk towards the site's linear fit.

Curves are kept in centred form, ``(site, knot, ..., 1 + term)``: the fitted value is the site's
mean response, plus the first curve, plus the others times the centred terms.
"""

import numpy as np

from xspatialreg.numerics.avcm import algebra
from xspatialreg.numerics.avcm.standardise import Frame, columns_of
from xspatialreg.numerics.compiled import Bools, Floats, Ints, compiled, plain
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
    """Sites ready for local fits along their index.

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
        knots, bandwidths = (np.broadcast_to(each, shape).copy() for each in (knots, bandwidths))
        back = np.zeros((sites, self._varying.shape[1] + 2, terms + 1))
        back[:, 0, 0] = self.frame.spread
        back[:, 1:-1, 1:] = self._varying * self.frame.spread[:, None, None]
        back[:, -1, 1:] = self.frame.linear
        curves = np.empty((*shape, ridges.size, terms + 1))
        constants = kernel.code, kernel.reach, kernel.like("epanechnikov")
        _fit(self.columns, knots, bandwidths, *constants, ridges, back, curves)
        return curves


def mirrored(curves: Floats) -> Floats:
    """Give the curves of the negated index, on knots that are symmetric about zero."""
    return curves[:, ::-1]


def fitted_values(grid: Floats, curves: Floats, index: Floats, x: Floats) -> Floats:
    """Interpolate ``(site, knot, 1 + term)`` curves at each row, holding the ends."""
    out = np.empty((len(x), x.shape[2]))
    _evaluate(plain(grid), plain(curves), plain(index), plain(x), out)
    return out


@compiled
def _fit(
    columns: Floats,
    knots: Floats,
    bandwidth: Floats,
    kernel: int,
    reach: float,
    stretch: float,
    ridges: Floats,
    back: Floats,
    curves: Floats,
) -> None:
    """Fit the departure from the linear fit; `back` takes it to the terms and adds that fit.

    Rows are taken in order of the index, so that each stretch of them meets only a few windows.
    """
    sites, count = knots.shape
    width = columns.shape[1] - 2
    products = algebra.aligned((width + 1) * (width + 2) // 2, _STRETCH)
    part, weights = algebra.aligned(width + 2, _STRETCH), algebra.aligned(3 * count, _STRETCH)
    sums = np.empty((3 * count, products.shape[0]))
    scratch, grams = np.empty_like(sums), np.zeros((count, 2 * width + 1, 2 * width + 1))
    local = np.empty((count * ridges.size, 2 * width))
    remainders = np.empty((count * ridges.size, 1, 1))
    for s in range(sites):
        order = _roughly_sorted(columns[s, width], columns[s, 0])
        sums[:] = 0.0
        for row in range(0, order.size, _STRETCH):
            algebra.take_rows(columns[s], order[row : row + _STRETCH], part)
            algebra.pair_products(part, width, products)
            low, high = _reached(part[width, : order.size - row], knots[s], reach * bandwidth[s])
            near = slice(3 * low, 3 * high)
            _weigh(part[width], knots[s, low:high], bandwidth[s, low:], kernel, stretch, weights)
            algebra.add_cross(weights[: 3 * (high - low)], products, scratch, sums[near], False)
        for k in range(count):
            local_gram(sums[3 * k : 3 * k + 3], width, grams[k])
        algebra.regress(grams, ridges, local, remainders)
        for k in range(count):
            for r in range(ridges.size):
                for j in range(back.shape[2]):
                    total = back[s, width, j]
                    for i in range(width):
                        total += local[k * ridges.size + r, i] * back[s, i, j]
                    curves[s, k, r, j] = total


@compiled
def _roughly_sorted(index: Floats, used: Floats) -> Ints:
    """List the used rows by slices of a standardised index."""
    slices = np.empty(index.size, np.int64)
    for t in range(index.size):
        within = int(min(max(index[t] * _SLICES / 8 + _SLICES / 2, 0.0), _SLICES - 1.0))
        slices[t] = within if used[t] > 0 else _SLICES
    order, starts = algebra.counting_sort(slices, _SLICES + 1)
    return order[: starts[_SLICES]]


@compiled
def _reached(index: Floats, knots: Floats, windows: Floats) -> tuple[int, int]:
    """Give the range of the knots whose windows overlap these values of the index."""
    least, most = index[0], index[0]
    for value in index:
        least, most = min(least, value), max(most, value)
    low, high = 0, knots.size
    while low < high and knots[low] + windows[low] < least:
        low += 1
    while low < high and knots[high - 1] - windows[high - 1] > most:
        high -= 1
    return low, high


@compiled
def local_gram(sums: Floats, width: int, gram: Floats) -> None:
    """Arrange packed sums, by power of the distance from the knot, as a local fit's Gram matrix."""
    blocks, response = (gram.shape[0] - 1) // width, width * (width + 1) // 2
    for a in range(blocks):
        for i in range(width):
            gram[blocks * width, a * width + i] = sums[a, response + i]
            for b in range(a + 1):
                for j in range(i + 1):
                    value = sums[a + b, i * (i + 1) // 2 + j]
                    gram[a * width + i, b * width + j] = gram[a * width + j, b * width + i] = value
    gram[blocks * width, blocks * width] = sums[0, response + width]


@compiled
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


@compiled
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

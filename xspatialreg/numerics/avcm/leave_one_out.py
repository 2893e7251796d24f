"""The paper's leave-one-out criteria, (2.7) and (2.12), from running sums along the index.

With a polynomial kernel, a window's normal equations are a combination of sums of ``z^k`` times
the products of the columns. Two things keep those sums accurate. They start afresh, about a new
origin, for every run of rows within one bandwidth. And they only ever grow: one sweep up a run
and one down between them cover each row's window, less the row, so nothing is subtracted.
"""

import numpy as np

from xspatialreg.numerics.avcm.algebra import regress
from xspatialreg.numerics.avcm.curves import local_layout
from xspatialreg.numerics.avcm.simd import LANES
from xspatialreg.numerics.compiled import Floats, Ints, compiled
from xspatialreg.numerics.kernels import BIWEIGHT, GAUSSIAN

TRIM = 0.05  # the weight function w leaves out this share of the rows at either end of the index


def packed_products(columns: Floats) -> Floats:
    """Multiply one site's ``(column, row)`` regressors and response in pairs: ``(row, pair)``."""
    left, right = np.tril_indices(len(columns))
    return np.ascontiguousarray((columns[left] * columns[right]).T)


@compiled
def criterion(
    products: Floats, index: Floats, bandwidth: float, kernel: int, degree: int, ridge: float
) -> float:
    """Average the squared errors of local fits of `degree` 0 or 1, each without its own row."""
    rows, pairs = products.shape
    width = int((2 * pairs) ** 0.5) - 1
    order = np.argsort(index)
    scaled = np.empty(rows)
    for t in range(rows):
        scaled[t] = index[order[t]] / bandwidth
    sums = np.zeros((rows, 2 * degree + 1, pairs))
    if kernel == GAUSSIAN:
        _gaussian_sums(products, order, scaled, sums)
    else:
        _polynomial_sums(products, order, scaled, 2 if kernel == BIWEIGHT else 1, sums)
    skipped, count = int(TRIM * rows), (degree + 1) * width
    kept = rows - 2 * skipped
    scored = sums[skipped : skipped + kept].reshape(kept, sums.shape[1] * pairs)
    lanes, work = np.empty((1, scored.shape[1], LANES)), np.empty((count + 1, count + 1, LANES))
    local, layout = np.empty((kept, count)), local_layout(width, degree, pairs)
    regress(scored, layout, np.full(1, ridge), lanes, work, local, np.empty((kept, 1, 1)))
    total = 0.0
    for t in range(kept):
        row = products[order[skipped + t]]  # the products with the column of ones are the columns
        error = row[width * (width + 1) // 2]
        for i in range(width):
            error -= local[t, i] * row[i * (i + 1) // 2]
        total += error * error
    return total / rows


@compiled
def _polynomial_sums(products: Floats, order: Ints, z: Floats, power: int, sums: Floats) -> None:
    """Fill `sums` for the kernel ``(1 - u^2)^power``, on sorted `z` in bandwidths."""
    rows = z.size
    running = np.empty((2 * power + sums.shape[1], products.shape[1]))
    factors = np.empty(running.shape[0])
    first = 0
    while first < rows:
        last = first
        while last + 1 < rows and z[last + 1] - z[first] < 1:
            last += 1
        origin = (z[first] + z[last]) / 2
        for step in range(-1, 2, 2):
            start, end = (first, last) if step > 0 else (last, first)
            for k in range(running.shape[0]):
                for e in range(running.shape[1]):
                    running[k, e] = 0.0
            ahead = end + step
            for t in range(start, end + step, step):
                while 0 <= ahead < rows and abs(z[ahead] - z[t]) < 1:
                    _add(products[order[ahead]], z[ahead] - origin, 1.0, running)
                    ahead += step
                _combine(running, z[t] - origin, power, factors, sums[t])
                _add(products[order[t]], z[t] - origin, 1.0, running)
        first = last + 1


@compiled
def _gaussian_sums(products: Floats, order: Ints, z: Floats, sums: Floats) -> None:
    """Fill `sums` pair by pair: no running sum serves this kernel."""
    for t in range(z.size):
        for j in range(t + 1, z.size):
            u = z[j] - z[t]
            if u >= 8.5:
                break
            weight = np.exp(-0.5 * u * u)
            _add(products[order[j]], u, weight, sums[t])
            _add(products[order[t]], -u, weight, sums[j])


@compiled
def _add(row: Floats, z: float, factor: float, sums: Floats) -> None:
    for k in range(sums.shape[0]):
        for e in range(row.size):
            sums[k, e] += factor * row[e]
        factor *= z


@compiled
def _combine(running: Floats, centre: float, power: int, factors: Floats, sums: Floats) -> None:
    """Add to ``sums[p]`` the weights ``K(u) u^p``, with ``u = z - centre``, expanded in z."""
    factors[0], degree = 1.0 if power % 2 == 0 else -1.0, 0
    for stage in range(2 * power + sums.shape[0]):
        if stage >= 2 * power:
            for k in range(degree + 1):
                for e in range(sums.shape[1]):
                    sums[stage - 2 * power, e] += factors[k] * running[k, e]
        if degree + 1 < factors.size:  # multiply by z - root: the kernel's roots, then the centre
            root = centre if stage >= 2 * power else centre + 1 - 2 * (stage % 2)
            degree += 1
            factors[degree] = 0.0
            for k in range(degree, 0, -1):
                factors[k] = factors[k - 1] - root * factors[k]
            factors[0] *= -root

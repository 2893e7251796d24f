"""Where a fit spends its time: cross products, and many tiny ridge fits."""

import numpy as np

from xspatialreg.numerics.avcm.lanes import LANES, inverse_root, load, store
from xspatialreg.numerics.compiled import Floats, Ints, compiled

ROW_MULTIPLE = 8  # rows padded with zeros to a multiple of this leave no scalar remainder loop
_PART = 1024  # rows whose products and weights stay in the processor's second cache


@compiled
def aligned(rows: int, length: int) -> Floats:
    """Allocate a matrix that starts a cache line, so that no vector load straddles two."""
    buffer = np.empty(rows * length + ROW_MULTIPLE)
    start = (64 - np.int64(buffer.ctypes.data) % 64) // 8
    return buffer[start : start + rows * length].reshape(rows, length)


@compiled
def part_buffer(columns: Floats) -> Floats:
    """Allocate room for one of the equal parts into which a site's rows are cut."""
    parts = max(-(-columns.shape[2] // _PART), 1)
    multiples = max(-(-columns.shape[2] // (parts * ROW_MULTIPLE)), 1)
    return aligned(columns.shape[1], multiples * ROW_MULTIPLE)


@compiled
def copy_part(site: Floats, first: int, part: Floats) -> None:
    """Copy the rows from `first` on, and pad them with zeros."""
    length = min(part.shape[1], site.shape[1] - first)
    for j in range(site.shape[0]):
        source = site[j, first:]
        for t in range(length):
            part[j, t] = source[t]
        for t in range(length, part.shape[1]):
            part[j, t] = 0.0


@compiled
def take_rows(site: Floats, rows: Ints, part: Floats) -> None:
    """Copy the listed rows, and pad them with zeros."""
    for j in range(site.shape[0]):
        for t in range(rows.size):
            part[j, t] = site[j, np.uint64(rows[t])]  # unsigned, so no test for a negative
        for t in range(rows.size, part.shape[1]):
            part[j, t] = 0.0


@compiled
def counting_sort(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """Order the positions of `keys`, which are below `count`, and say where each key starts."""
    starts, order = np.zeros(count + 2, np.int64), np.empty(keys.size, np.int64)
    for key in keys:
        starts[key + 2] += 1
    for key in range(count):
        starts[key + 2] += starts[key + 1]
    for t in range(keys.size):
        order[starts[keys[t] + 1]] = t
        starts[keys[t] + 1] += 1
    return order, starts[:-1]


@compiled
def add_cross(left: Floats, right: Floats, scratch: Floats, out: Floats, fresh: bool) -> None:
    """Add ``left @ right.T`` to `out`, which counts as zero if it is `fresh`."""
    cross(left, right, out if fresh else scratch)
    if not fresh:
        for i in range(out.shape[0]):
            for j in range(out.shape[1]):
                out[i, j] += scratch[i, j]


@compiled
def pair_products(site: Floats, width: int, products: Floats) -> None:
    """Multiply the first `width` columns and the last in pairs, as a packed lower triangle."""
    for i in range(width + 1):
        for j in range(i + 1):
            left, right = site[i if i < width else -1], site[j if j < width else -1]
            product = products[packed(i, j)]
            for t in range(product.size):
                product[t] = left[t] * right[t]


@compiled
def packed(i: int, j: int) -> int:
    """Locate an entry of a symmetric matrix in its packed lower triangle."""
    return max(i, j) * (max(i, j) + 1) // 2 + min(i, j)


@compiled
def cross(left: Floats, right: Floats, out: Floats) -> None:
    """Set `out` to ``left @ right.T``.

    BLAS would start threads of its own under Dask's. Four by four sums stay in registers; at a
    ragged edge the last row stands in for those beyond it.
    """
    last_i, last_j = left.shape[0] - 1, right.shape[0] - 1
    for i0 in range(0, last_i + 1, 4):
        i1, i2, i3 = min(i0 + 1, last_i), min(i0 + 2, last_i), min(i0 + 3, last_i)
        for j0 in range(0, last_j + 1, 4):
            j1, j2, j3 = min(j0 + 1, last_j), min(j0 + 2, last_j), min(j0 + 3, last_j)
            s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = 0.0
            s20 = s21 = s22 = s23 = s30 = s31 = s32 = s33 = 0.0
            for t in range(left.shape[1]):
                a0, a1, a2, a3 = left[i0, t], left[i1, t], left[i2, t], left[i3, t]
                b0, b1, b2, b3 = right[j0, t], right[j1, t], right[j2, t], right[j3, t]
                s00, s01, s02, s03 = s00 + a0 * b0, s01 + a0 * b1, s02 + a0 * b2, s03 + a0 * b3
                s10, s11, s12, s13 = s10 + a1 * b0, s11 + a1 * b1, s12 + a1 * b2, s13 + a1 * b3
                s20, s21, s22, s23 = s20 + a2 * b0, s21 + a2 * b1, s22 + a2 * b2, s23 + a2 * b3
                s30, s31, s32, s33 = s30 + a3 * b0, s31 + a3 * b1, s32 + a3 * b2, s33 + a3 * b3
            out[i0, j0], out[i0, j1], out[i0, j2], out[i0, j3] = s00, s01, s02, s03
            out[i1, j0], out[i1, j1], out[i1, j2], out[i1, j3] = s10, s11, s12, s13
            out[i2, j0], out[i2, j1], out[i2, j2], out[i2, j3] = s20, s21, s22, s23
            out[i3, j0], out[i3, j1], out[i3, j2], out[i3, j3] = s30, s31, s32, s33


@compiled
def regress(grams: Floats, ridges: Floats, coefficients: Floats, remainders: Floats) -> None:
    """Run a ridge regression for each pair of a Gram matrix and a ridge.

    Of each matrix's variables, the first ``coefficients.shape[1]`` are the regressors and the last
    is the response. `remainders` gets the Gram matrix of the other variables' residuals, which
    ends with the penalised sum of squares. Only lower triangles are read and written.
    """
    size, count, total = grams.shape[1], coefficients.shape[1], coefficients.shape[0]
    work, floor = aligned(size * size, LANES).reshape(size, size, LANES), np.empty((1, 1, LANES))
    for first in range(0, total, LANES):
        for lane in range(LANES):
            gram, ridge = divmod(min(first + lane, total - 1), ridges.size)
            floor[0, 0, lane] = ridges[ridge]
            for i in range(size):
                for j in range(i + 1):
                    work[i, j, lane] = grams[gram, i, j]
        _factorise(work, count, floor)
        for lane in range(min(LANES, total - first)):
            for i in range(count):
                coefficients[first + lane, i] = work[size - 1, i, lane]
            for i in range(count, size):
                for j in range(count, i + 1):
                    remainders[first + lane, i - count, j - count] = work[i, j, lane]


@compiled
def _factorise(work: Floats, count: int, ridge: Floats) -> None:
    """Take Cholesky steps on `count` columns, then solve for the last row's coefficients."""
    size = work.shape[0]
    for j in range(size):
        for i in range(j, size):
            rest = load(work, i, j)
            for k in range(min(j, count)):
                rest = rest - load(work, i, k) * load(work, j, k)
            if j >= count:
                store(work, i, j, rest)
            elif i == j:  # the diagonal holds reciprocals; an infinite ridge makes them zero
                store(work, j, j, inverse_root(rest, load(ridge, 0, 0)))
            else:
                store(work, i, j, rest * load(work, j, j))
    for j in range(count - 1, -1, -1):
        rest = load(work, size - 1, j)
        for k in range(j + 1, count):
            rest = rest - load(work, k, j) * load(work, size - 1, k)
        store(work, size - 1, j, rest * load(work, j, j))

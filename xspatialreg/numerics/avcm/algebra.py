"""Where a fit spends its time: cross products, and many tiny ridge fits."""

import math

import numpy as np

from xspatialreg.numerics.avcm.simd import LANES, inverse_root, load, repeated, store
from xspatialreg.numerics.compiled import Floats, Ints, inner, lean

ROW_MULTIPLE = 8  # rows padded with zeros to a multiple of this leave no scalar remainder loop
_BATCH = 2**18
_PART = 1024  # rows whose products and weights stay in the processor's second cache


def aligned(*shape: int) -> Floats:
    """Allocate zeros that start a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + ROW_MULTIPLE)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + size].reshape(shape)


def pair_count(width: int) -> int:
    """Count the `pair_products`, with padding up to a multiple of four."""
    return -(-(width + 1) * (width + 2) // 8) * 4


def batches(sites: int, sums: int) -> list[slice]:
    """Cut the sites into runs whose `sums` stay in the cache between two kernels."""
    step = max(_BATCH // sums, 1)
    return [slice(first, min(first + step, sites)) for first in range(0, sites, step)]


def part_length(rows: int) -> int:
    """Give the length of the equal parts into which a site's rows are cut."""
    parts = max(-(-rows // _PART), 1)
    return max(-(-rows // (parts * ROW_MULTIPLE)), 1) * ROW_MULTIPLE


@inner
def copy_part(site: Floats, first: int, part: Floats) -> None:
    """Copy the rows from `first` on, and pad them with zeros."""
    length = min(part.shape[1], site.shape[1] - first)
    for j in range(site.shape[0]):
        source = site[j, first:]
        for t in range(length):
            part[j, t] = source[t]
        for t in range(length, part.shape[1]):
            part[j, t] = 0.0


@inner
def take_rows(site: Floats, rows: Ints, part: Floats) -> None:
    """Copy the listed rows, and pad them with zeros."""
    for j in range(site.shape[0]):
        for t in range(rows.size):
            part[j, t] = site[j, np.uint64(rows[t])]  # unsigned, so no test for a negative
        for t in range(rows.size, part.shape[1]):
            part[j, t] = 0.0


@inner
def pair_products(site: Floats, width: int, products: Floats) -> None:
    """Multiply the first `width` columns and the last in pairs, as a packed lower triangle."""
    for i in range(width + 1):
        for j in range(i + 1):
            left, right = site[i if i < width else -1], site[j if j < width else -1]
            product = products[i * (i + 1) // 2 + j]
            for t in range(product.size):
                product[t] = left[t] * right[t]


def packed(i: int, j: int) -> int:
    """Locate an entry of a symmetric matrix in its packed lower triangle."""
    return max(i, j) * (max(i, j) + 1) // 2 + min(i, j)


@inner
def add_cross(left: Floats, right: Floats, out: Floats) -> None:
    """Add ``left @ right.T`` to `out`; `right` has a multiple of four rows.

    BLAS would start threads of its own under Dask's. Four by four sums stay in registers; at a
    ragged edge the last row stands in for those beyond it.
    """
    last_i = left.shape[0] - 1
    for i0 in range(0, last_i + 1, 4):
        i1, i2, i3 = min(i0 + 1, last_i), min(i0 + 2, last_i), min(i0 + 3, last_i)
        for j0 in range(0, right.shape[0], 4):
            j1, j2, j3 = j0 + 1, j0 + 2, j0 + 3
            s00 = s01 = s02 = s03 = s10 = s11 = s12 = s13 = 0.0
            s20 = s21 = s22 = s23 = s30 = s31 = s32 = s33 = 0.0
            for t in range(left.shape[1]):
                a0, a1, a2, a3 = left[i0, t], left[i1, t], left[i2, t], left[i3, t]
                b0, b1, b2, b3 = right[j0, t], right[j1, t], right[j2, t], right[j3, t]
                s00, s01, s02, s03 = s00 + a0 * b0, s01 + a0 * b1, s02 + a0 * b2, s03 + a0 * b3
                s10, s11, s12, s13 = s10 + a1 * b0, s11 + a1 * b1, s12 + a1 * b2, s13 + a1 * b3
                s20, s21, s22, s23 = s20 + a2 * b0, s21 + a2 * b1, s22 + a2 * b2, s23 + a2 * b3
                s30, s31, s32, s33 = s30 + a3 * b0, s31 + a3 * b1, s32 + a3 * b2, s33 + a3 * b3
            _add_four(out, i0, j0, s00, s01, s02, s03)
            _add_four(out, i0 + 1, j0, s10, s11, s12, s13)
            _add_four(out, i0 + 2, j0, s20, s21, s22, s23)
            _add_four(out, i0 + 3, j0, s30, s31, s32, s33)


@inner
def _add_four(out: Floats, i: int, j: int, s0: float, s1: float, s2: float, s3: float) -> None:
    """Add to ``out[i, j : j + 4]``, if there is such a row. Its length is a multiple of four."""
    if i < out.shape[0]:
        out[i, j] += s0
        out[i, j + 1] += s1
        out[i, j + 2] += s2
        out[i, j + 3] += s3


def solved(
    sums: Floats, layout: Ints, ridges: Floats, coefficients: Floats, remainders: Floats
) -> None:
    """Call `regress` on ``(..., sum)``, with room to work in."""
    size, flat = coefficients.shape[1] + remainders.shape[1], sums.reshape(-1, sums.shape[-1])
    lanes, work = aligned(1, flat.shape[1], LANES), aligned(size, size, LANES)
    regress(flat, layout, ridges, lanes, work, coefficients, remainders)


@lean
def regress(
    sums: Floats,
    layout: Ints,
    ridges: Floats,
    lanes: Floats,
    work: Floats,
    coefficients: Floats,
    remainders: Floats,
) -> None:
    """Run a ridge regression for each pair of a row of `sums` and a ridge.

    Each row ``(i, j, source, sign)`` of `layout` adds one of the sums to the lower triangle of the
    Gram matrix. Of its variables, the first ``coefficients.shape[1]`` are the regressors and the
    last is the response. `remainders` gets the lower triangle of the Gram matrix of the other
    variables' residuals, which ends with the penalised sum of squares.
    """
    size, count, total = work.shape[0], coefficients.shape[1], coefficients.shape[0]
    for first in range(0, total, LANES):
        for lane in range(LANES):
            case = min(first + lane, total - 1)
            work[0, 1, lane] = ridges[case % ridges.size]  # the upper triangle is free
            own = sums[case // ridges.size]
            for source in range(own.size):
                lanes[0, source, lane] = own[source]
        for i in range(size):
            for j in range(i + 1):
                store(work, i, j, repeated(0.0))
        for entry in range(layout.shape[0]):
            i, j = layout[entry, 0], layout[entry, 1]
            added = repeated(layout[entry, 3]) * load(lanes, 0, layout[entry, 2])
            store(work, i, j, load(work, i, j) + added)
        _factorise(work, count)
        for lane in range(min(LANES, total - first)):
            for i in range(count):
                coefficients[first + lane, i] = work[size - 1, i, lane]
            for i in range(count, size):
                for j in range(count, i + 1):
                    remainders[first + lane, i - count, j - count] = work[i, j, lane]


@inner
def _factorise(work: Floats, count: int) -> None:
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
                store(work, j, j, inverse_root(rest, load(work, 0, 1)))
            else:
                store(work, i, j, rest * load(work, j, j))
    for j in range(count - 1, -1, -1):
        rest = load(work, size - 1, j)
        for k in range(j + 1, count):
            rest = rest - load(work, k, j) * load(work, size - 1, k)
        store(work, size - 1, j, rest * load(work, j, j))

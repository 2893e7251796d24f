"""The two kernels in which a fit spends its time: cross products, and many tiny ridge fits."""

import math

import numpy as np

from xspatialreg.numerics.compiled import Floats, compiled

LANES = 16  # systems solved side by side, so that every step of a solution is a vector operation
ROW_MULTIPLE = 8  # rows padded with zeros to a multiple of this leave no scalar remainder loop


@compiled
def cross(left: Floats, right: Floats, lower: bool, out: Floats) -> None:
    """Set `out` to ``left @ right.T``, or just its `lower` triangle.

    BLAS would start threads of its own under Dask's. Four by four sums stay in registers; at a
    ragged edge the last row stands in for those beyond it.
    """
    last_i, last_j = left.shape[0] - 1, right.shape[0] - 1
    for i0 in range(0, last_i + 1, 4):
        i1, i2, i3 = min(i0 + 1, last_i), min(i0 + 2, last_i), min(i0 + 3, last_i)
        for j0 in range(0, i0 + 1 if lower else last_j + 1, 4):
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
    work = np.empty((size, size, LANES))
    floor = np.empty(LANES)
    for first in range(0, total, LANES):
        for lane in range(LANES):
            gram, ridge = divmod(min(first + lane, total - 1), ridges.size)
            floor[lane] = ridges[ridge]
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
    sums = np.empty(LANES)
    for j in range(size):
        for i in range(j, size):
            for lane in range(LANES):
                sums[lane] = work[i, j, lane]
            for k in range(min(j, count)):
                for lane in range(LANES):
                    sums[lane] -= work[i, k, lane] * work[j, k, lane]
            if j >= count:
                for lane in range(LANES):
                    work[i, j, lane] = sums[lane]
            elif i == j:  # the diagonal holds reciprocals; an infinite ridge makes them zero
                for lane in range(LANES):
                    work[j, j, lane] = 1.0 / math.sqrt(max(sums[lane], 0.0) + ridge[lane])
            else:
                for lane in range(LANES):
                    work[i, j, lane] = sums[lane] * work[j, j, lane]
    for j in range(count - 1, -1, -1):
        for lane in range(LANES):
            sums[lane] = work[size - 1, j, lane]
        for k in range(j + 1, count):
            for lane in range(LANES):
                sums[lane] -= work[k, j, lane] * work[size - 1, k, lane]
        for lane in range(LANES):
            work[size - 1, j, lane] = sums[lane] * work[j, j, lane]

"""The errors of many ridge regressions on one sample, from the products of its columns.

Products end with the response. A column is known by the share of it that is passed, from 0 to 1,
which for a column of unit length is ``1 / (1 + ridge)``.
"""

import math

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints, compiled

JITTER = 1e-9  # in rows: a block may hold all the values that a term takes


@compiled
def ridge_errors(
    total: Floats, held: Floats, fixed: Ints, shares: Floats, varied: Ints, passed: Floats
) -> Floats:
    """Give each trial's residual sum of squares, and what holding out each block adds to it.

    Each row of `passed` is a trial, on the columns `varied`. The `fixed` ones are factored once.
    """
    most, trials = fixed.size + varied.size, passed.shape[0]
    columns, penalty = np.empty(most + 1, np.int64), np.empty(most + 1)
    for a in range(fixed.size):
        columns[a], penalty[a] = fixed[a], 1 / shares[a] - 1
    lower, solution = np.empty((most + 1, most + 1)), np.empty(most)
    whole, squares = np.empty((trials, most)), np.zeros((2, trials))
    for k in range(-1, held.shape[0]):
        training = total if k < 0 else total - held[k]
        _factor(training, columns, penalty, 0, fixed.size, lower)
        for c in range(trials):
            size = fixed.size
            for a in range(varied.size):
                if passed[c, a] > 0:
                    columns[size], penalty[size] = varied[a], 1 / passed[c, a] - 1
                    size += 1
            columns[size], penalty[size] = total.shape[0] - 1, 0.0
            _factor(training, columns, penalty, fixed.size, size + 1, lower)
            _substitute(lower, size, whole[c] if k < 0 else solution)
            if k < 0:
                squares[0, c] = _squares(total, columns, size, whole[c])
            else:
                squares[1, c] += _squares(held[k], columns, size, solution)
                squares[1, c] -= _squares(held[k], columns, size, whole[c])
    return squares


@compiled
def _factor(
    products: Floats, columns: Ints, penalty: Floats, first: int, size: int, lower: Floats
) -> None:
    """Fill rows `first` to `size` of a Cholesky factor, with reciprocals on its diagonal."""
    for b in range(size):  # a column at a time, so that no sum waits for the one before
        for a in range(max(b, first), size):
            left = products[columns[b], columns[a]]
            for c in range(b):
                left -= lower[a, c] * lower[b, c]
            if a > b:
                lower[a, b] = left * lower[b, b]
            else:
                least = JITTER * (1 + products[columns[a], columns[a]])
                lower[a, a] = 1.0 / math.sqrt(max(left, 0.0) + penalty[a] + least)


@compiled
def _substitute(lower: Floats, size: int, solution: Floats) -> None:
    """Solve, from a factor whose row `size` is that of the response."""
    for a in range(size):
        solution[a] = lower[size, a]
    for a in range(size - 1, -1, -1):
        value = solution[a] = solution[a] * lower[a, a]
        for b in range(a):
            solution[b] -= lower[a, b] * value


@compiled
def _squares(products: Floats, columns: Ints, size: int, solution: Floats) -> float:
    total: float = products[-1, -1]
    for a in range(size):
        row = columns[a]
        crossed = 0.5 * products[row, row] * solution[a] - products[row, -1]
        for b in range(a):
            crossed += products[row, columns[b]] * solution[b]
        total += 2 * solution[a] * crossed
    return total

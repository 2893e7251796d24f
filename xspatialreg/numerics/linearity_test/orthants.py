"""Sums over the rows that lie below each of many corners in every term."""

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints, compiled, plain

_TIED = 1e-11  # equal values must stay equal, whatever rounding a change of units has brought


def sums_below(
    x: Floats, corners: Floats, errors: Floats, patches: Ints, size: int, columns: Floats
) -> tuple[Floats, Floats]:
    """Sum over the rows of ``x (term, row)`` that lie below each of ``corners (term, corner)``.

    Gives the `errors` as ``(patch, corner)`` for `size` patches, and ``columns (column, row)`` as
    ``(column, corner)``. The corners come in the order of their first term.
    """
    ordered = plain(corners[:, corners[0].argsort(kind="stable")] + _TIED)
    firsts = np.searchsorted(ordered[0], x[0])
    below, moments = (np.zeros((rows, ordered.shape[1])) for rows in (size, len(columns)))
    _add_below(plain(x), ordered, firsts, errors, patches, columns, below, moments)
    return below, moments


@compiled
def _add_below(
    x: Floats,
    corners: Floats,
    firsts: Ints,
    errors: Floats,
    patches: Ints,
    columns: Floats,
    below: Floats,
    moments: Floats,
) -> None:
    """Add each row to the corners above it, from the first that is so in the first term."""
    marks = np.empty(corners.shape[1])
    for i in range(errors.size):
        above = marks[firsts[i] :]
        above[:] = 1.0
        for j in range(1, len(x)):
            limits, value = corners[j, firsts[i] :], x[j, i]
            for k in range(above.size):
                above[k] *= value <= limits[k]
        _add_scaled(below[patches[i], firsts[i] :], errors[i], above)
        for c in range(len(columns)):
            _add_scaled(moments[c, firsts[i] :], columns[c, i], above)


@compiled
def _add_scaled(total: Floats, factor: float, values: Floats) -> None:
    for k in range(values.size):
        total[k] += factor * values[k]


def corner_sets(x: Floats, corners: Ints) -> tuple[Ints, np.ndarray]:
    """Find, term by term, the corners at or above each row of ``x (term, row)``.

    Gives each row's rank among the corners, and for each rank the set of corners from there up,
    with a bit for each.
    """
    ranks = np.empty(x.shape, np.int64)
    sets = np.zeros((len(x), corners.size + 1, -(-corners.size // 64)), np.uint64)
    for j, values in enumerate(x):
        order = values[corners].argsort()
        ranks[j] = _ranks(values[corners[order]] + _TIED, values)
        sets[j, np.arange(order.size), order // 64] = np.uint64(1) << (order % 64).astype(np.uint64)
        sets[j] = np.bitwise_or.accumulate(sets[j, ::-1], axis=0)[::-1]
    return ranks, sets


@compiled
def _ranks(ordered: Floats, values: Floats) -> Ints:
    """Count the `ordered` values below each value, by a binary search without branches."""
    ranks = np.zeros(values.size, np.int64)
    size = ordered.size
    while size > 1:
        half = size // 2
        for i in range(values.size):
            ranks[i] += half * (ordered[ranks[i] + half - 1] < values[i])
        size -= half
    for i in range(values.size):
        ranks[i] += ordered[ranks[i]] < values[i]
    return ranks


@compiled
def largest_sum(ranks: Ints, sets: np.ndarray, errors: Floats) -> float:
    """Give the largest absolute sum of `errors` over the rows that lie below a corner.

    A row lies below the corners in all its terms' sets. It is added to one tally for each byte of
    that intersection, so eight corners cost one addition.
    """
    words = sets.shape[2]
    tallies, common = np.zeros((8 * words, 256)), np.empty(words, np.uint64)
    for i in range(errors.size):
        for w in range(words):
            common[w] = sets[0, ranks[0, i], w]
        for j in range(1, ranks.shape[0]):
            for w in range(words):
                common[w] &= sets[j, ranks[j, i], w]
        for w in range(words):
            if common[w]:
                for b in range(8):
                    byte = (common[w] >> np.uint64(8 * b)) & np.uint64(255)
                    tallies[8 * w + b, byte] += errors[i]
    largest = 0.0
    for tally in tallies:
        half = 128
        while half:  # the upper half has the top bit set; then fold it away
            total = 0.0
            for value in range(half):
                total += tally[half + value]
                tally[value] += tally[half + value]
            largest, half = max(largest, abs(total)), half // 2
    return largest

"""The sites of a record as one normal vector, whose covariance is learned through the gaps."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from xspatialreg.numerics.compiled import Bools, Floats, Ints, compiled, plain

_BINS = 24  # of distance
_LEAST_NUGGET = 1e-5


class Conditional(NamedTuple):
    """The distribution of each ``(time, site)`` value, given the others present at that step."""

    mean: Floats
    variance: Floats


def distance_correlation(anomalies: Floats, distances: Floats) -> Floats:
    """Fit a correlation that depends on distance alone to standardised ``(time, site)`` values.

    It is a positive mixture of Matern correlations, matched to the binned variogram.
    """
    present, known = (~np.isnan(anomalies)).astype(float), np.nan_to_num(anomalies)
    counts, squares = present.T @ present, (known**2).T @ present
    halved = 0.5 * (squares + squares.T) - known.T @ known
    pairs = np.triu((counts > 0) & np.isfinite(distances), 1)
    if not pairs.any():
        return np.eye(len(distances))
    apart, halved, counts = distances[pairs], halved[pairs], counts[pairs]
    longest = apart.max() or 1.0
    shortest = max(np.quantile(apart, min(1, 0.5 / len(distances))), 1e-3 * longest)
    bins = np.searchsorted(np.geomspace(1.05 * shortest, longest, _BINS), apart)
    bins = np.unique(bins, return_inverse=True)[1]
    total = np.bincount(bins, counts)
    lag, variogram = np.bincount(bins, apart * counts) / total, np.bincount(bins, halved) / total
    ranges = np.geomspace(shortest / 2, 8 * longest, 10)
    kinds = [(length, smooth) for length in ranges for smooth in (0, 1)]
    weight = total**0.25 / (variogram + 1e-3)
    bank = np.column_stack([np.ones(lag.size), *(1 - _matern(lag, *kind) for kind in kinds)])
    nugget, *shares = nnls(bank * weight[:, None], variogram * weight, maxiter=2000)[0]
    correlation = np.full(distances.shape, max(1 - nugget - sum(shares), 0.0))
    for share, kind in zip(shares, kinds, strict=True):
        if share:
            correlation += share * _matern(distances, *kind)
    correlation = np.nan_to_num(correlation)  # a site without a position resembles no other
    np.fill_diagonal(correlation, correlation.max() + max(nugget, _LEAST_NUGGET))
    return np.asarray(correlation / correlation[0, 0])


def _matern(distance: Floats, length: float, smooth: int) -> Floats:
    return np.asarray((1 + smooth * distance / length) * np.exp(-distance / length))


class Gaps:
    """Where a ``(time, site)`` record has values, with the steps that are alike together.

    A step costs the cube of its missing sites, by way of the precision matrix. If it is `sparse`,
    it costs the cube of its present ones, by way of the covariance.
    """

    def __init__(self, present: Bools) -> None:
        self.present, order = present, np.lexsort(np.packbits(present, axis=1).T)
        self.sparse = 2 * present.sum(axis=1) < present.shape[1]
        self.blocks = {
            sparse: (np.ascontiguousarray(present == sparse), order[self.sparse[order] == sparse])
            for sparse in (False, True)
        }


class Normal:
    """A record's steps as normal vectors with mean zero. Gaps in any `values` must hold 0."""

    def __init__(self, gaps: Gaps, covariance: Floats) -> None:
        self.gaps, self.covariance = gaps, plain(covariance)
        self.precision = plain(np.linalg.inv(covariance))

    def completed(self, values: Floats) -> Floats:
        """Krige the gaps. This is several times quicker than `condition`."""
        gaps, (missing, present) = self.gaps, np.zeros((2, *values.shape))
        _substitute(self.precision, plain(values @ self.precision), *gaps.blocks[False], missing)
        _substitute(self.covariance, plain(values), *gaps.blocks[True], present)
        missing[gaps.sparse] = -present[gaps.sparse] @ self.covariance
        return np.where(gaps.present, values, -missing)

    def condition(self, values: Floats) -> Conditional:
        """Krige the gaps, and each present value from the others."""
        present, rows = self.gaps.present, self.gaps.sparse
        solved, inverse, explained, _ = self._inverted(values, sparse=False, variances=True)
        variance = np.where(present, 1 / (np.diag(self.precision) - explained), inverse)
        mean = values - solved
        mean -= present * (mean @ self.precision) * variance
        if rows.any():
            parts = self._inverted(values, sparse=True, variances=True)
            solved, inverse, explained = (part[rows] for part in parts[:3])
            variance[rows] = np.diag(self.covariance) - explained
            variance[rows[:, None] & present] = 1 / inverse[present[rows]]
            own = values[rows] - solved * variance[rows]
            mean[rows] = np.where(present[rows], own, solved @ self.covariance)
        return Conditional(mean, np.maximum(variance, 1 / np.diag(self.precision)))

    def expected_products(self, values: Floats) -> Floats:
        """Sum the values' products, with those of gaps at their expectation: the E step of EM."""
        solved, _, _, products = self._inverted(values, sparse=False, variances=False)
        completed = (values - solved)[~self.gaps.sparse]
        products += completed.T @ completed
        if self.gaps.sparse.any():
            solved, _, _, inverses = self._inverted(values, sparse=True, variances=False)
            products += self.covariance @ (solved.T @ solved - inverses) @ self.covariance
            products += self.gaps.sparse.sum() * self.covariance
        return np.asarray(products + products.T) / 2

    def _inverted(
        self, values: Floats, sparse: bool, variances: bool
    ) -> tuple[Floats, Floats, Floats, Floats]:
        matrix = self.covariance if sparse else self.precision
        solved, diagonal, explained = np.zeros((3, *values.shape))
        results = solved, diagonal, explained, np.zeros(matrix.shape)
        vectors = plain(values if sparse else values @ matrix)
        _invert(matrix, vectors, *self.gaps.blocks[sparse], variances, *results)
        return results


@compiled
def _repeats(chosen: Bools, step: int, last: int) -> bool:
    differences = int(last < 0)
    for i in range(chosen.shape[1]):
        differences += chosen[step, i] != chosen[last, i]
    return differences == 0


@compiled
def _block(matrix: Floats, rows: Ints, columns: Ints) -> Floats:
    block = np.empty((rows.size, columns.size))
    for a in range(rows.size):
        for b in range(columns.size):
            block[a, b] = matrix[rows[a], columns[b]]
    return block


@compiled
def _substitute(matrix: Floats, vectors: Floats, chosen: Bools, steps: Ints, out: Floats) -> None:
    """At each step, solve for its vector with the block of `matrix` on the `chosen` sites."""
    last, sites, factor = -1, np.empty(0, np.int64), np.empty((0, 0))
    work = np.empty(len(matrix))
    for step in steps:
        if not _repeats(chosen, step, last):
            last, sites = step, np.nonzero(chosen[step])[0]
            if sites.size:
                factor = np.ascontiguousarray(np.linalg.cholesky(_block(matrix, sites, sites)))
        for a in range(sites.size):
            total = vectors[step, sites[a]]
            for b in range(a):
                total -= factor[a, b] * work[b]
            work[a] = total / factor[a, a]
        for a in range(sites.size - 1, -1, -1):
            solved = out[step, sites[a]] = work[a] / factor[a, a]
            for b in range(a):
                work[b] -= factor[a, b] * solved


@compiled
def _invert(
    matrix: Floats,
    vectors: Floats,
    chosen: Bools,
    steps: Ints,
    variances: bool,
    solved: Floats,
    diagonal: Floats,
    explained: Floats,
    total: Floats,
) -> None:
    """At each step, invert the block of `matrix` on the `chosen` sites.

    Write its product with the step's vector and its diagonal, and add it to the `total`. For
    `variances`, also write what it explains of the diagonal at the other sites.
    """
    last, sites, inverse = -1, np.empty(0, np.int64), np.empty((0, 0))
    for step in steps:
        if _repeats(chosen, step, last):
            for i in range(len(matrix)):
                explained[step, i] = explained[last, i]
        else:
            last, sites, others = step, np.nonzero(chosen[step])[0], np.nonzero(~chosen[step])[0]
            if sites.size:
                inverse = np.ascontiguousarray(np.linalg.inv(_block(matrix, sites, sites)).T)
            if variances and sites.size and others.size:
                rows = _block(matrix, others, sites)
                weights = np.dot(rows, inverse)
                for i in range(others.size):
                    gain = 0.0
                    for a in range(sites.size):
                        gain += weights[i, a] * rows[i, a]
                    explained[step, others[i]] = gain
        for a in range(sites.size):
            product = 0.0
            for b in range(sites.size):
                product += inverse[a, b] * vectors[step, sites[b]]
                total[sites[a], sites[b]] += inverse[a, b]
            solved[step, sites[a]], diagonal[step, sites[a]] = product, inverse[a, a]

"""Ranges and moments of complete rows, in parts that add up across chunks."""

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints, compiled

_COLLINEAR = 1e-11  # an eigenvalue of a correlation matrix that only rounding keeps from zero


@compiled
def tally(y: Floats, x: Floats) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    """Count, bound and sum ``y (group, row)`` and ``x (group, term, row)``.

    Gives the number of complete rows, then for each column (the terms, then the response) the
    values present, and the least, the greatest and the sum of those in complete rows.
    """
    groups, terms, rows = x.shape
    n_obs = np.zeros(groups, np.int64)
    present = np.zeros((groups, terms + 1), np.int64)
    low, high = np.empty((groups, terms + 1)), np.empty((groups, terms + 1))
    total = np.empty((groups, terms + 1))
    gaps = np.empty(rows, np.int64)
    for g in range(groups):
        gaps[:] = 0
        for j in range(terms + 1):
            column = x[g, j] if j < terms else y[g]
            missing = 0
            for i in range(rows):
                gaps[i] += np.isnan(column[i])
                missing += np.isnan(column[i])
            present[g, j] = rows - missing
        for j in range(terms + 1):
            column = x[g, j] if j < terms else y[g]
            count, least, most, summed = 0, np.inf, -np.inf, 0.0
            for i in range(rows):
                if gaps[i] == 0:
                    count += 1
                    least, most = min(least, column[i]), max(most, column[i])
                    summed += column[i]
            n_obs[g], low[g, j], high[g, j], total[g, j] = count, least, most, summed
    return n_obs, present, low, high, total


@compiled
def cross_products(y: Floats, x: Floats, mean: Floats) -> Floats:
    """Sum the products of the columns (the terms, then the response) about `mean`."""
    groups, terms, rows = x.shape
    products = np.empty((groups, terms + 1, terms + 1))
    centred, gaps = np.empty((terms + 1, rows)), np.empty(rows)
    for g in range(groups):
        gaps[:] = 0.0
        for j in range(terms + 1):
            column = x[g, j] if j < terms else y[g]
            for i in range(rows):
                centred[j, i] = column[i] - mean[g, j]
                gaps[i] += np.isnan(column[i])
        for j in range(terms + 1):
            for k in range(j + 1):
                total = 0.0
                for i in range(rows):
                    total += centred[j, i] * centred[k, i] if gaps[i] == 0 else 0.0
                products[g, j, k] = products[g, k, j] = total
    return products


def inverse_covariance(covariance: Floats) -> Floats:
    """Invert a stack of covariance matrices, whatever their units; NaN where one is singular."""
    size = covariance.shape[-1]
    if size == 0:
        return covariance.copy()
    with np.errstate(all="ignore"):
        sd = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
        scale = sd[..., :, None] * sd[..., None, :]
        correlation = covariance / scale
        usable = np.isfinite(correlation).all(axis=(-2, -1), keepdims=True)
        values, vectors = np.linalg.eigh(np.where(usable, correlation, np.eye(size)))
        inverse = (vectors / values[..., None, :]) @ np.swapaxes(vectors, -1, -2) / scale
    return np.where(usable & (values[..., :1, None] > _COLLINEAR), inverse, np.nan)


def least_squares(covariance: Floats) -> Floats:
    """Regress the last column of a stack of covariance matrices on the others."""
    return (inverse_covariance(covariance[..., :-1, :-1]) @ covariance[..., :-1, -1:])[..., 0]

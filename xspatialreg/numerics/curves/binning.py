"""Curves on a grid of `knots`, and the sums of a sample over the knots' hat functions."""

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints, compiled
from xspatialreg.numerics.knots import locate, split


@compiled
def sum_curves(places: Floats, curves: Floats) -> Floats:
    """Interpolate ``curves (term, knot)`` at ``places (term, row)``, and add over the terms."""
    total = np.zeros(places.shape[1])
    for j in range(places.shape[0]):
        for i in range(places.shape[1]):
            cell, share = split(places[j, i], curves.shape[1])
            total[i] += curves[j, cell] + share * (curves[j, cell + 1] - curves[j, cell])
    return total


@compiled
def hats(places: Floats, i: int, count: int, index: Ints, value: Floats) -> None:
    """List the hat functions that row `i` touches, two for each term, and their values there."""
    for j in range(places.shape[0]):
        cell, share = split(places[j, i], count)
        index[2 * j], index[2 * j + 1] = j * count + cell, j * count + cell + 1
        value[2 * j], value[2 * j + 1] = 1.0 - share, share


@compiled
def gram(places: Floats, count: int, extra: Floats, weights: Floats) -> Floats:
    """Sum the weighted products of all hat functions and of ``extra (column, row)``, in turn.

    The blocks between two terms are their two-dimensional histograms.
    """
    own, size = 2 * places.shape[0], places.shape[0] * count + extra.shape[0]
    total = np.zeros((size, size))
    index, value = np.empty(own + extra.shape[0], np.int64), np.empty(own + extra.shape[0])
    for s in range(extra.shape[0]):
        index[own + s] = places.shape[0] * count + s
    for i in range(places.shape[1]):
        hats(places, i, count, index, value)
        for s in range(extra.shape[0]):
            value[own + s] = extra[s, i]
        for a in range(index.size):
            row, scaled = total[index[a]], weights[i] * value[a]
            for b in range(a, index.size):
                row[index[b]] += scaled * value[b]
    for a in range(size):
        for b in range(a):
            total[a, b] = total[b, a]
    return total


def grams_by_label(
    places: Floats, count: int, extra: Floats, weights: Floats, labels: Ints, size: int
) -> Floats:
    """Sum a `gram` matrix for each of `size` labels."""
    by_label = (np.flatnonzero(labels == k) for k in range(size))
    return np.array(
        [gram(places.take(i, axis=1), count, extra.take(i, axis=1), weights[i]) for i in by_label]
    )


@compiled
def sums_by_label(places: Floats, count: int, values: Floats, labels: Ints, size: int) -> Floats:
    """Sum `values` over the hat functions of all terms, apart for each of `size` labels."""
    total = np.zeros((size, places.shape[0] * count))
    index, value = np.empty(2 * places.shape[0], np.int64), np.empty(2 * places.shape[0])
    for i in range(values.size):
        hats(places, i, count, index, value)
        for a in range(index.size):
            total[labels[i], index[a]] += values[i] * value[a]
    return total


@compiled
def add_by_label(values: Floats, labels: Ints, total: Floats) -> None:
    """Add each row of `values` to the row of `total` that its label names."""
    for i in range(labels.size):
        for a in range(values.shape[1]):
            total[labels[i], a] += values[i, a]


def counts_of(products: Floats, terms: int, count: int) -> Floats:
    """Read the weight at each ``(term, knot)`` from a `gram` matrix: a term's hats add to one."""
    counts: Floats = products[: terms * count, :count].sum(axis=1).reshape(terms, count)
    return counts


def centred(curves: Floats, counts: Floats) -> Floats:
    """Give ``curves (..., knot, k)`` mean zero over a sample with ``counts (..., knot)``."""
    shares = counts / counts.sum(axis=-1, keepdims=True)
    result: Floats = curves - shares[..., None, :] @ curves
    return result


def centring(counts: Floats) -> Floats:
    """Make the matrix that does as `centred` does."""
    return centred(np.eye(counts.shape[-1]), counts)


def quantiles(knots: Floats, counts: Floats, probabilities: Floats) -> list[Floats]:
    """Read each term's quantiles from its binned counts, to within a cell."""
    edges = np.hstack([knots[:, :1], (knots[:, 1:] + knots[:, :-1]) / 2, knots[:, -1:]])
    below = np.zeros(edges.shape)
    below[:, 1:] = counts.cumsum(axis=1) / counts.sum(axis=1, keepdims=True)
    # Rounded, or the last digit would decide on which side of a gap in the data a quantile falls.
    wanted = probabilities.round(10)
    return [np.interp(wanted, *own) for own in zip(below.round(10), edges, strict=True)]


def refined(values: Floats) -> Floats:
    """Put a point midway between each two of ``(term, knot)``, which leaves a curve as it was."""
    fine = np.repeat(values, 2, axis=1)
    midpoints: Floats = (fine[:, 1:] + fine[:, :-1]) / 2
    return midpoints


def trends(knots: Floats, counts: Floats, curves: Floats) -> Floats:
    """Give the slope of each centred curve's least squares line, over the sample."""
    offsets = knots - np.average(knots, axis=1, weights=counts, keepdims=True)
    slopes: Floats = (counts * offsets * curves).sum(axis=1) / (counts * offsets**2).sum(axis=1)
    return slopes


def evaluate(x: Floats, knots: Floats, curves: Floats, slopes: Floats) -> Floats:
    """Add up curves at ``x (term, row)``, with NaN where a term is missing.

    A curve's ends rest on a few rows, so beyond them it follows its overall slope, for half the
    width of its grid. Further out it is constant.
    """
    low, high = knots[:, :1], knots[:, -1:]
    reach = (high - low) / 2
    beyond = np.clip(x - np.clip(x, low, high), -reach, reach)
    inside = sum_curves(locate(np.where(np.isnan(x), low, x), knots), curves)
    total: Floats = inside + (slopes[:, None] * beyond).sum(axis=0)
    return total

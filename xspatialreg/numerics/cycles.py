"""Annual and daily cycles as sums of harmonics, with their number chosen on held-out time."""

from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.search import FOLDS

_CHANGING_DAILY, _CHANGED_BY = 3, 2  # so many daily harmonics vary with so many annual ones
_RIDGE = 1e-3  # per row: it tames the harmonics in the seasons that a record lacks


class Harmonics(NamedTuple):
    """The most waves per year and per day that a cycle may have."""

    annual: int
    daily: int

    @property
    def orders(self) -> Ints:
        """The annual and the daily order of each column of the basis."""
        orders = [(0, 0)] + [(k, 0) for k in range(1, self.annual + 1) for _ in range(2)]
        for d in range(1, self.daily + 1):
            changes = min(self.annual, _CHANGED_BY) if d <= _CHANGING_DAILY else 0
            orders += [
                ((column + 1) // 2, d) for column in range(2 * changes + 1) for _ in range(2)
            ]
        return np.array(orders)

    def basis(self, year: Floats, day: Floats) -> Floats:
        """Evaluate the ``(time, column)`` basis at fractions of the year and of the day."""
        annual = [np.ones(year.size)]
        for k in range(1, self.annual + 1):
            annual += _wave(k * year)
        columns = list(annual)
        for d in range(1, self.daily + 1):
            changes = min(self.annual, _CHANGED_BY) if d <= _CHANGING_DAILY else 0
            wave = _wave(d * day)
            columns += [slow * fast for slow in annual[: 2 * changes + 1] for fast in wave]
        return np.column_stack(columns)

    def candidates(self, required: bool) -> Bools:
        """List the ``(candidate, column)`` cycles to try; unless `required`, the mean is first."""
        annual, daily = self.orders.T
        within_day = [(daily <= 2) & (annual == 0), annual == 0, daily > 0]
        within_day = within_day if required else [daily == 0, *within_day]
        masks = [
            np.where(daily == 0, annual <= most, used)
            for most in range(min(required, self.annual), self.annual + 1)
            for used in within_day
        ]
        return np.array(list(dict.fromkeys(map(tuple, masks))))


def _wave(turns: Floats) -> list[Floats]:
    return [np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)]


def fit_cycles(values: Floats, basis: Floats, used: Bools) -> Floats:
    """Fit the `used` columns of the basis to ``(site, time)`` values; NaN where there are none."""
    centred, present, mean = _centred(values)
    pattern = _patterns(present)
    coefficients = _solved(_grams(present, basis, pattern), pattern, centred @ basis, used)
    coefficients[:, 0] += mean
    return np.where(np.isnan(mean)[:, None], np.nan, coefficients)


def held_out_errors(values: Floats, basis: Floats, candidates: Bools) -> Floats:
    """Give each ``(site, candidate)`` its squared error on held-out blocks, over the variance."""
    centred, present, _ = _centred(values)
    blocks = [slice(block[0], block[-1] + 1) for block in _blocks(len(basis))]
    pattern = _patterns(present)
    grams = np.array([_grams(present[:, at], basis[at], pattern) for at in blocks])
    products = np.array([centred[:, at] @ basis[at] for at in blocks])
    gain = np.zeros((len(values), len(candidates)))
    for gram, product in zip(grams, products, strict=True):
        rest, target = grams.sum(axis=0) - gram, products.sum(axis=0) - product
        own = gram[pattern]
        for c, used in enumerate(candidates):
            fitted = _solved(rest, pattern, target, used)
            gain[:, c] += np.einsum("sb,sb->s", fitted, 2 * product - _times(own, fitted))
    return 1 - gain / np.einsum("st,st->s", centred, centred)[:, None]


def site_grams(present: Bools, basis: Floats) -> Floats:
    """Give each site the products of the basis over the times at which it has values."""
    pattern = _patterns(present)
    return np.asarray(
        _grams(present, basis, pattern)[pattern] * (present.sum(axis=1) > 0)[:, None, None]
    )


def best_candidate(values: Floats, basis: Floats, candidates: Bools) -> Bools:
    """Choose one set of harmonics for all sites, ignoring those with short records."""
    count = np.isfinite(values).sum(axis=1)
    if len(candidates) == 1 or not count.any():
        return np.asarray(candidates[0])
    errors = held_out_errors(
        values[count >= np.quantile(count[count > 0], 0.75) / 2], basis, candidates
    )
    # In logs, so that one site whose record fits badly cannot outvote the rest.
    votes = np.nan_to_num(np.log(np.maximum(errors, 1e-12)), posinf=0).sum(axis=0)
    return np.asarray(candidates[np.round(votes, 6).argmin()])


def held_out_gain(values: Floats, basis: Floats, used: Bools) -> float:
    """Give the share of the held-out variance that a cycle explains, beyond the mean."""
    mean = np.arange(used.size) == 0
    errors = held_out_errors(values, basis, np.array([mean, used | mean]))
    of_mean, of_cycle = np.nanvar(values, axis=1) @ np.nan_to_num(errors)
    return float(1 - of_cycle / of_mean)


def _blocks(rows: int) -> list[Ints]:
    return np.array_split(np.arange(rows), min(FOLDS, rows))


def _centred(values: Floats) -> tuple[Floats, Bools, Floats]:
    present = ~np.isnan(values)
    mean = np.where(present, values, 0).sum(axis=1) / present.sum(axis=1)
    return np.where(present, values - mean[:, None], 0), present, mean


def _patterns(present: Bools) -> Ints:
    """Count the sites with gaps from 1. The others share the Gram matrix 0."""
    gappy = present.any(axis=1) & ~present.all(axis=1)
    return np.asarray(np.cumsum(gappy) * gappy)


def _grams(present: Bools, basis: Floats, pattern: Ints) -> Floats:
    whole = basis.T @ basis
    own = [whole - basis[~rows].T @ basis[~rows] for rows in present[pattern > 0]]
    return np.array([whole, *own])


def _solved(grams: Floats, pattern: Ints, products: Floats, used: Bools) -> Floats:
    """Solve with a ridge, then again about that answer, which leaves full records all but exact."""
    ridge = np.maximum(grams[:, :1, 0], 1) * np.where(np.arange(used.size), _RIDGE, 1e-12)
    matrices = grams * np.outer(used, used) + ridge[:, None] * np.eye(used.size)
    inverse, products = np.linalg.inv(matrices)[pattern], products * used
    return _times(inverse, products + ridge[pattern] * _times(inverse, products))


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(matrices @ vectors[..., None])[..., 0]

"""The linear part: a ridge pooled over a region, and a second ridge for each site's departure.

Both penalties are chosen on held-out blocks of time. The blocks' Gram matrices give each fold by
subtraction, and one eigendecomposition gives every penalty.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.auto_avcm.sample import Sample
from xspatialreg.numerics.auto_avcm.stencil import Array, Shape, Terms
from xspatialreg.numerics.compiled import Floats, Ints

# Per row. The site's own level gives way last, so the largest leave damped persistence, and then
# climatology.
POOLED_PENALTIES = np.array([np.inf, 1e5, 1e4, *np.logspace(3, -6, 19)])
SITE_PENALTIES = np.array([np.inf, *np.logspace(3.5, -1, 10)])

_OWN_LEVEL = 100.0  # its weight in the pooled ridge
_OWN_DEPARTURE = 2.0  # and in the site's
_TUNING_SITES = 24
_WORTHWHILE = 5e-4  # the share of the error that a freer candidate must save


class Moments(NamedTuple):
    """Sums of products over the rows of each fold."""

    gram: Floats  # (fold, term, term)
    cross: Floats  # (fold, term, target)
    squares: Floats  # (fold, target)

    def part(self, terms: Ints) -> "Moments":
        """Keep some terms."""
        return Moments(self.gram[:, terms[:, None], terms], self.cross[:, terms], self.squares)


class Linear(NamedTuple):
    """A region's linear part at each lead, and its errors on the sample."""

    pooled: Floats  # (lead, term)
    pooled_penalty: Floats
    site_penalty: Floats
    held_out: Array  # (site, lead, origin): errors of fits that did not see their fold
    fitted: Array  # the same, of the fit to all folds


def simplest(errors: Floats) -> Ints:
    """Pick along the first axis the earliest candidate that is all but the best."""
    return np.asarray(np.argmax(errors <= errors.min(axis=0) * (1 + _WORTHWHILE), axis=0))


def shape_errors(sample: Sample, terms: Terms, shapes: list[Shape]) -> Floats:
    """Give the held-out error of the pooled fit of each shape at lead 1, over the variance."""
    moments = _pooled_moments(sample, _fold_grams(sample.x, sample.folds).sum(axis=0), 0)
    rows, weights = int(sample.usable.sum()), _weights(terms, _OWN_LEVEL)
    penalties = rows * _at_least(POOLED_PENALTIES, sample.least_penalty)
    found = [
        held_out_errors(moments.part(used), weights[used], penalties).min()
        for used in map(terms.within, shapes)
    ]
    return np.array(found) / moments.squares.sum()


def fit_linear(sample: Sample, terms: Terms, shape: Shape) -> Linear:
    """Choose both penalties for each lead, and fit the pooled coefficients."""
    used, folds = terms.within(shape), sample.folds
    sample = replace(sample, x=sample.x[:, used])
    grams = _fold_grams(sample.x, folds)
    total, leads = grams.sum(axis=0), range(sample.y.shape[1])
    pooled_weights, weights = (_weights(terms, own)[used] for own in (_OWN_LEVEL, _OWN_DEPARTURE))
    penalty, fits = zip(*(_pooled(sample, total, k, pooled_weights) for k in leads), strict=True)
    pooled = np.array(fits).transpose(1, 0, 2)  # (each fold left out and then none, lead, term)
    crosses = np.array([_cross(x, y, folds) for x, y in zip(sample.x, sample.y, strict=True)])
    site_penalty = _site_penalty(sample, grams, crosses, pooled, weights)
    held_out, fitted = np.empty_like(sample.y), np.empty_like(sample.y)
    for site, (x, y) in enumerate(zip(sample.x, sample.y, strict=True)):
        own = _site_fits(x, y, folds, grams[site], crosses[site], pooled, weights, site_penalty)
        own = own.astype(x.dtype)
        fitted[site] = y - own[-1] @ x
        held_out[site] = y - np.hstack([own[k] @ x[:, fold] for k, fold in enumerate(folds)])
    whole = np.zeros((len(leads), terms.size))
    whole[:, used] = pooled[-1]
    return Linear(whole, np.array(penalty), site_penalty, held_out, fitted)


def fit_site(
    x: Array, y: Array, terms: Terms, used: Ints, pooled: Floats, penalty: Floats
) -> Floats:
    """Give one site's ``(lead, term)`` coefficients, shrunk to the `pooled` ones."""
    found = pooled.copy()
    if np.isfinite(penalty).any():
        x = x if used.size == len(x) else x[used]
        errors = np.nan_to_num(y - pooled[:, used].astype(x.dtype) @ x)
        weights = _weights(terms, _OWN_DEPARTURE)[used]
        found[:, used] += _solved(x @ x.T, errors @ x.T, weights, penalty)
    return found


def pooled_forecasts(sample: Sample, terms: Terms, changes: Ints, penalty: float) -> Floats:
    """Give the ``(change, term)`` coefficients that forecast some of the next step's changes."""
    few = sample.x[:_TUNING_SITES]
    gram = np.array([x @ x.T for x in few], np.float64).sum(axis=0)
    cross = np.array([x[changes, 1:] @ x[:, :-1].T for x in few], np.float64).sum(axis=0)
    rows = sample.usable[:_TUNING_SITES].sum()
    return _solved(gram, cross, terms.weights, np.full(changes.size, rows * min(penalty, 1.0)))


def held_out_errors(moments: Moments, weights: Floats, penalties: Floats) -> Floats:
    """Sum the ``(penalty, target)`` squared errors of each fold's ridge fit to the other folds."""
    gram, cross = moments.gram * np.outer(weights, weights), moments.cross * weights[:, None]
    return moments.squares.sum(axis=0) - _gains(gram, _others(cross), cross, penalties)


def _gains(gram: Floats, training: Floats, held: Floats, penalties: Floats) -> Floats:
    """Give the fall in squared error, from each fold's `training` and `held` cross products."""
    power, axes = np.linalg.eigh(_others(gram))
    shrinkage = 1 / (np.maximum(power, 0)[..., None] + penalties)
    paths = shrinkage[..., None] * (axes.mT @ training)[:, :, None]
    fits = axes @ paths.reshape(*power.shape, -1)
    gains = fits.reshape(paths.shape) * (2 * held[:, :, None] - (gram @ fits).reshape(paths.shape))
    return np.asarray(gains.sum(axis=(0, 1)))


def _at_least(penalties: Floats, least: float) -> Floats:
    return penalties[penalties >= least]


def _weights(terms: Terms, own_level: float) -> Floats:
    return np.concatenate([[own_level], terms.weights[1:]])


def _others(sums: Floats) -> Floats:
    """Give each fold the sum of the other folds."""
    return np.asarray(sums.sum(axis=0) - sums)


def _and_all(sums: Floats) -> Floats:
    """Give the training sums of each fold, and then those of the whole."""
    return np.concatenate([_others(sums), sums.sum(axis=0, keepdims=True)])


def _fold_grams(x: Array, folds: list[slice]) -> Floats:
    return np.array([[each[:, at] @ each[:, at].T for at in folds] for each in x], np.float64)


def _cross(x: Array, y: Array, folds: list[slice]) -> Floats:
    """Give ``(fold, lead, term)`` products, in which a missing target counts as 0."""
    known = np.nan_to_num(y)
    return np.array([known[:, at] @ x[:, at].T for at in folds], np.float64)


def _pooled_moments(sample: Sample, grams: Floats, lead: int) -> Moments:
    """Sum over all sites, less the rows that have no target at this lead."""
    gram, cross, squares = grams.copy(), [], []
    for k, fold in enumerate(sample.folds):
        x, y = sample.x[:, :, fold], sample.y[:, lead, fold]
        idle = x.transpose(0, 2, 1)[np.isnan(y) & (x[:, 0] != 0)].astype(np.float64)
        gram[k] -= idle.T @ idle
        cross.append((x @ np.nan_to_num(y)[..., None]).sum(axis=0, dtype=np.float64))
        squares.append([np.nansum(y**2, dtype=np.float64)])
    return Moments(gram, np.array(cross), np.array(squares))


def _pooled(sample: Sample, grams: Floats, lead: int, weights: Floats) -> tuple[float, Floats]:
    moments, rows = _pooled_moments(sample, grams, lead), max(int(sample.usable.sum()), 1)
    penalties = _at_least(POOLED_PENALTIES, sample.least_penalty)
    penalty = penalties[simplest(held_out_errors(moments, weights, rows * penalties)[:, 0])]
    cross = _and_all(moments.cross).mT
    return float(penalty), _solved(_and_all(moments.gram), cross, weights, rows * penalty[None])[
        :, 0
    ]


def _departure_products(
    x: Array, y: Array, folds: list[slice], gram: Floats, cross: Floats, pooled: Floats
) -> Floats:
    """Give ``(fit, fold, lead, term)``: the products of the terms with each pooled fit's errors.

    A missing target counts as one that the pooled fit forecast exactly, so leads share `gram`.
    """
    found = cross - pooled[:, None] @ gram
    idle = np.isnan(y) & (x[0] != 0)
    for k, fold in enumerate(folds):
        rows = fold.start + np.flatnonzero(idle[:, fold].any(axis=0))
        found[:, k] += (pooled @ x[:, rows] * idle[:, rows]) @ x[:, rows].T
    return np.asarray(found)


def _site_penalty(
    sample: Sample, grams: Floats, crosses: Floats, pooled: Floats, weights: Floats
) -> Floats:
    squares, diagonal = np.zeros(sample.y.shape[1]), np.arange(len(sample.folds))
    penalties = _at_least(SITE_PENALTIES, sample.least_penalty * sample.rows_per_site)
    gains = np.zeros((penalties.size, squares.size))
    for x, y, gram, cross in zip(sample.x[:_TUNING_SITES], sample.y, grams, crosses, strict=False):
        products = _departure_products(x, y, sample.folds, gram, cross, pooled[:-1]) * weights
        held = products[diagonal, diagonal]
        scaled = gram * np.outer(weights, weights)
        gains += _gains(scaled, (products.sum(axis=1) - held).mT, held.mT, penalties)
        squares += np.nansum((y - pooled[-1].astype(x.dtype) @ x) ** 2, axis=1)
    return penalties[simplest(np.maximum(squares - gains, 0))]


def _site_fits(
    x: Array,
    y: Array,
    folds: list[slice],
    gram: Floats,
    cross: Floats,
    pooled: Floats,
    weights: Floats,
    penalty: Floats,
) -> Floats:
    """Give a site's ``(fit, lead, term)`` coefficients: without each fold, and then with all."""
    products = _departure_products(x, y, folds, gram, cross, pooled)
    training, diagonal = products.sum(axis=1), np.arange(len(folds))
    training[diagonal] -= products[diagonal, diagonal]
    return pooled + _solved(_and_all(gram), training, weights, penalty)


def _solved(gram: Array, cross: Array, weights: Floats, penalties: Floats) -> Floats:
    """Solve for ``(..., target, term)`` coefficients, each target under its own penalty."""
    found = np.zeros(cross.shape)
    for penalty in np.unique(penalties[np.isfinite(penalties)]):
        targets = penalties == penalty
        matrix = gram + np.diag(penalty / weights**2)
        found[..., targets, :] = np.linalg.solve(matrix, cross[..., targets, :].mT).mT
    return found

"""The linear part: a ridge pooled over a region, and further ridges for each site's departure.

Columns come in groups, each with its own two penalties. An infinite one leaves the group out.
The pooled groups are fitted together. At a site, each group in turn fits what the others left.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting.folds import FITTING, Sums
from xspatialreg.numerics.forecasting.stencil import Array

_BATCH = 8  # sites whose moments are held at once


class Group(NamedTuple):
    """Columns that share their penalties. A weight multiplies its column before the ridge."""

    columns: Ints
    pooled_weights: Floats | None  # None if a coefficient for all sites would mean nothing
    site_weights: Floats | None
    slow: bool = False  # blocks between training blocks would flatter it
    optional: bool = True  # it is left out unless its gain is clear
    prior: float = np.inf  # the largest size that its weighted coefficients may be expected to have


class Penalties(NamedTuple):
    """The ``(lead, group)`` ridges: the pooled one per row, and each site's."""

    pooled: Floats
    site: Floats


class Linear(NamedTuple):
    """The pooled coefficients, and the errors of the whole linear part on a sample of sites."""

    pooled: Floats  # (lead, column)
    held_out: Array  # (site, lead, origin): errors of fits that did not see their block
    fitted: Array  # the same, of the fit to all blocks


def penalty_by_column(groups: Sequence[Group], penalties: Floats, size: int) -> Floats:
    """Spread one lead's pooled penalties over the columns."""
    diagonal = np.full(size, np.inf)
    for group, penalty in zip(groups, penalties, strict=True):
        if group.pooled_weights is not None:
            diagonal[group.columns] = penalty / group.pooled_weights**2
    return diagonal


def site_order(groups: Sequence[Group]) -> list[int]:
    """List the groups that sites fit, the smallest first: it explains with the least noise."""
    own = [k for k, group in enumerate(groups) if group.site_weights is not None]
    return sorted(own, key=lambda k: groups[k].columns.size)


def fit_pooled(train: Floats, groups: Sequence[Group], penalties: Floats) -> Floats:
    """Give ``(fold, lead, column)`` coefficients, under ``(lead, group)`` total penalties."""
    size = train.shape[-1] - len(penalties)
    coefficients = np.zeros((len(train), len(penalties), size))
    for lead, own in enumerate(penalties):
        diagonal = penalty_by_column(groups, own, size)
        used = np.flatnonzero(np.isfinite(diagonal))
        matrix = train[:, used[:, None], used] + np.diag(diagonal[used])
        solved = np.linalg.solve(matrix, train[:, used, size + lead, None])
        coefficients[:, lead, used] = solved[..., 0]
    return coefficients


def error_products(moments: Floats, coefficients: Floats, columns: Ints) -> Floats:
    """Give the ``(..., lead, column)`` products of some columns with the errors."""
    size = coefficients.shape[-1]
    products = moments[..., columns]
    return np.asarray(products[..., size:, :] - coefficients @ products[..., :size, :])


def departures(gram: Array, products: Array, weights: Floats, penalties: Floats) -> Floats:
    """Solve for ``(site, ..., lead, column)`` under ``(site, lead)`` penalties."""
    solved = np.zeros(products.shape)
    left = np.ones(penalties.shape[1], bool)
    while left.any():
        penalty = penalties[:, left.argmax()]
        leads = np.flatnonzero(~((penalty > penalties.T) | (penalty < penalties.T)).any(axis=1))
        sites, left[leads] = np.flatnonzero(np.isfinite(penalty)), False
        matrix, diagonal = gram[sites].astype(np.float64), np.arange(weights.size)
        matrix[..., diagonal, diagonal] += (
            penalty[sites].reshape(-1, *[1] * (gram.ndim - 2)) / weights**2
        )
        own = solved[sites]
        own[..., leads, :] = np.linalg.solve(matrix, products[sites][..., leads, :].mT).mT
        solved[sites] = own
    return solved


def fit_sites(
    x: Array, y: Array, groups: Sequence[Group], start: Floats, penalty: Floats
) -> Floats:
    """Give ``(site, lead, column)`` coefficients, shrunk to `start` by ``(site, lead, group)``.

    A target that is missing at only some leads counts as one that was forecast exactly, so that
    all leads share their sums.
    """
    coefficients, errors = start.copy(), y - start.astype(x.dtype) @ x
    known = np.isfinite(errors)
    errors[~known], usable = 0, known.any(axis=1, keepdims=True)
    errors -= (
        known * (errors.sum(axis=2) / np.maximum(known.sum(axis=2), 1)).astype(x.dtype)[..., None]
    )
    for k in site_order(groups):
        group = groups[k]
        if group.site_weights is not None and np.isfinite(penalty[..., k]).any():
            first, last = group.columns[[0, -1]]
            is_run = last - first == group.columns.size - 1
            own = x[:, first : last + 1] if is_run else x[:, group.columns]
            own = own if usable.all() else own * usable
            change = departures(own @ own.mT, errors @ own.mT, group.site_weights, penalty[..., k])
            coefficients[..., group.columns] += change
            errors -= known * (change.astype(x.dtype) @ own)
    return coefficients


def fit_linear(
    x: Array,
    y: Array,
    basis: Floats,
    blocks: list[slice],
    groups: Sequence[Group],
    ridges: Penalties,
) -> Linear:
    """Fit a sample of sites without each block in turn, and with all."""
    sums = Sums.of(x, y, basis, blocks, FITTING)
    pooled = fit_pooled(sums.pooled().train, groups, sums.rows * ridges.pooled)
    held_out, fitted = np.empty_like(y), np.empty_like(y)
    for start in range(0, len(x), _BATCH):
        sites = slice(start, start + _BATCH)
        own = _site_fits(sums, sites, groups, pooled, ridges.site)
        cycles, size = sums.cycles[sites].mT, x.shape[1]
        cycles = (cycles[..., size:, :] - own @ cycles[..., :size, :]).astype(x.dtype)
        for fold, span in enumerate([*blocks, slice(None)]):
            forecast = own[:, fold].astype(x.dtype) @ x[sites, :, span]
            forecast += cycles[:, fold] @ basis[:, span].astype(x.dtype)
            (fitted if fold == len(blocks) else held_out)[sites, :, span] = (
                y[sites, :, span] - forecast
            )
    return Linear(pooled[-1], held_out, fitted)


def _site_fits(
    sums: Sums, sites: slice, groups: Sequence[Group], pooled: Floats, penalties: Floats
) -> Floats:
    """Give ``(site, fold, lead, column)`` coefficients, as `fit_sites` would on each fold."""
    count = len(sums.products[sites])
    coefficients = np.tile(pooled, (count, 1, 1, 1))
    if not np.isfinite(penalties).any():
        return coefficients
    train = sums.at_sites(sites, sums.folds.train)
    for k in site_order(groups):
        (columns, _, weights, *_), penalty = groups[k], penalties[:, k]
        if weights is not None and np.isfinite(penalty).any():
            gram = train[..., columns[:, None], columns]
            products, ridge = (
                error_products(train, coefficients, columns),
                np.tile(penalty, (count, 1)),
            )
            coefficients[..., columns] += departures(gram, products, weights, ridge)
    return coefficients

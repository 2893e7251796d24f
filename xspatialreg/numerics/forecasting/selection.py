"""Choose the penalties of `ridges` on held-out blocks of time.

One eigendecomposition gives a group's fit under every penalty.
"""

from collections.abc import Sequence

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting.folds import AHEAD, AROUND, Moments, Sums
from xspatialreg.numerics.forecasting.ridges import (
    Group,
    Penalties,
    error_products,
    fit_pooled,
    penalty_by_column,
    site_order,
)
from xspatialreg.numerics.search import FOLDS

# Per row. The site's own level gives way last, so the largest leave damped persistence, and then
# climatology.
POOLED_PENALTIES = np.array([np.inf, 1e5, 1e4, *np.logspace(3, -6, 19)])
SITE_PENALTIES = np.array([np.inf, *np.logspace(4.5, -1, 12)])

_TUNING_SITES, _TUNING_ROWS = (12, 48), 36_000  # the fewest and the most sites; the rows wanted
_WORTHWHILE = 5e-4  # the share of the error that a freer candidate must save
_ADMITTED = 1e-3  # the share that an optional group must save
_FEW_ROWS = 100  # per site; and one standard error over the folds, or with so few rows two
_SLACK, _GAIN_GIVEN_UP = 0.5, 0.2  # in standard errors, and as a share of the best gain
_FLOOR = 2.0


def simplest(errors: Floats) -> Ints:
    """Pick along the first axis the earliest candidate that is all but the best."""
    return np.asarray(np.argmax(errors <= errors.min(axis=0) * (1 + _WORTHWHILE), axis=0))


def least_error(sums: Sums, moments: Moments, group: Group) -> float:
    """Give the held-out share of the variance that some pooled columns leave, at their best."""
    columns, weights = group.columns, group.pooled_weights
    assert weights is not None
    train, test = (part[AROUND][:, columns] for part in moments)
    path = ridge_path(
        train[..., columns],
        train[..., -1:].mT,
        weights,
        sums.rows * _offered(POOLED_PENALTIES, sums),
    )
    gains = _gains(test[..., columns], test[..., -1:].mT, path).sum(axis=0)
    return float(1 - gains.max() / moments.test[AROUND, -1, -1].sum())


def choose_penalties(sums: Sums, groups: Sequence[Group], leads: int) -> tuple[Penalties, Floats]:
    """Choose both ridges, and give the ``(lead, group)`` share of the error that a group saves."""
    moments = sums.pooled()
    size = moments.train.shape[-1] - leads
    choices = [_pooled(moments, sums, groups, size, size + lead) for lead in range(leads)]
    pooled, gains = (np.array(part) for part in zip(*choices, strict=True))
    start = fit_pooled(moments.train, groups, sums.rows * pooled)
    site, site_gains = _at_sites(sums, groups, start)
    return Penalties(pooled, site), 1 - (1 - gains) * (1 - site_gains)


def ridge_path(gram: Floats, products: Floats, weights: Floats, penalties: Floats) -> Floats:
    """Solve ``(..., lead, column)`` products for ``(..., penalty, lead, column)`` coefficients."""
    power, axes = np.linalg.eigh(gram * np.outer(weights, weights))
    axes = axes * weights[:, None]
    shrinkage = 1 / (np.maximum(power, 0)[..., None, :] + penalties[:, None])
    path = shrinkage[..., None, :] * (products @ axes)[..., None, :, :]
    return np.asarray(path.reshape(*gram.shape[:-2], -1, weights.size) @ axes.mT).reshape(
        path.shape
    )


def _gains(gram: Floats, products: Floats, path: Floats) -> Floats:
    """Give the ``(..., penalty, lead)`` fall in squared error on held-out sums."""
    spread = (path.reshape(*gram.shape[:-2], -1, path.shape[-1]) @ gram).reshape(path.shape)
    return np.asarray((path * (2 * products[..., None, :, :] - spread)).sum(axis=-1))


def _choice(errors: Floats, group: Group, ridges: Floats, sums: Sums) -> tuple[int, float]:
    """Pick a penalty from ``(fold, penalty)`` errors, and give the share of them that it saves.

    `ridges` are the penalties, times the rows on which the errors were summed.
    """
    total = np.maximum(errors.sum(axis=0), 0)
    if not total[0] > 0:
        return 0, 0.0
    gains, allowed = total[0] - total, ridges >= total.min() / group.prior**2
    if group.optional:
        # A short record holds few swings of a slow feature, and its folds agree by chance.
        confidence = 1 + group.slow * min((_FEW_ROWS * len(sums.products) / sums.rows) ** 2, 1.5)
        allowed &= gains > np.maximum(confidence * _doubt(errors, 0), _ADMITTED * total[0])
        if not allowed.any():
            return 0, 0.0
    best = int(np.argmax(np.where(allowed, gains, -np.inf)))
    # The strongest ridge that the folds cannot tell from the best.
    slack = np.minimum(_SLACK * _doubt(errors, best), _GAIN_GIVEN_UP * gains[best])
    pick = int(np.argmax(allowed & (total <= total[best] * (1 + _WORTHWHILE) + slack)))
    return pick, float(gains[pick] / total[0])


def _doubt(errors: Floats, reference: int) -> Floats:
    """Give the standard error of each candidate's total, less that of the `reference`."""
    differences = errors - errors[:, reference, None]
    return np.asarray(differences.std(axis=0, ddof=1) * np.sqrt(len(errors)))


def _offered(penalties: Floats, sums: Sums, per_site: bool = False) -> Floats:
    """Deny short records the weak ridges: cross-validation is optimistic on them."""
    rows = sums.rows / len(sums.products)
    least = _FLOOR * (sums.cycles.shape[2] * FOLDS / rows) ** 2
    return penalties[penalties >= least * (rows if per_site else 1)]


def _pooled(
    moments: Moments, sums: Sums, groups: Sequence[Group], size: int, target: int
) -> tuple[Floats, Floats]:
    """Offer the groups in turn, each beside those that are in already."""
    penalties, gains = np.full(len(groups), np.inf), np.zeros(len(groups))
    rows, candidates = sums.rows, _offered(POOLED_PENALTIES, sums)
    offered = [k for k, group in enumerate(groups) if group.pooled_weights is not None]
    quick = [k for k in offered if not groups[k].slow]
    # A group's best ridge depends on the later ones, so all but the last get a second turn.
    for k in [*quick, *quick[:-1], *(k for k in offered if groups[k].slow)]:
        penalties[k], folds = np.inf, AHEAD if groups[k].slow else AROUND
        others = penalty_by_column(groups, rows * penalties, size)
        own = Moments(moments.train[folds], moments.test[folds])
        errors = _errors_beside(own, groups[k], others, target, rows * candidates)
        best, gains[k] = _choice(errors, groups[k], rows**2 * candidates, sums)
        penalties[k] = candidates[best]
    return penalties, gains


def _errors_beside(
    moments: Moments, group: Group, others: Floats, target: int, penalties: Floats
) -> Floats:
    """Give ``(fold, penalty)`` errors of a group, fitted jointly with the `others` (by column)."""
    assert group.pooled_weights is not None
    fixed, free = np.flatnonzero(np.isfinite(others)), np.append(group.columns, target)
    train, test = moments
    matrix = train[:, fixed[:, None], fixed] + np.diag(others[fixed])
    explained = np.linalg.solve(matrix, train[:, fixed[:, None], free])
    left = train[:, free[:, None], free] - train[:, free[:, None], fixed] @ explained
    mixed = test[:, free[:, None], fixed] @ explained
    held = test[:, free[:, None], free] - mixed - mixed.mT
    held += explained.mT @ test[:, fixed[:, None], fixed] @ explained
    path = ridge_path(left[:, :-1, :-1], left[:, -1:, :-1], group.pooled_weights, penalties)
    return held[:, -1, -1:] - _gains(held[:, :-1, :-1], held[:, -1:, :-1], path)[..., 0]


def _at_sites(sums: Sums, groups: Sequence[Group], pooled: Floats) -> tuple[Floats, Floats]:
    count = int(np.clip(_TUNING_ROWS * len(sums.products) / sums.rows, *_TUNING_SITES))
    train, test = (sums.at_sites(slice(count), blocks) for blocks in sums.folds)
    coefficients, (_, leads, size) = np.tile(pooled, (len(train), 1, 1, 1)), pooled.shape
    penalties, gains = np.full((leads, len(groups)), np.inf), np.zeros((leads, len(groups)))
    left = error_products(test, coefficients, np.arange(size + leads))
    errors = np.diagonal(left[..., size:], 0, -2, -1) - (left[..., :size] * coefficients).sum(
        axis=-1
    )
    errors, candidates = errors.sum(axis=0), _offered(SITE_PENALTIES, sums, per_site=True)
    rows = sums.rows * len(train) / len(sums.products)
    for k in site_order(groups):
        group = groups[k]
        assert group.site_weights is not None
        columns, block = group.columns, (..., group.columns[:, None], group.columns)
        products = error_products(train, coefficients, columns)
        path = ridge_path(train[block], products, group.site_weights, candidates)
        saved = _gains(test[block], error_products(test, coefficients, columns), path).sum(axis=0)
        for lead in range(leads):
            trials = errors[:, lead, None] - saved[..., lead]
            folds = AHEAD if group.slow else AROUND
            best, gains[lead, k] = _choice(trials[folds], group, rows * candidates, sums)
            penalties[lead, k], errors[:, lead] = candidates[best], trials[:, best]
            coefficients[:, :, lead, columns] += path[:, :, best, lead]
    return penalties, gains

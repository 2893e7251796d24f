"""Refit on halves of the time axis, and read intervals off the refits.

A half's estimate differs from the whole's as that differs from the truth (McCarthy 1969). Each half
is where one slow wave is positive, so it keeps long stretches of time together, and the
differences are nearly independent. Along a ``refit`` axis, the first entry has all the rows.
"""

from functools import partial

import numpy as np
from scipy import special

from xspatialreg.numerics.avcm import index
from xspatialreg.numerics.avcm.curves import REACH, STANDARD_GRID, LocalFit, widened
from xspatialreg.numerics.avcm.standardise import Frame, unit
from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.kernels import Kernel
from xspatialreg.numerics.long_run_variance import Cosines, View

_PUSH = 0.3  # radians
_LEAST_SHARE = 0.2  # of a site's rows, both in a half and out of it


def kept_rows(view: View, patches: Ints) -> Bools:
    """Mark ``(refit, row)``, given the patch of each row."""
    waves = view.waves(np.bincount(patches, minlength=view.shape[0]).astype(np.float64))[patches]
    # An eigenvector's sign is arbitrary, and every half should not start with the record.
    signs = np.sign(waves[0]) * (-1) ** np.arange(waves.shape[1])
    return np.vstack([np.ones(patches.size, bool), (waves * signs > 0).T])


def pushed(frame: Frame, alpha: Floats, count: int) -> Floats:
    """Give the refits' starting indices ``(site, refit, term)``: `alpha`, then perturbed copies.

    Where the criterion is flat or has several minima they do not come back, as they should not.
    """
    here = frame.direction(alpha)[:, None]
    away = index.feasible(frame, index.spread_directions(alpha.shape[1], count - 1, 0))
    away *= (-1) ** np.arange(count - 1)[:, None]
    across = unit(away - here * (away * here).sum(axis=2, keepdims=True))
    return frame.alpha(np.concatenate([here, here + np.tan(_PUSH) * across], axis=1))


def forms_on_halves(
    kept: Bools, coarse: bool, columns: Floats, frame: Frame, directions: Floats
) -> Floats:
    """Model the index's criterion for each refit, near ``(site, refit, term)`` directions.

    `coarse` steps bring the halves back from afar. The whole sample is never far.
    """
    fine = partial(index.form_with, index.knot_counts(columns, directions[:, :1]))
    form = partial(index.coarse_form, turn=0) if coarse else fine
    forms = [fine(columns, frame, directions[:, :1])]
    for refit, rows in enumerate(kept[1:], 1):
        forms.append(form(columns.take(np.flatnonzero(rows), 2), frame, directions[:, [refit]]))
    return np.concatenate(forms, axis=1)


def unbiased_curves(
    y: Floats,
    x: Floats,
    used: Bools,
    frame: Frame,
    alpha: Floats,
    bandwidth: Floats,
    ridge: float,
    kernel: Kernel,
) -> Floats:
    """Fit the `used` rows, whose `frame` is given.

    The bias grows with the square of the bandwidth, so two bandwidths cancel it.
    """
    local = LocalFit(y, x, used, frame, alpha)
    knots, ridges = STANDARD_GRID.clip(-REACH, REACH), np.array([ridge])
    narrow, wide = (
        local.curves(knots, widened(factor * bandwidth, knots), ridges, kernel)[:, :, 0]
        for factor in (1, np.sqrt(2))
    )
    curves: Floats = 2 * narrow - wide
    return curves


def half_widths(level: float, refits: Floats, shares: Floats) -> Floats:
    """Give ``(site, ...)`` from ``refits (site, refit, ...)`` and their `shares` of the rows.

    Where a site's record is short or broken, only the refits that really halve it count.
    """
    fair = np.minimum(shares, 1 - shares) >= _LEAST_SHARE
    count = np.where(fair.any(axis=1), fair.sum(axis=1), np.nan)
    odds = np.divide(shares, 1 - shares, out=np.zeros_like(shares), where=fair)
    weights = odds * (special.stdtrit(count, (1 + level) / 2) ** 2 / count)[:, None]
    squares = np.nan_to_num(refits - refits[:, :1]) ** 2
    half: Floats = np.sqrt(np.einsum("sr,sr...->s...", weights, squares))
    return half


def level_seen(robust: Cosines, patches: Ints, columns: Floats) -> Floats:
    """Give the share of the variance of each site's mean residual that the halves capture.

    Errors persist for longer than their products with the terms, so the intercept needs this most.
    """
    if not len(columns):
        return np.empty(0)
    weights, totals = (
        robust.totals(patches, columns[:, column, : patches.size]) for column in (0, -1)
    )
    return robust.seen(totals, weights, robust.counts(patches))


def open_beyond(span: Floats, grid: Floats, half: Floats) -> Floats:
    """Keep ``(site, knot, ...)`` half-widths from shrinking outside the `span` of a site's index.

    With no rows in reach, the refits all fall back on their linear fits, and so agree.
    """
    half = half.copy()
    for k in range(1, grid.size):
        for knot, inner, outside in (
            (k, k - 1, grid[k] > span[:, 1]),
            (-1 - k, -k, grid[-1 - k] < span[:, 0]),
        ):
            half[outside, knot] = np.maximum(half[outside, knot], half[outside, inner])
    return half

"""The distribution of a forecast's error: a width that follows some features, and a fixed shape.

The width is the exponential of a linear function of the features. The shape is a table of the
quantiles of errors divided by their widths.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from xspatialreg.numerics.compiled import Floats

NORMAL_SCORES = np.linspace(-3, 3, 25)  # a table holds the quantiles at their probabilities
SEASON_FEATURES = tuple(
    f"{period} {wave}"
    for period in ("annual", "daily", "half-yearly")
    for wave in ("cosine", "sine")
)
LONG_NAMES = {
    "spread_level": "intercept of the log of the errors' width",
    "spread_slope": "slope of the log of the errors' width",
    "error_quantile": "quantile of the errors over their width",
    "spread_feature": "feature that the errors' width follows",
    "normal_score": "normal score of the probability",
}

_RIDGE = 30.0  # in rows, on standardised features
_ROUNDS = 3
_FOLDS, _BLOCKS = 3, 18  # a fold takes blocks in turn, so that no season is left out whole
_SHRINKAGES = (0.0, 0.25, 0.5, 0.75, 1.0)
_LARGEST = 8.0  # in widths: an error beyond it pulls no harder on the fit
_ROUNDING = 1e-3  # in a feature of about unit size, centred in single precision
_NORMAL_ROWS = 10  # the weight of the normal shape in a table
_QUIET = 0.02  # of a series' own scale: it keeps the log of a dead calm finite


def season_features(year: Floats, day: Floats) -> Floats:
    """Give ``(SEASON_FEATURES, time)`` from fractions of the year and of the day."""
    angles = 2 * np.pi * np.array([year, day, 2 * year])
    return np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, year.size)


def activity(values: Floats) -> Floats:
    """Give the log of the root mean square of standardised ``(..., term, row)`` values."""
    squares = np.einsum("...tr,...tr->...r", values, values) / max(values.shape[-2], 1)
    log_size: Floats = np.log(np.sqrt(squares) + _QUIET)
    return log_size


def slopes(features: Floats, errors: Floats) -> Floats:
    """Regress the size of ``(sample, row)`` errors on ``(sample, feature, row)``, with a log link.

    All samples share the slopes, and each has its own level. NaN marks an error that is missing.
    Any axes before the samples are separate regressions.
    """
    present = ~np.isnan(errors)
    count = np.maximum(present.sum(axis=-1, keepdims=True), 1)
    x = np.where(present[..., None, :], features, 0)
    x -= x.sum(axis=-1, keepdims=True) / count[..., None]
    x *= present[..., None, :]
    x *= np.abs(x).max(axis=-1, keepdims=True) > _ROUNDING  # all that is left of a constant
    gram, total = (x @ x.mT).sum(axis=-3), count.sum(axis=-2)
    ridge = _RIDGE * np.einsum("...ii->...i", gram) / total + 1e-6 * total
    system = gram + ridge[..., None] * np.eye(gram.shape[-1])
    size, slope = np.where(present, np.abs(errors), 0), np.zeros(ridge.shape)
    for _ in range(_ROUNDS):  # Fisher scoring of a gamma regression, whose weights are constant
        ratio = size / np.exp(slope[..., None, None, :] @ x)[..., 0, :]
        ratio /= np.maximum(ratio.sum(axis=-1, keepdims=True) / count, 1e-300)
        score = (x @ np.minimum(ratio, _LARGEST)[..., None]).sum(axis=-3)
        slope += np.linalg.solve(system, score - (ridge * slope)[..., None])[..., 0]
    return slope


def validated_slopes(features: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Shrink `slopes` by cross-validation, and give each row its held-out log width.

    Neighbouring samples err alike, so many rows may still say little.
    """
    rows = np.flatnonzero(~np.isnan(errors).all(axis=0))
    fold = np.arange(rows.size) * _BLOCKS // rows.size % _FOLDS
    mean, unseen = features[..., rows].mean(axis=-1, keepdims=True), np.zeros_like(errors)
    fits = []
    for k in range(_FOLDS):
        seen, held = rows[fold != k], rows[fold == k]
        fits.append(slopes(features[..., seen], errors[:, seen]).astype(features.dtype))
        unseen[:, held] = fits[-1] @ (features[..., held] - mean)
    shrinkage = min(_SHRINKAGES, key=lambda share: _deviance(share * unseen, errors))
    slope = shrinkage * np.mean(fits, axis=0)
    return slope, shrinkage * unseen + slope @ mean


def _deviance(log_widths: Floats, errors: Floats) -> float:
    """Give the gamma deviance of the errors' sizes, but for a constant, at each sample's level."""
    logs = np.where(np.isnan(errors), np.nan, log_widths)
    levels = np.log(np.nanmean(np.abs(errors) / np.exp(logs), axis=1) + 1e-30)
    return float(np.sum(levels + np.nanmean(logs, axis=1)))


def log_level(features: Floats, slope: Floats, errors: Floats) -> Floats:
    """Find the intercepts that make the mean of ``|error| / width`` one, along the last axis."""
    ratio = np.abs(errors) / np.exp(slope @ features)
    mean = np.nansum(ratio, axis=-1) / np.isfinite(ratio).sum(axis=-1)
    level: Floats = np.log(np.maximum(mean, 1e-30))
    return level


def tabulate(scaled: Floats) -> Floats:
    """Tabulate the quantiles of standardised errors, shrunk towards the normal if they are few."""
    return tabulate_rows(scaled.ravel())


def tabulate_rows(scaled: Floats, size: float | None = None) -> Floats:
    """Give a table for each row of errors. The normal one has their mean size, or this `size`."""
    if not scaled.shape[-1]:
        return np.broadcast_to(normal_table(), (*scaled.shape[:-1], NORMAL_SCORES.size))
    ordered = np.nan_to_num(np.sort(scaled, axis=-1))
    count = np.isfinite(scaled).sum(axis=-1, keepdims=True)
    last = np.maximum(count, 1)
    # A new error falls below the k-th of n with probability k / (n + 1).
    ranks = np.clip(ndtr(NORMAL_SCORES) * (last + 1), 1, last)
    below = ranks.astype(np.int64)
    low, high = (np.take_along_axis(ordered, k - 1, -1) for k in (below, below + (below < last)))
    mean_size = np.abs(ordered).sum(axis=-1, keepdims=True) / last if size is None else size
    normal = normal_table() * np.where(count > 1, mean_size, size or 1)
    beyond_extremes = (NORMAL_SCORES - ndtri(ranks / (last + 1))) / NORMAL_SCORES[-1]
    observed = low + (ranks - below) * (high - low) + beyond_extremes * normal[..., -1:]
    share = np.where(count > 1, _NORMAL_ROWS / (_NORMAL_ROWS + count), 1)
    return np.asarray((1 - share) * observed + share * normal)


def normal_table() -> Floats:
    """Give the table of normal errors whose mean size is one."""
    return NORMAL_SCORES * (np.pi / 2) ** 0.5


def reading(probabilities: Floats) -> Floats:
    """Give the ``(score, probability)`` weights that read quantiles off a table.

    They draw straight lines against the normal score, continued beyond the table's ends.
    """
    position = (ndtri(probabilities) - NORMAL_SCORES[0]) / (NORMAL_SCORES[1] - NORMAL_SCORES[0])
    below = np.clip(np.floor(position), 0, NORMAL_SCORES.size - 2).astype(np.int64)
    weights, columns = np.zeros((NORMAL_SCORES.size, position.size)), np.arange(position.size)
    weights[below, columns], weights[below + 1, columns] = below + 1 - position, position - below
    return weights

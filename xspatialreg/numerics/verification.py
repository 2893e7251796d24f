"""The sums that scores are made of, and the test of a gain."""

from collections.abc import Mapping

import numpy as np
from scipy.special import stdtr

from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.cosines import Cosines, View
from xspatialreg.numerics.spread import reading

LEVELS = np.arange(1, 40) / 40
INTERVALS = np.array([0.5, 0.8, 0.9, 0.95])
INTERVAL_ENDS = [np.searchsorted(LEVELS, (1 + side * INTERVALS) / 2 - 1e-9) for side in (-1, 1)]

_CRPS_LEVELS = (np.arange(50) + 0.5) / 50  # the CRPS is twice the mean pinball loss over all levels
_MOST_PATCHES, _LEAST_PATCHES = 48, 5
_PATCHES_PER_WAVE = 4
_ROUNDING = 1e-7  # of an error: two ways of computing one model differ by less


def patches_of(scored: Bools) -> Ints:
    """Cut the scored steps into numbered runs of equal length; the others get -1."""
    count = int(scored.sum())
    return np.where(scored, (np.cumsum(scored) - 1) * min(count, _MOST_PATCHES) // count, -1)


def sums(models: int, patches: Ints, count: int, arrays: Mapping[str, Floats]) -> dict[str, Floats]:
    """Sum each site's errors over the rows that all models predict, by patch of time."""
    scored = patches >= 0
    errors = np.stack(
        [arrays[str(k)].reshape(-1, patches.size)[:, scored] for k in range(models)], 1
    )
    usable = np.asarray(~np.isnan(errors).any(axis=1))
    errors = np.where(usable[:, None], errors, 0)
    member = (patches[scored, None] == np.arange(count)).astype(np.float64)
    found = {"count": usable @ member, "absolute": abs(errors) @ member}
    found["squared"] = (errors**2).sum(axis=2)
    if "width" not in arrays:
        return found
    width = np.where(usable, arrays["width"].reshape(-1, patches.size)[:, scored], 0)
    return found | _probabilistic(errors[:, 0], width, arrays["table"].reshape(len(errors), -1))


def _probabilistic(errors: Floats, width: Floats, table: Floats) -> dict[str, Floats]:
    """Sum the CRPS and count the errors below each level. Rows of zeros add nothing."""
    table, loss = np.nan_to_num(table), np.zeros(len(errors))
    for level, scaled in zip(_CRPS_LEVELS, (table @ reading(_CRPS_LEVELS)).T, strict=True):
        miss = errors - width * scaled[:, None]
        loss += level * miss.sum(axis=1) - np.minimum(miss, 0).sum(axis=1)
    below = [(errors < width * each[:, None]).sum(axis=1) for each in (table @ reading(LEVELS)).T]
    return {"crps": 2 * loss / _CRPS_LEVELS.size, "below": np.array(below).T}


def gain_test(absolute: Floats, count: Floats) -> dict[str, Floats]:
    """Test that the first model errs no less than each other, as Diebold and Mariano (1995) do.

    `absolute` is ``(group, model, patch)``. Low cosines allow for serial correlation.
    """
    found = np.full(absolute.shape[:2], np.nan)
    patterns, which = np.unique(count, axis=0, return_inverse=True)
    for k, rows in enumerate(patterns):
        if np.count_nonzero(rows) >= _LEAST_PATCHES:
            alike = absolute[which.ravel() == k]
            gains = alike[:, 1:] - alike[:, :1]
            gains *= (abs(gains) > _ROUNDING * alike[:, :1]).any(axis=-1, keepdims=True)
            found[which.ravel() == k, 1:] = _p_values(gains, rows)
    return {"gain_p_value": found}


def _p_values(gains: Floats, rows: Floats) -> Floats:
    waves = max(int(np.count_nonzero(rows)) // _PATCHES_PER_WAVE, _LEAST_PATCHES - 1)
    view = View(rows.shape, (float(rows.size),), (False,), waves)
    spread = Cosines(rows.shape, (view,)).pointwise(np.moveaxis(gains, -1, 0), rows)
    statistic = gains.sum(axis=-1) / np.sqrt(spread.variance)
    # A model that is its baseline shows no gain.
    return np.where(gains.any(axis=-1), stdtr(spread.freedom, -statistic), 1.0)

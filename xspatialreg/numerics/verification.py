"""The sums that scores are made of, and the test of a gain."""

from collections.abc import Mapping

import numpy as np
from scipy.special import stdtr

from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.cosines import Cosines, View
from xspatialreg.numerics.distributions import Distribution

LEVELS = np.arange(1, 40) / 40
INTERVALS = np.array([0.5, 0.8, 0.9, 0.95])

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
    if "judged" not in arrays:
        return found
    judged = arrays["judged"].reshape(len(errors), patches.size, -1)[:, scored]
    return found | _probabilistic(*np.where(usable, np.moveaxis(judged, -1, 0), np.nan))


def judged(distribution: Distribution, observed: Floats) -> Floats:
    """Give, along a last axis, the CRPS, and the chances of less and of no more than observed."""
    less = distribution.below(observed)
    no_more = distribution.below(observed, True) if distribution.has_masses else less
    return np.stack([distribution.crps(observed), less, no_more], axis=-1)


def _probabilistic(crps: Floats, less: Floats, no_more: Floats) -> dict[str, Floats]:
    """Sum the CRPS, and count the observations below each level and within each interval.

    One that lies on a mass, such as a dry day, is shared among the levels that the mass spans.
    """
    span = np.maximum(no_more - less, 1e-12)
    below = [np.nansum(np.clip((level - less) / span, 0, 1), axis=1) for level in LEVELS]
    inside = [((no_more >= tail) & (less <= 1 - tail)).sum(axis=1) for tail in (1 - INTERVALS) / 2]
    return {
        "crps": np.nansum(crps, axis=1),
        "below": np.array(below).T,
        "inside": np.array(inside).T,
    }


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

"""The sums that scores are made of, and the test of a gain."""

from collections.abc import Mapping

import numpy as np
from scipy.special import stdtr

from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.distributions import Distribution
from xspatialreg.numerics.long_run_variance import Cosines, View

LEVELS = np.arange(1, 40) / 40
INTERVALS = np.array([0.5, 0.8, 0.9, 0.95])
TENTHS = (np.arange(10) + 0.5) / 10  # the middles of a reliability diagram's bins
MOMENTS = ("forecast", "observed", "forecast squared", "observed squared", "product")

_MOST_PATCHES, _LEAST_PATCHES = 48, 5
_PATCHES_PER_WAVE = 4
_ROUNDING = 1e-7  # of an error: two ways of computing one model differ by less


def patches_of(scored: Bools) -> Ints:
    """Cut the scored steps into numbered runs of equal length; the others get -1."""
    count = int(scored.sum())
    return np.where(scored, (np.cumsum(scored) - 1) * min(count, _MOST_PATCHES) // count, -1)


def sums(
    patches: Ints, count: int, levels: Floats, intervals: Floats, arrays: Mapping[str, Floats]
) -> dict[str, Floats]:
    """Sum each site's losses over the rows that all models predict, by patch of time.

    `arrays` has the fields of `predicting.tallies.Evidence`; each model's errors are numbered.
    """
    scored, sites = patches >= 0, arrays["observed"].size // patches.size
    rows = {
        name: np.moveaxis(values.reshape(sites, patches.size, -1)[:, scored], 1, 2)
        for name, values in arrays.items()
    }  # (site, own, row)
    models = [rows.pop(name) for name in arrays if name.isdigit()]
    needed = [*models, *(rows[name] for name in ("chance", "usual_chance") if name in rows)]
    usable = np.isfinite(rows["observed"] + sum(own.sum(axis=1, keepdims=True) for own in needed))
    rows = {name: np.where(usable, values, np.nan) for name, values in rows.items()}
    in_patch = (patches[scored, None] == np.arange(count)).astype(np.float64)
    losses, totals = {"count": usable[:, 0]}, {}
    if models:
        errors = np.where(usable, np.concatenate(models, axis=1), np.nan)
        losses |= {"absolute": abs(errors), "squared": errors**2}
        if "anomaly" in rows:
            totals["moments"] = _moments(rows["anomaly"] - errors, rows["anomaly"])
    if "judged" in rows:
        own = rows["judged"][:, :1]
        losses["spread"] = np.concatenate([own, rows.get("usual_loss", own)], axis=1)
        totals |= _calibration(rows["judged"][:, 1], rows["judged"][:, 2], levels, intervals)
    if "chance" in rows:
        misses = np.stack([rows["chance"], rows["usual_chance"]], 2) - rows["outcome"][:, :, None]
        losses |= {"brier": misses**2, "rps": (misses.cumsum(axis=1) ** 2).sum(axis=1)}
        totals["tenths"] = _by_tenth(rows["chance"], rows["outcome"])
    return totals | {
        name: np.where(np.isnan(own), 0, own) @ in_patch for name, own in losses.items()
    }


def judged(distribution: Distribution, observed: Floats) -> Floats:
    """Give, along a last axis, the CRPS, and the chances of less and of no more than observed."""
    less = distribution.below(observed)
    no_more = distribution.below(observed, True) if distribution.has_masses else less
    return np.stack([distribution.crps(observed), less, no_more], axis=-1)


def judged_members(members: Floats, observed: Floats) -> Floats:
    """Give what `judged` does for members along the last axis, as ``quantile`` reads them."""
    members, count = np.sort(members, axis=-1), members.shape[-1]
    loss = 2 * pinball(members, (np.arange(count) + 0.5) / count, observed)
    return np.stack([loss, *_places(members, np.linspace(0, 1, count), observed)], axis=-1)


def judged_quantiles(quantiles: Floats, observed: Floats, levels: Floats) -> Floats:
    """Give what `judged` does, with the pinball loss in place of the CRPS."""
    loss = pinball(quantiles, levels, observed)
    return np.stack([loss, *_places(quantiles, levels, observed)], axis=-1)


def pinball(quantiles: Floats, levels: Floats, observed: Floats) -> Floats:
    """Average the quantile score over the `levels`, along the last axis."""
    miss = observed[..., None] - quantiles
    return np.asarray((miss * (levels - (miss < 0))).mean(axis=-1))


def _places(quantiles: Floats, levels: Floats, observed: Floats) -> list[Floats]:
    """Interpolate the lowest and the highest level at which sorted quantiles meet `observed`."""
    places = []
    for is_under in (np.less, np.less_equal):
        under = is_under(quantiles, observed[..., None]).sum(axis=-1)
        ends = np.clip([under - 1, under], 0, levels.size - 1)
        low, high = (np.take_along_axis(quantiles, end[..., None], -1)[..., 0] for end in ends)
        along = (observed - low) / np.where(high > low, high - low, 1)
        between = levels[ends[0]] + along * (levels[ends[1]] - levels[ends[0]])
        places.append(np.select([under == 0, under == levels.size], [0, 1], between))
    return places


def _calibration(
    less: Floats, no_more: Floats, levels: Floats, intervals: Floats
) -> dict[str, Floats]:
    """Count the observations below each level and within each interval.

    One that lies on a mass, such as a dry day, is shared among the levels that the mass spans.
    """
    span = np.maximum(no_more - less, 1e-12)
    below = [np.nansum(np.clip((level - less) / span, 0, 1), axis=1) for level in levels]
    inside = [((no_more >= tail) & (less <= 1 - tail)).sum(axis=1) for tail in (1 - intervals) / 2]
    return {"below": np.array(below).T, "inside": np.array(inside).T}


def _moments(forecast: Floats, observed: Floats) -> Floats:
    """Sum the `MOMENTS` of ``(site, model, row)`` anomalies."""
    terms = forecast, observed, forecast**2, observed**2, forecast * observed
    return np.stack(np.broadcast_arrays(*(np.nansum(term, axis=2) for term in terms)), axis=-1)


def _by_tenth(chance: Floats, outcome: Floats) -> Floats:
    """Give ``(site, event, tenth, 3)``: the forecasts' number, their chances, and the events."""
    tenth = np.clip(np.floor(TENTHS.size * chance + 1e-9), 0, TENTHS.size - 1)
    terms = np.nan_to_num(np.stack([np.ones_like(chance), chance, outcome], axis=-1))
    return np.concatenate([(tenth == k)[..., None, :] @ terms for k in range(TENTHS.size)], axis=2)


def gain_test(loss: Floats, count: Floats) -> dict[str, Floats]:
    """Test that the first model errs no less than each other, as Diebold and Mariano (1995) do.

    `loss` is ``(group, model, patch)``. Low cosines allow for serial correlation.
    """
    p_values = np.full(loss.shape[:2], np.nan)
    patterns, which = np.unique(count, axis=0, return_inverse=True)
    for k, rows in enumerate(patterns):
        if np.count_nonzero(rows) >= _LEAST_PATCHES:
            alike = loss[which.ravel() == k]
            gains = alike[:, 1:] - alike[:, :1]
            gains *= (abs(gains) > _ROUNDING * alike[:, :1]).any(axis=-1, keepdims=True)
            p_values[which.ravel() == k, 1:] = _p_values(gains, rows)
    return {"gain_p_value": p_values}


def _p_values(gains: Floats, rows: Floats) -> Floats:
    waves = max(int(np.count_nonzero(rows)) // _PATCHES_PER_WAVE, _LEAST_PATCHES - 1)
    view = View(rows.shape, (float(rows.size),), (False,), waves)
    spread = Cosines(rows.shape, (view,)).pointwise(np.moveaxis(gains, -1, 0), rows)
    statistic = gains.sum(axis=-1) / np.sqrt(spread.variance)
    # A model that is its baseline shows no gain.
    return np.where(gains.any(axis=-1), stdtr(spread.dof, -statistic), 1.0)

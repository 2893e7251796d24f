"""Limits on the values that a site can plausibly have, learned from its record.

A value beyond the outer limits is taken for an error, and treated as missing. A sudden anomaly
beyond the inner limit may be real, so it is kept, but cut to that limit.
"""

import numpy as np

from xspatialreg.numerics.compiled import Bools, Floats

_OUTER = 5.0  # times the range of the middle nine tenths, beyond that range
_INNER = 7.0  # root mean square anomalies
_STORM_STEPS = 500  # where tails are long, it is twice what comes once in so many steps
_FEW_STEPS = 60  # a record this long has its inner limit doubled
_SKEWED = 2.5  # the upper tail's length over the lower one's


def usual_ranges(values: Floats) -> Floats:
    """Give ``(site, 3)``: the 5th, 50th and 95th percentiles of the values above a site's least.

    Leaving out the least makes them the percentiles of wet days.
    """
    ordered = np.sort(values, axis=1)
    last = np.maximum(np.isfinite(values).sum(axis=1, keepdims=True) - 1, 0)
    first = np.minimum((ordered == ordered[:, :1]).sum(axis=1, keepdims=True), last)
    ranks = first + np.array([0.05, 0.5, 0.95]) * (last - first)
    return np.take_along_axis(ordered, ranks.astype(np.int64), axis=1)


def typical_reach(sample: Floats) -> Floats:
    """Give the `_reach` that nearly all of a ``(site, time)`` sample stays within."""
    reach = _reach(usual_ranges(sample))
    varies = reach[:, 0] > 0
    return np.quantile(reach[varies], 0.9, axis=0) if varies.any() else np.full(2, np.inf)


def outer_limits(values: Floats, typical: Floats) -> Floats:
    """Give ``(site, 2)`` limits, no narrower than `typical`: a record may be short or quiet."""
    ranges = usual_ranges(values)
    return np.asarray(ranges[:, [0, 2]] + [-1, 1] * np.fmax(_reach(ranges), typical))


def _reach(ranges: Floats) -> Floats:
    """Give how far below and above its usual range a site may go. Amounts are judged by roots."""
    low, middle, high = ranges.T
    is_amount = high - middle > _SKEWED * (middle - low)
    upward = np.where(is_amount, (_OUTER + 1) ** 2 - 1, _OUTER)
    return np.column_stack([_OUTER * (high - low), upward * (high - low)])


def inner_limit(anomalies: Floats, count: Floats) -> Floats:
    """Give each site's largest ordinary anomaly, from ``(site, step)`` with 0 for a gap."""
    sizes, steps = np.abs(anomalies), anomalies.shape[1]
    usual = np.sqrt(np.einsum("st,st->s", sizes, sizes) / count) * (1 + _FEW_STEPS / count)
    rank = max(steps - max(steps // _STORM_STEPS, 4), 0)
    return np.maximum(_INNER * usual, 2 * np.partition(sizes, rank, axis=1)[:, rank])


def capped(anomalies: Floats, limit: Floats, follows: Bools) -> Floats:
    """Cut ``(site, step)`` anomalies to each site's limit, unless they drifted beyond it.

    `follows` marks the steps that come straight after the one before.
    """
    limit = limit[:, None]
    if not (np.abs(anomalies) > limit).any():
        return anomalies
    before = np.where(follows, np.roll(anomalies, 1, axis=1), np.nan)
    low, high = np.fmin(-limit, before - limit / 3), np.fmax(limit, before + limit / 3)
    return np.asarray(np.clip(anomalies, low, high))

"""Give a site with a short record the seasonal cycle of its neighbours, plus its own departure.

The departure is measured on the steps that they share, so the weather of those few steps is not
taken for climate.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.cycles import fit_cycles, site_grams
from xspatialreg.numerics.status import is_constant

_NEIGHBOURS = 6
_SHORT = 1.5  # times the variance of a well-observed site's cycle
_STUCK_STEPS = 120  # fewer equal values may be a dry spell
_ALIKE = 2.0  # sites whose variability differs by less than this factor count as alike


class Donors(NamedTuple):
    """A sample of sites, from which others borrow. Those with short records have a cycle of NaN."""

    cycle: Floats  # (donor, harmonic)
    anomaly: Floats  # (donor, time)
    most_variance: Floats  # the `_cycle_variance` beyond which a record is short

    @classmethod
    def of(cls, values: Floats, basis: Floats, used: Bools) -> "Donors":
        """Fit ``(site, time)`` values, and keep the well-observed sites."""
        cycle, variance = fit_cycles(values, basis, used), _cycle_variance(values, basis[:, used])
        varies = np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)
        most = _SHORT * np.quantile(variance[varies], 0.25) if varies.any() else np.inf
        cycle[~varies | (variance > most)] = np.nan
        return cls(cycle, values - cycle @ basis.T, np.asarray(most))


def borrowed_cycles(
    values: Floats,
    positions: Floats,
    basis: Floats,
    used: Bools,
    donors: Donors,
    donor_positions: Floats,
    prior_rows: Floats,
) -> Floats:
    """Fit ``(site, harmonic)`` cycles. The neighbours' cycle weighs as much as `prior_rows`."""
    cycle, count = fit_cycles(values, basis, used), np.isfinite(values).sum(axis=1)
    good = np.flatnonzero(np.isfinite(donors.cycle[:, 0]))
    stuck = is_constant(np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1))
    short = (count > 0) & (count < len(basis)) & ~(stuck & (count >= _STUCK_STEPS))
    short[short] = _cycle_variance(values[short], basis[:, used]) > donors.most_variance
    if not (short.any() and good.size):
        return cycle
    weights = np.zeros((short.sum(), len(donors.cycle)))
    weights[:, good] = _nearness(positions[short], donor_positions[good])
    prior = weights @ np.nan_to_num(donors.cycle)
    weather = weights @ np.nan_to_num(donors.anomaly)
    weather /= np.maximum(weights @ np.isfinite(donors.anomaly), 1e-12)
    expected = prior @ basis.T + weather
    size = _relative_size(values[short], expected)
    cycle[short] = size * prior
    departure = values[short] - size * expected
    ridge = np.diag(prior_rows[used])
    products = (np.nan_to_num(departure) @ basis[:, used])[..., None]
    grams = site_grams(np.isfinite(departure), basis[:, used])
    cycle[np.ix_(short, used)] += np.linalg.solve(grams + ridge, products)[..., 0]
    return cycle


def _cycle_variance(values: Floats, basis: Floats) -> Floats:
    """Give the mean variance, over the record, of each site's cycle under unit noise."""
    grams = site_grams(np.isfinite(values), basis) + 1e-3 * np.eye(basis.shape[1])
    return np.asarray(np.einsum("sab,ab->s", np.linalg.inv(grams), basis.T @ basis) / len(basis))


def _nearness(positions: Floats, donors: Floats) -> Floats:
    """Give ``(site, donor)`` weights that add up to one; equal ones to a site with no position."""
    weights = np.ones((len(positions), len(donors)))
    placed, located = (
        np.flatnonzero(np.isfinite(points).all(axis=1)) for points in (positions, donors)
    )
    if placed.size and located.size:
        ranks = np.arange(1, min(_NEIGHBOURS + 1, located.size) + 1)
        distance, nearest = KDTree(donors[located]).query(positions[placed], k=ranks)
        # A taper to zero, so that a tie for the last place changes nothing.
        taper = 1 - distance / np.maximum(distance[:, -1:], 1e-30)
        weights[placed] = 0
        weights[placed[:, None], located[nearest]] = taper**2 + 1e-12
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _relative_size(values: Floats, expected: Floats) -> Floats:
    """Give the ratio of a site's size to its neighbours', as far as it exceeds `_ALIKE`."""
    ratio = np.nanstd(values, axis=1) / np.nanstd(expected + 0 * values, axis=1)
    ratio = np.where(np.isfinite(ratio) & (ratio > 0), ratio, 1)
    doubt = _ALIKE * np.exp(2 / np.sqrt(np.isfinite(values).sum(axis=1)))
    return np.where((ratio > doubt) | (ratio < 1 / doubt), ratio, 1)[:, None]

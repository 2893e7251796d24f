"""Share the sites among overlapping regions, by geometry alone, and sample each region."""

import math

import numpy as np

from xspatialreg.forecasting.sites import site_count
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.space.sites import Sites
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.subsampling import GOLDEN

_HEIGHT, _WIDTH = 42.0, 62.0  # degrees of arc: a storm track, within which the dynamics are alike
_BLENDED = 0.4  # the share of a region's side over which it gives way to the next
_FEWEST_SITES = 24  # per region, on average


def region_weights(layout: Layout) -> Floats:
    """Give ``(site, region)`` weights that add up to one. A plane is a single region."""
    sites = layout.sites
    if sites is None or not sites.geographic or sites.located.size < 2 * _FEWEST_SITES:
        return np.ones((site_count(layout), 1))
    growth = 1.0
    while (on_globe := _on_globe(sites, growth)).shape[1] * _FEWEST_SITES > sites.located.size:
        growth *= 1.3
    weights = np.full((len(sites.positions), on_globe.shape[1]), 1 / on_globe.shape[1])
    weights[sites.located] = on_globe
    return weights


def _on_globe(sites: Sites, growth: float) -> Floats:
    """Cut bands of latitude, and then each band along its longitudes."""
    x, y, z = sites.positions[sites.located].T
    north, east = np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).round(4)
    bands = _ramps(north, north.min(), np.ptp(north), _HEIGHT * growth)
    west, span = _arc(east[np.abs(north) < 90] % 360)
    columns = []
    for band in bands.T[bands.any(axis=0)]:
        width = _WIDTH * growth / np.cos(np.radians(np.average(north, weights=band)))
        columns += list(band * _ramps((east - west) % 360, 0, span, width).T)
    kept = np.array([column for column in columns if column.any()]).T
    return np.asarray(kept / kept.sum(axis=1, keepdims=True))


def _arc(longitudes: Floats) -> tuple[float, float]:
    """Give the western end and the length of the longitudes; a wide gap opens the circle."""
    distinct = np.unique(longitudes)
    gaps = np.diff(distinct, append=distinct[:1] + 360)
    if not distinct.size or gaps.max() < _WIDTH / 4:
        return 0.0, 360.0
    return float(distinct[(gaps.argmax() + 1) % distinct.size]), float(360 - gaps.max())


def _ramps(values: Floats, start: float, span: float, side: float) -> Floats:
    """Give ``(value, part)`` trapezoids over equal parts of a span; 360 closes into a circle."""
    count = max(math.ceil(span / side), 1)
    if count == 1:
        return np.ones((values.size, 1))
    position = (values - start) * count / span
    away = position[:, None] - (np.arange(count) + 0.5)
    if span == 360:
        away = (away + count / 2) % count - count / 2
    else:
        away = np.clip(position, 0.5, count - 0.5)[:, None] - (np.arange(count) + 0.5)
    return np.clip((0.5 - np.abs(away)) / _BLENDED + 0.5, 0, 1)


def places(layout: Layout) -> Floats:
    """Give each site three numbers that vary smoothly over the domain; 0 without a position."""
    located, sites = np.zeros((site_count(layout), 3)), layout.sites
    if sites is not None and sites.located.size:
        positions = sites.positions[sites.located, :3]
        centred = positions - positions.mean(axis=0)
        located[sites.located, : centred.shape[1]] = centred / (np.abs(centred).max() or 1)
    return located


def in_sampling_order(place: Floats, weights: Floats, seed: int) -> Ints:
    """List a region's sites so that any first few are spread over it, whatever their storage."""
    members = np.flatnonzero(weights >= min(0.25, weights.max()))
    members = members[np.lexsort(place[members].round(6).T)]
    return members[scattered_order(members.size, seed)]


def scattered_order(count: int, seed: int) -> Ints:
    """Permute positions by the golden ratio, which keeps in step with no row and no season."""
    turns = (np.arange(count) * GOLDEN + np.random.default_rng(seed).random()) % 1
    return np.argsort(np.argsort(turns))

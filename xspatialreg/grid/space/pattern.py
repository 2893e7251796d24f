"""Match a pattern of neighbours around irregular sites (Lu et al. 2007, Section 5)."""

import numpy as np

from xspatialreg.grid.space.sites import Sites
from xspatialreg.numerics.compiled import Floats, Ints

Pattern = tuple[tuple[float, float], ...]  # offsets east and north: km, or coordinate units


def match_pattern(sites: Sites, pattern: Pattern) -> tuple[Ints, Floats]:
    """Give each site the distinct other sites nearest to `pattern`, and their total distance.

    A site without a position has -1 for its neighbours, and an infinite discrepancy.
    """
    from scipy.optimize import linear_sum_assignment

    chosen = np.full((len(sites.positions), len(pattern)), -1)
    discrepancy = np.full(len(sites.positions), np.inf)
    if sites.located.size <= len(pattern):
        return chosen, discrepancy
    places = sites.positions[sites.located]
    targets = places[:, None] + np.array(pattern) @ compass(places, sites.geographic)
    # Whatever the other targets and the site itself take, one of these is left for each target.
    distances, near = sites.tree.query(targets, k=len(pattern) + 1)
    distances[near == np.arange(len(places))[:, None, None]] = np.inf
    # Equal distances go by canonical order, not by rounding.
    first = np.lexsort((near, np.round(distances / sites.spacing, 6)))[..., :1]
    best = np.take_along_axis(near, first, axis=2)[..., 0]
    for site in np.flatnonzero((np.diff(np.sort(best, axis=1)) == 0).any(axis=1)):
        pool = np.setdiff1d(near[site], site)
        costs = np.linalg.norm(targets[site, :, None] - places[pool], axis=-1)
        best[site] = pool[linear_sum_assignment(np.round(costs / sites.spacing, 6))[1]]
    chosen[sites.located] = sites.located[best]
    discrepancy[sites.located] = np.linalg.norm(targets - places[best], axis=-1).sum(axis=1)
    return chosen, discrepancy


def compass(places: Floats, geographic: bool) -> Floats:
    """Give the unit vectors that point east and north from each place."""
    if not geographic:
        return np.array([[[0.0, 1.0], [1.0, 0.0]]])  # positions in the plane are (north, east)
    longitude = np.arctan2(places[:, 1], places[:, 0])
    east = np.column_stack([-np.sin(longitude), np.cos(longitude), np.zeros(len(places))])
    up = places / np.linalg.norm(places, axis=1, keepdims=True)
    return np.stack([east, np.cross(up, east)], axis=1)

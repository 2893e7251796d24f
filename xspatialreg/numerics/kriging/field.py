"""Krige maps that have values at the same sites, and calibrate the errors on held-out gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.kriging.calibration import (
    ERROR,
    MEAN,
    QUANTILES,
    SKILL,
    Estimates,
    Trial,
    calibrated,
    skill_totals,
)
from xspatialreg.numerics.kriging.covariance import Covariance
from xspatialreg.numerics.kriging.held_out import gap_area, held_out_of_map
from xspatialreg.numerics.kriging.likelihood import Conditionals, Likelihood
from xspatialreg.numerics.kriging.neighbours import (
    accumulate,
    distinct,
    nearest,
    nearest_earlier,
    tree_of,
    weighted,
)
from xspatialreg.numerics.subsampling import evenly
from xspatialreg.numerics.support import Support

EXACT_SITES = 400  # up to which every site is a neighbour

_NEIGHBOURS = 30
_NEAREST = 12  # observations that give a target its variance, and show how rough the field is there
_LEADING, _ORDERS = 24, 8  # one target in so many is kriged in so many orders
_FITTED_MAPS, _TRIED_MAPS = 24, 100
_BATCH = 2**18  # weights


class Points(NamedTuple):
    """Positions, with ``(point, map, covariate)`` covariates; one map stands for all."""

    positions: Floats
    covariates: Floats

    def take(self, rows: np.ndarray) -> "Points":
        """Select some of the points."""
        return Points(self.positions[rows], self.covariates[rows])


class Geometry(NamedTuple):
    """How the sites lie."""

    spherical: bool
    tolerance: float  # the distance within which two positions are the same
    lattice: tuple[int, ...] | None  # its shape, if the targets are the gaps of a grid


def krige(
    covariance: Covariance, sites: Floats, values: Floats, targets: Floats
) -> tuple[Floats, Floats, Ints]:
    """Give the targets' ``(target, map)`` means, their variances, and their nearest sites.

    Beyond `EXACT_SITES`, targets are visited in a random order and lean on those before them as
    well as on the sites, so that the middle of a wide gap is informed by all its sides.
    """
    tree = tree_of(sites @ covariance.stretch)
    if len(sites) <= EXACT_SITES:
        mean, variance = np.empty((len(targets), values.shape[1])), np.empty(len(targets))
        for rows in _batches(len(targets), len(sites)):
            everyone = np.tile(np.arange(len(sites)), (len(targets[rows]), 1))
            weights, variance[rows] = covariance.weights(sites, targets[rows], everyone)
            mean[rows] = weights @ values
        return mean, variance, nearest(tree, targets @ covariance.stretch, _NEAREST)[1]
    order = np.random.default_rng(0).permutation(len(targets))
    targets, back = targets[order], np.argsort(order)
    distances, near = nearest(tree, targets @ covariance.stretch, _NEIGHBOURS)
    chain = partial(_in_turn, covariance, sites, values)
    # The first targets set the level of a wide gap, so the luck of their order is averaged out.
    first = len(targets) // _LEADING
    leaders = np.zeros((first, values.shape[1]))
    for seed in range(_ORDERS if first else 0):
        turn = np.random.default_rng(seed).permutation(first)
        leaders[turn] += chain(targets[turn], distances[turn], near[turn], leaders[:0]) / _ORDERS
    mean, closest = chain(targets, distances, near, leaders), near[:, :_NEAREST]
    batches = _batches(len(targets), _NEAREST)
    variance = np.concatenate(
        [covariance.weights(sites, targets[k], closest[k])[1] for k in batches]
    )
    return mean[back], variance[back], closest[back]


def _in_turn(
    covariance: Covariance,
    sites: Floats,
    values: Floats,
    targets: Floats,
    distances: Floats,
    near: Ints,
    leaders: Floats,
) -> Floats:
    """Krige each target from its `near` sites and earlier targets. The `leaders` are done."""
    ranks = np.arange(len(leaders), len(targets))
    to_earlier, earlier = nearest_earlier(targets @ covariance.stretch, ranks, _NEIGHBOURS)
    points = np.vstack([sites, targets])
    means = np.vstack([values, leaders, np.zeros((ranks.size, values.shape[1]))])
    for rows in _batches(ranks.size, _NEIGHBOURS):
        own = ranks[rows]
        ranking = np.argsort(np.hstack([distances[own], to_earlier[rows]]), axis=1, kind="stable")
        candidates = np.hstack([near[own], earlier[rows] + len(sites)])
        chosen = np.take_along_axis(candidates, ranking[:, :_NEIGHBOURS], axis=1)
        weights = covariance.weights(points, targets[own], chosen)[0]
        accumulate(weights, chosen, means, means[len(sites) + own[0] :])
    return means[len(sites) :]


def _batches(count: int, neighbours: int) -> Iterator[slice]:
    length = _BATCH // neighbours
    return (slice(start, start + length) for start in range(0, count, length))


@dataclass(frozen=True)
class Field:
    """Maps at distinct sites, less their regression on any covariates."""

    sites: Floats
    residuals: Floats  # (site, map)
    slopes: Floats  # (map, covariate)
    covariance: Covariance

    @classmethod
    def fit(cls, sites: Points, values: Floats, spherical: bool) -> "Field":
        """Fit one covariance to maps, of which at least one varies."""
        covariates = sites.covariates * (len(values) > 2 * sites.covariates.shape[2] + 2)
        covariates = covariates - covariates[:1]  # or a constant would leave rounding to be fitted
        varying = np.flatnonzero(np.ptp(values, axis=0) > 0)
        maps, sample = (
            varying[evenly(varying.size, _FITTED_MAPS)],
            Conditionals.sample(sites.positions),
        )
        own = covariates[:, maps] if covariates.shape[1] > 1 else covariates
        bases = _stretches(sites.positions, spherical)
        covariance = Likelihood(sample, values[:, maps], own, bases).best()
        slopes = sample.detrended(covariance, values, covariates)[2]
        return cls(sites.positions, values - _trend(sites.covariates, slopes), slopes, covariance)

    def estimate(self, targets: Points, seen: Bools | slice, maps: Ints | slice) -> Estimates:
        """Krige the targets from the sites that are `seen`, flattened over target and map."""
        values = self.residuals[seen][:, maps]
        mean, variance, near = krige(self.covariance, self.sites[seen], values, targets.positions)
        centred, even = values - values.mean(axis=0), np.full(near.shape, 1 / near.shape[1])
        roughness = weighted(even, near, centred**2) - weighted(even, near, centred) ** 2
        sd = np.broadcast_to(np.sqrt(variance)[:, None], mean.shape)
        features = np.log([sd, np.sqrt(np.maximum(roughness, 0)) / sd + 0.05]).reshape(2, -1).T
        centre = mean + _trend(targets.covariates, self.slopes)[:, maps]
        return Estimates(centre.ravel(), sd.ravel(), features)


def _trend(covariates: Floats, slopes: Floats) -> Floats:
    return np.asarray((covariates * slopes).sum(axis=2))


def _stretches(positions: Floats, spherical: bool) -> Floats:
    """List the ways to stretch the axes: over much of the globe, only along the polar one."""
    axes = np.eye(positions.shape[1])
    if spherical:
        up = positions.mean(axis=0) / np.linalg.norm(positions[0])
        if np.linalg.norm(up) < 0.75:
            return np.diag([-1.0, -1.0, 1.0])[None]
        axes = np.linalg.svd(up[None])[2][1:]
    if len(axes) < 2:
        return np.empty((0, 1, 1))
    first, second = axes[:2]
    along = [np.outer(axis, axis) - np.outer(first, first) for axis in axes[1:]]
    return np.array([*along, np.outer(first, second) + np.outer(second, first)])


def fill_maps(
    sites: Points,
    values: Floats,
    doubts: Floats,
    targets: Points,
    geometry: Geometry,
    support: Support,
    probabilities: Floats,
) -> tuple[Floats, Floats]:
    """Give ``(target, map, statistic)`` from ``(site, map)`` values, and the totals of `SKILL`.

    `doubts` are the standard errors of values that were themselves filled, and otherwise 0.
    """
    shape = (len(targets.positions), values.shape[1], 2 + probabilities.size)
    present = np.isfinite(values.sum(axis=1) + sites.positions.sum(axis=1))
    if not (present.any() and shape[0]):
        return np.full(shape, np.nan), np.zeros(len(SKILL))
    picked, picks = distinct(sites.positions[present], geometry.tolerance)
    used = np.flatnonzero(present)[picked]
    working, doubts = _averaged(support.working(values[present]), picks), doubts[used]
    if not np.ptp(working, axis=0).any():
        return _level(values[present], doubts, shape, probabilities), np.zeros(len(SKILL))
    field = Field.fit(sites.take(used), working, geometry.spherical)
    maps, held, outcomes = evenly(shape[1], _TRIED_MAPS), [], []
    for hidden, tried in held_out_of_map(present, used, geometry.lattice):
        held.append(field.estimate(sites.take(used[tried]), ~hidden, maps))
        outcomes.append(np.where(doubts[tried] > 0, np.nan, working[tried])[:, maps].ravel())
    places, copies = distinct(targets.positions, geometry.tolerance)
    estimates = field.estimate(targets.take(places), slice(None), slice(None))
    independent = used.size * maps.size / gap_area(present, geometry.lattice)
    trial = Trial(Estimates.joined(held), np.concatenate(outcomes), independent)
    statistics, skill = calibrated(estimates, trial, support, probabilities)
    statistics = statistics.reshape(-1, *shape[1:])
    if doubts.any():
        inherited = krige(field.covariance, field.sites, doubts, targets.positions[places])[0]
        _widen(statistics, inherited, probabilities)
        statistics[..., QUANTILES] = np.clip(statistics[..., QUANTILES], *support[:2])
    return statistics[copies], skill_totals(skill, shape[0] * shape[1])


def _averaged(values: Floats, picks: Ints) -> Floats:
    """Merge the sites that share a position."""
    total = np.zeros((picks.max() + 1, values.shape[1]))
    np.add.at(total, picks, values)
    return total / np.bincount(picks)[:, None]


def _level(values: Floats, doubts: Floats, shape: tuple[int, ...], probabilities: Floats) -> Floats:
    """Fill maps that are flat, or known at one place. A lone value says nothing of its error."""
    statistics = np.empty(shape)
    statistics[:], statistics[..., ERROR] = np.median(values, axis=0)[:, None], 0
    spread = np.hypot(doubts.mean(axis=0), (values - values[0]).std(axis=0))
    _widen(statistics, spread if len(doubts) > 1 else np.nan * spread, probabilities)
    statistics[..., MEAN] = np.median(values, axis=0)
    return statistics


def _widen(statistics: Floats, error: Floats, probabilities: Floats) -> None:
    """Add an independent error, and keep the shape of any that is there."""
    total = np.hypot(statistics[..., ERROR], error)
    mean, own = statistics[..., MEAN, None], statistics[..., ERROR, None]
    shape = (statistics[..., QUANTILES] - mean) / np.where(own > 0, own, 1)
    statistics[..., QUANTILES] += (total[..., None] - own) * np.where(
        own > 0, shape, ndtri(probabilities)
    )
    statistics[..., ERROR] = total

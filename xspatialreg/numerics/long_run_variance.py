"""Estimate the variance of a sum of correlated scores from their large-scale variation.

Correlated neighbours then do not count as independent. The projections of the scores on a few
low-frequency waves are nearly independent, with the sum's variance, so Student's t applies
(Lazarus, Lewis, Stock and Watson 2018). The waves are cosines on a full lattice. Elsewhere they
are the slowest mixtures of cosines on the patches that hold rows, after Müller and Watson (2022).
"""

from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.robust import Robust, VarianceEstimate, aligned

_SPARE = 4  # waves beyond the number of restrictions in a test
_MIXED = 48  # cosines from which the waves are mixed
_TIED = 1 + 1e-6  # waves as slow as each other are taken or left together
_TINY = 1e-300
_LEAST_RETAINED = 0.05  # it is 0 where one patch holds all the weight
_LEAST_SEEN = 0.25  # of the variance, however smooth the scores
# In one field the fit absorbs slow errors too, and no second view makes up for what the waves
# miss. So their share counts this many times: a choice made on the fields of the benchmarks.
_LONE_PLANE = 2


@dataclass(frozen=True)
class View:
    """Some axes of the patches, along which waves run. The other axes are summed over."""

    shape: tuple[int, ...]
    extents: tuple[float, ...]  # in steps between sites
    wraps: tuple[bool, ...]
    count: int  # of waves

    def waves(self, weights: Floats, least: int = 0) -> Floats:
        """Give ``(patch, wave)``, with mean 0 and unit covariance under ``weights (patch)``."""
        return _waves(self, np.asarray(weights, np.float64).tobytes(), least)


@lru_cache(maxsize=4)  # the fits of neighbouring sites have the same weights
def _waves(view: View, packed: bytes, least: int) -> Floats:
    weights = np.frombuffer(packed)
    shares = weights / max(weights.sum(), _TINY)
    centred = _cosines(view) - shares @ _cosines(view)
    occupied = np.count_nonzero(shares)
    if occupied < 2:
        return centred[:, :0]
    power, mixtures = np.linalg.eigh(centred.T * shares @ centred)
    wanted = min(max(view.count, least), int(occupied) - 1, power.size)
    kept = power >= max(power[-wanted] / _TIED, 1e-10 * power[-1])
    waves: Floats = centred @ (mixtures[:, kept] / np.sqrt(power[kept]))
    waves.setflags(write=False)
    return waves


@lru_cache(maxsize=16)
def _cosines(view: View) -> Floats:
    """List the lowest-frequency cosines as ``(patch, cosine)``, scaled by their wavelength."""
    along = [_along(*axis) for axis in zip(view.shape, view.extents, view.wraps, strict=True)]
    squares = reduce(np.add.outer, [frequency**2 for _, frequency in along]).ravel()
    slowest = np.sort(squares)[min(_MIXED, squares.size - 1)]
    kept = (squares > 0) & (squares <= slowest * _TIED)
    cosines: Floats = np.ones((1, 1))
    for waves, _ in along:
        cosines = np.kron(cosines, waves).astype(np.float64)
    return cosines[:, kept] / np.sqrt(squares[kept])


def _along(size: int, extent: float, wraps: bool) -> tuple[Floats, Floats]:
    """Give one axis's ``(patch, cosine)`` and their frequencies; a periodic axis has sines too."""
    order = np.arange(size)
    halves = 2 * ((order + 1) // 2) if wraps else order
    phase = np.pi / 2 * (order % 2) if wraps else 0.0
    cosines = np.cos(np.pi * np.outer((order + 0.5) / size, halves) - phase)
    return cosines / np.sqrt(np.mean(cosines**2, axis=0)), halves / extent


class _Projections(NamedTuple):
    """The projections of some sums' scores on the waves of one view."""

    values: Floats  # (wave, ...): their squares add up to the variance
    dof: Floats
    effective_n: Floats
    seen: Floats  # the share of the variance that the waves saw, which `values` makes up for


def _project(
    waves: Floats, totals: Floats, weights: Floats, together: bool, steepness: int = 1
) -> _Projections:
    """Project `totals` on `waves`, and correct for the variance that the waves miss."""
    shares = weights / np.maximum(weights.sum(axis=0), _TINY)
    centred = totals - shares * totals.sum(axis=0)
    values = np.tensordot(waves, centred, (0, 0))
    retained, dof = _under_independence(waves, shares)
    patches = 1 / np.maximum((shares**2).sum(axis=0), 1 / len(shares))
    slow = (values**2).sum(axis=0) / np.maximum((centred**2).sum(axis=0), _TINY)
    slow = np.mean(slow) if together else slow
    effective_n = patches / np.maximum(slow / retained, 1.0)
    seen = np.maximum(share_captured(dof, patches, effective_n) ** steepness, _LEAST_SEEN)
    return _Projections(values / np.sqrt(retained * seen), dof, effective_n, seen)


def _under_independence(waves: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Give the expected sum of squared projections, in variances, and Satterthwaite's dof."""
    count = waves.shape[1]
    products = (waves[:, :, None] * waves[:, None]).reshape(len(waves), count**2)
    mean = np.tensordot(shares, waves, (0, 0))
    covariance = np.tensordot(shares, products, (0, 0)).reshape(*mean.shape, count)
    covariance -= mean[..., None] * mean[..., None, :]
    trace = np.trace(covariance, axis1=-2, axis2=-1)
    dof = trace**2 / np.maximum((covariance**2).sum(axis=(-2, -1)), _TINY)
    return np.maximum(trace, _LEAST_RETAINED * max(count, 1)), np.maximum(dof, 1.0)


def share_captured(dof: Floats, patches: Floats, effective_n: Floats) -> Floats:
    """Give the share of the variance that the waves capture, when the spectrum is not flat.

    Under a spectrum ``(1 + (f / f0)²)⁻²`` in the plane it is the share of the scores' power that
    lies beyond the waves. That is taken relative to white noise.
    """
    beyond = (1 - dof / effective_n) / np.maximum(1 - dof / patches, _TINY)
    seen: Floats = np.where(patches > 2 * dof, np.clip(beyond, _LEAST_SEEN, 1.0), 1.0)
    return seen


@dataclass(frozen=True)
class Cosines(Robust):
    """The long-run variance from cosine projections along one view, or two: time and space.

    Waves in time allow any correlation between sites, but are blind to an error that stays with
    a site. So the second view adds what it sees beyond the waves that run along both.
    """

    views: tuple[View, ...]  # their axes, in turn, are those of the patches

    def pointwise(
        self, totals: Floats, weights: Floats, rows: Floats | None = None
    ) -> VarianceEstimate:
        """Estimate the variance of each sum separately."""
        rows = weights.reshape(self.size, -1).sum(axis=1) if rows is None else rows
        first, *others = self._views(totals, aligned(weights, totals), rows, 0, together=False)
        variance = (first.values**2).sum(axis=0)
        if not others:
            return VarianceEstimate(variance, first.dof * np.ones_like(variance), first.effective_n)
        second, both = ((copies.values**2).sum(axis=0) for copies in others)
        added = np.maximum(second - both, 0)
        share = added / np.maximum(variance + added, _TINY)
        return _blend(variance + added, first, others[0], share)

    def joint(self, totals: Floats, weights: Floats, tested: int = 1) -> VarianceEstimate:
        """Give the covariance of the sums, from more waves than there are sums `tested`."""
        least = tested + _SPARE
        first, *others = self._views(
            totals, aligned(weights, totals), weights, least, together=True
        )
        covariance = first.values.T @ first.values
        share = np.zeros(1)
        if others:
            second, both = (copies.values.T @ copies.values for copies in others)
            added = _positive_part(second - both, covariance + second)
            covariance = covariance + added
            share += np.mean(np.diagonal(added) / np.maximum(np.diagonal(covariance), _TINY))
        blended = _blend(covariance, first, others[0] if others else first, share)
        return VarianceEstimate(covariance, blended.dof[0], blended.effective_n[0])

    def seen(self, totals: Floats, weights: Floats, rows: Floats) -> Floats:
        """Give the share of each sum's variance that the first view's waves capture."""
        return self._views(totals, aligned(weights, totals), rows, 0, together=False)[0].seen

    def _views(
        self, totals: Floats, weights: Floats, rows: Floats, least: int, together: bool
    ) -> list[_Projections]:
        """Project on each view's waves, and then on the products of two views' waves."""
        if len(self.views) == 1:
            steepness = _LONE_PLANE if np.count_nonzero(np.array(self.shape) > 1) > 1 else 1
            return [
                _project(self.views[0].waves(rows, least), totals, weights, together, steepness)
            ]
        length = int(np.prod(self.views[0].shape))

        def margin(values: Floats, kept: int) -> Floats:
            summed: Floats = values.reshape(length, -1, *values.shape[1:]).sum(axis=1 - kept)
            return summed

        waves = [view.waves(margin(rows, k), least) for k, view in enumerate(self.views)]
        by_view = [
            _project(view_waves, margin(totals, k), margin(weights, k), together)
            for k, view_waves in enumerate(waves)
        ]
        return [*by_view, _crossed(np.kron(*waves).astype(np.float64), totals, weights, by_view[1])]


def _crossed(waves: Floats, totals: Floats, weights: Floats, second: _Projections) -> _Projections:
    """Project on products of waves, which are too many for their dof to matter."""
    shares = weights / np.maximum(weights.sum(axis=0), _TINY)
    values = np.tensordot(waves, totals - shares * totals.sum(axis=0), (0, 0))
    retained = np.tensordot((waves**2).sum(axis=1), shares, (0, 0))
    return second._replace(values=values / np.sqrt(np.maximum(retained, _TINY) * second.seen))


def _blend(
    variance: Floats, first: _Projections, second: _Projections, share: Floats
) -> VarianceEstimate:
    """Combine two views' dof and effective sizes, by the `share` of variance the second adds."""
    dof = 1 / ((1 - share) / first.dof + share / second.dof)
    return VarianceEstimate(
        variance, dof, (1 - share) * first.effective_n + share * second.effective_n
    )


def _positive_part(matrix: Floats, metric: Floats) -> Floats:
    """Drop the directions in which `matrix` is negative, whatever the units of its rows."""
    sd = np.sqrt(np.maximum(np.diagonal(metric), _TINY))
    power, axes = np.linalg.eigh(metric / sd / sd[:, None])
    kept = power > 1e-10 * power[-1]
    root, inverse = (axes[:, kept] * power[kept] ** exponent for exponent in (0.5, -0.5))
    values, vectors = np.linalg.eigh(inverse.T @ (matrix / sd / sd[:, None]) @ inverse)
    half = sd[:, None] * (root @ vectors) * np.sqrt(np.maximum(values, 0))
    part: Floats = half @ half.T
    return part

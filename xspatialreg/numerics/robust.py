"""The variance of a sum of scores that are correlated in space and time.

Rows are gathered into the patches of a coarse lattice; on a small lattice a patch is one site.
Sums over patches add across chunks, so the cost is linear in the rows and the memory is bounded.
A `Robust` method turns those sums into a `VarianceEstimate`: by default `Cosines`, and `Taper`
where the user says how far the correlation reaches.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from xspatialreg.numerics.compiled import Floats, Ints

_LEAST_RETAINED = 0.1  # it is 0 where one patch holds all the weight


class VarianceEstimate(NamedTuple):
    """The estimated variance of some sums, with its degrees of freedom."""

    variance: Floats  # of each sum; from `Robust.joint`, their covariance matrix
    dof: Floats  # of Student's t
    effective_n: Floats  # the effective sample size, at most the number of patches

    def half_width(self, level: float) -> Floats:
        """Give half the width of pointwise intervals; not for a covariance matrix."""
        return special.stdtrit(self.dof, (1 + level) / 2) * np.sqrt(self.variance)

    def p_values(self, estimates: Floats) -> Floats:
        """Test each estimate against zero, on both sides; not for a covariance matrix."""
        return 2 * special.stdtr(self.dof, -np.abs(estimates) / np.sqrt(self.variance))


@dataclass(frozen=True)
class Robust(ABC):
    """An estimator of the variance of a total, from its parts on a lattice of patches.

    In every method `totals` holds each patch's sum of scores, and `weights` is proportional to
    the variance that it would have if rows were independent: its count of rows, or the sum of
    their squared weights in the estimate.
    """

    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        """The number of patches."""
        return math.prod(self.shape)

    def counts(self, patches: Ints) -> Floats:
        """Count the rows in each patch."""
        return np.bincount(patches, minlength=self.size).astype(np.float64)

    def totals(self, patches: Ints, scores: Floats) -> Floats:
        """Add ``scores (k, row)`` up to ``(patch, k)``. A row with NaN adds nothing."""
        filled = np.where(np.isnan(scores), 0.0, scores)
        return np.column_stack([np.bincount(patches, column, self.size) for column in filled])

    @abstractmethod
    def pointwise(
        self, totals: Floats, weights: Floats, rows: Floats | None = None
    ) -> VarianceEstimate:
        """Estimate the variance of each sum of ``totals (patch, ...)`` separately.

        `weights` is ``(patch)``, or has as many axes as `totals` and broadcasts against it. In
        that case give each patch's count of `rows` too, so that no sum depends on the others.
        """

    @abstractmethod
    def joint(self, totals: Floats, weights: Floats, tested: int = 1) -> VarianceEstimate:
        """Give the covariance of ``totals (patch, k)``, with ``weights (patch)``.

        `tested` is the number of combinations that will be tested at once.
        """

    def p_value(self, estimate: Floats, totals: Floats, weights: Floats) -> float:
        """Test that ``estimate (k)``, whose error is the sum of `totals`, has mean zero."""
        return hotelling(estimate, self.joint(totals, weights, estimate.size))[1]


def hotelling(estimate: Floats, spread: VarianceEstimate) -> tuple[float, float]:
    """Give Wald's statistic and its p-value from Hotelling's T², or NaN if that is undefined."""
    sd = np.sqrt(np.diagonal(spread.variance))
    count, left = estimate.size, float(spread.dof) - estimate.size + 1
    if not ((sd > 0).all() and left > 0):
        return np.nan, np.nan
    inverse = np.linalg.pinv(spread.variance / np.outer(sd, sd), 1e-10, hermitian=True)
    statistic = float(estimate / sd @ inverse @ (estimate / sd))
    if np.isinf(left):
        return statistic, float(special.chdtrc(count, statistic))
    return statistic, float(special.fdtrc(count, left, statistic * left / (spread.dof * count)))


def aligned(weights: Floats, totals: Floats) -> Floats:
    """Give `weights` as many axes as `totals`."""
    return np.asarray(weights, np.float64).reshape(
        weights.shape + (1,) * (totals.ndim - weights.ndim)
    )


@dataclass(frozen=True)
class Taper(Robust):
    """Products of patches' sums, weighed by a Bartlett triangle along each axis (Conley 1999)."""

    widths: tuple[float, ...]  # in patches: the distance at which the weight reaches zero
    wraps: tuple[bool, ...]

    def pointwise(
        self, totals: Floats, weights: Floats, rows: Floats | None = None
    ) -> VarianceEstimate:
        """Estimate the variance of each sum separately."""
        return self._with_freedom(self.variances(totals), aligned(weights, totals))

    def joint(self, totals: Floats, weights: Floats, tested: int = 1) -> VarianceEstimate:
        """Give the covariance of the sums."""
        return self._with_freedom(self.covariance(totals), weights)

    def _with_freedom(self, variance: Floats, weights: Floats) -> VarianceEstimate:
        with np.errstate(invalid="ignore", divide="ignore"):
            retained, effective_n = self.retained(weights), self.degrees_of_freedom(weights)
        return VarianceEstimate(
            variance / np.maximum(retained, _LEAST_RETAINED),
            np.maximum(effective_n, 2),
            effective_n,
        )

    def covariance(self, totals: Floats) -> Floats:
        """Estimate the ``(k, k)`` covariance of the sum of all scores from ``(patch, k)``."""
        product = totals.T @ self._spread(totals)
        return (product + product.T) / 2

    def variances(self, totals: Floats) -> Floats:
        """Give the diagonal of `covariance` alone, for totals shaped ``(patch, ...)``."""
        return np.maximum((totals * self._spread(totals)).sum(axis=0), 0.0)

    def degrees_of_freedom(self, counts: Floats) -> Floats:
        """Give Satterthwaite's degrees of freedom from the rows, or weight, in ``(patch, ...)``."""
        return counts.sum(axis=0) ** 2 / (counts * self._spread(counts, 2)).sum(axis=0)

    def retained(self, counts: Floats) -> Floats:
        """Give the share of the variance that is left when the scores must sum to zero.

        Scores made of residuals do; dividing by this removes the bias that follows.
        """
        return 1 - self.variances(counts) / counts.sum(axis=0) ** 2

    def _spread(self, totals: Floats, power: int = 1) -> Floats:
        """Give each patch the tapered sum of the patches around it."""
        spread = np.asarray(totals, np.float64).reshape(*self.shape, -1)
        for axis, (width, wraps) in enumerate(zip(self.widths, self.wraps, strict=True)):
            lags = np.arange(1 - math.ceil(width), math.ceil(width))
            triangle = (1 - np.abs(lags) / width) ** power
            mode = "wrap" if wraps else "constant"
            spread = ndimage.correlate1d(spread, triangle, axis, mode=mode)
        return spread.reshape(totals.shape)

"""The variance of a sum of scores that are correlated in space and time.

Rows are gathered into the patches of a coarse lattice; on a small lattice a patch is one site.
Sums over patches add across chunks, so the cost is linear in the rows and the memory is bounded.
Products of two patches' sums are then tapered by a Bartlett triangle along each axis, which keeps
every covariance positive semi-definite.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.moments import inverse_covariance


@dataclass(frozen=True)
class Taper:
    """A lattice of patches, and how the weight of a pair falls with their distance."""

    shape: tuple[int, ...]
    widths: tuple[float, ...]  # in patches: the distance at which the weight reaches zero
    wraps: tuple[bool, ...]

    @property
    def size(self) -> int:
        """The number of patches."""
        return math.prod(self.shape)

    def totals(self, patches: Ints, scores: Floats) -> Floats:
        """Add ``scores (k, row)`` up to ``(patch, k)``. A row with NaN adds nothing."""
        filled = np.where(np.isnan(scores), 0.0, scores)
        return np.column_stack([np.bincount(patches, each, self.size) for each in filled])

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

    def sandwich(self, normal: Floats, totals: Floats) -> Floats:
        """Give the covariance of least squares coefficients with the `normal` equations' matrix.

        `totals` holds each patch's scores, one for each coefficient, and then its count of rows.
        """
        bread = inverse_covariance(normal)
        meat = self.covariance(totals)[:-1, :-1] / self.retained(totals[:, -1])
        return bread @ meat @ bread

    def _spread(self, totals: Floats, power: int = 1) -> Floats:
        """Give each patch the tapered sum of the patches around it."""
        spread = np.asarray(totals, np.float64).reshape(*self.shape, -1)
        for axis, (width, wraps) in enumerate(zip(self.widths, self.wraps, strict=True)):
            lags = np.arange(1 - math.ceil(width), math.ceil(width))
            triangle = (1 - np.abs(lags) / width) ** power
            mode = "wrap" if wraps else "constant"
            spread = ndimage.correlate1d(spread, triangle, axis, mode=mode)
        return spread.reshape(totals.shape)

"""Tell a trend from correlated errors, when terms are coordinates.

A row's neighbours in such terms are its neighbours in space or time, and share its error.
Cross-validation then picks the narrowest bandwidth, and the residuals lose just the part of the
errors that the estimate keeps. Both faults are read from how the residuals grow with the bandwidth.
"""

from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.local_linear import cross_validation
from xspatialreg.numerics.local_linear.polynomials import LEAST_FREEDOM
from xspatialreg.numerics.robust import VarianceEstimate
from xspatialreg.numerics.sample import Sample, Sums
from xspatialreg.numerics.surfaces.surface import SurfaceFit

_RUNGS = 12
_NARROWEST = 1.6  # times the narrowest candidate, near which a row all but fits itself
_WIDEST = 0.5  # times the spread: what varies more slowly is taken for trend in any case
_LEAST_SPAN = 1.5  # of the widest rung over the narrowest
_STEEPEST = (2.5, 2.0)  # growth that errors explain: at first, and once the bandwidth has doubled
_RISE = 1.05  # of that growth over its least, which shows a trend
_SHARED = 0.9  # cross-validated error over residual variance, below which errors are correlated
_STEP = 1.2  # from a bandwidth to those on either side that show the errors' slow part


class Trend(NamedTuple):
    """A fit, and which of its terms are coordinates."""

    fit: SurfaceFit
    coordinates: Bools

    @property
    def _ladder(self) -> Floats:
        """List ``(rung, term)`` bandwidths: ever wider in the coordinates, the fit's elsewhere."""
        fit = self.fit
        low = _NARROWEST * cross_validation.candidate_widths(fit)[:, 0]
        widest = _WIDEST * fit.survey.spread * fit.settings.kernel.like("gaussian")
        rungs = np.geomspace(low, np.maximum(widest, _LEAST_SPAN * low), _RUNGS)
        return np.where(self.coordinates, rungs, fit.widths)

    def climb(self, sample: Sample) -> Sums:
        """Sum the squared residuals at every rung."""
        return cross_validation.fitted_squares(self.fit, sample, self._ladder)

    def widths(self, sums: Sums, held_out: float) -> Floats:
        """Widen the bandwidths if correlated errors have made the `held_out` error too small."""
        ladder, squares = self._ladder, sums["squares"] / max(sums["rows"], 1)
        rung = valley(np.log(ladder[:, self.coordinates]).mean(axis=1), squares)
        shared = rung > 0 and held_out < _SHARED * squares[rung]
        return np.maximum(self.fit.widths, ladder[rung]) if shared else self.fit.widths

    def step(self, sample: Sample) -> Sums:
        """Sum the squared residuals a step to either side of the fit's bandwidths."""
        ladder, step = self._ladder, _STEP**self.coordinates
        middle = np.clip(self.fit.widths, ladder[0], ladder[-1] * step)
        trials = np.array([middle / step, middle * step])
        return cross_validation.fitted_squares(self.fit, sample, trials)

    def inflated(self, plain: VarianceEstimate, sums: Sums) -> VarianceEstimate:
        """Scale up the variances that independent errors would give.

        The step gives back to the residuals some of the errors' slow part. With independent
        errors it would give back a known share of their variance.
        """
        kernel, rows = self.fit.settings.kernel, max(sums["rows"], 1)
        overlap = (kernel.roughness / kernel.peak) ** self.coordinates.size
        kept = 1 - (2 - overlap) * sums["leverage"] / rows
        narrow, wide = sums["squares"]
        if not (narrow > 0 and kept[1] > kept[0] > 0):
            return plain
        inflation = max((wide / narrow - 1) / (kept[1] / kept[0] - 1), 1.0)
        windows = max(sums["leverage"][0], LEAST_FREEDOM)  # how many fit into the sample
        return VarianceEstimate(
            plain.variance * inflation, np.minimum(plain.dof, windows), plain.effective_n
        )


def valley(log_widths: Floats, squares: Floats) -> int:
    """Find the rung from which the residuals grow by missing the trend.

    Their growth is taken as a power of the bandwidth. Under errors alone that power falls. Bias
    grows as the fourth, and turns the fall into a rise near the bandwidth of least error. A power
    that is high from the start shows a trend at the finest scale.
    """
    growth = np.diff(np.log(np.maximum(squares, 1e-300))) / np.diff(log_widths)
    risen = growth > _RISE * np.minimum.accumulate(growth)
    steep = growth > np.where(log_widths[:-1] < log_widths[0] + np.log(2), *_STEEPEST)
    first = (risen | steep).argmax()
    if risen[first]:
        return int(growth[:first].argmin()) if first else 0
    return 0 if steep[first] else squares.size - 1

"""Kernel windows on a grid of knots, and the smoothers of one term that they define."""

import math
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, compiled
from xspatialreg.numerics.kernels import KERNELS, Kernel
from xspatialreg.numerics.knots import cell_widths

_LEAST_ROWS = 5.0  # in any window
_LEAST_CELLS = 0.55  # Gaussian bandwidths: a window must reach the next knot
_HALF_WIDTH = KERNELS["epanechnikov"].like("gaussian")
_WIDEST = 3.0  # standard deviations of a term: as good as a straight line
_RIDGE = 1e-9  # keeps the slope defined in a window that holds a single value


def rule_of_thumb(kernel: Kernel, n_obs: float) -> float:
    """Give the normal reference bandwidth, in standard deviations of a term."""
    return float(1.06 * n_obs**-0.2 * kernel.like("gaussian"))


def candidates(kernel: Kernel, n_obs: float, knots: Floats, count: int) -> Floats:
    """List the bandwidths to search, in standard deviations of each term."""
    finest = _LEAST_CELLS * np.diff(knots).min()
    return np.geomspace(max(0.2 * n_obs**-0.2, finest), _WIDEST, count) * kernel.like("gaussian")


@compiled
def _radii(knots: Floats, counts: Floats, wanted: float) -> Floats:
    """Give twice the mean distance from each knot to the nearest `wanted` rows."""
    radii = np.empty(knots.size)
    for g in range(knots.size):
        left, right, missing, total = g, g + 1, wanted, 0.0
        while missing > 0 and (left >= 0 or right < knots.size):
            below = knots[g] - knots[left] if left >= 0 else math.inf
            above = knots[right] - knots[g] if right < knots.size else math.inf
            taken = min(counts[left if below <= above else right], missing)
            total += taken * min(below, above)
            missing -= taken
            left, right = (left - 1, right) if below <= above else (left, right + 1)
        radii[g] = 2 * total / (wanted - missing)
    return radii


class Smoother(NamedTuple):
    """Matrices that take the binned sums of a response to values at the knots."""

    curve: Floats  # the local polynomial estimate
    fitted: Floats  # that estimate averaged over each row's window: what backfitting subtracts


class Windows:
    """The windows of one term. A sparse one is widened until it holds a few rows."""

    def __init__(self, kernel: Kernel, knots: Floats, counts: Floats) -> None:
        self.kernel, self.knots, self.counts = kernel, knots, counts
        gaps = np.diff(knots)
        cells = np.maximum(np.append(gaps, 0), np.insert(gaps, 0, 0))
        needed = np.maximum(_radii(knots, counts, _LEAST_ROWS) / _HALF_WIDTH, _LEAST_CELLS * cells)
        self._least = needed * kernel.like("gaussian")
        self._areas = cell_widths(knots)

    def at(self, bandwidth: float) -> tuple[Floats, Floats, Floats]:
        """Give weights and offsets in bandwidths, both ``(window, knot)``, and the bandwidths."""
        widths = np.maximum(bandwidth, self._least)
        offsets = (self.knots - self.knots[:, None]) / widths[:, None]
        return self.kernel(offsets), offsets, widths

    def smoother(self, bandwidth: float, degree: int) -> Smoother:
        """Make the local constant or local linear smoother of smooth backfitting.

        Each row's kernel is scaled to integrate to one over the grid, so that two-dimensional
        density estimates integrate to the one-dimensional ones.
        """
        weights, offsets, widths = self.at(bandwidth)
        weights *= (self._areas / widths)[:, None]
        weights /= weights.sum(axis=0)
        mass = (weights @ self.counts)[:, None]
        level = weights / mass
        if degree == 0:
            return Smoother(level, weights.T @ level)
        centre = ((level * offsets) @ self.counts)[:, None]
        offsets -= centre
        tilted = weights * offsets
        ridge = _RIDGE * mass / max(bandwidth, 1.0) ** 2
        slope = tilted / (((tilted * offsets) @ self.counts)[:, None] + ridge)
        return Smoother(level - centre * slope, weights.T @ level + tilted.T @ slope)

"""Kernel windows on a grid of knots, and the smoothers of one term that they define."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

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
    """Matrices ``(..., knot, knot)`` that take the binned sums of a response to the knots."""

    curve: Floats  # the local polynomial estimate
    fitted: Floats  # that estimate averaged over each row's window: what backfitting subtracts


@dataclass(frozen=True)
class Windows:
    """The windows of some terms, or of one. A sparse one is widened until it holds a few rows.

    Distance is measured between `positions`. Local lines are straight in the `knots`, which differ
    from the positions if the term was stretched. All arrays are ``(..., knot)``.
    """

    kernel: Kernel
    positions: Floats
    knots: Floats
    counts: Floats
    least: Floats  # bandwidth

    @classmethod
    def of(cls, kernel: Kernel, positions: Floats, knots: Floats, counts: Floats) -> "Windows":
        """Lay out the windows of ``(term, knot)`` grids."""
        radii = np.array([_radii(*own, _LEAST_ROWS) for own in zip(positions, counts, strict=True)])
        gaps, cells = np.diff(positions), np.zeros(knots.shape)
        cells[:, 1:] = gaps
        cells[:, :-1] = np.maximum(cells[:, :-1], gaps)
        needed = np.maximum(radii / _HALF_WIDTH, _LEAST_CELLS * cells)
        return cls(kernel, positions, knots, counts, needed * kernel.like("gaussian"))

    def __getitem__(self, j: int | list[int]) -> "Windows":
        return Windows(self.kernel, self.positions[j], self.knots[j], self.counts[j], self.least[j])

    @cached_property
    def stretch(self) -> Floats:
        """The length, in the term's own scale, of a unit of position."""
        return cell_widths(self.knots) / cell_widths(self.positions)

    def at(self, bandwidths: Floats | float) -> tuple[Floats, Floats]:
        """Give weights and offsets in bandwidths, both ``(..., window, knot)``."""
        scales = 1 / self._widths(bandwidths)
        offsets = _apart(self.knots) / self.stretch[..., None] * scales
        return self.kernel(_apart(self.positions) * scales), offsets

    def curve(self, bandwidths: Floats | float, degree: int) -> Floats:
        """Give the `curve` of `smoother` alone."""
        return self._local(bandwidths, degree)[0]

    def smoother(self, bandwidths: Floats | float, degree: int) -> Smoother:
        """Make the local constant or local linear smoother of smooth backfitting."""
        curve, *products = self._local(bandwidths, degree)
        first, *more = (spread.swapaxes(-1, -2) @ read for spread, read in products)
        return Smoother(curve, sum(more, first))

    def _widths(self, bandwidths: Floats | float) -> Floats:
        widths: Floats = np.maximum(np.asarray(bandwidths)[..., None], self.least)[..., None]
        return widths

    def _local(self, bandwidths: Floats | float, degree: int) -> tuple[Any, ...]:
        """Give the curve's matrix, then the weights and the estimate of the level and the slope.

        Each row's kernel is scaled to integrate to one over the grid, so that two-dimensional
        density estimates integrate to the one-dimensional ones.
        """
        (weights, offsets), counts = self.at(bandwidths), self.counts[..., None]
        weights *= cell_widths(self.positions)[..., None] / self._widths(bandwidths)
        weights /= weights.sum(axis=-2, keepdims=True)
        mass = weights @ counts
        level = weights / mass
        if degree == 0:
            return level, (weights, level)
        centre = (level * offsets) @ counts
        offsets -= centre
        tilted = weights * offsets
        ridge = _RIDGE * mass / np.maximum(bandwidths, 1.0)[..., None, None] ** 2
        slope = tilted / ((tilted * offsets) @ counts + ridge)
        return level - centre * slope, (weights, level), (tilted, slope)


def _apart(points: Floats) -> Floats:
    return points[..., None, :] - points[..., None]

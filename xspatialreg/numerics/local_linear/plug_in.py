"""The direct plug-in bandwidth for one term (Ruppert, Sheather and Wand 1995).

The best bandwidth depends on the errors' variance and on the mean square of the second derivative.
Quartics fitted in blocks give rough values, which set the bandwidths of better estimates of both.
Everything is read from the moments in narrow cells. Bandwidths here are Gaussian.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyvander

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.kernels import KERNELS
from xspatialreg.numerics.local_linear.polynomials import Polynomials
from xspatialreg.numerics.surfaces.cells import Cells
from xspatialreg.numerics.surfaces.sums import Window
from xspatialreg.numerics.surfaces.surface import Survey

DEGREE = 3  # of the local fit that gives the second derivative

_CELLS = 200
_MOST_BLOCKS, _LEAST_IN_BLOCK = 5, 20
_QUARTIC = np.arange(5)
_QUANTILES = (np.arange(48) + 0.5) / 48  # of the term, over which local estimates are averaged
_MARGIN = 0.05  # of the range at each end, where the second derivative is too noisy to use
_ROOT_PI = math.sqrt(math.pi)
_VARIANCE_CONSTANT = (4 * (0.5 + 2 * 2**0.5 - 4 / 3 * 3**0.5) / (2**0.5 * _ROOT_PI)) ** (1 / 9)


def cells_of(survey: Survey) -> Cells:
    """Cut up the term's range without its far tails. Rows tied at either end stay in."""
    step = max(survey.high[0] - survey.low[0], 1e-9) / (_CELLS - 1)
    return Cells(float(survey.low[0] - step / 2), float(step), _CELLS)


def plug_in_width(cells: Cells, moments: Floats, narrowest: float) -> float:
    """Apply the rule, with no bandwidth under `narrowest`. A straight line gives infinity."""
    rule = _Rule(cells, moments, max(narrowest, cells.step))
    variance, mixed = rule.from_blocks()
    constant = (3 / 8 if mixed < 0 else 15 / 16) / _ROOT_PI
    curvature = rule.curvature((constant * variance * rule.per_row / abs(mixed)) ** (1 / 7))
    pilot = _VARIANCE_CONSTANT * (variance**2 * rule.span / (curvature * rule.rows) ** 2) ** (1 / 9)
    width = (rule.variance(pilot) * rule.per_row / (2 * _ROOT_PI * curvature)) ** 0.2
    return float(width) if width >= 0 else math.inf


class _Rule(NamedTuple):
    cells: Cells
    moments: Floats
    narrowest: float

    @property
    def rows(self) -> np.float64:
        return np.float64(self.moments[:, 0].sum())

    @property
    def span(self) -> float:
        return self.cells.step * self.cells.size

    @property
    def per_row(self) -> np.float64:
        return self.span / self.rows

    def from_blocks(self) -> tuple[np.float64, np.float64]:
        """Give the errors' variance, and the mean product of the second and fourth derivatives.

        Mallows's criterion chooses the number of blocks.
        """
        most = int(np.clip(self.rows // _LEAST_IN_BLOCK, 1, _MOST_BLOCKS))
        blocks = np.arange(1, most + 1)
        squares, mixed = self._quartics(blocks)
        variances = np.maximum(squares, 0) / np.maximum(self.rows - _QUARTIC.size * blocks, 1)
        best = np.argmin(squares + 2 * _QUARTIC.size * blocks * variances[-1])
        return variances[best], mixed[best] / self.rows

    def _quartics(self, blocks: Ints) -> tuple[Floats, Floats]:
        """Fit the cells' means in each number of `blocks` of equal counts.

        Gives, for each, the sum of the squared errors and that of the derivatives' products.
        """
        held = self.moments[:, 0] > 0
        counts, offsets, totals, squares = self.moments[held][:, [0, 1, 2 * DEGREE + 1, -1]].T
        cut, block = np.nonzero(np.arange(blocks[-1]) < blocks[:, None])  # every cut's blocks
        ranks = (np.cumsum(counts) - counts / 2) / self.rows
        members = (np.floor(ranks * blocks[cut, None]) == block[:, None]) * counts
        shares = members / np.maximum(members.sum(axis=1, keepdims=True), 1)
        x = self.cells.centres[held] + offsets / counts
        x = x - (shares @ x)[:, None]
        sd = np.maximum(np.sqrt((shares * x**2).sum(axis=1)), self.cells.step)
        basis = polyvander(x / sd[:, None], _QUARTIC[-1])  # (block, cell, power)
        weighted = basis.mT * members[:, None]
        right = weighted @ (totals / counts)
        ridge = 1e-9 * np.eye(_QUARTIC.size)
        fitted = np.linalg.solve(weighted @ basis + ridge, right[..., None])[..., 0]
        second = (fitted[:, 2:] * weighted[:, :3].sum(axis=2)) @ [2, 6, 12] / sd**2
        explained, fourth = (fitted * right).sum(axis=1), 24 * fitted[:, 4] / sd**4
        mixed = np.bincount(cut, second * fourth).astype(np.float64)
        return squares.sum() - np.bincount(cut, explained), mixed

    def curvature(self, width: float) -> np.float64:
        """Give the mean square of the second derivative, from local cubics."""
        points, width = self._points(), self._usable(width)
        inner = abs((points - self.cells.low) / self.span - 0.5) <= 0.5 - _MARGIN
        second = 2 * self._fit(points[inner], width, DEGREE).coefficients[:, 2] / width**2
        return np.float64(np.nansum(second**2) / points.size)

    def variance(self, width: float) -> np.float64:
        """Give the errors' mean variance about local lines."""
        lines = self._fit(self._points(), self._usable(width), 1)
        known = np.isfinite(lines.variance)
        return np.float64(lines.variance[known].sum()) / known.sum()

    def _usable(self, width: float) -> float:
        return float(np.fmax(np.fmin(width, self.span), self.narrowest))

    def _points(self) -> Floats:
        cells = np.searchsorted(np.cumsum(self.moments[:, 0]), _QUANTILES * self.rows)
        return self.cells.centres[cells]

    def _fit(self, points: Floats, width: float, degree: int) -> Polynomials:
        window = Window.of(KERNELS["gaussian"], width)
        sums = self.cells.products(window, points, width, self.moments)
        return Polynomials.solve(*sums, degree + 1, 1)

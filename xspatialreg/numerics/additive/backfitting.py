"""Smooth backfitting (Lu, Lundervold, Tjøstheim and Yao 2007) on binned sums.

The backfitting equations (2.11) are linear, and are solved directly: iteration would crawl on
correlated neighbours. The inverse that this gives also yields each row's leverage, for
cross-validation, and the exact law of the wild bootstrap.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.curves import binning
from xspatialreg.numerics.curves.base import CurveFit, Smoothing
from xspatialreg.numerics.curves.windows import Smoother
from xspatialreg.numerics.sample import Sample, Scales, Sums
from xspatialreg.numerics.status import Status

CANDIDATES = 12

_TOLERANCE = 1e-6  # standard deviations of the response
_DAMPING = 1 - 1e-11  # splits evenly what two discrete terms could both explain


def block_product(blocks: Sequence[Floats] | Floats, matrix: Floats) -> Floats:
    """Multiply `matrix` from the left by a block diagonal matrix."""
    stacked = np.asarray(blocks)
    product: Floats = (stacked @ matrix.reshape(*stacked.shape[:2], -1)).reshape(matrix.shape)
    return product


def coupling_of(products: Floats, counts: Floats) -> Floats:
    """Make the matrix that takes fitted curves to what they remove from each other's sums.

    The last addition holds each curve to mean zero, without which the equations are singular.
    """
    coupling = products - np.diag(counts.ravel())
    for j, weights in enumerate(counts):
        own = slice(j * weights.size, (j + 1) * weights.size)
        coupling[own, own] += np.outer(weights, weights) / weights.sum()
    return coupling


def equations(coupling: Floats, smoother: Smoother) -> Floats:
    """Make the matrix that takes each term's partial residuals to the sums of the response."""
    transposed = block_product(_DAMPING * smoother.fitted, coupling)
    transposed.flat[:: len(transposed) + 1] += 1
    return transposed.T


def partial_residuals(coupling: Floats, smoother: Smoother) -> Floats:
    """Solve the equations: map the sums of a centred response to each term's partial residuals."""
    return np.asarray(np.linalg.inv(equations(coupling, smoother)), np.float64)


def curve_operator(solution: Floats, smoother: Smoother, counts: Floats) -> Floats:
    """Map the binned sums of any response to its centred components, given `partial_residuals`."""
    operator = block_product(binning.centred(smoother.curve, counts), solution)
    return block_product(binning.centring(counts), np.ascontiguousarray(operator.T)).T


@dataclass(frozen=True)
class AdditiveSettings(Smoothing):
    """The arguments of an additive fit."""

    degree: int
    bias_correction: bool
    robust: bool  # or else the intervals are as printed
    folds: int  # blocks that the search holds out in turn; with 0, it holds out single rows


class Backfitting(CurveFit):
    """The additive fit to one sample, pass by pass."""

    settings: AdditiveSettings

    def __init__(self, settings: AdditiveSettings, scales: Scales) -> None:
        super().__init__(settings, scales, len(scales.term_sd), CANDIDATES)

    def bin(self, sample: Sample) -> Sums:
        """Sum the histograms of all pairs of terms, and the response along each term."""
        places, weights = self.places(sample), weights_of(sample)
        return {"gram": binning.gram(places, self.settings.points, sample.y[None], weights)}

    def solve(self, sums: Sums) -> None:
        """Fit at the given bandwidths."""
        self._take(sums["gram"])
        self._fit()

    def take_variance(self, sums: Sums) -> None:
        """Keep the variance of the residuals."""
        self.variance = sums["squares"] / self.total * self.scales.n_obs / (self.scales.n_obs - 1)

    def results(self) -> dict[str, Any]:
        """Give the fit in the data's units."""
        converged = self._change < _TOLERANCE
        return super().results() | {
            "intercept": self.scales.response_mean + self.scales.response_sd * self.mean,
            "converged": converged,
            "backfitting_error": self._change,
            "status": Status.FITTED if converged else Status.NOT_CONVERGED,
        }

    def _take(self, products: Floats) -> None:
        self._products = products[:-1, :-1]
        self.counts = binning.counts_of(products, *self.knots.shape)
        self.total = float(self.counts[0].sum())
        self.mean = products[: self.settings.points, -1].sum() / self.total
        self.response = products[:-1, -1] - self.mean * self.counts.ravel()
        self._coupling = coupling_of(self._products, self.counts)
        self._windows = self.windows()

    def _smoother(self, bandwidths: Floats | float) -> Smoother:
        return self._windows.smoother(bandwidths, self.settings.degree)

    def _operator(self, solution: Floats, smoother: Smoother) -> Floats:
        operator = curve_operator(solution, smoother, self.counts)
        return self._corrected(operator) if self.settings.bias_correction else operator

    def _corrected(self, operator: Floats) -> Floats:
        """Add the fit to the residuals, which takes away the bootstrap's estimate of the bias."""
        return 2 * operator - operator @ self._products @ operator

    def _fit(self) -> None:
        smoother = self._smoother(self.bandwidths)
        solution = partial_residuals(self._coupling, smoother)
        self.operator = self._operator(solution, smoother)
        self.curves = (self.operator @ self.response).reshape(self.knots.shape)
        traces = (self.operator * self._products).sum(axis=1).reshape(self.knots.shape)
        self._leverage = traces / np.maximum(self.counts, 1e-9)
        self.dof = 1 + float(traces.sum())
        # How far one more cycle of (2.12) would move the solution.
        fitted = block_product(smoother.fitted, solution @ self.response)
        change = block_product(smoother.fitted, self.response - self._coupling @ fitted) - fitted
        self._change = float(np.sqrt(self.counts.ravel() @ change**2 / self.total))


def weights_of(sample: Sample) -> Floats:
    """Give the weights of the rows: ones, unless the sites are irregular."""
    weights: Floats = sample.marks.get("weight", np.ones(sample.y.size))
    return weights

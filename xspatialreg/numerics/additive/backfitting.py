"""Smooth backfitting (Lu, Lundervold, Tjøstheim and Yao 2007) on binned sums.

The backfitting equations (2.11) are linear, and are solved directly: iteration would crawl on
correlated neighbours. The inverse that this gives also yields each row's leverage, for
cross-validation, and the exact law of the wild bootstrap.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from xspatialreg.numerics.compiled import Floats, compiled
from xspatialreg.numerics.curves import binning
from xspatialreg.numerics.curves.base import LEAST_SLACK, CurveFit, Smoothing, unshrunk
from xspatialreg.numerics.curves.windows import Smoother, Windows
from xspatialreg.numerics.quadratic import square_root
from xspatialreg.numerics.sample import Pass, Sample, Scales, Sums
from xspatialreg.numerics.status import Status

CANDIDATES = 12

_TOLERANCE = 1e-6  # standard deviations of the response
_DAMPING = 1 - 1e-11  # splits evenly what two discrete terms could both explain


def block_product(blocks: Sequence[Floats], matrix: Floats) -> Floats:
    """Multiply `matrix` from the left by a block diagonal matrix."""
    stacked = np.asarray(blocks)
    product: Floats = (stacked @ matrix.reshape(*stacked.shape[:2], -1)).reshape(matrix.shape)
    return product


def coupling_of(products: Floats, counts: Floats) -> Floats:
    """Make the matrix that takes fitted curves to what they remove from each other's sums.

    The last addition holds each curve to mean zero, without which the equations are singular.
    """
    coupling = products - np.diag(counts.ravel())
    for j, each in enumerate(counts):
        own = slice(j * each.size, (j + 1) * each.size)
        coupling[own, own] += np.outer(each, each) / each.sum()
    return coupling


def equations(coupling: Floats, smoothers: Sequence[Smoother]) -> Floats:
    """Make the matrix that takes each term's partial residuals to the sums of the response."""
    transposed = block_product([_DAMPING * each.fitted for each in smoothers], coupling)
    transposed[np.diag_indices_from(transposed)] += 1
    return transposed.T


def partial_residuals(coupling: Floats, smoothers: Sequence[Smoother]) -> Floats:
    """Solve the equations: map the sums of a centred response to each term's partial residuals."""
    return np.asarray(np.linalg.inv(equations(coupling, smoothers)), np.float64)


def curve_operator(solution: Floats, smoothers: Sequence[Smoother], counts: Floats) -> Floats:
    """Map the binned sums of any response to its centred components, given `partial_residuals`."""
    centrings = [binning.centring(each) for each in counts]
    readers = [centre @ each.curve for centre, each in zip(centrings, smoothers, strict=True)]
    operator = block_product(readers, solution)
    return block_product(centrings, np.ascontiguousarray(operator.T)).T


@compiled
def leave_one_out(
    places: Floats, y: Floats, weights: Floats, curves: Floats, pairs: Floats, total: float
) -> Floats:
    """Sum the squared leave-one-out residuals of centred `y` for every candidate bandwidth.

    ``curves`` is ``(knot, candidate)``, and ``pairs (knot, knot, candidate)`` holds the operator
    folded into its upper triangle. Candidates come last, so that the inner loops vectorise.
    """
    size, count = 2 * places.shape[0], curves.shape[0] // places.shape[0]
    index, value = np.empty(size, np.int64), np.empty(size)
    fitted, leverage, scores = np.empty(CANDIDATES), np.empty(CANDIDATES), np.zeros(CANDIDATES)
    for i in range(y.size):
        binning.hats(places, i, count, index, value)
        for c in range(CANDIDATES):
            fitted[c], leverage[c] = 0.0, 1.0 / total
        for a in range(size):
            first, share = index[a], value[a]
            for c in range(CANDIDATES):
                fitted[c] += share * curves[first, c]
            for b in range(a, size):
                second, both = index[b], share * value[b]
                for c in range(CANDIDATES):
                    leverage[c] += both * pairs[first, second, c]
        for c in range(CANDIDATES):
            error = (y[i] - fitted[c]) / max(1.0 - weights[i] * leverage[c], LEAST_SLACK)
            scores[c] += weights[i] * error * error
    return scores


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

    @classmethod
    def passes(cls, settings: AdditiveSettings) -> list[Pass]:
        """List the readings of the data."""
        last = Pass(cls.residuals, cls.bootstrap)
        if settings.bandwidths is not None:
            return [Pass(cls.bin, cls.solve), last]
        if settings.folds:
            return [Pass(cls.bin_folds, cls.choose_by_folds), last]
        return [Pass(cls.bin, cls.try_all), Pass(cls.cross_validate, cls.choose), last]

    def bin(self, sample: Sample) -> Sums:
        """Sum the histograms of all pairs of terms, and the response along each term."""
        places, weights = self.places(sample), weights_of(sample)
        return {"gram": binning.gram(places, self.settings.points, sample.y[None], weights)}

    def solve(self, sums: Sums) -> None:
        """Fit at the given bandwidths."""
        self._take(sums["gram"])
        self._fit()

    def try_all(self, sums: Sums) -> None:
        """Fit at every candidate bandwidth."""
        self._take(sums["gram"])
        size = self.response.size
        self._curves, self._pairs = np.empty((size, CANDIDATES)), np.empty((size, size, CANDIDATES))
        for c, bandwidth in enumerate(self.candidates):
            smoothers = self._smoothers(np.full(self.terms, bandwidth))
            operator = self._operator(partial_residuals(self._coupling, smoothers), smoothers)
            self._curves[:, c] = operator @ self.response
            self._pairs[..., c] = operator + operator.T - np.diag(np.diagonal(operator))

    def cross_validate(self, sample: Sample) -> Sums:
        """Sum the criterion (2.13), from leverages instead of a refit for each row."""
        rows = self.places(sample), sample.y - self.mean, weights_of(sample)
        return {"scores": leave_one_out(*rows, self._curves, self._pairs, self.total)}

    def choose(self, sums: Sums) -> None:
        """Fit at the best bandwidth."""
        self.settle(sums["scores"] / self.total)
        del self._curves, self._pairs
        self._fit()

    def bin_folds(self, sample: Sample) -> Sums:
        """Sum as `bin` does, apart for each fold."""
        places, weights, count = self.places(sample), weights_of(sample), self.settings.points
        folds = (np.flatnonzero(sample.marks["fold"] == k) for k in range(self.settings.folds))
        grams = [
            binning.gram(places.take(rows, axis=1), count, sample.y[None, rows], weights[rows])
            for rows in folds
        ]
        return {"grams": np.array(grams)}

    def choose_by_folds(self, sums: Sums) -> None:
        """Fit at the bandwidth with which each fold is best predicted from the others."""
        grams, count = sums["grams"], self.settings.points
        sizes = grams[:, :count, :count].sum(axis=(1, 2))
        usable = np.flatnonzero((sizes > 0) & (sizes.sum() - sizes > 2 * (self.terms + 1)))
        squares = [self._held_out(np.delete(grams, k, 0).sum(axis=0), grams[k]) for k in usable]
        unknown = np.full(CANDIDATES, np.nan)
        self.settle(np.sum(squares, axis=0) / sizes[usable].sum() if squares else unknown)
        self.solve({"gram": grams.sum(axis=0)})

    def _held_out(self, training: Floats, held: Floats) -> Floats:
        """Sum the squared errors on the rows `held` of each candidate's fit to `training`."""
        trial, squares = copy.copy(self), []
        trial._take(training)
        for bandwidth in self.candidates:
            error = np.append(-trial._curves_at(bandwidth), 1.0)
            error[: self.settings.points] -= trial.mean  # a term's hats add to one
            squares.append(error @ held @ error)
        return np.array(squares)

    def _curves_at(self, bandwidth: float) -> Floats:
        """Give curves whose sum has mean zero, without the cost of an inverse."""
        smoothers = self._smoothers(np.full(self.terms, bandwidth))
        factors = linalg.lu_factor(equations(self._coupling, smoothers))
        curves = np.zeros(self.response.size)
        for _ in range(1 + self.settings.bias_correction):
            left = linalg.lu_solve(factors, self.response - self._products @ curves)
            curves += block_product([each.curve for each in smoothers], left)
            curves[: self.settings.points] -= self.counts.ravel() @ curves / self.total
        return curves

    def residuals(self, sample: Sample) -> Sums:
        """Sum the squared residuals, and what the covariance of a replicate's binned sums needs."""
        places, weights = self.places(sample), weights_of(sample)
        errors = sample.y - self.mean - binning.sum_curves(places, self.curves)
        sums = {"squares": weights @ errors**2}
        scores, count = weights * errors, self.settings.points
        if self.settings.robust:
            scores = unshrunk(scores, weights * binning.sum_curves(places, self._leverage))
            patches, size = sample.marks["patch"], self.settings.taper.size
            sums["patches"] = binning.sums_by_label(places, count, scores, patches, size)
            sums["patch_weights"] = np.bincount(patches, weights, size)
        return sums | {"noise": binning.gram(places, count, sample.x[:0], scores**2)}

    def bootstrap(self, sums: Sums) -> None:
        """Form the bias-corrected intervals (3.14), as printed or in their robust form.

        With normal multipliers the binned sums of a replicate are themselves normal, so they are
        drawn directly. With no replicates asked for, their mean and variance are used as they are.
        """
        self.take_variance(sums)
        corrected = self._corrected(self.operator)
        if self.settings.robust:
            # The correction is as noisy as the curve, and the rows are not independent.
            shift, sd = self._replicated(corrected @ sums["noise"] @ corrected.T)
            sd = np.maximum(sd, self._replicated(self.dependent_covariance(sums, corrected))[1])
        else:
            shift, sd = self._replicated(self.operator @ sums["noise"] @ self.operator.T)
        centre = (corrected @ self.response - shift).reshape(self.curves.shape)
        self.set_intervals(centre, sd.reshape(self.curves.shape), self.settings.robust)

    def take_variance(self, sums: Sums) -> None:
        """Keep the variance of the residuals."""
        self.variance = sums["squares"] / self.total * self.scales.n_obs / (self.scales.n_obs - 1)

    def dependent_covariance(self, sums: Sums, mapping: Floats) -> Floats:
        """Give the covariance of ``mapping @ binned sums`` under correlated multipliers."""
        taper = self.settings.taper
        return taper.covariance(sums["patches"] @ mapping.T) / taper.retained(sums["patch_weights"])

    def _replicated(self, covariance: Floats) -> tuple[Floats | float, Floats]:
        """Give the mean and the standard deviation of the replicates' noise."""
        if not self.settings.n_boot:
            return 0.0, np.sqrt(np.abs(np.diagonal(covariance)))
        draws = self.generator().standard_normal((self.settings.n_boot, len(covariance)))
        replicates = draws @ square_root(covariance)
        return replicates.mean(axis=0), replicates.std(axis=0, ddof=1)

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
        kernel = self.settings.kernel
        self._windows = [
            Windows(kernel, *each) for each in zip(self.knots, self.counts, strict=True)
        ]

    def _smoothers(self, bandwidths: Floats) -> list[Smoother]:
        pairs = zip(self._windows, bandwidths, strict=True)
        return [windows.smoother(width, self.settings.degree) for windows, width in pairs]

    def _operator(self, solution: Floats, smoothers: Sequence[Smoother]) -> Floats:
        operator = curve_operator(solution, smoothers, self.counts)
        return self._corrected(operator) if self.settings.bias_correction else operator

    def _corrected(self, operator: Floats) -> Floats:
        """Add the fit to the residuals, which takes away the bootstrap's estimate of the bias."""
        return 2 * operator - operator @ self._products @ operator

    def _fit(self) -> None:
        smoothers = self._smoothers(self.bandwidths)
        solution = partial_residuals(self._coupling, smoothers)
        self.operator = self._operator(solution, smoothers)
        self.curves = (self.operator @ self.response).reshape(self.knots.shape)
        traces = (self.operator * self._products).sum(axis=1).reshape(self.knots.shape)
        self._leverage = traces / np.maximum(self.counts, 1e-9)
        self.freedom = 1 + float(traces.sum())
        # How far one more cycle of (2.12) would move the solution.
        blocks = [each.fitted for each in smoothers]
        fitted = block_product(blocks, solution @ self.response)
        change = block_product(blocks, self.response - self._coupling @ fitted) - fitted
        self._change = float(np.sqrt(self.counts.ravel() @ change**2 / self.total))


def weights_of(sample: Sample) -> Floats:
    """Give the weights of the rows: ones, unless the sites are irregular."""
    weights: Floats = sample.marks.get("weight", np.ones(sample.y.size))
    return weights

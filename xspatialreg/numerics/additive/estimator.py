"""The additive fit from start to finish: its search for bandwidths, and its intervals."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from xspatialreg.numerics.additive.backfitting import (
    CANDIDATES,
    AdditiveSettings,
    Backfitting,
    block_product,
    equations,
    partial_residuals,
    weights_of,
)
from xspatialreg.numerics.compiled import Floats, compiled
from xspatialreg.numerics.curves import binning
from xspatialreg.numerics.curves.base import LEAST_SLACK, unshrunk
from xspatialreg.numerics.curves.selection import BlockSearch, Modes
from xspatialreg.numerics.curves.windows import rule_of_thumb
from xspatialreg.numerics.quadratic import square_root
from xspatialreg.numerics.sample import Pass, Sample, Sums, picked_terms

_PILOT_ROWS = 8192  # from which a term's scale is chosen
_WIDEST_CORRECTION = 2.0  # rules of thumb
_ON_THE_GRID = ("covariate", "covariate_density", "component", "component_lower", "component_upper")


@dataclass(frozen=True)
class Settings(AdditiveSettings):
    """The arguments of an additive fit, with those of its search."""

    by_term: bool  # whether the search gives each term a bandwidth of its own
    refine: bool  # whether the results have a further point between each two knots
    sample_size: int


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


class Additive(Backfitting):
    """The additive fit to one sample, pass by pass."""

    settings: Settings

    @classmethod
    def passes(cls, settings: Settings) -> list[Pass]:
        """List the passes over the data."""
        last = Pass(cls.residuals, cls.bootstrap)
        if settings.bandwidths is not None:
            return [Pass(cls.bin, cls.solve), last]
        choose = cls.choose_by_term if settings.by_term else cls.choose_by_folds
        by_rows = [Pass(cls.bin, cls.try_all), Pass(cls.cross_validate, cls.choose)]
        search = [Pass(cls.bin_folds, choose)] if settings.folds else by_rows
        return [Pass(cls.pilot, cls.choose_scales), *search, last]

    def pilot(self, sample: Sample) -> Sums:
        """Collect a bounded number of rows."""
        return sample.picked(self.settings.sample_size, _PILOT_ROWS)

    def choose_scales(self, sums: Sums) -> None:
        """Stretch the terms that are skewed."""
        x = picked_terms(sums)
        self.stretch(x)
        self.fence(x)

    def try_all(self, sums: Sums) -> None:
        """Fit at every candidate bandwidth."""
        self._take(sums["gram"])
        size = self.response.size
        self._curves, self._pairs = np.empty((size, CANDIDATES)), np.empty((size, size, CANDIDATES))
        for c, bandwidth in enumerate(self.candidates):
            smoother = self._smoother(bandwidth)
            operator = self._operator(partial_residuals(self._coupling, smoother), smoother)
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
        """Sum as `bin` does, separately for each fold."""
        rows = sample, sample.y[None], weights_of(sample)
        return {"grams": self.fold_grams(*rows, self.settings.folds)}

    def choose_by_term(self, sums: Sums) -> None:
        """Fit at each term's best bandwidth, found from the best that they could share."""
        self._take(sums["grams"].sum(axis=0))
        smoothing = self.settings.degree, self.settings.bias_correction
        modes = Modes.of(self._windows, self.candidates, *smoothing)
        self.settle_terms(*BlockSearch(sums["grams"], modes).by_term(self.candidates))
        self._fit()

    def choose_by_folds(self, sums: Sums) -> None:
        """Fit at the bandwidth with which each fold is best predicted from the others."""
        grams, count = sums["grams"], self.settings.points
        sizes = grams[:, :count, :count].sum(axis=(1, 2))
        usable = np.flatnonzero((sizes > 0) & (sizes.sum() - sizes > 2 * (self.terms + 1)))
        usable = usable[usable < self.settings.folds]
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
        smoother = self._smoother(bandwidth)
        factors = linalg.lu_factor(equations(self._coupling, smoother))
        curves = np.zeros(self.response.size)
        for _ in range(1 + self.settings.bias_correction):
            left = linalg.lu_solve(factors, self.response - self._products @ curves)
            curves += block_product(smoother.curve, left)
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
            patches = sample.marks["patch"], self.settings.dependence.size
            sums["patch_rows"] = np.bincount(patches[0], weights**2, patches[1])
            sums["patches"] = binning.sums_by_label(places, count, scores, *patches)
            sums["patch_counts"] = binning.sums_by_label(places, count, weights**2, *patches)
        return sums | {"noise": binning.gram(places, count, sample.x[:0], scores**2)}

    def bootstrap(self, sums: Sums) -> None:
        """Form the bias-corrected intervals (3.14), as printed or in their robust form.

        With normal multipliers the binned sums of a replicate are themselves normal, so they are
        drawn directly. With no replicates asked for, their mean and variance are used as they are.
        """
        self.take_variance(sums)
        shape, robust = self.curves.shape, self.settings.robust
        corrected = self._corrected_again() if robust else self._corrected(self.operator)
        # The correction is as noisy as the curve, and the rows are not independent.
        shift, sd = self._replicated(corrected if robust else self.operator, sums["noise"])
        margin = self.quantile * sd.reshape(shape)
        if robust:
            totals = (sums["patches"] @ corrected.T).reshape(-1, *shape)
            weights = (sums["patch_counts"] @ np.square(corrected.T)).reshape(-1, *shape)
            margin = np.maximum(margin, self.dependent_margin(totals, weights, sums["patch_rows"]))
        self.set_intervals((corrected @ self.response - shift).reshape(shape), margin, robust)

    def results(self) -> dict[str, Any]:
        """Give the fit in the data's units, at the usual number of points."""
        results = super().results()
        finer = _ON_THE_GRID if self.settings.refine else ()
        return results | {name: binning.refined(results[name]) for name in finer}

    def _corrected_again(self) -> Floats:
        """Add each term's smooth of the residuals, narrow enough to show a bend that was missed.

        Otherwise a curve that the search made straight would get the interval of a line.
        """
        operator = self.operator
        if not self.settings.bias_correction:
            return self._corrected(operator)
        widest = _WIDEST_CORRECTION * rule_of_thumb(self.settings.kernel, self.scales.n_obs)
        narrow = self._windows.curve(np.minimum(self.bandwidths, widest), self.settings.degree)
        readers = binning.centred(narrow, self.counts) @ binning.centring(self.counts).swapaxes(
            1, 2
        )
        left = np.eye(len(operator)) - self._products @ operator
        return operator + block_product(readers, left)

    def _replicated(self, operator: Floats, noise: Floats) -> tuple[Floats | float, Floats]:
        """Give the mean and the standard deviation of the replicates' noise."""
        if not self.settings.n_boot:
            return 0.0, np.sqrt(np.abs(np.einsum("ab,ab->a", operator @ noise, operator)))
        draws = self.generator().standard_normal((self.settings.n_boot, len(noise)))
        replicates = draws @ square_root(operator @ noise @ operator.T)
        return replicates.mean(axis=0), replicates.std(axis=0, ddof=1)

"""What every fit made of one curve per term keeps: a grid, bandwidths, curves and intervals."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from xspatialreg.numerics import search
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.curves import binning
from xspatialreg.numerics.curves.stretching import Grids, fences
from xspatialreg.numerics.curves.windows import Windows, candidates
from xspatialreg.numerics.kernels import Kernel
from xspatialreg.numerics.knots import cell_widths, knots_between, locate
from xspatialreg.numerics.robust import Robust
from xspatialreg.numerics.sample import Sample, Scales

PROBABILITIES = np.linspace(0, 1, 41)
# The floor of 1 - leverage. These smoothers are no projections: a lone row in a corner of
# correlated terms can pass a leverage of 1, and would then outweigh all the others.
LEAST_SLACK = 0.1
# A window that lies in a few patches has next to no dof, and Student's t no useful bound.
_LEAST_FREEDOM = 4.0


@dataclass(frozen=True)
class Smoothing:
    """The arguments that fits of curves share."""

    kernel: Kernel
    bandwidths: tuple[float, ...] | None  # in the terms' units; None asks for a search
    points: int  # the knots of each curve
    level: float
    n_boot: int
    entropy: int
    dependence: Robust


def unshrunk(residuals: Floats, leverage: Floats) -> Floats:
    """Inflate residuals to the variance of the errors. It matters in the tails, with few rows."""
    return residuals / np.sqrt(np.clip(1 - leverage, LEAST_SLACK, 1.0))


@lru_cache(maxsize=4)
def _student(level: float) -> tuple[Floats, Floats]:
    """Tabulate Student's quantile by reciprocal dof: it is slow to find for every knot."""
    reciprocals = np.linspace(1e-9, 1 / _LEAST_FREEDOM, 65)
    return reciprocals, special.stdtrit(1 / reciprocals, (1 + level) / 2)


class CurveFit:
    """Curves of a sample's first `terms` terms, in standard deviations until `results`."""

    counts: Floats  # (term, knot), like the next three
    curves: Floats
    lower: Floats
    upper: Floats
    variance: float  # of the residuals
    dof: float  # the trace of the map from the response to the fitted values
    effective_n = np.nan  # the effective sample size, where the intervals allow for dependence

    def __init__(self, settings: Smoothing, scales: Scales, terms: int, tried: int) -> None:
        self.settings, self.scales, self.terms = settings, scales, terms
        self._mean, self._sd = scales.term_mean[:terms], scales.term_sd[:terms]
        low, high = (
            (end[:terms] - self._mean) / self._sd for end in (scales.term_low, scales.term_high)
        )
        self._tried = tried
        self.grids = Grids.plain(knots_between(low, high, settings.points))
        self._searched: dict[str, Any] = {}
        if settings.bandwidths is not None:
            self.bandwidths = np.array(settings.bandwidths) / self._sd

    @property
    def knots(self) -> Floats:
        """The ``(term, knot)`` values at which the curves are estimated."""
        return self.grids.knots

    @cached_property
    def candidates(self) -> Floats:
        """The bandwidths of a search, in standard deviations on each term's scale."""
        return candidates(
            self.settings.kernel, self.scales.n_obs, self.grids.positions, self._tried
        )

    def stretch(self, x: Floats) -> None:
        """Transform skewed terms towards normality, judged on a subsample ``x (term, row)``."""
        self.grids = self.grids.suited(x)

    def fence(self, x: Floats) -> None:
        """Set the limits beyond which rows are outliers, from a subsample ``x (term, row)``."""
        self._fences = fences(x)[..., None]

    def fold_grams(self, sample: Sample, extra: Floats, weights: Floats, folds: int) -> Floats:
        """Sum a `binning.gram` for each fold, and a last one for the rows beyond the fences.

        Those are never held out: the others could predict them only by wild extrapolation.
        """
        far = ((sample.x < self._fences[0]) | (sample.x > self._fences[1])).any(axis=0)
        rows = self.places(sample), self.settings.points, extra, weights
        return binning.grams_by_label(*rows, np.where(far, folds, sample.marks["fold"]), folds + 1)

    def windows(self) -> Windows:
        """Lay out the terms' windows, once their `counts` are known."""
        return Windows.of(self.settings.kernel, self.grids.positions, self.knots, self.counts)

    def places(self, sample: Sample) -> Floats:
        """Place the rows of `sample` on the grid."""
        return locate(sample.x[: self.terms], self.knots)

    def generator(self) -> np.random.Generator:
        """Start the sample's random numbers."""
        return self.scales.generator(self.settings.entropy)

    def settle(self, scores: Floats) -> None:
        """Take the bandwidth at which the candidates' `scores` are least."""
        choice = search.choose(self.candidates, scores)
        self.bandwidths = np.full(self.terms, choice.bandwidth)
        self._searched = {
            "bandwidth_score": self.scales.response_sd**2 * scores,
            "bandwidth_at_limit": choice.at_limit,
        }

    def settle_terms(self, common: Floats, choices: list[search.Choice]) -> None:
        """Give each term a bandwidth of its own, and keep the scores of a `common` one."""
        self.bandwidths = np.array([choice.bandwidth for choice in choices])
        scores = np.array([choice.scores for choice in choices])
        self._searched = {
            "bandwidth_score": self.scales.response_sd**2 * common,
            "term_bandwidth_score": self.scales.response_sd**2 * scores,
            "bandwidth_at_limit": [choice.at_limit for choice in choices],
        }

    @property
    def quantile(self) -> float:
        """The half-width of an interval, in standard errors."""
        return float(special.ndtri((1 + self.settings.level) / 2))

    def dependent_margin(self, totals: Floats, weights: Floats, rows: Floats) -> Floats:
        """Give half-widths from each patch's share of the errors at ``(term, knot)``."""
        spread = self.settings.dependence.pointwise(totals, weights, rows)
        self.effective_n = float(np.average(spread.effective_n, weights=self.counts))
        quantiles = np.interp(1 / spread.dof, *_student(self.settings.level))
        margin: Floats = quantiles * np.sqrt(spread.variance)
        return margin

    def set_intervals(self, centre: Floats, margin: Floats, hold_curves: bool = True) -> None:
        """Centre intervals on the bias-corrected curves, stretched to hold the curves too."""
        self.lower, self.upper = centre - margin, centre + margin
        if hold_curves:
            self.lower = np.minimum(self.lower, self.curves)
            self.upper = np.maximum(self.upper, self.curves)

    def results(self) -> dict[str, Any]:
        """Give the curves in the data's units."""
        unit, mean, sd = self.scales.response_sd, self._mean[:, None], self._sd[:, None]
        grid = mean + sd * self.knots
        shares = self.counts / self.counts[0].sum()
        given = self.settings.bandwidths
        results = {
            "covariate": grid,
            "component": unit * self.curves,
            "component_lower": unit * self.lower,
            "component_upper": unit * self.upper,
            "component_slope": unit * binning.trends(grid, shares, self.curves),
            "component_variance": unit**2 * (shares * self.curves**2).sum(axis=1),
            "covariate_mean": self._mean,
            "covariate_density": shares / cell_widths(grid),
            "covariate_quantile": binning.quantiles(grid, shares, PROBABILITIES),
            "bandwidth": self._sd * self.grids.units * self.bandwidths if given is None else given,
            "residual_variance": unit**2 * self.variance,
            "degrees_of_freedom": self.dof,
            "independent_pieces": self.effective_n,
        }
        if self._searched:
            results["bandwidth_candidate"] = np.outer(self._sd * self.grids.units, self.candidates)
        return results | self._searched

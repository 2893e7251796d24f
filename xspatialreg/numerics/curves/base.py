"""What every fit made of one curve per term keeps: a grid, bandwidths, curves and intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from xspatialreg.numerics import search
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.curves import binning, windows
from xspatialreg.numerics.kernels import Kernel
from xspatialreg.numerics.knots import cell_widths, knots_between, locate
from xspatialreg.numerics.robust import Taper
from xspatialreg.numerics.sample import Sample, Scales

PROBABILITIES = np.linspace(0, 1, 41)
# The floor of 1 - leverage. These smoothers are no projections: a lone row in a corner of
# correlated terms can pass a leverage of 1, and would then outweigh all the others.
LEAST_SLACK = 0.1


@dataclass(frozen=True)
class Smoothing:
    """The arguments that fits of curves share."""

    kernel: Kernel
    bandwidths: tuple[float, ...] | None  # in the terms' units; None asks for a search
    points: int
    level: float
    n_boot: int
    entropy: int
    taper: Taper


def unshrunk(residuals: Floats, leverage: Floats) -> Floats:
    """Give residuals the variance of the errors. It matters in the tails, where rows are few."""
    return residuals / np.sqrt(np.clip(1 - leverage, LEAST_SLACK, 1.0))


class CurveFit:
    """Curves of a sample's first `terms` terms, in standard deviations until `results`."""

    counts: Floats  # (term, knot), like the next three
    curves: Floats
    lower: Floats
    upper: Floats
    variance: float  # of the residuals
    freedom: float  # the trace of the map from the response to the fitted values

    def __init__(self, settings: Smoothing, scales: Scales, terms: int, candidates: int) -> None:
        self.settings, self.scales, self.terms = settings, scales, terms
        self._mean, self._sd = scales.term_mean[:terms], scales.term_sd[:terms]
        low, high = (
            (end[:terms] - self._mean) / self._sd for end in (scales.term_low, scales.term_high)
        )
        self.knots = knots_between(low, high, settings.points)
        self.candidates = windows.candidates(settings.kernel, scales.n_obs, self.knots, candidates)
        self._choice: search.Choice | None = None
        if settings.bandwidths is not None:
            self.bandwidths = np.array(settings.bandwidths) / self._sd

    def places(self, sample: Sample) -> Floats:
        """Place the rows of `sample` on the grid."""
        return locate(sample.x[: self.terms], self.knots)

    def generator(self) -> np.random.Generator:
        """Start the sample's random numbers."""
        return self.scales.generator(self.settings.entropy)

    def settle(self, scores: Floats) -> None:
        """Take the bandwidth at which the candidates' `scores` are least."""
        self._choice = search.choose(self.candidates, scores)
        self.bandwidths = np.full(self.terms, self._choice.bandwidth)

    @property
    def quantile(self) -> float:
        """The half-width of an interval, in standard errors."""
        return float(special.ndtri((1 + self.settings.level) / 2))

    def set_intervals(self, centre: Floats, sd: Floats, hold_curves: bool = True) -> None:
        """Centre intervals on the bias-corrected curves, stretched to hold the curves too."""
        self.lower, self.upper = centre - self.quantile * sd, centre + self.quantile * sd
        if hold_curves:
            self.lower = np.minimum(self.lower, self.curves)
            self.upper = np.maximum(self.upper, self.curves)

    def results(self) -> dict[str, Any]:
        """Give the curves in the data's units."""
        unit, mean, sd = self.scales.response_sd, self._mean[:, None], self._sd[:, None]
        grid = mean + sd * self.knots
        shares = self.counts / self.counts[0].sum()
        given = self.settings.bandwidths
        found = {
            "covariate": grid,
            "component": unit * self.curves,
            "component_lower": unit * self.lower,
            "component_upper": unit * self.upper,
            "component_slope": unit * binning.trends(grid, shares, self.curves),
            "component_variance": unit**2 * (shares * self.curves**2).sum(axis=1),
            "covariate_mean": self._mean,
            "covariate_density": shares / cell_widths(grid),
            "covariate_quantile": [
                binning.quantiles(*each, PROBABILITIES) for each in zip(grid, shares, strict=True)
            ],
            "bandwidth": self._sd * self.bandwidths if given is None else given,
            "residual_variance": unit**2 * self.variance,
            "degrees_of_freedom": self.freedom,
        }
        if self._choice is not None:
            found["bandwidth_candidate"] = sd * self.candidates
            found["bandwidth_score"] = unit**2 * self._choice.scores
            found["bandwidth_at_limit"] = self._choice.at_limit
        return found

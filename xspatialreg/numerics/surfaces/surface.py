"""What both kernel regressions keep: a survey of the terms, the points, and a prediction mesh."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.kernels import Kernel
from xspatialreg.numerics.knots import knots_between, locate
from xspatialreg.numerics.moments import least_squares
from xspatialreg.numerics.sample import Sample, Scales, Sums, picked_terms
from xspatialreg.numerics.status import Status
from xspatialreg.numerics.surfaces import lines, mesh
from xspatialreg.numerics.surfaces.planes import fit_planes, plane_columns
from xspatialreg.numerics.surfaces.pools import BinnedPool, bin_columns

LEAST_MASS = 0.01  # rows in a window: one row, three Gaussian bandwidths away

_SURVEYED = 4096  # rows from which quantiles and ties are judged
_LEAST_SURVEYED = 30
_NORMAL_SPAN = 3.92  # standard deviations between the 2.5% and 97.5% quantiles
_TRIMMED = 0.01  # of each tail
_MOST_DOUBLINGS = 40

# Knots per term, by the number of terms, for samples of up to 2,000 rows, 50,000, and more.
_KNOTS = {1: (161, 257, 1025), 2: (41, 65, 129), 3: (17, 25, 33), 4: (9, 15, 17)}
MOST_TERMS = max(_KNOTS)


def knot_count(terms: int, rows: int) -> int:
    """Give the size of the mesh along each term."""
    return _KNOTS[terms][(rows > 2_000) + (rows > 50_000)]


def typical_effective_n(effective_n: Floats, mass: Floats) -> float:
    """Give the median effective sample size of the points, weighted by their `mass`."""
    known = np.isfinite(effective_n) & (mass > 0)
    if not known.any():
        return np.nan
    return float(np.quantile(effective_n[known], 0.5, weights=mass[known], method="inverted_cdf"))


@dataclass(frozen=True)
class SurfaceSettings:
    """The arguments that the kernel regressions share."""

    kernel: Kernel
    degree: int
    at: Floats | None  # (point, term), in the terms' units; None asks for a grid
    points: int  # along each term of that grid
    knots: int
    rows: int  # in each sample, complete or not
    exact: bool  # whether sums about the rows are exact, which needs the sample whole
    least_distinct: int  # values of each term


class Survey(NamedTuple):
    """Where the bulk of each term lies, whatever its outliers do to its mean and variance."""

    centre: Floats
    spread: Floats  # the standard deviation, if the term were normal
    low: Floats  # with `high`, the range without its far tails
    high: Floats
    distinct: Ints
    gap: Floats  # the usual step between distinct values

    @classmethod
    def of(cls, x: Floats, low: Floats, high: Floats, n_obs: int) -> "Survey":
        """Describe standardised terms, which range from `low` to `high`, from some rows."""
        ones = np.ones(len(x))
        if x.shape[1] < min(_LEAST_SURVEYED, n_obs):
            return cls(0 * ones, ones, low, high, np.full(len(x), n_obs), 0 * ones)
        ordered = np.sort(x, axis=1)
        ranks = [int(share * x.shape[1]) for share in (_TRIMMED, 0.025)]
        (least, lower), (most, upper) = ordered.T[ranks], ordered.T[::-1][ranks]
        spread = np.where(upper - lower > 1e-9, (upper - lower) / _NORMAL_SPAN, 1.0)
        steps = [gaps[gaps > 1e-12] for gaps in np.diff(ordered, axis=1)]
        distinct = np.array([gaps.size + 1 for gaps in steps])
        gap = np.array([np.median(gaps) if gaps.size else 0.0 for gaps in steps])
        return cls((lower + upper) / 2, spread, least, most, distinct, gap)


class SurfaceFit:
    """A kernel regression on one sample, in standard deviations until `results`."""

    widths: Floats

    def __init__(self, settings: SurfaceSettings, scales: Scales) -> None:
        self.settings, self.scales = settings, scales
        self.sloping = scales.term_sd.size if settings.degree else 0  # terms that have a slope
        self._trend = least_squares(scales.correlation)[: self.sloping]
        axes = np.linspace(scales.term_low, scales.term_high, settings.points, axis=1)
        self.at = mesh.nodes_of(axes) if settings.at is None else settings.at
        self.points = self.standardised(self.at)

    def standardised(self, values: Floats) -> Floats:
        """Measure ``(..., term)`` values in standard deviations from the mean."""
        return np.ascontiguousarray((values - self.scales.term_mean) / self.scales.term_sd)

    def pick_rows(self, sample: Sample) -> Sums:
        """Collect the terms of some rows, for the survey."""
        return sample.picked(self.settings.rows, _SURVEYED)

    def lay_mesh(self, sums: Sums) -> None:
        """Survey the terms, and span them with knots."""
        low, high = map(self.standardised, (self.scales.term_low, self.scales.term_high))
        self.survey = Survey.of(picked_terms(sums), low, high, self.scales.n_obs)
        centre, spread = self.survey.centre, self.survey.spread
        unit = knots_between((low - centre) / spread, (high - centre) / spread, self.settings.knots)
        self.knots = centre[:, None] + spread[:, None] * unit

    def detrended(self, sample: Sample) -> Floats:
        """Take the global fit from the response. A local fit of its degree gives it back."""
        rest: Floats = sample.y - np.einsum("t,tr->r", self._trend, sample.x[: self.sloping])
        return rest

    def columns(self, sample: Sample) -> Floats:
        """List the products from which local planes are fitted."""
        return plane_columns(sample.x[: self.sloping], self.detrended(sample))

    def bin_rows(self, sample: Sample) -> Sums:
        """Total those products on the mesh."""
        if self.sloping != 1:
            return {"totals": bin_columns(self.knots, sample.x, self.columns(sample))}
        places, y = locate(sample.x, self.knots)[0], self.detrended(sample)
        return {"totals": lines.totals(places, self.settings.knots, sample.x[0], y)}

    def keep_bins(self, sums: Sums) -> None:
        """Keep the totals."""
        self.bins = BinnedPool(self.settings.kernel, self.knots, sums["totals"])

    def units(self, widths: Floats) -> Floats:
        """Give the length along each term over which a window's rows are typically spread."""
        return np.minimum(widths / self.settings.kernel.like("gaussian"), self.survey.spread)

    def fit_mesh(self) -> None:
        """Fit at every node. A window that holds less than a row borrows from ever wider ones."""
        sums = self.bins.sums_at_nodes(self.widths)
        for doubling in range(1, _MOST_DOUBLINGS):
            short = np.flatnonzero(sums[0] < 1 - 1e-9)
            if not short.size:
                break
            wider = self.bins.sums_at_nodes(self.widths * 2.0**doubling, short)
            sums[:, short] += wider * (1 - sums[0, short]) / np.maximum(wider[0], 1)
        nodes = np.array(mesh.nodes_of(self.knots).T, order="C")
        planes = fit_planes(sums, nodes, self.units(self.widths)[: self.sloping])
        self._values = planes[0] + self._trend @ nodes[: self.sloping]
        self._slopes = planes[1:].T + self._trend if self.sloping else None

    def fitted(self, sample: Sample) -> Floats:
        """Read the mesh at the rows."""
        if self._slopes is None or self.sloping > 1:
            return mesh.blend(sample.x, self.knots, self._values, self._slopes)
        places = locate(sample.x, self.knots)[0]
        return lines.blend(places, self.knots[0], self._values, self._slopes.ravel())

    def errors(self, sample: Sample, fitted: Floats) -> Sums:
        """Sum the residuals and the `fitted` values, and their squares."""
        both = sample.y - fitted, fitted
        return {
            "sums": np.array([values.sum() for values in both]),
            "squares": np.array([values @ values for values in both]),
        }

    def keep_errors(self, sums: Sums) -> None:
        """Keep the variances of the residuals and of the predictions."""
        n_obs = self.scales.n_obs
        variances = (sums["squares"] - sums["sums"] ** 2 / n_obs) / (n_obs - 1)
        self.noise, self.signal = np.maximum(variances, 0.0)

    def estimates(self) -> dict[str, Any]:
        """Give the model's own results, in the data's units."""
        raise NotImplementedError

    def results(self) -> dict[str, Any]:
        """Give the fit in the data's units, or the status of a sample whose terms are tied."""
        scales, tied = self.scales, self.survey.distinct < self.settings.least_distinct
        if tied.any():
            return {"status": Status.DEGENERATE, "tied": tied}
        results = {
            "grid_covariate": scales.term_mean[:, None] + scales.term_sd[:, None] * self.knots,
            "grid_regression": scales.response_mean + scales.response_sd * self._values,
            "residual_variance": scales.response_sd**2 * self.noise,
            "noise_to_signal": self.noise / self.signal,
        }
        if self._slopes is not None:
            results["grid_gradient"] = self._slopes * scales.response_sd / scales.term_sd
        return results | self.estimates()

"""Density, mean and variance functions with joint bands (Kurisu 2019), pass by pass."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.mean_variance import scores
from xspatialreg.numerics.mean_variance.band_rules import Ladder, pilot_width
from xspatialreg.numerics.mean_variance.bands import (
    Bands,
    jackknife_roughness,
    joint_quantile,
    widened,
)
from xspatialreg.numerics.robust import Robust, VarianceEstimate
from xspatialreg.numerics.sample import Pass, Sample, Sums
from xspatialreg.numerics.status import Status
from xspatialreg.numerics.surfaces.pools import BinnedPool, ExactPool, bin_columns
from xspatialreg.numerics.surfaces.surface import (
    LEAST_MASS,
    SurfaceFit,
    SurfaceSettings,
    typical_effective_n,
)

EXACT_ROWS = 10_000  # beyond this, the estimates at the rows themselves are binned

_LEAST_IN_INTERVAL = 20  # rows, or the fourth moment is taken over the whole sample
_LEAST_FOR_VARIANCE = 3.0  # rows at the kernel's full weight: fewer all but fit themselves
_ROUNDING = 1e-24  # a variance this small is that of a row with no other near it


@dataclass(frozen=True)
class MeanVarianceSettings(SurfaceSettings):
    """The arguments of a fit of mean and variance functions. Bandwidths are in the term's units."""

    bandwidth: float | None
    variance_bandwidth: float | None
    pilot: float | None
    threshold: float
    level: float | tuple[float, ...]
    small_sample: bool
    robust: Robust | None


class MeanVariance(SurfaceFit):
    """The fit to one sample."""

    settings: MeanVarianceSettings

    @classmethod
    def passes(cls) -> list[Pass]:
        """List the passes over the data."""
        return [
            Pass(cls.pick_rows, cls.lay_mesh),
            Pass(cls.sum_responses, cls.settle_mean),
            Pass(cls.sum_squares, cls.settle_variance),
            Pass(cls.sum_fourth_powers, cls.settle_fourth_moment),
        ]

    def _tried(self, given: float | None) -> Floats:
        """List the bandwidths at which a function is estimated: the given one, or a ladder."""
        sd, pilot = self.scales.term_sd[0], self.settings.pilot
        if given is not None:
            return np.array([given / sd])
        return Ladder.rungs(pilot_width(self) if pilot is None else pilot / sd)

    def _sums(self, sample: Sample, values: Floats, widths: Floats) -> Floats:
        """Sum 1 and `values` about the points, as ``(width, 2, point)``."""
        columns = np.array([np.ones(values.size), values])
        pool = ExactPool(self.settings.kernel, sample.x, columns)
        return np.array([pool.smoothed(width).at(self.points.T) for width in widths[:, None]])

    def _at_rows(self, sample: Sample, values: Floats, bins: BinnedPool, *widths: float) -> Floats:
        """Smooth `values`, whose totals over the whole sample are `bins`, at every row."""
        columns = np.array([np.ones(values.size), values])
        pool = ExactPool(bins.kernel, sample.x, columns) if self.settings.exact else bins
        places = pool.places(sample.x)
        sums = np.array([pool.smoothed(np.array([width])).at(places) for width in widths])
        return sums[:, 1] / sums[:, 0]

    def _squared_residuals(self, sample: Sample) -> Floats:
        width = self.mean.width
        narrow, wide = self._at_rows(sample, sample.y, self.bins, width, math.sqrt(2) * width)
        squares: Floats = (sample.y - (2 * narrow - wide)) ** 2
        return squares

    def sum_responses(self, sample: Sample) -> Sums:
        """Sum the response about the points, and on the mesh."""
        widths = self._tried(self.settings.bandwidth)
        return {"about": self._sums(sample, sample.y, widths)} | self.bin_rows(sample)

    def settle_mean(self, sums: Sums) -> None:
        """Choose the mean's bandwidth."""
        self.keep_bins(sums)
        self.mean = self._climb(self.settings.bandwidth, sums["about"])
        self.widths = np.array([self.mean.width])
        self.fit_mesh()

    def _climb(self, given: float | None, sums: Floats) -> Ladder:
        return Ladder.of(self._tried(given), sums, self.settings.threshold)

    def sum_squares(self, sample: Sample) -> Sums:
        """Sum the squared residuals of the jackknifed mean about the points, and on the mesh."""
        squares = self._squared_residuals(sample)
        return {
            "about": self._sums(sample, squares, self._tried(self.settings.variance_bandwidth)),
            "wider": self._sums(sample, sample.y, math.sqrt(2) * self.widths)[0],
            "totals": bin_columns(self.knots, sample.x, np.array([np.ones(squares.size), squares])),
        } | self.errors(sample, self.fitted(sample))

    def settle_variance(self, sums: Sums) -> None:
        """Choose the variance's bandwidth."""
        self.keep_errors(sums)
        self.variance = self._climb(self.settings.variance_bandwidth, sums["about"])
        self._wider_mean = sums["wider"][1] / sums["wider"][0]
        self._square_bins = self.bins._replace(totals=sums["totals"])

    def sum_fourth_powers(self, sample: Sample) -> Sums:
        """Sum the fourth powers of the standardised residuals: between the points, and in all.

        For robust bands, also sum the windows' contents over patches of nearby rows.
        """
        squares = self._squared_residuals(sample)
        variance = self._at_rows(sample, squares, self._square_bins, self.variance.width)[0]
        usable = variance > _ROUNDING
        powers = np.where(usable, (squares / variance) ** 2, 0.0)
        between = usable & (sample.x[0] >= self.points.min()) & (sample.x[0] <= self.points.max())
        robust, widths = self.settings.robust, (self.mean.width, self.variance.width)
        return (scores.gather(self, sample, squares, widths, robust) if robust else {}) | {
            "powers": np.array([powers[between].sum(), powers.sum()]),
            "rows": np.array([between.sum(), usable.sum()]),
        }

    def settle_fourth_moment(self, sums: Sums) -> None:
        """Estimate the variance of the squared standardised errors, and the robust variances."""
        which = 0 if sums["rows"][0] >= _LEAST_IN_INTERVAL else 1
        self._fourth = max(sums["powers"][which] / max(sums["rows"][which], 1) - 1, 0.0)
        robust = self.settings.robust
        self._spreads: dict[str, VarianceEstimate] = (
            scores.spreads(sums, robust, self.variance.estimate * self._fourth) if robust else {}
        )

    @property
    def _has_rows(self) -> Bools:
        """Whether enough rows lie about each point for a variance."""
        return (self.mean.mass >= LEAST_MASS) & (self.variance.mass >= _LEAST_FOR_VARIANCE)

    @property
    def _density_per_row(self) -> float:
        rows, width = self.scales.n_obs, self.mean.width * self.scales.term_sd[0]
        return float(self.settings.kernel.peak / (rows * width))

    def _functions(self) -> dict[str, tuple[Floats, Floats]]:
        """Give each function and its squared standard error, in the data's units."""
        scales, kernel, mean, variance = self.scales, self.settings.kernel, self.mean, self.variance
        unit, peak = scales.response_sd, kernel.peak
        has_variance = self._has_rows & (variance.estimate > _ROUNDING)
        squares = unit**2 * np.where(has_variance, variance.estimate, np.nan)
        # A mass is n b f(x) / K(0), so R(K) / (n b f(x)) is `rough` over the mass.
        rough = kernel.roughness / peak
        per_row = self._density_per_row
        level = scales.response_mean + unit * np.where(
            mean.mass >= LEAST_MASS, mean.estimate, np.nan
        )
        jackknifed = level + unit * (mean.estimate - self._wider_mean)
        jackknife_rough = jackknife_roughness(kernel) / peak
        return {
            "regression": (level, squares * rough / mean.mass),
            "regression_jackknife": (jackknifed, squares * jackknife_rough / mean.mass),
            "variance": (squares, squares**2 * self._fourth * rough / variance.mass),
            "density": (per_row * mean.mass, per_row**2 * mean.mass * rough),
        }

    def _banded(self, quantile: Floats) -> dict[str, Any]:
        """Give each function, its standard error and its band, in the data's units."""
        settings, unit, per_row = self.settings, self.scales.response_sd, self._density_per_row
        rough = settings.kernel.roughness / settings.kernel.peak
        rows, one_row = self.variance.mass / rough, per_row * rough
        bands = Bands.of(
            quantile, rows, self.mean.mass, self._fourth, one_row, settings.small_sample
        )
        units = {"variance": unit**2, "density": per_row}
        results: dict[str, Any] = {}
        for name, (centre, square_error) in self._functions().items():
            error = np.sqrt(square_error)
            bounds = getattr(bands, name)(centre, error)
            if spread := self._spreads.get(name):
                robust = units.get(name, unit) * np.sqrt(spread.variance)
                margin = robust * bands.student(spread.dof)
                bounds, error = widened(name, bounds, centre, margin), np.maximum(error, robust)
            results |= {name: centre, f"{name}_se": error}
            results[f"{name}_lower"], results[f"{name}_upper"] = bounds
        return results

    def estimates(self) -> dict[str, Any]:
        """Give the three functions, their bands and the bandwidths, in the data's units."""
        settings, unit, sd = self.settings, self.scales.response_sd, self.scales.term_sd[0]
        quantile = joint_quantile(np.array(settings.level), len(self.points))
        results = {"covariate": self.at[:, 0], "joint_quantile": quantile} | self._banded(quantile)
        if self._spreads:
            effective_n = self._spreads["regression"].effective_n
            results["independent_pieces"] = typical_effective_n(effective_n, self.mean.mass)
        # With rows enough, a variance is missing because the response does not vary among them.
        cause = np.where(self._has_rows, Status.DEGENERATE, Status.TOO_FEW_OBSERVATIONS)
        return {
            **results,
            "point_status": cause * np.isnan(results["variance"]),
            "fourth_moment": self._fourth + 1,
            **self.mean.results("bandwidth", settings.bandwidth, sd, unit),
            **self.variance.results("variance_bandwidth", settings.variance_bandwidth, sd, unit**2),
        }

"""Local linear regression (Hallin, Lu and Tran 2004) on one sample, pass by pass."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.local_linear.bandwidths import BandwidthSettings, TunedSurface
from xspatialreg.numerics.local_linear.polynomials import LEAST_FREEDOM, Polynomials
from xspatialreg.numerics.local_linear.windows import BinnedWindows, ExactWindows
from xspatialreg.numerics.robust import Robust, Taper, VarianceEstimate
from xspatialreg.numerics.sample import Pass, Sample, Scales, Sums
from xspatialreg.numerics.surfaces.sums import Window, basis_size
from xspatialreg.numerics.surfaces.surface import typical_effective_n


@dataclass(frozen=True)
class LocalLinearSettings(BandwidthSettings):
    """The arguments of a local linear fit."""

    level: float
    bias_correction: bool
    binned: bool  # whether the windows about the points may weigh cells
    robust: Robust | None


class LocalLinear(TunedSurface):
    """The fit to one sample."""

    settings: LocalLinearSettings

    def __init__(self, settings: LocalLinearSettings, scales: Scales) -> None:
        super().__init__(settings, scales)
        # Gradients and error variances come from a plane even when the values do not.
        self._monomials = basis_size(self.terms, 2 if settings.bias_correction else 1)
        self._patches = settings.robust.size if settings.robust else 0

    @classmethod
    def passes(cls, settings: LocalLinearSettings, terms: int) -> list[Pass]:
        """List the passes over the data."""
        passes = [*cls.tuning_passes(settings, terms), Pass(cls.products, cls.solve)]
        return [*passes, Pass(cls.scores, cls.allow_for_dependence)] if settings.robust else passes

    @property
    def _windows(self) -> ExactWindows | BinnedWindows:
        window = Window.of(self.settings.kernel, self.widths)
        exact = ExactWindows(window, self.points, self.units(self.widths), self._monomials)
        return (self.settings.binned and BinnedWindows.instead_of(exact, self)) or exact

    def products(self, sample: Sample) -> Sums:
        """Sum the normal equations of every point."""
        fitted = self.fitted(sample)
        about = self._windows.gather(sample, sample.y - fitted, self._patches)
        return about | self.errors(sample, fitted)

    def solve(self, sums: Sums) -> None:
        """Estimate the values and slopes, and their variances under independent errors."""
        self.keep_errors(sums)
        self._sums, products = sums, self._windows.products(sums)
        self._full = self._plain = Polynomials.solve(*products, self._monomials, self.terms)
        if (plain := basis_size(self.terms, self.settings.degree)) != self._monomials:
            self._plain = Polynomials.solve(*products, plain, self.terms)
        self._level = self._full if self.settings.bias_correction else self._plain
        self._mass = products[0][:, 0, 0]
        variance, dof = self._full.error_variance(self.noise)
        variances = variance[:, None] * self._value_and_slopes("inflation")
        self._spreads = [VarianceEstimate(variances, dof[:, None], dof[:, None])]

    def _value_and_slopes(self, field: str) -> Floats:
        value, slopes = getattr(self._level, field), getattr(self._full, field)
        return np.hstack([value[:, :1], slopes[:, 1 : 1 + self.terms]])

    @property
    def _maps(self) -> Floats:
        """What takes a row's monomials to its weight in each estimate, and to its fitted value."""
        maps = np.zeros((len(self.points), self.terms + 2, self._monomials))
        maps[:, 0, : self._level.inverse.shape[1]] = self._level.inverse[:, 0]
        maps[:, 1:-1] = self._full.inverse[:, 1 : 1 + self.terms]
        maps[:, -1] = self._full.coefficients
        return np.nan_to_num(maps)

    def scores(self, sample: Sample) -> Sums:
        """Sum each row's share of the estimates' errors over patches of nearby rows."""
        sums = self._windows.gather_scores(sample, self._maps, self._patches)
        sums["patch_rows"] = np.bincount(sample.marks["patch"], minlength=self._patches)
        return sums | self.trend.step(sample) if any(self.settings.coordinates) else sums

    def allow_for_dependence(self, sums: Sums) -> None:
        """Find the robust variances."""
        robust, totals = self.settings.robust, self._windows.scores(self._sums | sums, self._maps)
        assert robust is not None
        scores, squares, mass = np.split(totals, [1 + self.terms, -1], axis=-1)
        weights = mass if isinstance(robust, Taper) else squares
        plain, spread = self._spreads[0], robust.pointwise(scores, weights, sums["patch_rows"])
        self._spreads = [plain, spread._replace(dof=np.maximum(spread.dof, LEAST_FREEDOM))]
        if any(self.settings.coordinates):
            self._spreads.append(self.trend.inflated(plain, sums))

    def estimates(self) -> dict[str, Any]:
        """Give the estimates, their intervals and the search, in the data's units."""
        scales, settings = self.scales, self.settings
        unit = scales.response_sd / np.append(1.0, self.units(self.widths) * scales.term_sd)
        centre = unit * self._value_and_slopes("coefficients")
        centre[:, 0] += scales.response_mean
        # Allowing for dependence never narrows an interval.
        error = unit * np.sqrt(np.max([spread.variance for spread in self._spreads], axis=0))
        margin = unit * np.max(
            [spread.half_width(settings.level) for spread in self._spreads], axis=0
        )
        per_row = np.prod(settings.kernel.peak / (self.widths * scales.term_sd)) / scales.n_obs
        results = {
            "covariate": self.at,
            "point_status": self._level.status,
            "density": self._mass * per_row,
        }
        parts = {"": centre, "_se": error, "_lower": centre - margin, "_upper": centre + margin}
        for suffix, values in parts.items():
            results |= {f"regression{suffix}": values[:, 0], f"gradient{suffix}": values[:, 1:]}
        if settings.bias_correction:
            plain, full = self._plain.coefficients[:, 0], self._full.coefficients[:, 0]
            results["bias"] = unit[0] * (plain - full)
        if settings.robust:
            results["independent_pieces"] = typical_effective_n(
                self._spreads[1].effective_n[:, 0], self._mass
            )
        return results | self.bandwidth_results()

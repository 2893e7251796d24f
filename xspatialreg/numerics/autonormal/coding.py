"""Estimate an auto-normal scheme by coding (Besag 1974); pseudolikelihood is one coding."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xspatialreg.numerics.autonormal.fields import Stencil
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.moments import inverse_covariance, least_squares
from xspatialreg.numerics.robust import Robust
from xspatialreg.numerics.sample import Pass, Sample, Scales, Sums
from xspatialreg.numerics.status import Status


def coded_products(columns: Floats, codings: Ints, count: int) -> Floats:
    """Sum the products of 1 and ``columns (column, row)`` within each of `count` codings."""
    padded = np.vstack([np.ones(codings.size), columns])
    parts = (padded.take(np.flatnonzero(codings == coding), axis=1) for coding in range(count))
    return np.array([np.einsum("ar,br->ab", part, part) for part in parts])


def coded_estimates(products: Floats) -> tuple[Floats, Floats]:
    """Regress the last column on the rest in each coding, and average over the codings.

    Estimates have the intercept first. A coding too small or degenerate to fit is left out.
    """
    counts = products[:, 0, 0]
    means = products[:, 0, 1:] / np.maximum(counts, 1)[:, None]
    slopes = least_squares(products[:, 1:, 1:] - products[:, 1:, :1] * means[:, None])
    per_coding = np.column_stack([means[:, -1] - (slopes * means[:, :-1]).sum(axis=1), slopes])
    usable = np.isfinite(per_coding).all(axis=1) & (counts > 2 * per_coding.shape[1])
    per_coding[~usable] = np.nan
    if not usable.any():
        return np.full(per_coding.shape[1], np.nan), per_coding
    return np.average(per_coding[usable], axis=0, weights=counts[usable]), per_coding


def coded_breads(products: Floats, by_coding: Floats) -> Floats:
    """Give the matrices that take each coding's scores to errors of the averaged estimate."""
    counts = np.where(np.isnan(by_coding[:, 0]), 0.0, products[:, 0, 0])
    inverses = np.linalg.pinv(products[:, :-1, :-1], hermitian=True)
    breads: Floats = inverses * (counts / max(counts.sum(), 1))[:, None, None]
    return breads


def pulls(breads: Floats, codings: Ints, scores: Floats) -> Floats:
    """Give each row's part in the error of the estimate, from ``scores (coefficient, row)``."""
    influence = np.empty_like(scores)
    for coding, bread in enumerate(breads):
        rows = np.flatnonzero(codings == coding)
        influence[:, rows] = bread @ scores.take(rows, axis=1)
    return influence


@dataclass(frozen=True)
class SchemeSettings:
    """The form of a scheme, and how it is estimated."""

    ties: Floats  # (parameter, term): 1 where a term takes that parameter as its coefficient
    codings: int
    stencil: Stencil


def tied_columns(settings: SchemeSettings, scales: Scales, sample: Sample) -> Floats:
    """Give the sums of tied terms and then the response, all in the response's deviations."""
    ties = settings.ties * scales.term_sd / scales.response_sd
    return np.vstack([np.einsum("pt,tr->pr", ties, sample.x), sample.y])


class AutoNormal:
    """The fit of a scheme to one sample, pass by pass."""

    def __init__(
        self, settings: SchemeSettings, robust: Robust, level: float, scales: Scales
    ) -> None:
        self.settings, self.robust, self.level, self.scales = settings, robust, level, scales

    @classmethod
    def passes(cls) -> list[Pass]:
        """List the readings of the data."""
        return [Pass(cls.products, cls.solve), Pass(cls.residuals, cls.infer)]

    def products(self, sample: Sample) -> Sums:
        """Sum the normal equations of each coding."""
        columns = tied_columns(self.settings, self.scales, sample)
        return {"products": coded_products(columns, sample.marks["coding"], self.settings.codings)}

    def solve(self, sums: Sums) -> None:
        """Estimate the coefficients."""
        self._estimate, self._by_coding = coded_estimates(sums["products"])
        self._bread = np.nan_to_num(inverse_covariance(sums["products"].sum(axis=0)[1:-1, 1:-1]))

    def residuals(self, sample: Sample) -> Sums:
        """Sum the squared residuals, and each patch's weight and part in the estimate's error."""
        columns, patches = tied_columns(self.settings, self.scales, sample), sample.marks["patch"]
        errors, weights = residuals_of(columns, self._estimate), self._bread @ columns[:-1]
        return {
            "squares": np.square(errors).sum(),
            "parts": self.robust.totals(patches, weights * errors),
            "weights": self.robust.totals(patches, weights**2),
            "counts": self.robust.counts(patches),
        }

    def infer(self, sums: Sums) -> None:
        """Find how uncertain the coefficients are.

        On a smooth field a few patches hold most of the weight, which counts of rows would hide.
        """
        self._spread = self.robust.pointwise(sums["parts"], sums["weights"], sums["counts"])
        self._variance = sums["squares"] / (self.scales.n_obs - 1)

    def results(self) -> dict[str, Any]:
        """Give the fit in the data's units."""
        scales, ties = self.scales, self.settings.ties
        if math.isnan(self._estimate[0]):
            return {"status": Status.TOO_FEW_OBSERVATIONS}
        beta = self._estimate[1:] @ ties
        centre = scales.response_mean + scales.response_sd * self._estimate[0]
        radius = self.settings.stencil.radius(beta)
        se, margin = (
            np.sqrt(self._spread.variance) @ ties,
            self._spread.half_width(self.level) @ ties,
        )
        return {
            "intercept": centre - beta @ scales.term_mean,
            "beta": beta,
            "beta_se": se,
            "beta_lower": beta - margin,
            "beta_upper": beta + margin,
            "beta_p_value": self._spread.p_values(self._estimate[1:])[ties.argmax(axis=0)],
            "beta_by_coding": self._by_coding[:, 1:] @ ties,
            "independent_pieces": np.median(self._spread.effective_n),
            "spectral_radius": radius,
            "residual_variance": scales.response_sd**2 * self._variance,
            "status": Status.FITTED if radius < 1 else Status.NOT_STATIONARY,
        }


def residuals_of(columns: Floats, estimate: Floats) -> Floats:
    """Subtract from the last of `columns` its regression on the others."""
    errors: Floats = columns[-1] - estimate[0] - np.einsum("p,pr->r", estimate[1:], columns[:-1])
    return errors

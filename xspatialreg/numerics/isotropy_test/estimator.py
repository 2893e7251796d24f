"""A bootstrap test that the additive components of different directions are equal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xspatialreg.numerics import quadratic
from xspatialreg.numerics.additive.backfitting import (
    AdditiveSettings,
    Backfitting,
    block_product,
    weights_of,
)
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.curves import binning
from xspatialreg.numerics.curves.windows import rule_of_thumb
from xspatialreg.numerics.long_run_variance import Cosines
from xspatialreg.numerics.robust import Robust
from xspatialreg.numerics.rotation import Verdict, rotation_test
from xspatialreg.numerics.sample import Pass, Sample, Scales, Sums
from xspatialreg.numerics.status import Status

_TAIL = 0.025  # of the terms' values at each end, where curves are too noisy to compare
_EXACT = 1e-14  # a residual variance that is only rounding
_WIDER = 1.5  # than the rule of thumb: a test gains more from low variance than from low bias


@dataclass(frozen=True)
class IsotropySettings(AdditiveSettings):
    """The additive fit, and which of its components to compare."""

    classes: tuple[tuple[int, ...], ...]  # terms that differ only in direction


def on_common_scales(scales: Scales, classes: tuple[tuple[int, ...], ...]) -> Scales:
    """Give the terms of each class one scale and range, and so one grid."""
    pooled = {}
    for name, pool in (
        ("term_mean", np.mean),
        ("term_sd", np.mean),
        ("term_low", np.min),
        ("term_high", np.max),
    ):
        pooled[name] = getattr(scales, name).copy()
        for members in map(list, classes):
            pooled[name][members] = pool(pooled[name][members])
    return scales._replace(**pooled)


class IsotropyTest(Backfitting):
    """The test on one sample, pass by pass."""

    settings: IsotropySettings

    def __init__(self, settings: IsotropySettings, scales: Scales) -> None:
        super().__init__(settings, on_common_scales(scales, settings.classes))
        if settings.bandwidths is None:
            usual = _WIDER * rule_of_thumb(settings.kernel, scales.n_obs)
            self.bandwidths = np.full(self.terms, usual)

    @classmethod
    def passes(cls, settings: AdditiveSettings) -> list[Pass]:
        """List the readings of the data."""
        return [Pass(cls.bin, cls.solve), Pass(cls.residuals, cls.compare)]

    def residuals(self, sample: Sample) -> Sums:
        """Sum the squared residuals, and each patch's binned residuals of the isotropic fit.

        The free fit would not do for these: on a smooth field its nearly collinear curves absorb
        the slow part of the errors, which is the part that matters.
        """
        places, weights, patches = self.places(sample), weights_of(sample), sample.marks["patch"]
        free, tied = (
            sample.y - self.mean - binning.sum_curves(places, curves)
            for curves in (self.curves, self._isotropic())
        )
        count, size = self.settings.points, self.settings.dependence.size
        return {
            "squares": weights @ free**2,
            "patches": binning.sums_by_label(places, count, weights * tied, patches, size),
            "patch_weights": np.bincount(patches, weights**2, size),
        }

    def compare(self, sums: Sums) -> None:
        """Split the curves' departures from isotropy into the patches' parts, and test them."""
        self.take_variance(sums)
        self.lower = self.upper = self.curves
        if self.variance <= _EXACT:
            return
        contrast, weights = self._contrast() / np.sqrt(self.variance), sums["patch_weights"]
        parts = sums["patches"] @ (contrast @ self.operator).T
        left_over = contrast @ self.curves.ravel() - parts.sum(axis=0)  # by smoothing
        parts += np.outer(weights / weights.sum(), left_over)
        dependence, n_boot = self.settings.dependence, self.settings.n_boot
        if isinstance(dependence, Cosines):
            self._verdict = rotation_test(
                dependence, parts, weights, _sum_of_squares, n_boot, self.generator()
            )
        else:
            self._verdict = _wild_test(dependence, parts, weights, n_boot, self.generator())

    def _isotropic(self) -> Floats:
        """Give each term the mean curve of its class."""
        curves = self.curves.copy()
        for members in map(list, self.settings.classes):
            curves[members] = curves[members].mean(axis=0)
        return curves

    def _contrast(self) -> Floats:
        """Map the curves to their departures from their class's mean, weighted by root density."""
        across = np.zeros((self.terms, self.terms))
        within = np.zeros((*self.knots.shape, self.settings.points))
        for members in map(list, self.settings.classes):
            across[np.ix_(members, members)] = np.eye(len(members)) - 1 / len(members)
            shares = self.counts[members].mean(axis=0) / self.total
            central = np.diff(np.clip(np.cumsum(shares), _TAIL, 1 - _TAIL), prepend=_TAIL)
            within[members] = np.sqrt(central)[:, None] * binning.centring(central)
        departures = np.kron(across, np.eye(self.settings.points)).astype(np.float64)
        return block_product(list(within), departures)

    def results(self) -> dict[str, Any]:
        """Give the statistic, its replicates, the p-value and the curves compared."""
        if self.variance <= _EXACT:
            return {"status": Status.DEGENERATE}
        fit = super().results()
        kept = ("covariate", "component", "bandwidth", "residual_variance", "status")
        return {name: fit[name] for name in kept} | self._verdict._asdict()


def _sum_of_squares(departures: Floats) -> Floats:
    squares: Floats = np.square(departures).sum(axis=1)
    return squares


def _wild_test(
    taper: Robust, parts: Floats, weights: Floats, n_boot: int, generator: np.random.Generator
) -> Verdict:
    """Calibrate by a wild bootstrap whose multipliers are correlated as `taper` says.

    With normal ones, a replicate's sums are normal with the tapered covariance, and are drawn
    directly.
    """
    departures = parts.sum(axis=0)
    spread = taper.joint(parts - np.outer(weights / weights.sum(), departures), weights)
    chi_squares = quadratic.chi_square_weights(np.eye(departures.size), spread.variance)
    replicates = quadratic.draw_forms(chi_squares, n_boot, generator)
    statistic = float(departures @ departures)
    p_value = quadratic.bootstrap_p_value(statistic, replicates)
    return Verdict(statistic, replicates, p_value, float(spread.effective_n))

"""A bootstrap test that the additive components of different directions are equal."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xspatialreg.numerics import quadratic
from xspatialreg.numerics.additive.backfitting import AdditiveSettings, Backfitting, block_product
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.curves import binning
from xspatialreg.numerics.curves.windows import rule_of_thumb
from xspatialreg.numerics.sample import Pass, Scales, Sums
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

    def compare(self, sums: Sums) -> None:
        """Calibrate the statistic by a wild bootstrap whose multipliers are correlated in space.

        Rows share their values with their neighbours' terms, so independent multipliers would
        misjudge the variance. With normal ones, a replicate's sums are normal with the tapered
        covariance, and are drawn directly.
        """
        self.take_variance(sums)
        self.lower = self.upper = self.curves
        if self.variance <= _EXACT:
            return
        contrast = self._contrast() / np.sqrt(self.variance)
        self._statistic = float(np.square(contrast @ self.curves.ravel()).sum())
        covariance = self.dependent_covariance(sums, contrast @ self.operator)
        weights = quadratic.chi_square_weights(np.eye(len(covariance)), covariance)
        self._replicates = quadratic.draw_forms(weights, self.settings.n_boot, self.generator())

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
        return {name: fit[name] for name in kept} | {
            "statistic": self._statistic,
            "bootstrap_statistic": self._replicates,
            "p_value": quadratic.bootstrap_p_value(self._statistic, self._replicates),
        }

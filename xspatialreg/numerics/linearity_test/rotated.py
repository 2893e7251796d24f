"""The statistic (4.4) of Lu et al. (2007), calibrated by rotation: two passes over sums."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from xspatialreg.numerics.autonormal import coding
from xspatialreg.numerics.linearity_test.estimator import MOST_CORNERS, failure, null_scheme
from xspatialreg.numerics.linearity_test.orthants import sums_below
from xspatialreg.numerics.long_run_variance import Cosines
from xspatialreg.numerics.rotation import rotation_test
from xspatialreg.numerics.sample import Pass, Sample, Scales, Sums, picked_terms

_ROUNDING = 1e-6  # of one residual


@dataclass(frozen=True)
class RotatedSettings(coding.SchemeSettings):
    """The null scheme, and the waves of the rotation."""

    cosines: Cosines
    rows: int  # of a sample, complete or not
    n_boot: int
    entropy: int


class RotatedTest:
    """The test on one sample, pass by pass."""

    def __init__(self, settings: RotatedSettings, scales: Scales) -> None:
        self.settings, self.scales = settings, scales

    @classmethod
    def passes(cls) -> list[Pass]:
        """List the readings of the data."""
        return [Pass(cls.products, cls.solve), Pass(cls.residuals, cls.decide)]

    def products(self, sample: Sample) -> Sums:
        """Sum the normal equations of each coding, and pick the corners."""
        settings = self.settings
        columns = coding.tied_columns(settings, self.scales, sample)
        products = coding.coded_products(columns, sample.marks["coding"], settings.codings)
        tried = math.ceil(MOST_CORNERS * settings.rows / self.scales.n_obs)
        return {"products": products} | sample.picked(settings.rows, tried)

    def solve(self, sums: Sums) -> None:
        """Fit the null scheme."""
        self._estimate, by_coding = coding.coded_estimates(sums["products"])
        self._breads = coding.coded_breads(sums["products"], by_coding)
        self._corners = picked_terms(sums)

    def residuals(self, sample: Sample) -> Sums:
        """Sum each patch's residuals below each corner, and its pull on the fitted scheme."""
        cosines, patches = self.settings.cosines, sample.marks["patch"]
        columns = coding.tied_columns(self.settings, self.scales, sample)
        errors = coding.residuals_of(columns, self._estimate)
        regressors = np.vstack([np.ones(errors.size), columns[:-1]])
        pulls = coding.pulls(self._breads, sample.marks["coding"], regressors * errors)
        below, moments = sums_below(
            sample.x, self._corners, errors, patches, cosines.size, regressors
        )
        return {
            "below": below,
            "moments": moments,
            "pulls": cosines.totals(patches, pulls),
            "counts": cosines.counts(patches),
            "total": errors.sum(),
            "squares": errors @ errors,
        }

    def decide(self, sums: Sums) -> None:
        """Take from each patch's sums what refitting the scheme would absorb, and rotate them."""
        settings, scales = self.settings, self.scales
        squares = sums["squares"]
        sd = math.sqrt(abs(squares - sums["total"] ** 2 / scales.n_obs) / (scales.n_obs - 1))
        self._found = failure(self._estimate, sd)
        if self._found:
            return
        totals = sums["below"] - sums["pulls"] @ sums["moments"]
        if np.abs(totals).max() < _ROUNDING * sd:  # any mean is linear in a term with two values
            totals[:] = 0
        verdict = rotation_test(
            settings.cosines,
            totals / (scales.n_obs * sd),
            sums["counts"],
            lambda sums: np.abs(sums).max(axis=1),
            settings.n_boot,
            scales.generator(settings.entropy),
        )
        self._found = null_scheme(settings, scales, self._estimate, squares) | verdict._asdict()

    def results(self) -> dict[str, Any]:
        """Give the statistic, its replicates and the p-value."""
        return self._found

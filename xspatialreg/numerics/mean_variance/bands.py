"""The joint bands of Kurisu (2019), Section 3.2, and their allowance for windows with few rows."""

from typing import NamedTuple

import numpy as np
from scipy import special

from xspatialreg.numerics.compiled import Floats

Bounds = tuple[Floats, Floats]

# Effective rows in a window: the allowance is whole below the first, and gone above the second.
_FEW_ROWS, _MANY_ROWS = 50.0, 100.0
_FREEDOM = (4.0, 1e6)  # with less, a band would be all but infinite
_OWN_WEIGHT = 2 - 0.5**0.5  # of a row in its own jackknifed mean, times the window's mass
_LEAST_RETAINED = 0.3


def joint_quantile(levels: Floats, points: int) -> Floats:
    """Give the bound that the sizes of `points` independent standard normals keep, jointly."""
    quantile: Floats = -special.ndtri(-np.expm1(np.log(levels) / points) / 2)
    return quantile


class Bands(NamedTuple):
    """Bands at one level or several, as ``(..., point)``.

    The paper's are normal. A variance from few rows is skewed and too small, so there they give
    way to Student's band for the mean and the chi-squared band for the variance.
    """

    quantile: Floats  # (..., 1)
    allowance: Floats  # (point), like the rest: from 0, the paper's band, to 1
    freedom: Floats  # of the estimated variance
    retained: Floats  # the share of the errors' variance that residuals keep

    @classmethod
    def of(
        cls, quantile: Floats, rows: Floats, mean_mass: Floats, spread: float, small_sample: bool
    ) -> "Bands":
        """Size up windows of `rows` effective rows. Squared errors have the variance `spread`."""
        allowance = small_sample * np.clip((_MANY_ROWS - rows) / (_MANY_ROWS - _FEW_ROWS), 0, 1)
        retained = np.maximum(1 - _OWN_WEIGHT / mean_mass, _LEAST_RETAINED)
        freedom = np.clip(2 * rows * retained / spread, *_FREEDOM)
        return cls(np.asarray(quantile)[..., None], allowance, freedom, retained)

    def regression(self, centre: Floats, error: Floats) -> Bounds:
        """Bound the mean."""
        student = -special.stdtrit(self.freedom, special.ndtr(-self.quantile))
        margin = error * self._blend(self.quantile, student / np.sqrt(self.retained))
        return centre - margin, centre + margin

    def variance(self, centre: Floats, error: Floats) -> Bounds:
        """Bound the variance."""
        tail, squares = special.ndtr(-self.quantile), centre * self.freedom
        lower, upper = self.density(centre, error)
        return (
            self._blend(lower, squares / special.chdtri(self.freedom, tail)),
            self._blend(upper, squares / special.chdtri(self.freedom, 1 - tail) / self.retained),
        )

    def density(self, centre: Floats, error: Floats) -> Bounds:
        """Bound a function that cannot be negative, as the paper does."""
        margin = self.quantile * error
        return np.maximum(centre - margin, 0.0), centre + margin

    def _blend(self, normal: Floats, small: Floats) -> Floats:
        return np.where(self.allowance > 0, normal + self.allowance * (small - normal), normal)

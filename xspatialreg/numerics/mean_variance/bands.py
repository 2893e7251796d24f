"""The joint bands of Kurisu (2019), Section 3.2, and allowances for few or dependent rows."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import integrate, special

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kernels import Kernel, weight

Bounds = tuple[Floats, Floats]

# Effective rows in a window: the allowance is whole below the first, and gone above the second.
_FEW_ROWS, _MANY_ROWS = 50.0, 100.0
_FREEDOM = (4.0, 1e6)  # with less, a band would be all but infinite
_OWN_WEIGHT = 2 - 0.5**0.5  # of a row in its own jackknifed mean, times the window's mass
_LEAST_RETAINED = 0.3


def joint_quantile(levels: Floats, points: int) -> Floats:
    """Give the two-sided simultaneous quantile of `points` independent standard normals."""
    quantile: Floats = -special.ndtri(-np.expm1(np.log(levels) / points) / 2)
    return quantile


@cache
def jackknife_roughness(kernel: Kernel) -> float:
    """Integrate the square of the jackknifed mean's kernel, 2 K(u) - K(u / √2) / √2."""

    def product(u: float) -> float:
        return weight(kernel.code, u) * weight(kernel.code, u / 2**0.5) / 2**0.5

    overlap = integrate.quad(product, -kernel.reach, kernel.reach)[0]
    return float((4 + 0.5**0.5) * kernel.roughness - 4 * overlap)


def widened(name: str, bounds: Bounds, centre: Floats, margin: Floats) -> Bounds:
    """Widen the band of the function `name` to take in a robust `margin`.

    A variance or a density that comes out low has a low standard error too. Their margins are
    applied on the scales that undo this: the logarithm, and the square root.
    """
    if name == "variance":
        lower, upper = centre * np.exp(-margin / centre), centre * np.exp(margin / centre)
    elif name == "density":
        root = np.sqrt(centre)
        step = np.where(root > 0, margin / (2 * root), 0.0)
        lower, upper = np.maximum(root - step, 0.0) ** 2, (root + step) ** 2
    else:
        lower, upper = centre - margin, centre + margin
    return np.minimum(bounds[0], lower), np.maximum(bounds[1], upper)


class Bands(NamedTuple):
    """Bands at one level or several, as ``(..., point)``.

    The paper's are normal. A variance from few rows is skewed and too small, so there they give
    way to Student's band for the mean, the chi-squared band for the variance, and the score
    band of a count for the density.
    """

    quantile: Floats  # (..., 1)
    allowance: Floats  # (point), like the rest: from 0, the paper's band, to 1
    dof: Floats  # of the estimated variance
    retained: Floats  # the share of the errors' variance that residuals keep
    one_row: float  # the density that one effective row makes

    @classmethod
    def of(
        cls,
        quantile: Floats,
        rows: Floats,
        mean_mass: Floats,
        spread: float,
        one_row: float,
        small_sample: bool,
    ) -> "Bands":
        """Size up windows of `rows` effective rows. Squared errors have the variance `spread`."""
        allowance = small_sample * np.clip((_MANY_ROWS - rows) / (_MANY_ROWS - _FEW_ROWS), 0, 1)
        retained = np.maximum(1 - _OWN_WEIGHT / mean_mass, _LEAST_RETAINED)
        dof = np.clip(2 * rows * retained / spread, *_FREEDOM)
        return cls(np.asarray(quantile)[..., None], allowance, dof, retained, one_row)

    def student(self, dof: Floats) -> Floats:
        """Give Student's quantile for the tail that the normal one cuts off."""
        quantile: Floats = -special.stdtrit(np.clip(dof, *_FREEDOM), special.ndtr(-self.quantile))
        return quantile

    def regression(self, centre: Floats, error: Floats) -> Bounds:
        """Bound the mean."""
        small = self.student(self.dof) / np.sqrt(self.retained)
        margin = error * self._blend(self.quantile, small)
        return centre - margin, centre + margin

    def regression_jackknife(self, centre: Floats, error: Floats) -> Bounds:
        """Bound the jackknifed mean, which differs only in its standard error."""
        return self.regression(centre, error)

    def variance(self, centre: Floats, error: Floats) -> Bounds:
        """Bound the variance."""
        tail, squares = special.ndtr(-self.quantile), centre * self.dof
        lower, upper = self._normal(centre, error)
        return (
            self._blend(lower, squares / special.chdtri(self.dof, tail)),
            self._blend(upper, squares / special.chdtri(self.dof, 1 - tail) / self.retained),
        )

    def density(self, centre: Floats, error: Floats) -> Bounds:
        """Bound the density. An empty window does not show that it is zero."""
        lower, upper = self._normal(centre, error)
        shift = self.quantile**2 * self.one_row / 2
        return lower, self._blend(upper, centre + shift + np.hypot(self.quantile * error, shift))

    def _normal(self, centre: Floats, error: Floats) -> Bounds:
        """Bound a function that cannot be negative, as the paper does."""
        margin = self.quantile * error
        return np.maximum(centre - margin, 0.0), centre + margin

    def _blend(self, normal: Floats, small: Floats) -> Floats:
        return np.where(self.allowance > 0, normal + self.allowance * (small - normal), normal)

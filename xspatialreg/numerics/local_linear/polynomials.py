"""Exact local polynomials at given points, with their sampling variances."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.moments import inverse_covariance
from xspatialreg.numerics.status import Status
from xspatialreg.numerics.surfaces.surface import LEAST_MASS

# An estimate is withheld once its variance passes these multiples of one observation's.
_WILDEST_VALUE = 4.0
_WILDEST_SLOPE = 100.0  # per unit of the offsets
LEAST_FREEDOM = 4.0  # a local error variance that has less borrows from the overall one


class Polynomials(NamedTuple):
    """Weighted least squares fits, one for each point; NaN where the status is not 0."""

    status: NDArray[np.int8]
    coefficients: Floats  # (point, monomial): the value, then the slopes, then any others
    inverse: Floats  # (point, monomial, monomial), of the normal equations
    inflation: Floats  # (point, monomial): a coefficient's variance over the errors' variance
    variance: Floats  # of the errors, from the residuals about the polynomial
    dof: Floats  # of that variance

    @classmethod
    def solve(
        cls, once: Floats, twice: Floats, counts: Floats, monomials: int, terms: int
    ) -> "Polynomials":
        """Fit the first `monomials` of those in the sums from `local_products`."""
        normal, squared = (_symmetric(sums[:, :monomials, :monomials]) for sums in (once, twice))
        right, mass = once[:, :monomials, -1], once[:, 0, 0]
        inverse = inverse_covariance(normal)
        half = inverse @ squared
        inflation = np.einsum("pab,pab->pa", half, inverse)
        empty = (counts <= monomials) | (mass < LEAST_MASS) | (inflation[:, 0] > _WILDEST_VALUE)
        steady = (inflation[:, 1 : 1 + terms] <= _WILDEST_SLOPE).all(axis=1)
        flags = [Status.TOO_FEW_OBSERVATIONS, Status.DEGENERATE]
        status = np.select([empty, ~steady], flags, Status.FITTED).astype(np.int8)
        inverse[status != Status.FITTED] = inflation[status != Status.FITTED] = np.nan
        coefficients = np.einsum("pab,pb->pa", inverse, right)
        squares = np.maximum(once[:, -1, -1] - np.einsum("pa,pa->p", coefficients, right), 0.0)
        left = np.maximum(mass - np.einsum("paa->p", half), 1e-9 * mass)
        dof = np.maximum(mass**2 / twice[:, 0, 0] - monomials, 0.0)
        return cls(status, coefficients, inverse, inflation, squares / left, dof)

    def error_variance(self, overall: float) -> tuple[Floats, Floats]:
        """Give the errors' variance about each point and its degrees of freedom."""
        own = np.where(self.status == Status.FITTED, self.dof, 0.0)
        dof = np.maximum(own, LEAST_FREEDOM)
        pooled = own * np.where(own > 0, self.variance, 0.0) + (dof - own) * overall
        return pooled / dof, dof


def _symmetric(upper: Floats) -> Floats:
    return upper + np.swapaxes(np.triu(upper, 1), -1, -2)

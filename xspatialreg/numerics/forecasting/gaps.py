"""The variance that a forecast gains when some of its inputs are missing."""

import numpy as np

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.forecasting.stencil import Array


def added_variance(missing: Array, coefficients: Array, lone: Floats, whole: Floats) -> Floats:
    """Give ``(site, lead, origin)`` variances, from one feature's share `missing` of each column.

    A `lone` gap costs each site so much, times its coefficient squared. As more go, the cost nears
    the ``(site, lead)`` variance of the feature's `whole` contribution to the forecast.
    """
    squares, missing = coefficients.astype(np.float64) ** 2, missing.astype(np.float64)
    weighted, most = squares @ missing, missing.mean(axis=1, keepdims=True) ** 2
    share = weighted / np.maximum(squares.sum(axis=2, keepdims=True), 1e-30)
    # Columns that are missing together often err together: a level and its change, for one.
    apart = np.maximum(weighted, (coefficients @ missing) ** 2)
    lone = lone[:, None, None]
    # A gap that is filled from the last few values takes on their own errors as well.
    together = share * whole[..., None] * (1 + np.minimum(lone, 1) * (most < 1))
    return np.asarray((1 - most) * lone * apart + most * together)

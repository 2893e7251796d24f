"""Turn kernel sums into averages that skip missing values."""

from typing import Protocol

import numpy as np

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.lattices.separable import Separable


class Summing(Protocol):
    """A way to take the kernel-weighted sums of fields. Each target may have its own scale."""

    def sums(self, fields: Floats, bandwidth: float) -> Floats:
        """Sum ``(field, source)`` values into ``(field, target)``."""

    def work(self, bandwidth: float) -> float:
        """Estimate the cost of one field, in multiplications and additions of a plain loop."""


def means(method: Summing, fields: Floats, bandwidth: float) -> Floats:
    """Average ``(field, source)`` values at each target; NaN where none is in reach."""
    missing = np.isnan(fields)
    if missing.any():
        fields = np.where(missing, 0.0, fields)
    elif isinstance(method, Separable):  # its weights add up to one
        return method.sums(fields, bandwidth)
    if (missing[1:] == missing[0]).all():  # no gaps, or a land mask
        missing = missing[:1]
    sums = method.sums(fields, bandwidth)
    sums /= method.sums((~missing).astype(np.float64), bandwidth)
    return sums

"""Why a sample was or was not fitted."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from xspatialreg.numerics.compiled import Bools, Floats, Ints


class Status(IntEnum):
    """The values of a fit's ``status``. They are part of the saved format."""

    FITTED = 0
    MASKED = 1
    EDGE = 2
    TOO_FEW_OBSERVATIONS = 3
    DEGENERATE = 4
    NOT_CONVERGED = 5
    NOT_STATIONARY = 6

    @property
    def words(self) -> str:
        """The name as a table or a legend shows it."""
        return self.name.lower().replace("_", " ")


def complete_rows(y: Floats, x: Floats) -> Bools:
    """Mark the rows of ``y (group, row)`` and ``x (group, term, row)`` with nothing missing."""
    return ~np.isnan(y) & ~np.isnan(x).any(axis=1)


def is_constant(low: Floats, high: Floats) -> Bools:
    """Tell whether values from `low` to `high` differ by no more than rounding."""
    return high - low <= 1e-12 * np.maximum(np.abs(low), np.abs(high))


def classify(
    n_response: Ints, n_terms: Ints, n_obs: Ints, constant: Bools, least: int
) -> NDArray[np.int8]:
    """Give samples their status from counts, which add up across chunks.

    `n_response` counts the responses present, `n_terms` the values of the scarcest term, and
    `n_obs` the complete rows, of which a fit needs `least`.
    """
    # A site with a handful of values is short of data, whatever that does to its terms.
    causes = [n_response == 0, (n_terms == 0) & (n_response >= least), n_obs < least, constant]
    flags = [Status.MASKED, Status.EDGE, Status.TOO_FEW_OBSERVATIONS, Status.DEGENERATE]
    return np.select(causes, flags, Status.FITTED).astype(np.int8)


def screen(y: Floats, x: Floats, least: int) -> tuple[NDArray[np.int8], Ints]:
    """Give whole samples their status and their number of complete rows."""
    complete = complete_rows(y, x)
    n_obs = complete.sum(axis=1)
    low = np.min(y, axis=1, where=complete, initial=np.inf)
    high = np.max(y, axis=1, where=complete, initial=-np.inf)
    n_response = (~np.isnan(y)).sum(axis=1)
    n_terms = (~np.isnan(x)).sum(axis=2).min(axis=1)
    return classify(n_response, n_terms, n_obs, is_constant(low, high), least), n_obs

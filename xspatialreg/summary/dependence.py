"""The rows that say how a fit's intervals and tests allow for dependence."""

from typing import Any

import numpy as np

from xspatialreg.fits import Fit
from xspatialreg.summary.tables import cell

FEW_PIECES = 16


def dependence_rows(fit: Fit, otherwise: str = "not allowed for") -> list[list[Any]]:
    """Name the method, and warn if the sample is too small for it.

    `otherwise` describes a fit that recorded no method: the paper's formula, or an older fit.
    """
    method, reach = fit.settings.get("dependence"), fit.settings.get("reach")
    if method == "cosines":
        otherwise = "allowed for, by low cosines and Student's t"
    elif method == "taper":
        apart = f"{cell(reach)} steps" if reach else "the root of each side"
        otherwise = f"allowed for, by a taper that ends at {apart}"
    return [["dependence", otherwise], *_pieces_rows(fit)]


def _pieces_rows(fit: Fit) -> list[list[Any]]:
    effective_n = np.ravel(fit.dataset.get("independent_pieces", np.nan))
    effective_n = effective_n[np.isfinite(effective_n)]
    few = effective_n[effective_n < FEW_PIECES]
    if not few.size:
        return []
    which = (
        "the sample holds"
        if effective_n.size == 1
        else f"{few.size:,} of {effective_n.size:,} fits hold"
    )
    return [
        [
            "caution",
            f"{which} only about {np.median(few):.0f} independent pieces, so intervals and "
            "p-values are rough; use a longer record or a wider region",
        ]
    ]

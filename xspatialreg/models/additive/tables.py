"""The tables of the summary."""

import numpy as np

from xspatialreg.fits import Fit
from xspatialreg.summary.curves import CURVE_COLUMNS, by_term, pattern_rows, smoothing_rows
from xspatialreg.summary.tables import Table


def tables(fit: Fit) -> list[Table]:
    """Tabulate the settings and the results; with many fits, their medians."""
    data, settings = fit.dataset, fit.settings
    converged = data["converged"].values[np.isfinite(data["backfitting_error"].values)]
    smoother = f"local {'linear' if settings['degree'] else 'constant'} smooth backfitting"
    rows = [
        [
            "smoother",
            smoother + (", bias-corrected" if settings.get("bias_correction") else ""),
        ],
        *smoothing_rows(fit),
        ["converged", "yes" if converged.all() and converged.size else f"{converged.sum():,} fits"],
        *pattern_rows(fit),
    ]
    return [Table("", [], rows), by_term("Components", fit, "term", CURVE_COLUMNS)]

"""The tables of the summary."""

from typing import Any

from xspatialreg.fits import Fit
from xspatialreg.summary.curves import by_term, verdict_rows
from xspatialreg.summary.dependence import dependence_rows
from xspatialreg.summary.tables import Table


def tables(fit: Fit) -> list[Table]:
    """Tabulate the settings and the results; with many fits, their medians."""
    bootstrap = fit.settings["bootstrap"]
    if bootstrap == "parametric":
        rows = verdict_rows(fit, "an auto-normal scheme, so a linear mean", bootstrap)
        rows += dependence_rows(fit, "only as in the scheme; time steps count as independent")
        rows += _misfit_rows(fit)
    else:
        rows = verdict_rows(fit, "the conditional mean is linear", bootstrap)
        rows += dependence_rows(fit, "allowed for, by a taper")
    return [Table("", [], rows), by_term("Null scheme", fit, "term", {"beta": "beta"})]


def _misfit_rows(fit: Fit) -> list[list[Any]]:
    """Warn where the parametric bootstrap had no field to draw from."""
    if not (fit.dataset["spectral_radius"] >= 1).any():
        return []
    advice = "no auto-normal field is this smooth, so the p-value is rough; leave out bootstrap="
    return [["caution", advice]]

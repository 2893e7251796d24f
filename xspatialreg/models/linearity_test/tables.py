"""The tables of the summary."""

from xspatialreg.fits import Fit
from xspatialreg.summary.curves import by_term, verdict_rows
from xspatialreg.summary.tables import Table


def tables(fit: Fit) -> list[Table]:
    """Tabulate the settings and the results; with many fits, their medians."""
    wild = fit.settings["bootstrap"] == "wild"
    null = "the conditional mean is linear" if wild else "an auto-normal scheme, so a linear mean"
    rows = verdict_rows(fit, null, fit.settings["bootstrap"])
    return [Table("", [], rows), by_term("Null scheme", fit, "term", {"beta": "beta"})]

"""The tables of the summary."""

from xspatialreg.fits import Fit
from xspatialreg.summary.curves import pattern_rows, verdict_rows
from xspatialreg.summary.dependence import dependence_rows
from xspatialreg.summary.tables import Table


def tables(fit: Fit) -> list[Table]:
    """Tabulate the settings and the results; with many fits, their medians."""
    kind = "rotation" if fit.settings.get("dependence") == "cosines" else "dependent wild"
    rows = verdict_rows(fit, "all directions have the same component", kind)
    rows += dependence_rows(fit, "allowed for, by a taper")
    rows += [["compared", ", ".join(members)] for members in fit.settings["compared"]]
    return [Table("", [], rows + pattern_rows(fit))]

"""The tables of the summary."""

from xspatialreg.fits import Fit
from xspatialreg.summary.curves import pattern_rows, verdict_rows
from xspatialreg.summary.tables import Table


def tables(fit: Fit) -> list[Table]:
    """Tabulate the settings and the results; with many fits, their medians."""
    rows = verdict_rows(fit, "all directions have the same component", "dependent wild")
    rows += [["compared", ", ".join(members)] for members in fit.settings["compared"]]
    return [Table("", [], rows + pattern_rows(fit))]

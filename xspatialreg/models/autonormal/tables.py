"""The tables of the summary."""

from xspatialreg.fits import Fit
from xspatialreg.summary.common import spread
from xspatialreg.summary.curves import BETA_COLUMNS, by_term
from xspatialreg.summary.dependence import dependence_rows
from xspatialreg.summary.tables import Table


def tables(fit: Fit) -> list[Table]:
    """Tabulate the settings and the results; with many fits, their medians."""
    data, settings = fit.dataset, fit.settings
    codings = f" ({data.sizes['coding']} codings)" if settings["method"] == "coding" else ""
    rows = [
        ["method", settings["method"] + codings],
        ["intercept", spread(data["intercept"])],
        ["spectral radius", spread(data["spectral_radius"])],
        *dependence_rows(fit, "allowed for, by a taper"),
    ]
    columns = BETA_COLUMNS | ({"beta_p_value": "p-value"} if "beta_p_value" in data else {})
    return [Table("", [], rows), by_term("Coefficients", fit, "term", columns)]

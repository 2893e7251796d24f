"""The tables of the summary."""

from xspatialreg.fits import Fit
from xspatialreg.summary.common import spread
from xspatialreg.summary.curves import BETA_COLUMNS, CURVE_COLUMNS, by_term, smoothing_rows
from xspatialreg.summary.tables import Table, cell


def tables(fit: Fit) -> list[Table]:
    """Tabulate the settings and the results; with many fits, their medians."""
    rows = [["smoother", "local linear marginal integration"], *smoothing_rows(fit)]
    separate = fit.settings.get("integration_bandwidth")
    curves = CURVE_COLUMNS | ({"integration_bandwidth": "integrated out"} if separate else {})
    curves |= {"linearity_p_value": "p (linear)"}
    term_tables = [by_term("Nonlinear terms", fit, "term", curves)]
    if fit.settings["linear"]:
        null = ", ".join(map(cell, fit.settings["beta_null"]))
        wald = f"{spread(fit.dataset['wald_statistic'])}, p = {spread(fit.dataset['wald_p_value'])}"
        rows.append([f"Wald test of beta = {null}", wald])
        columns = BETA_COLUMNS | {"p_value": "p"}
        term_tables.insert(0, by_term("Linear terms", fit, "linear_term", columns))
    return [Table("", [], rows), *term_tables]

"""Rows and tables about curves, coefficients and bootstrap tests."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.numerics.knots import cell_widths
from xspatialreg.summary.common import spread
from xspatialreg.summary.dependence import dependence_rows
from xspatialreg.summary.tables import Table, cell

CURVE_COLUMNS = {
    "bandwidth": "bandwidth",
    "component_slope": "slope",
    "component_variance": "variance",
}
_GRID = ("covariate", "covariate_density")
_CROWDED = 0.9  # the share of the rows
BETA_COLUMNS = {
    "beta": "beta",
    "beta_se": "std. error",
    "beta_lower": "lower",
    "beta_upper": "upper",
}


def verdict_rows(fit: Fit, null: str, kind: str) -> list[list[Any]]:
    """Give a bootstrap test's hypothesis and result."""
    return [
        ["null hypothesis", null],
        ["bootstrap", f"{kind}, {fit.settings['n_boot']:,} replicates"],
        ["statistic", spread(fit.dataset["statistic"])],
        ["p-value", spread(fit.dataset["p_value"])],
    ]


def smoothing_rows(fit: Fit) -> list[list[Any]]:
    """Say how the curves were smoothed."""
    data, settings = fit.dataset, fit.settings
    form = "as printed" if settings.get("intervals") == "paper" else "robust"
    order = settings.get("kernel_order", 2)
    return [
        ["kernel", settings["kernel"] + (f" of order {order}" if order > 2 else "")],
        ["bandwidths", "given" if settings["bandwidth"] else _search(data, settings)],
        ["intervals", f"{100 * settings['level']:g}%, pointwise, {form}"],
        *dependence_rows(
            fit, "not allowed for" if form == "as printed" else "allowed for, by a taper"
        ),
        ["degrees of freedom", spread(data["degrees_of_freedom"])],
        ["intercept", spread(data["intercept"])],
        *_crowded(data),
    ]


def _crowded(data: xr.Dataset) -> list[list[Any]]:
    """Name the terms whose grid is stretched so far by outliers that it shows no detail."""
    if "term" not in data.dims:
        return []
    knots, density = (data[name].transpose(..., "point") for name in _GRID)
    shares = density * cell_widths(knots.values)
    fullest = (shares + shares.shift(point=1)).fillna(0).max("point")
    crowded = (fullest > _CROWDED).any(set(fullest.dims) - {"term"})
    names = ", ".join(data["term"].values[crowded.values])
    advice = "nearly all rows lie in one cell of the grid; look for outliers, or transform it"
    return [["caution", f"{names}: {advice}"]] if names else []


def _search(data: xr.Dataset, settings: Mapping[str, Any]) -> str:
    """Say if the search ended at either end of its range."""
    folds = settings.get("folds")
    how = f"cross-validated on {folds} blocks" if folds else "cross-validated"
    how += ", one for each term" if settings.get("by_term") else ""
    chosen, tried = data["bandwidth"], data["bandwidth_candidate"]
    if (chosen >= tried.isel(candidate=-1) * (1 - 1e-9)).all():
        return f"{how}: the widest tried, so the curves are nearly straight"
    narrowest = chosen <= tried.isel(candidate=0) * (1 + 1e-9)
    if (narrowest.any("term") if "term" in narrowest.dims else narrowest).all():
        return f"{how}: down to the narrowest tried; more points may allow narrower"
    return how


def pattern_rows(fit: Fit) -> list[list[Any]]:
    """Say how irregular sites were matched, if they were."""
    settings = fit.settings
    offsets = [f"({cell(east)}, {cell(north)})" for east, north in settings["pattern"] or ()]
    rows: list[list[Any]] = [["pattern (east, north)", ", ".join(offsets)]] if offsets else []
    names = [name for name in ("pattern_bandwidth", "effective_sites") if name in settings]
    return rows + [[name.replace("_", " "), settings[name]] for name in names]


def by_term(caption: str, fit: Fit, dim: str, columns: Mapping[str, str]) -> Table:
    """Tabulate some variables along a dimension of terms."""
    data, labels = fit.dataset, np.atleast_1d(fit.dataset[dim].values)
    flat = [data[name].transpose(..., dim, missing_dims="ignore").values for name in columns]
    values = [array.reshape(-1, labels.size).T for array in flat]
    rows = [
        [str(label), *(_median(column[j]) for column in values)] for j, label in enumerate(labels)
    ]
    several = " (medians over the fits)" if data["status"].size > 1 else ""
    return Table(caption + several, ["term", *columns.values()], rows)


def _median(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else np.nan

"""The tables of the lattice models and their tests."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.numerics.knots import cell_widths
from xspatialreg.summary.common import spread
from xspatialreg.summary.tables import Table, cell

_CURVES = {"bandwidth": "bandwidth", "component_slope": "slope", "component_variance": "variance"}
_GRID = ("covariate", "covariate_density")
_CROWDED = 0.9  # the share of the rows
_BETA = {"beta": "beta", "beta_se": "std. error", "beta_lower": "lower", "beta_upper": "upper"}


def tables(fit: Fit) -> list[Table]:
    """Tabulate the settings and the estimates; with many fits, their medians."""
    return _TABLES[fit.model](fit.dataset, fit.settings)


def _additive(data: xr.Dataset, settings: dict[str, Any]) -> list[Table]:
    converged = data["converged"].values[np.isfinite(data["backfitting_error"].values)]
    smoother = f"local {'linear' if settings['degree'] else 'constant'} smooth backfitting"
    rows = [
        ["smoother", smoother + (", bias-corrected" if settings.get("bias_correction") else "")],
        *_smoothing(data, settings),
        ["converged", "yes" if converged.all() and converged.size else f"{converged.sum():,} fits"],
        *_pattern(settings),
    ]
    return [Table("", [], rows), _by_term("Components", data, "term", _CURVES)]


def _partially_linear(data: xr.Dataset, settings: dict[str, Any]) -> list[Table]:
    rows = [["smoother", "local linear marginal integration"], *_smoothing(data, settings)]
    curves = _CURVES | {"linearity_p_value": "p (linear)"}
    found = [_by_term("Nonlinear terms", data, "term", curves)]
    if settings["linear"]:
        null = ", ".join(map(cell, settings["beta_null"]))
        wald = f"{spread(data['wald_statistic'])}, p = {spread(data['wald_p_value'])}"
        rows.append([f"Wald test of beta = {null}", wald])
        columns = _BETA | {"p_value": "p"}
        found.insert(0, _by_term("Linear terms", data, "linear_term", columns))
    return [Table("", [], rows), *found]


def _autonormal(data: xr.Dataset, settings: dict[str, Any]) -> list[Table]:
    codings = f" ({data.sizes['coding']} codings)" if settings["method"] == "coding" else ""
    rows = [
        ["method", settings["method"] + codings],
        ["intercept", spread(data["intercept"])],
        ["spectral radius", spread(data["spectral_radius"])],
    ]
    return [Table("", [], rows), _by_term("Coefficients", data, "term", _BETA)]


def _linearity_test(data: xr.Dataset, settings: dict[str, Any]) -> list[Table]:
    wild = settings["bootstrap"] == "wild"
    null = "the conditional mean is linear" if wild else "an auto-normal scheme, so a linear mean"
    rows = _verdict(data, settings, null, settings["bootstrap"])
    return [Table("", [], rows), _by_term("Null scheme", data, "term", {"beta": "beta"})]


def _isotropy_test(data: xr.Dataset, settings: dict[str, Any]) -> list[Table]:
    rows = _verdict(data, settings, "all directions have the same component", "dependent wild")
    rows += [["compared", ", ".join(members)] for members in settings["compared"]]
    return [Table("", [], rows + _pattern(settings))]


def _verdict(data: xr.Dataset, settings: dict[str, Any], null: str, kind: str) -> list[list[Any]]:
    return [
        ["null hypothesis", null],
        ["bootstrap", f"{kind}, {settings['n_boot']:,} replicates"],
        ["statistic", spread(data["statistic"])],
        ["p-value", spread(data["p_value"])],
    ]


def _smoothing(data: xr.Dataset, settings: dict[str, Any]) -> list[list[Any]]:
    form = "as printed" if settings.get("intervals") == "paper" else "robust"
    order = settings.get("kernel_order", 2)
    return [
        ["kernel", settings["kernel"] + (f" of order {order}" if order > 2 else "")],
        ["bandwidths", "given" if settings["bandwidth"] else _search(data, settings.get("folds"))],
        ["intervals", f"{100 * settings['level']:g}%, pointwise, {form}"],
        ["degrees of freedom", spread(data["degrees_of_freedom"])],
        ["intercept", spread(data["intercept"])],
        *_crowded(data),
    ]


def _crowded(data: xr.Dataset) -> list[list[Any]]:
    """Name the terms whose grid a few far values have stretched past showing any detail."""
    if "term" not in data.dims:
        return []
    knots, density = (data[name].transpose(..., "point") for name in _GRID)
    shares = density * cell_widths(knots.values)
    fullest = (shares + shares.shift(point=1)).fillna(0).max("point")
    crowded = (fullest > _CROWDED).any(set(fullest.dims) - {"term"})
    names = ", ".join(data["term"].values[crowded.values])
    advice = "nearly all rows lie in one cell of the grid; look for outliers, or transform it"
    return [["caution", f"{names}: {advice}"]] if names else []


def _search(data: xr.Dataset, folds: int | None) -> str:
    """Say if the search ended at either end of its range."""
    how = f"cross-validated on {folds} blocks" if folds else "cross-validated"
    chosen, tried = data["bandwidth"], data["bandwidth_candidate"]
    if (chosen >= tried.isel(candidate=-1) * (1 - 1e-9)).all():
        return f"{how}: the widest tried, so the curves are nearly straight"
    if (chosen <= tried.isel(candidate=0) * (1 + 1e-9)).all():
        return f"{how}: the narrowest tried; more points may allow narrower"
    return how


def _pattern(settings: dict[str, Any]) -> list[list[Any]]:
    offsets = [f"({cell(east)}, {cell(north)})" for east, north in settings["pattern"] or ()]
    rows: list[list[Any]] = [["pattern (east, north)", ", ".join(offsets)]] if offsets else []
    names = [name for name in ("pattern_bandwidth", "effective_sites") if name in settings]
    return rows + [[name.replace("_", " "), settings[name]] for name in names]


def _by_term(caption: str, data: xr.Dataset, dim: str, columns: Mapping[str, str]) -> Table:
    labels = np.atleast_1d(data[dim].values)
    flat = [data[name].transpose(..., dim, missing_dims="ignore").values for name in columns]
    values = [each.reshape(-1, labels.size).T for each in flat]
    rows = [[str(label), *(_median(each[j]) for each in values)] for j, label in enumerate(labels)]
    several = " (medians over the fits)" if data["status"].size > 1 else ""
    return Table(caption + several, ["term", *columns.values()], rows)


def _median(values: np.ndarray) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if known.size else np.nan


_TABLES = {
    "additive": _additive,
    "partially_linear": _partially_linear,
    "autonormal": _autonormal,
    "linearity_test": _linearity_test,
    "isotropy_test": _isotropy_test,
}

"""The tables of a varying-coefficient fit."""

from contextlib import suppress

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.models.avcm.slopes import slope
from xspatialreg.models.avcm.verdict import index_caveat, verdicts
from xspatialreg.summary.common import spread
from xspatialreg.summary.dependence import dependence_rows
from xspatialreg.summary.tables import Table, cell

_SHOWN = ("alpha", "linear_coefficient", "bandwidth", "ridge", "residual_variance", "n_obs",
          "smooth_bandwidth", "index_smooth_bandwidth")  # fmt: skip


def tables(fit: Fit) -> list[Table]:
    """Tabulate the settings used, the verdict, and each term's estimates over the fitted sites."""
    data = fit.dataset
    for name in _SHOWN:
        fit.variable(name, data)
    tested = [_uncertainty(fit)] if "nonlinearity_p_value" in data else []
    return [_settings(fit), _verdict(fit), *tested, _terms(fit)]


def _verdict(fit: Fit) -> Table:
    rows = verdicts(fit)
    if caveat := index_caveat(fit):
        rows.append(["caution", caveat])
    return Table("Verdict, from forecasts of held-out training time", [], rows)


def _uncertainty(fit: Fit) -> Table:
    data, p_values = fit.dataset, fit.dataset["nonlinearity_p_value"]
    rejected, tested = int((p_values <= 0.05).sum()), int(p_values.count())
    rows = [
        ["nonlinear at 5%", f"{rejected:,} of {tested:,} sites; by chance, {0.05 * tested:,.1f}"]
    ]
    if "alpha_lower" in data and "alpha_upper" in data:
        name = f"width of alpha's {100 * fit.settings['level']:g}% intervals"
        rows.append([name, spread(data["alpha_upper"] - data["alpha_lower"])])
    return Table("Uncertainty", [], rows + dependence_rows(fit))


def _settings(fit: Fit) -> Table:
    data = fit.dataset
    unit = "" if fit.settings["raw_index"] else " sd of the index"
    rows = [
        ["method", fit.settings["method"]],
        ["kernel", fit.settings["kernel"]],
        ["curve bandwidth", spread(data["bandwidth"]) + unit],
        ["ridge", "infinite: linear" if np.isinf(data["ridge"]).all() else spread(data["ridge"])],
        ["smoothing of the index", _smoothing(data["index_smooth_bandwidth"])],
        ["smoothing of the curves", _smoothing(data["smooth_bandwidth"])],
    ]
    if fit.settings["method"] == "stable" and "cv_error" in data:
        errors = data["cv_error"]
        best = errors.min([dim for dim in errors.dims if str(dim).startswith("tried_")])
        rows.append(["held-out error / linear", spread(best)])
    return Table("Settings", [], rows)


def _smoothing(bandwidth: xr.DataArray) -> str:
    return spread(bandwidth) if bandwidth.any() else "none"


def _terms(fit: Fit) -> Table:
    data = fit.dataset if "term" in fit.dataset.dims else fit.dataset.expand_dims("term")
    columns = {"alpha": data["alpha"].where(np.isfinite(data["ridge"]))}  # or it means nothing
    with suppress(SpregError):  # a selection of terms or of index values has no slopes
        slopes = slope(fit)
        middle = slopes.isel(index_value=slopes.sizes["index_value"] // 2)
        columns[f"slope at index {float(middle['index_value']):g}"] = middle
    columns["least squares"] = data["linear_coefficient"]
    rows = [
        [term, *(_quartiles(column.sel(term=term)) for column in columns.values())]
        for term in data["term"].values
    ]
    return Table("Median (quartiles) over sites", ["term", *columns], rows)


def _quartiles(values: xr.DataArray) -> str:
    known = values.values[np.isfinite(values.values)]
    if known.size < 2:
        return cell(known[0]) if known.size else "-"
    low, median, high = np.quantile(known, [0.25, 0.5, 0.75])
    return f"{median:.3g} ({low:.3g}, {high:.3g})"

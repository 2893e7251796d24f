"""The tables of a varying-coefficient fit."""

import numpy as np
import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.summary.common import spread
from xspatialreg.summary.tables import Table, cell

_SHOWN = ("alpha", "linear_coefficient", "bandwidth", "ridge", "residual_variance", "n_obs",
          "smooth_bandwidth", "index_smooth_bandwidth")  # fmt: skip


def tables(fit: Fit) -> list[Table]:
    """Tabulate the settings used, and each term's estimates over the fitted sites."""
    data = fit.dataset
    for name in _SHOWN:
        fit.variable(name, data)
    return [_settings(fit), _terms(data if "term" in data.dims else data.expand_dims("term"))]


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


def _terms(data: xr.Dataset) -> Table:
    def middle(values: xr.DataArray) -> str:
        known = values.values[np.isfinite(values.values)]
        if known.size < 2:
            return cell(known[0]) if known.size else "-"
        low, median, high = np.quantile(known, [0.25, 0.5, 0.75])
        return f"{median:.3g} ({low:.3g}, {high:.3g})"

    rows = [
        [term, *(middle(data[name].sel(term=term)) for name in ("alpha", "linear_coefficient"))]
        for term in data["term"].values
    ]
    return Table("Median (quartiles) over sites", ["term", "alpha", "least squares"], rows)

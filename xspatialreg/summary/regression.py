"""The tables of the kernel regressions."""

from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.numerics.picking import evenly
from xspatialreg.numerics.status import Status
from xspatialreg.summary.common import spread
from xspatialreg.summary.tables import Table, cell

_MOST_POINTS = 11  # that are listed


def tables(fit: Fit) -> list[Table]:
    """Tabulate the settings and, for a single fit, the estimates at some of its points."""
    data = fit.dataset
    for dim in ("point", "term"):  # which a selection may have dropped
        data = data if dim in data.dims else data.expand_dims(dim)
    rows, columns = _MODELS[fit.model](data, fit.settings)
    fitted = int((data["point_status"] == Status.FITTED).sum())
    rows += [
        ["noise-to-signal ratio", spread(data["noise_to_signal"])],
        ["points estimated", f"{fitted:,} of {data['point_status'].size:,}"],
    ]
    single = data["status"].size == 1 and fitted
    return [Table("", [], rows), *([_estimates(data, columns)] if single else [])]


Rows = list[list[Any]]
Columns = list[tuple[str, xr.DataArray]]


def _local_linear(data: xr.Dataset, settings: dict[str, Any]) -> tuple[Rows, Columns]:
    chosen = "given" if settings["bandwidth"] else "cross-validated, leaving out each site"
    if settings["leave_out"]:
        chosen += f" and all within {cell(settings['leave_out'])} steps"
    errors = "robust to correlated errors" if settings["robust"] else "for independent errors"
    corrected = ", corrected for bias" if settings["bias_correction"] else ""
    rows = [
        ["smoother", ("local linear" if settings["degree"] else "Nadaraya-Watson") + corrected],
        ["kernel", settings["kernel"]],
        ["intervals", f"{100 * settings['level']:g}%, pointwise, {errors}"],
        ["bandwidths", chosen],
    ]
    terms = {str(label): data.sel(term=label) for label in data["term"].values}
    rows += [[f"  {label}", _bandwidth(each, "bandwidth")] for label, each in terms.items()]
    columns = [(label, each["covariate"]) for label, each in terms.items()]
    columns += _with_bounds(data, "regression")
    return rows, columns + [(f"slope in {name}", each["gradient"]) for name, each in terms.items()]


def _mean_variance(data: xr.Dataset, settings: dict[str, Any]) -> tuple[Rows, Columns]:
    levels = np.atleast_1d(data["confidence"] if "confidence" in data.coords else settings["level"])
    rows = [
        ["kernel", settings["kernel"]],
        ["bands", ", ".join(f"{100 * each:g}%" for each in levels) + ", joint over the points"],
    ]
    for name in ("bandwidth", "variance_bandwidth"):
        chosen = "given" if settings[name] else "chosen from the data"
        rows.append([name.replace("_", " "), f"{_bandwidth(data, name)}; {chosen}"])
    rows.append(
        ["where rows are few", "wider bands" if settings["small_sample"] else "normal bands"]
    )
    rows.append(["fourth moment", spread(data["fourth_moment"])])
    if "confidence" in data.dims:
        data = data.isel(confidence=int(levels.argmax()))
        rows.append(["bounds below", f"{100 * levels.max():g}%"])
    columns = [(settings["terms"][0], data["covariate"])]
    columns += _with_bounds(data, "regression") + _with_bounds(data, "variance")
    return rows, [*columns, ("density", data["density"])]


def _bandwidth(data: xr.Dataset, name: str) -> str:
    flags = data.get(f"{name}_at_limit")
    if flags is None or not flags.any():
        return spread(data[name])
    several = f" in {int(flags.sum()):,} fits" if flags.size > 1 else ""
    return f"{spread(data[name])}, at the end of the search range{several}"


def _with_bounds(data: xr.Dataset, name: str) -> Columns:
    return [(name, data[name]), *((side, data[f"{name}_{side}"]) for side in ("lower", "upper"))]


def _estimates(data: xr.Dataset, columns: Columns) -> Table:
    """List all of a few points, or evenly spread ones among those that have an estimate."""
    total = data.sizes["point"]
    shown, caption = np.arange(total), "Estimates"
    if total > _MOST_POINTS:
        fitted = np.flatnonzero(data["point_status"].values.ravel() == Status.FITTED)
        shown = fitted[evenly(fitted.size, _MOST_POINTS)]
        caption += f" at {shown.size} of {total:,} points"
    values = np.column_stack([each.values.ravel()[shown] for _, each in columns])
    return Table(caption, [name for name, _ in columns], values.tolist())


_MODELS = {"local_linear": _local_linear, "mean_variance": _mean_variance}

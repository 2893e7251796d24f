"""Tables of functions estimated at points."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.numerics.status import Status
from xspatialreg.numerics.subsampling import evenly
from xspatialreg.summary.common import spread
from xspatialreg.summary.dependence import dependence_rows
from xspatialreg.summary.tables import Table

TableRows = list[list[Any]]
Columns = list[tuple[str, xr.DataArray]]

_MOST_POINTS = 11  # that are listed
_INDEPENDENT = "not allowed for: the paper's formulas, for independent errors"


def surface_tables(own: Callable[..., tuple[TableRows, Columns]], fit: Fit) -> list[Table]:
    """Tabulate the settings and, for a single fit, the estimates at some of its points."""
    data = fit.dataset
    for dim in ("point", "term"):  # which a selection may have dropped
        data = data if dim in data.dims else data.expand_dims(dim)
    rows, columns = own(data, fit.settings)
    fitted = int((data["point_status"] == Status.FITTED).sum())
    # A robust fit that names no method is of format 1, when there was only the taper.
    unnamed = "allowed for, by a taper" if fit.settings.get("robust") else _INDEPENDENT
    rows += [
        *dependence_rows(fit, unnamed),
        ["noise-to-signal ratio", spread(data["noise_to_signal"])],
        ["points estimated", f"{fitted:,} of {data['point_status'].size:,}"],
    ]
    single = data["status"].size == 1 and fitted
    return [Table("", [], rows), *([_estimates(data, columns)] if single else [])]


def bandwidth_text(data: xr.Dataset, name: str) -> str:
    """Write a bandwidth, and say if its search ended at a limit."""
    flags = data.get(f"{name}_at_limit")
    if flags is None or not flags.any():
        return spread(data[name])
    several = f" in {int(flags.sum()):,} fits" if flags.size > 1 else ""
    return f"{spread(data[name])}, at the end of the search range{several}"


def bounded_columns(data: xr.Dataset, *names: str) -> Columns:
    """List estimates, each with its bounds."""
    sides = ("", "_lower", "_upper")
    return [(side[1:] or name, data[name + side]) for name in names for side in sides]


def _estimates(data: xr.Dataset, columns: Columns) -> Table:
    """List all of a few points, or evenly spread ones among those that have an estimate."""
    total = data.sizes["point"]
    shown, caption = np.arange(total), "Estimates"
    if total > _MOST_POINTS:
        fitted = np.flatnonzero(data["point_status"].values.ravel() == Status.FITTED)
        shown = fitted[evenly(fitted.size, _MOST_POINTS)]
        caption += f" at {shown.size} of {total:,} points"
    values = np.column_stack([column.values.ravel()[shown] for _, column in columns])
    return Table(caption, [name for name, _ in columns], values.tolist())

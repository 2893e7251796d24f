"""Find the names by which the cells of a dimension are known."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.grid.clues import is_named, values_of

if TYPE_CHECKING:
    from xspatialreg.grid.layout import Layout

NUMBER = "site_number"  # what a fit's record of neighbours calls stations that have no names

Keys = dict[str, NDArray[Any]]


def is_identifier(name: object, variable: xr.Variable) -> bool:
    """Tell whether its attributes or its name say that a variable names sites."""
    by_name = is_named(name, "label") and name != NUMBER and variable.dtype.kind in "iuSUOT"
    return by_name or variable.attrs.get("cf_role") == "timeseries_id"


def keys_along(layout: "Layout", dim: str) -> Keys:
    """Collect, in canonical order, whatever tells all cells of `dim` apart; the surest first."""
    found: Keys = {}
    for name, each in layout.data.variables.items():
        is_spelled = each.ndim == 2 and each.dtype == "S1" and each.dims[0] == dim
        if (each.dims == (dim,) or is_spelled) and _is_key(layout, dim, str(name)):
            labels = as_labels(each)
            if labels is not None and pd.Index(labels).is_unique and not pd.isna(labels).any():
                found[str(name)] = labels[layout.axes[dim].order]

    def rank(name: str) -> tuple[Any, ...]:
        variable = layout.data.variables[name]
        sureness = name == dim, "cf_role" in variable.attrs, is_identifier(name, variable)
        return is_count(found[name]), *(not each for each in sureness), name

    return {name: found[name] for name in sorted(found, key=rank)}


def _is_key(layout: "Layout", dim: str, name: str) -> bool:
    variable = layout.data.variables[name]
    if name == dim or is_identifier(name, variable):
        return True
    if name not in layout.data.coords:  # any text will do for sites that have nothing better
        return variable.dtype.kind in "SUOT" and dim in layout.space and layout.place is None
    # A level may be known by its pressure, but a station is not known by its height.
    return variable.dtype.kind in "SUOT" or (dim in layout.extra and variable.dtype.kind in "iuf")


def as_labels(variable: xr.Variable) -> NDArray[Any] | None:
    """Load labels, with text decoded and unpadded. The tuples of a MultiIndex are none."""
    values = values_of(variable)
    if values.dtype == "S1" and values.ndim == 2:
        values = np.array([b"".join(row) for row in values])
    if values.dtype.kind not in "SUOT":
        return values
    if isinstance(values.flat[0], tuple):
        return None
    text = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in values.flat)
    return np.array([each.strip(" \0") for each in text]).reshape(values.shape)


def is_count(labels: NDArray[Any]) -> bool:
    """Tell labels that only count the cells, from 0 or 1, and so say nothing of which is which."""
    if labels.dtype.kind not in "iuf" or labels.min() not in (0, 1):
        return False
    return np.array_equal(np.sort(labels), labels.min() + np.arange(labels.size))


def site_names(layout: "Layout") -> NDArray[Any] | None:
    """Give the names of scattered sites in canonical order, if they have any."""
    keys = keys_along(layout, layout.space[0]).values()
    return next((each for each in keys if not is_count(each)), None)

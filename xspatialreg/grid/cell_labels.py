"""Find the names by which the cells of a dimension are known."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.grid.cf_roles import is_identifier, values_of
from xspatialreg.grid.dimensions import Dimensions

Keys = dict[str, NDArray[Any]]


def keys_along(layout: Dimensions, dim: str) -> Keys:
    """Collect the variables that identify each cell of `dim`, the most reliable first."""
    keys: Keys = {}
    for name, candidate in layout.data.variables.items():
        is_spelled = candidate.ndim == 2 and candidate.dtype == "S1" and candidate.dims[0] == dim
        if (candidate.dims == (dim,) or is_spelled) and _is_key(layout, dim, str(name)):
            labels = as_labels(candidate)
            if labels is not None and pd.Index(labels).is_unique and not pd.isna(labels).any():
                keys[str(name)] = labels[layout.axes[dim].order]

    def rank(name: str) -> tuple[Any, ...]:
        variable = layout.data.variables[name]
        sureness = name == dim, "cf_role" in variable.attrs, is_identifier(name, variable)
        return is_count(keys[name]), *(not clue for clue in sureness), name

    return {name: keys[name] for name in sorted(keys, key=rank)}


def _is_key(layout: Dimensions, dim: str, name: str) -> bool:
    variable = layout.data.variables[name]
    if name == dim or is_identifier(name, variable):
        return True
    if name not in layout.data.coords:  # any text will do for sites that have nothing better
        return variable.dtype.kind in "SUOT" and dim in layout.space and layout.place is None
    # A level may be known by its pressure, but a station is not known by its height.
    return variable.dtype.kind in "SUOT" or (dim in layout.extra and variable.dtype.kind in "iuf")


def as_labels(variable: xr.Variable) -> NDArray[Any] | None:
    """Load labels, with text decoded and stripped. A MultiIndex gives None."""
    values = values_of(variable)
    if values.dtype == "S1" and values.ndim == 2:
        values = np.array([b"".join(row) for row in values])
    if values.dtype.kind not in "SUOT":
        return values
    if isinstance(values.flat[0], tuple):
        return None
    text = (x.decode(errors="replace") if isinstance(x, bytes) else str(x) for x in values.flat)
    return np.array([label.strip(" \0") for label in text]).reshape(values.shape)


def is_count(labels: NDArray[Any]) -> bool:
    """Tell whether labels merely number the cells from 0 or 1, and so do not identify them."""
    if labels.dtype.kind not in "iuf" or labels.min() not in (0, 1):
        return False
    return np.array_equal(np.sort(labels), labels.min() + np.arange(labels.size))


def site_names(layout: Dimensions) -> NDArray[Any] | None:
    """Give the names of scattered sites in canonical order, if they have any."""
    keys = keys_along(layout, layout.space[0]).values()
    return next((labels for labels in keys if not is_count(labels)), None)

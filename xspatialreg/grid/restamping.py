"""Lay the same sites out at other times."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.errors import as_names
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.time.bounds import bounds_name, future_bounds
from xspatialreg.grid.time.stamps import COUNT, count_of, encode_like


def with_stamps(layout: Layout, stamps: Any, counted: bool = False) -> Layout:
    """Give the layout other stamps, which are plain step numbers if `counted`."""
    time, data = str(layout.time), layout.data
    source = time if layout.timeline is None else layout.timeline.source or time
    along = [name for name, variable in data.variables.items() if variable.dims == (time,)]
    stale = [name for name in along if name in data.coords or name == source]
    stale += as_names(bounds_name(data, time))
    timeless = data.drop_vars(stale)
    shaped = timeless.isel({time: np.zeros(len(stamps), dtype=int)}, missing_dims="ignore")
    stored = data.variables.get(source)
    if counted or stored is None:
        return replace(layout, data=shaped.assign_coords({time: stamps}))
    encoded = encode_like(stamps, stored)
    attrs = {k: v for k, v in stored.attrs.items() if k != "actual_range"}
    same_kind = (encoded.dtype.kind in "iuf") == (stored.dtype.kind in "iuf")
    coordinate = xr.Variable(time, encoded, attrs if same_kind else {}, stored.encoding)
    if count := count_of(stored):
        coordinate.encoding = stored.encoding | {COUNT: count}
    shaped = shaped.assign_coords({source: coordinate})
    return replace(layout, data=shaped.assign(future_bounds(data, time, stamps)))

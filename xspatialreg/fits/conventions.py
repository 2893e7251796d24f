"""Give results the data types of the CF conventions, however they are later saved."""

from typing import Any

import numpy as np
import xarray as xr

CONVENTIONS = "CF-1.8"
GLOBAL_ATTRS = ("history", "featureType")  # a lone array carries these for its file

_WITH_WIDE_INTEGERS = "CF-1.9"
_INT32 = np.iinfo(np.int32)


def set_cf_types(result: xr.Dataset, most: float = np.inf) -> None:
    """Have integers stored in 32 bits, times as floats, and coordinates without a fill value.

    Lazy integers are counts up to `most`, or labels from a coordinate. If some integer needs
    64 bits, the result declares the first version of CF that has them.
    """
    variables = result.variables
    coords = [variables[name] for name in result.coords]
    for variable in coords:
        variable.encoding = variable.encoding | _coordinate_encoding(variable)
    lazy_fit = most <= _INT32.max and not any(map(_is_wide, coords))
    for variable in (variables[name] for name in result.data_vars):
        if _is_wide(variable) and (_fits(variable.values) if variable.chunks is None else lazy_fit):
            variable.data = variable.data.astype(np.int32)
    for variable in coords:
        bounds = variables.get(variable.attrs.get("bounds"))
        if bounds is not None and bounds.dtype.kind in "MO":  # CF has them share their units
            variable.encoding.setdefault("units", "seconds since 1970-01-01")
            bounds.encoding = bounds.encoding | {"dtype": np.dtype(np.float64), "_FillValue": None}
    is_wide = any(map(_is_wide, variables.values()))
    result.attrs["Conventions"] = _WITH_WIDE_INTEGERS if is_wide else CONVENTIONS


def _coordinate_encoding(coordinate: xr.Variable) -> dict[str, Any]:
    encoding: dict[str, Any] = {}
    if isinstance(coordinate, xr.IndexVariable):
        encoding["_FillValue"] = None
    if coordinate.chunks is not None:
        return encoding
    if _is_wide(coordinate) and _fits(coordinate.values):
        encoding["dtype"] = np.dtype(np.int32)
    elif _is_time(coordinate):
        encoding["dtype"] = np.dtype(np.float64)
    return encoding


def _is_wide(variable: xr.Variable) -> bool:
    """Tell whether a variable would be stored as a type of integer that CF-1.8 lacks."""
    if variable.dtype.kind not in "iu":
        return False
    stored = np.dtype(variable.encoding.get("dtype", variable.dtype))
    return stored.kind == "u" or stored == np.int64


def _fits(values: Any) -> bool:
    return bool(((values > _INT32.min + 1) & (values <= _INT32.max)).all())  # not NetCDF's fill


def _is_time(coordinate: xr.Variable) -> bool:
    """Tell dates and durations that floats hold exactly, as whole microseconds or coarser."""
    is_zoned = getattr(coordinate.dtype, "tz", None) is not None  # NumPy has no time zones
    values = coordinate.to_index().tz_convert(None).values if is_zoned else coordinate.values
    if values.dtype.kind in "Mm":
        rounded = values.astype(f"{values.dtype.kind}8[us]")
        return np.array_equal(values, rounded, equal_nan=True)
    return values.size > 0 and hasattr(values.flat[0], "calendar")

"""Say in a forecast's file when it was made, and how far ahead each step is."""

import re
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.fits.labels import OF_THE_INPUT
from xspatialreg.grid.cf_roles import is_dated, is_named, values_of
from xspatialreg.grid.time.stamps import decode, elapsed
from xspatialreg.numerics.compiled import Floats

# ncrcat cuts "time" out of any name that a variable lists as a coordinate.
_ORIGIN, _PERIOD = "forecast_origin", "forecast_period"
_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}


def with_cf_origin(result: xr.Dataset) -> xr.Dataset:
    """Replace the input's CF reference time and period by the forecast's own.

    Both lie along time, so that files stay true when they are joined.
    """
    stamps, origin = _stamps_and_origin(result)
    if stamps is None or not is_dated(stamps) or not (stale := _of_the_input(result)):
        return result
    result = result.drop_vars(set(stale) - set(result.dims))
    origins, leads, units = _leads(stamps, origin)
    start, period = OF_THE_INPUT
    encoding = {"units": "seconds since 1970-01-01"}  # the same in files that may be joined
    return result.assign_coords(
        {
            _ORIGIN: xr.Variable(stamps.dims, origins, {"standard_name": start}, encoding),
            _PERIOD: xr.Variable(stamps.dims, leads, {"standard_name": period, "units": units}),
        }
    )


def with_table_origin(result: xr.Dataset) -> xr.Dataset:
    """Move a forecast's origin from its attributes into columns, since CSV has no attributes."""
    stamps, origin = _stamps_and_origin(result)
    columns: dict[str, Any] = {}
    if stamps is not None:
        origins, leads, units = _leads(stamps, origin)
        result = result.drop_vars(set(_of_the_input(result)) - set(result.dims))
        columns = {"origin": (stamps.dims, origins), "lead": (stamps.dims, leads)}
        columns["lead_units"] = units
    elif {"init", "lead"} <= set(result.coords):
        columns = {"lead_units": result["lead"].attrs.get("units")}
    declared = {field.attrs.get("units") for field in result.data_vars.values()}
    if columns and len(declared) == 1:
        columns["units"] = declared.pop()
    new = {name: column for name, column in columns.items() if column and name not in result}
    return result.assign_coords(new)


def _of_the_input(result: xr.Dataset) -> list[str]:
    marks = OF_THE_INPUT.values()
    return [str(name) for name in result.coords if result[name].attrs.get("long_name") in marks]


def _stamps_and_origin(result: xr.Dataset) -> tuple[xr.Variable | None, Any]:
    """Find the stamps of a forecast, and its origin. Other results have neither."""
    origins = {field.attrs.get("forecast_origin") for field in result.data_vars.values()}
    if len(origins) != 1 or None in origins:
        return None, None
    origin = origins.pop()
    times = [
        name
        for name, stamps in result.coords.items()
        if stamps.ndim <= 1 and (is_dated(stamps.variable) or is_named(name, "T"))
    ]
    time = max(times, key=lambda name: (name in result.dims, is_named(name, "T")), default=None)
    return result.variables.get(time), origin


def _leads(stamps: xr.Variable, origin: Any) -> tuple[NDArray[Any], Floats, str | None]:
    """Give the origin at each stamp, and the leads in the largest unit that makes them whole."""
    times = decode(xr.Variable("time", values_of(stamps).ravel(), stamps.attrs, stamps.encoding))
    if times.dtype.kind in "iuf" and isinstance(origin, str):  # too few to be known as dates
        return np.full(stamps.shape, origin), np.full(stamps.shape, np.nan), None
    if times.dtype.kind == "O":
        parts = map(int, re.findall(r"^-?\d+|\d+", origin))
        units = ("year", "month", "day", "hour", "minute", "second")
        origin = times[0].replace(**dict(zip(units, parts, strict=False)))
    elif times.dtype.kind in "Mm":
        is_date = times.dtype.kind == "M"
        origin = np.datetime64(origin) if is_date else np.timedelta64(round(1000 * origin), "ms")
    both = np.concatenate([[origin], times])
    leads, unit = elapsed(both)[1:], stamps.attrs.get("units")
    if times.dtype.kind in "OMm":
        unit = next((name for name in _SECONDS if not (leads % _SECONDS[name]).any()), "seconds")
        leads = leads / _SECONDS[unit]
    return np.full(stamps.shape, both[0]), leads.reshape(stamps.shape), unit

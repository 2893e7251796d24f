"""Open GRIB files through cfgrib, with the time at which the values are valid as the time axis."""

from contextlib import suppress

import xarray as xr

from xspatialreg.design.variables import fields
from xspatialreg.errors import SpregError
from xspatialreg.grid.leads import flattened
from xspatialreg.io.extras import library
from xspatialreg.io.formats import damaged
from xspatialreg.io.sources import Source

_VALID = "valid_time"


def open_grib(source: Source) -> dict[str, xr.Dataset]:
    """Open each set of variables that share their axes, under the name of its kind of level."""
    cfgrib = library("cfgrib", "grib", source.path)
    options = {"indexpath": "", "errors": "raise"}  # by default it writes beside the user's file
    try:
        parts = cfgrib.open_datasets(
            str(source.content.resolve()), backend_kwargs=options, decode_timedelta=True
        )
    except Exception as error:  # those of ecCodes share no narrower base with Python's
        raise damaged(source.path, error) from None
    named: dict[str, xr.Dataset] = {}
    for part in filter(fields, parts):
        first = fields(part)[0]
        level = part[first].attrs.get("GRIB_typeOfLevel", first)
        named[f"{level}_{first}" if level in named else level] = _along_valid_time(part)
    return named


def _along_valid_time(data: xr.Dataset) -> xr.Dataset:
    """Replace the start and the step by their sum, unless forecasts overlap."""
    if _VALID not in data.coords:
        return data
    with suppress(SpregError):
        data = flattened(data, _VALID)
    stamps = data.variables[_VALID]
    if stamps.ndim > 1:
        return data
    data = data.drop_vars(["time", "step", _VALID], errors="ignore")
    if stamps.dims not in ((), ("time",)):
        data = data.rename_dims({stamps.dims[0]: "time"})
    time = ("time",) * stamps.ndim, stamps.values, {"standard_name": "time"}
    return data.assign_coords(dict.fromkeys(["time", _VALID] if stamps.ndim else ["time"], time))

"""Open GRIB files through cfgrib, with the time at which the values are valid as the time axis."""

from contextlib import suppress
from typing import Any

import pandas as pd
import xarray as xr

from xspatialreg.design.variables import fields
from xspatialreg.errors import SpregError
from xspatialreg.grid.time.date_parts import from_digits
from xspatialreg.grid.time.leads import flattened
from xspatialreg.io.extras import library
from xspatialreg.io.formats import damaged
from xspatialreg.io.sources import Source

_VALID = "valid_time"


def open_grib(source: Source, keep_runs: bool = False) -> dict[str, xr.Dataset]:
    """Open each set of variables that share their axes, under the name of its kind of level.

    With `keep_runs`, forecasts stay along their starts and steps even where they do not overlap.
    """
    cfgrib = library("cfgrib", "grib", source.path)
    options = {"indexpath": "", "errors": "raise"}  # by default it writes beside the user's file
    try:
        parts = cfgrib.open_datasets(
            str(source.content.resolve()), backend_kwargs=options, decode_timedelta=True
        )
        messages = _list_messages(cfgrib.FileStream(str(source.content), errors="raise"))
    except Exception as error:  # those of ecCodes share no narrower base with Python's
        raise damaged(source.path, error) from None
    named: dict[str, xr.Dataset] = {}
    for part in filter(fields, parts):
        first = fields(part)[0]
        level = part[first].attrs.get("GRIB_typeOfLevel", first)
        is_run = keep_runs and "step" in part.coords and part["step"].values.astype(bool).any()
        name = f"{level}_{first}" if level in named else level
        named[name] = part if is_run else _along_valid_time(part, messages)
    return named


def _list_messages(stream: Any) -> pd.DataFrame:
    """List the parameter, the start and the valid time of each message."""
    keys = ["paramId", "dataDate", "dataTime", "validityDate", "validityTime"]
    table = pd.DataFrame({key: message[key] for key in keys} for _, message in stream.items())
    start = from_digits((10_000 * table["dataDate"] + table["dataTime"]).to_numpy())
    valid = from_digits((10_000 * table["validityDate"] + table["validityTime"]).to_numpy())
    return pd.DataFrame({"parameter": table["paramId"], "start": start, "valid": valid})


def _without_padding(data: xr.Dataset, messages: pd.DataFrame) -> xr.Dataset:
    """Blank the stamps that cfgrib makes up to fill its table of starts by steps."""
    stamps = data[_VALID]
    if stamps.ndim < 2 or "time" not in stamps.dims:
        return data
    own = messages["parameter"].isin([field.attrs.get("GRIB_paramId") for field in data.values()])
    cells = [array.values.ravel() for array in xr.broadcast(stamps, data["time"])]
    held = pd.MultiIndex.from_frame(messages.loc[own, ["valid", "start"]])
    is_held = pd.MultiIndex.from_arrays(cells).isin(held).reshape(stamps.shape)
    return data.assign_coords({_VALID: stamps.variable.where(is_held)}) if is_held.any() else data


def _along_valid_time(data: xr.Dataset, messages: pd.DataFrame) -> xr.Dataset:
    """Replace the start and the step by their sum, unless forecasts overlap."""
    if _VALID not in data.coords:
        return data
    with suppress(SpregError):
        data = flattened(_without_padding(data, messages), _VALID)
    stamps = data.variables[_VALID]
    if stamps.ndim > 1:
        return data
    data = data.drop_vars(["time", "step", _VALID], errors="ignore")
    if stamps.dims not in ((), ("time",)):
        data = data.rename_dims({stamps.dims[0]: "time"})
    time = ("time",) * stamps.ndim, stamps.values, {"standard_name": "time"}
    return data.assign_coords(dict.fromkeys(["time", _VALID] if stamps.ndim else ["time"], time))

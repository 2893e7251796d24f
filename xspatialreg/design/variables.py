"""Pick the variables out of a user's object, as numbers with NaN for what is missing."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.design.masking import masked
from xspatialreg.design.validity import FILL_KEYS
from xspatialreg.errors import SpregError, listing, unknown
from xspatialreg.grid.cf_roles import is_dated, is_named
from xspatialreg.grid.time.leads import flattened
from xspatialreg.grid.time.ragged import unpack_ragged
from xspatialreg.grid.time.report_times import with_aligned_reports
from xspatialreg.grid.units import dequantified
from xspatialreg.numerics.compiled import Floats

Data = xr.Dataset | xr.DataArray

UNNAMED = "data"
TRANSFORM = "spreg_transform"  # the attribute that marks a variable whose log was taken
_PACKING = ("scale_factor", "add_offset", "_Unsigned")
_NETCDF_FILL = 9.9e36  # what NetCDF leaves in cells never written, declared or not


def as_dataset(data: Any, name: str | None = None, time: str | None = None) -> xr.Dataset:
    """Wrap a DataArray in a Dataset; one with no name takes `name`.

    If `time` names stamps that run along several dimensions, they become one.
    """
    if isinstance(data, xr.DataArray):
        given = name if isinstance(name, str) and name else UNNAMED
        data = data.to_dataset(name=str(given if data.name is None else data.name))
        return with_aligned_reports(flattened(dequantified(_named_in_text(data)), time))
    if not isinstance(data, xr.Dataset):
        raise SpregError(
            f"Expected an xarray Dataset or DataArray, not {type(data).__name__}. "
            "Read a file or a DataFrame with xspatialreg.open_data."
        )
    return with_aligned_reports(flattened(unpack_ragged(dequantified(_named_in_text(data))), time))


def _named_in_text(data: xr.Dataset) -> xr.Dataset:
    """Convert names that are not strings, such as a table's numbered columns, to strings."""
    names = {*data.variables, *data.dims}
    changes = {name: str(name) for name in names if not isinstance(name, str)}
    for old, new in changes.items():
        if new in names:
            raise SpregError(f"The data has both {old!r} and {new!r} as names. Rename one of them.")
    return data.rename(changes) if changes else data


def fields(data: xr.Dataset) -> list[str]:
    """Name the variables that hold measurements, as opposed to bounds, stamps and the like."""
    helpers = {
        str(variable.attrs.get(key, variable.encoding.get(key)))
        for variable in data.variables.values()
        for key in ("bounds", "climatology", "grid_mapping")
    }
    return [
        str(name)
        for name, variable in data.data_vars.items()
        if variable.ndim > 0
        and variable.dtype.kind in "iufb"
        and name not in helpers
        and not str(name).lower().endswith(("_bnds", "_bounds"))
        and not is_dated(variable.variable)
        and "cf_role" not in variable.attrs
        and variable.attrs.get("standard_name") not in ("latitude", "longitude")
        and str(name).lower() not in ("lat", "lon", "latitude", "longitude", "nav_lat", "nav_lon")
    ]


def possible_responses(data: xr.Dataset, name: str | None) -> list[str]:
    """List the variables that could be the response, preferring those that vary in time."""
    if isinstance(name, xr.DataArray):
        raise SpregError("Expected the name of the response, not its values. Give it as text.")
    if name is not None:
        if str(name) not in data.variables:
            raise unknown("variable", name, fields(data))
        return [str(name)]
    candidates = fields(data) or [str(n) for n, variable in data.data_vars.items() if variable.ndim]
    if not candidates:
        raise SpregError(
            "The data holds no variable to model. It needs a numeric variable with a dimension."
        )
    timed = [name for name in candidates if any(is_named(dim, "T") for dim in data[name].dims)]
    return [name for name in timed if data[name].ndim > 1] or timed or candidates


def ambiguous_response(candidates: list[str], are_columns: bool = False) -> SpregError:
    """Make the error for a response that was left out but could be one of several."""
    wide = " If they are stations, open the table with --positions (positions= in open_data)."
    return SpregError(
        f"The data holds several variables: {listing(candidates)}. "
        "Name the response as the first argument (--var on the command line)." + wide * are_columns
    )


def log_transformed(data: xr.Dataset, names: list[str]) -> list[str]:
    """Pick the variables that were read on the log scale."""
    return [name for name in names if data.variables[name].attrs.get(TRANSFORM) == "log"]


def numeric(data: xr.Dataset, name: str, marks: Sequence[float] = ()) -> xr.Variable:
    """Get a variable with any packing undone, and NaN for `marks` and what it declares missing."""
    variable = data.variables[name].to_base_variable()
    if variable.dtype.kind not in "iufb":
        raise SpregError(
            f"{name!r} holds {variable.dtype} values, not real numbers. Convert it to float, or "
            "name another variable."
        )
    if not isinstance(variable.dtype, np.dtype):  # a nullable column of pandas
        variable = xr.Variable(variable.dims, np.asarray(variable.values, float), variable.attrs)
    if any(key in variable.attrs for key in _PACKING):
        variable = _unpacked(variable)
    return masked(variable, name, marks)


def _unpacked(variable: xr.Variable) -> xr.Variable:
    """Unpack in float64. Fill values are left for `masked`, which takes them in any type."""
    fills = {key: variable.attrs[key] for key in FILL_KEYS if key in variable.attrs}
    attrs = {key: value for key, value in variable.attrs.items() if key not in fills}
    attrs |= {key: np.float64(attrs[key]) for key in ("scale_factor", "add_offset") if key in attrs}
    packed = xr.Dataset({UNNAMED: (variable.dims, variable.data, attrs)})
    decoded = xr.decode_cf(packed, decode_times=False, decode_timedelta=False).variables[UNNAMED]
    decoded.attrs.update(fills)
    return decoded


def as_floats(values: NDArray[Any]) -> Floats:
    """Copy values to float64, with infinities and NetCDF's default fill as NaN."""
    floats = np.array(values, dtype=np.float64, order="C")
    floats[np.abs(floats) >= _NETCDF_FILL] = np.nan
    return floats

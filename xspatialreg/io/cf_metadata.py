"""Complete the metadata of a result, so that its file keeps to the CF conventions."""

import re
import warnings
from contextlib import suppress

import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.fits.conventions import CONVENTIONS, GLOBAL_ATTRS, set_cf_types
from xspatialreg.fits.labels import writable
from xspatialreg.fits.names import legal_name, with_legal_names
from xspatialreg.grid.cf_roles import is_dated, is_identifier, values_of, zone_of
from xspatialreg.grid.detect import Roles, detect
from xspatialreg.grid.time.bounds import with_bounds
from xspatialreg.grid.units import as_udunits
from xspatialreg.io.forecast_times import with_cf_origin

_RANGES = ("actual_range", "valid_range", "valid_min", "valid_max")  # of the input's values
_REFERENCES = ("bounds", "climatology", "ancillary_variables", "cell_measures", "formula_terms")
_LOG = re.compile(r"log\(((?:[^()]|\([^()]*\))*)\)")
_NO_UNITS = "coordinate units"  # of a distance, where the positions state none
_ANGLES = (("latitude", "degrees_north"), ("longitude", "degrees_east"))


def as_dataset(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Give a lone array the global attributes of a file."""
    if isinstance(result, xr.Dataset):
        return result
    array = result.copy(deep=False)
    attrs = {key: array.attrs.pop(key) for key in GLOBAL_ATTRS if key in array.attrs}
    named = array.to_dataset(name="values" if array.name is None else array.name)
    return named.assign_attrs(Conventions=CONVENTIONS, **attrs)


def conforming(result: xr.Dataset) -> xr.Dataset:
    """Convert what a file cannot hold and, if `result` claims CF, complete its CF metadata."""
    zoned = {
        name: coordinate.variable
        for name, coordinate in result.coords.items()
        if zone_of(coordinate.variable)
    }
    result = result.copy().assign_coords(
        {
            name: (coordinate.dims, values_of(coordinate), coordinate.attrs)
            for name, coordinate in zoned.items()
        }
    )
    result = with_bounds(with_cf_origin(result))
    described: list[xr.Dataset | xr.Variable] = [result, *result.variables.values()]
    for variable in described:
        variable.attrs = {legal_name(key): value for key, value in writable(variable.attrs).items()}
    if str(result.attrs.get("Conventions")).startswith("CF"):
        _describe(result)
        set_cf_types(result)
    return with_legal_names(result)


def roles_of(result: xr.Dataset) -> Roles:
    """Find the time and the positions of a result, if it has any."""
    dims = list(dict.fromkeys(str(d) for array in result.data_vars.values() for d in array.dims))
    if "status" in result.data_vars:  # of a fit, which has dimensions of its own besides
        dims = list(map(str, result["status"].dims))
    with suppress(SpregError), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # any doubt was raised when the data was read
        return detect(result, dims)
    return Roles(None, (), None, None, False)


def _describe(result: xr.Dataset) -> None:
    """Add the CF attributes that the input lacked, and drop those that no longer apply."""
    if steps := str(result.attrs.get("history", "")).splitlines():
        result.attrs.setdefault("title", steps[-1].partition(": ")[2] or steps[-1])
    roles = roles_of(result)
    _mark_axes(result, roles)
    if str(result.attrs.get("featureType")).lower() == "timeseries":
        _mark_stations(result, roles.space)
    bounds = {variable.attrs.get("bounds") for variable in result.variables.values()}
    for name, candidate in result.variables.items():
        attrs = candidate.attrs
        if not attrs.keys() & {"long_name", "standard_name"} and name not in bounds:
            attrs["long_name"] = str(name)
        if attrs.get("units") == _NO_UNITS:
            attrs["comment"] = f"in {attrs.pop('units')}"
        if "units" in attrs:
            attrs["units"] = as_udunits(_with_logs_spelled(str(attrs["units"])))
        if "cell_methods" in attrs and not _methods_apply(result, candidate):
            attrs["comment"] = f"cell methods of the input: {attrs.pop('cell_methods')}"
        for key in _RANGES if name in result.coords else ():
            attrs.pop(key, None)
        for key in attrs.keys() & _REFERENCES:
            named = {word for word in str(attrs[key]).split() if not word.endswith(":")}
            if not named <= result.variables.keys():
                del attrs[key]


def _mark_axes(result: xr.Dataset, roles: Roles) -> None:
    stamps = result.variables.get(roles.time)
    if stamps is not None and is_dated(stamps):
        stamps.attrs.setdefault("standard_name", "time")
    if not roles.geographic:
        return
    for name, (kind, units) in zip((roles.north, roles.east), _ANGLES, strict=True):
        attrs = result.variables[name].attrs
        if attrs.setdefault("standard_name", kind) != kind:  # on a rotated grid
            attrs.setdefault("units", "degrees")
        elif not str(attrs.get("units")).lower().startswith("rad"):
            attrs["units"] = units


def _mark_stations(result: xr.Dataset, space: tuple[str, ...]) -> None:
    along = {
        name: variable for name, variable in result.variables.items() if variable.dims == space
    }
    names = [
        name for name, variable in along.items() if name in space or is_identifier(name, variable)
    ]
    if names and not any("cf_role" in variable.attrs for variable in along.values()):
        along[names[0]].attrs["cf_role"] = "timeseries_id"


def _methods_apply(result: xr.Dataset, variable: xr.Variable) -> bool:
    """Tell whether all the axes that ``cell_methods`` names are still there."""
    named = re.findall(r"(\w+):", re.sub(r"\(.*?\)", "", str(variable.attrs["cell_methods"])))
    standard = {coordinate.attrs.get("standard_name") for coordinate in result.coords.values()}
    return set(named) <= {"area", "time", *variable.dims, *result.coords, *standard}


def _with_logs_spelled(units: str) -> str:
    """Write logarithmic units as UDUNITS does. In a square or a ratio they are a pure number."""
    if whole := _LOG.fullmatch(units):
        return f"ln(re 1 {whole[1]})"
    plain = _LOG.sub("1", units).replace("(1)", "1")
    return units if "log(" not in units else re.sub(r"^1\^2", "1", plain).removesuffix("/1")

"""Recognise the role of a variable or a dimension from its CF attributes and its name."""

import re
import warnings
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from cf_xarray.accessor import CFDatasetAccessor
from numpy.typing import NDArray

Marks = dict[str, list[str]]  # for each role, the variables that CF attributes give it

HINT = "Name the axes with time= and space= (--time and --space on the command line)."

_LEAD = (
    r"steps?|leads?([_ ]?(time|hour|day|week|month|year)s?)?|horizon|f(cs?t)?_?(hour|hr)s?"
    r"|forecast_?(period|hour|day|month)"
)
_LEVEL = (
    r"[pz]?lev(el)?s?|\w+_levels?(_number)?|pressure|isobaric\w*|height|depth\w?"
    r"|bottom_top(_stag)?|s_(rho|w)|sigma"
)
_MEMBER = r"(ens(emble)?_?)?members?(_id)?|ens(emble)?|number|realization|run|model|replicate"
_BEFORE_ANGLE = r"(x|nav_|grid_?|(station|stn|site|gauge|location|geo|dec(imal)?)[_ .]?)?"
_AFTER_ANGLE = r"(_\w+|cell|vertex|edge| ?[(\[](°|deg|dd)[^)\]]*[)\]])?"
_NAMES = {
    "T": (
        r"(valid_?|x|ocean_)?times?(_?counter|_centered|_instant|_?\d+)?"
        r"|t|dates?|datetime|timestamp|days?|years?"
        r"|(unix|epoch)[_ ]?(time(stamp)?|s|seconds|ms)?|(dec(imal)?|frac(tional)?)[_ ]?(year|date)"
    ),
    "latitude": rf"{_BEFORE_ANGLE}lat(itude?)?s?{_AFTER_ANGLE}|geo_?breite",
    "longitude": rf"{_BEFORE_ANGLE}(lons?|long|lng|longitude?s?){_AFTER_ANGLE}|geo_?l(ae|ä)nge",
    "Y": r"y|yc|(y|eta)_(rho|psi|u|v)|rlat|south_north(_stag)?|rows?|northing|j|nj|nlat",
    "X": r"x|xc|(x|xi)_(rho|psi|u|v)|rlon|west_east(_stag)?|cols?|columns?|easting|i|ni|nlon",
    "lead": _LEAD,
    "start": r"(init(iali[sz]ation)?|start|issue|(forecast_)?ref(erence)?)(_?(time|date|year))?",
    "level": _LEVEL,
    "member": _MEMBER,
    "other": rf"{_LEVEL}|{_MEMBER}|{_LEAD}|alt(itude)?|expver|scenario|band|channel",
    "points": (
        r"(n_?)?(station|stn|site|point|loc|location|sample|obs|cell|node|gauge|gage|buoy|sensor"
        r"|well|basin|catchment|region|feature)s?(_?(id|name))?|index|id|name|values|city|county"
    ),
    "mesh": (
        r"ncol(_\w)?|nod[23]d?|n?elem(ent)?s?|(n_?|\w*mesh\w*_n?)(face|edge|node|vert(ex|ice))s?"
        r"|nele|rgrid|lndgrid|land(points?)?|grid_?(cell|point|size)s?|gpi|n?hrus?(_?id)?|st(n_?)?id"
        r"|(reach|river|seg(ment)?|gauge|wmo)_?id|rivid|comid|ncells_?\d|n?pix(el)?s?|cell_ids"
    ),
    "line": r"s|z|k|r|dist(ance)?|position|transect|(along|across|cross)_?\w*|chainage|offset",
    "label": (
        r"(station|stations|site|stn|location|point|gauge|gage|buoy|wmo|feature)"
        r"[_ .]?(id|name|code|no|number)s?|station|site|stid|wmo|icao|id|name"
    ),
}

NUMBER = "site_number"  # what a fit's record of neighbours calls stations that have no names


def is_named(name: object, role: str) -> bool:
    """Tell whether `name` is a common one for `role`, in any letter case."""
    return re.fullmatch(_NAMES[role], str(name), re.IGNORECASE) is not None


def is_identifier(name: object, variable: xr.Variable) -> bool:
    """Tell whether its attributes or its name say that a variable names sites."""
    by_name = is_named(name, "label") and name != NUMBER and variable.dtype.kind in "iuSUOT"
    return by_name or variable.attrs.get("cf_role") == "timeseries_id"


def is_dated(variable: xr.Variable) -> bool:
    """Tell whether a variable holds dates, decoded or not."""
    if variable.dtype.kind == "M" or " since " in str(variable.attrs.get("units", "")):
        return True
    if "calendar" in variable.encoding:
        return True
    in_memory = variable.dtype == object and variable.size > 0 and variable.chunks is None
    return in_memory and isinstance(variable.values.flat[0], cftime.datetime)


def values_of(variable: xr.Variable) -> NDArray[Any]:
    """Load a coordinate. Coordinates shape the task graph, so even lazy ones are read at once."""
    if variable.chunks is not None:
        variable = variable.compute(scheduler="synchronous")
    if zone_of(variable):
        return np.asarray(pd.DatetimeIndex(variable.to_index()).tz_convert(None))
    return np.asarray(variable.values)


def zone_of(variable: xr.Variable) -> Any:
    """Give the time zone of stamps that have one."""
    return getattr(variable.dtype, "tz", None) if variable.ndim == 1 else None


def mappings_of(variable: xr.Variable) -> dict[str, list[str]]:
    """Read ``grid_mapping`` as ``crs`` or as ``crs: x y``: each mapping, and its coordinates."""
    text = str(variable.attrs.get("grid_mapping", variable.encoding.get("grid_mapping", "")))
    if ":" not in text:
        return {text: []} if text else {}
    entries = re.findall(r"([^\s:]+)\s*:((?:\s*[^\s:]+(?=\s|$)(?!\s*:))*)", text)
    return {name: coordinates.split() for name, coordinates in entries}


def spell_mappings(mappings: dict[str, list[str]]) -> str:
    """Write the attribute that `mappings_of` reads."""
    return " ".join(
        f"{name}: {' '.join(coordinates)}" if coordinates else name
        for name, coordinates in mappings.items()
    )


def marked_by_cf(variables: dict[str, xr.Variable]) -> Marks:
    """List the variables that CF attributes mark as each axis or coordinate."""
    keys = ("units", "standard_name", "axis", "positive", "_CoordinateAxisType", "cartesian_axis")
    # Scalar stand-ins carry the metadata alone, so that cf-xarray touches no data.
    bare = {
        name: xr.Variable((), 0, {k: str(v) for k, v in variable.attrs.items() if k in keys})
        for name, variable in variables.items()
    }
    if not any(variable.attrs for variable in bare.values()):
        return {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cf = CFDatasetAccessor(xr.Dataset(coords=bare))
        roles = {**cf.axes, **cf.coordinates}
        named = cf.standard_names
    roles["rotated_north"] = named.get("grid_latitude", [])
    roles["rotated_east"] = named.get("grid_longitude", [])
    roles["level"] = [*roles.get("Z", []), *roles.get("vertical", [])]
    roles["member"] = named.get("realization", [])
    roles["lead"] = named.get("forecast_period", [])
    roles["start"] = named.get("forecast_reference_time", [])
    roles["other"] = roles["level"] + roles["member"] + roles["lead"]
    return {role: sorted(map(str, names)) for role, names in roles.items()}


def has_role(name: str, role: str, marked: Marks) -> bool:
    """Tell whether attributes or its name give `name` a role."""
    return name in marked.get(role, []) or (role in _NAMES and is_named(name, role))

"""Warn of variables that are directions, which the models treat as plain numbers."""

import re

import xarray as xr

from xspatialreg.errors import warn

_DIRECTION = re.compile(
    r"(from|to)_direction|direction_of|\b(wind|wave|current|swell)\b.*\bdirection"
    r"|^(wdir|wind_?dir\w*|drct|mwd)\b"
)
_ANGLE_UNITS = re.compile(r"(deg(ree)?s?([ _]?(true|t))?|°|rad(ian)?s?)")
_ON_A_CIRCLE = re.compile(r"dir|bearing|azimuth|heading|phase|aspect|^(dd|wd)\b")


def warn_if_angle(name: str, variable: xr.Variable) -> None:
    """Warn if the name or the attributes say that a variable is a direction."""
    attrs, units = variable.attrs, str(variable.attrs.get("units", "")).strip().lower()
    words = f"{name} {attrs.get('standard_name', '')} {attrs.get('long_name', '')}".lower()
    in_degrees = _ANGLE_UNITS.fullmatch(units) and _ON_A_CIRCLE.search(words)
    if in_degrees or (not units and _DIRECTION.search(words)):
        warn(
            f"{name!r} is a direction, but is treated as a plain number, so 359 and 1 degrees lie "
            "358 apart. Use its components instead (the eastward and northward wind, or its sine "
            "and cosine), and turn the results back into an angle with numpy.arctan2."
        )

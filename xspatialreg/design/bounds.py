"""Find a variable's bounds: from ``bounds=``, or else from its attributes and its values."""

import numbers
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output, per_group
from xspatialreg.design.samples import sample_of_sites
from xspatialreg.design.variables import as_floats
from xspatialreg.errors import SpregError
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.support import Hint, Support, infer_support

LONG_NAMES = {
    "lower_bound": "lowest possible value",
    "upper_bound": "highest possible value",
    "square_root": "whether the root of the distance from the lower bound is modelled",
    "near_bound": "whether the shape of the errors depends on the forecast",
    "mass_at_bound": "whether values often lie on a bound",
}

_AMOUNTS = re.compile(
    r"precip|rain|snow|speed|gust|concentration|humidity|fraction|cover|thickness|depth|runoff"
    r"|discharge|volume.transport|visibility|sunshine|wave.*height|shortwave"
    r"|^(pr|tp|prcp|rr|sfcwind|wspd|pm10|pm2\.?5|rh|hurs|huss|clt|tcc|siconc)\b"
)
_SHARES = re.compile(r"relative.humidity|fraction|cover|ice.conc|^(rh|hurs|clt|tcc|siconc)\b")
_SIGNED = re.compile(r"temperature|anomal|celsius|fahrenheit|(°|\bdeg\w*?)[ _]?[cf]\b|\| [cf]$")


def hint_of(name: str, variable: xr.Variable, bounds: Any = None) -> Hint:
    """Read ``bounds=``, or guess from a variable's name and attributes."""
    if bounds is not None:
        return Hint(*_checked(bounds), given=True)
    attrs, units = variable.attrs, str(variable.attrs.get("units", "")).strip().lower()
    words = (
        f"{name} {attrs.get('standard_name', '')} {attrs.get('long_name', '')} | {units}".lower()
    )
    if _SIGNED.search(words):
        return Hint(signed=True)
    whole = {"%": 100.0, "percent": 100.0, "1": 1.0, "(0 - 1)": 1.0, "fraction": 1.0}.get(units)
    if whole and _SHARES.search(words):
        return Hint(0.0, whole)
    return Hint(0.0) if _AMOUNTS.search(words) else Hint()


def _checked(bounds: Any) -> tuple[float, float]:
    if bounds is False:
        return -np.inf, np.inf
    pair = list(bounds) if isinstance(bounds, tuple | list | np.ndarray) else []
    if len(pair) == 2 and all(end is None or isinstance(end, numbers.Real) for end in pair):
        low = -np.inf if pair[0] is None else float(pair[0])
        high = np.inf if pair[1] is None else float(pair[1])
        if low < high:
            return low, high
    raise SpregError(
        f"bounds must be (low, high) with low below high, not {bounds!r}. Either may be None, as "
        "in (0, None) for rain. Give False for no bounds."
    )


def support_of(layout: Layout, values: xr.Variable, hint: Hint) -> dict[str, xr.Variable]:
    """Give the fields of a `Support` for each level or member of canonical `values`, lazily."""
    sample, outputs = sample_of_sites(layout, values)[0], dict.fromkeys(Support._fields, Output())
    groups = [dim for dim in layout.extra if dim in values.dims]
    fields = per_group(partial(_infer, hint), {"sample": sample}, outputs, groups, eager=True)
    return {name: fields.variables[name] for name in Support._fields}


def support_in(arrays: Mapping[str, Any]) -> Support:
    """Read the `Support` that a task was given, for one level or member."""
    low, high, *switches = (np.ravel(arrays[name])[0] for name in Support._fields)
    if np.isnan(low):  # a level that the fit does not have
        return Support()
    return Support(float(low), float(high), *map(bool, switches))


def _infer(hint: Hint, sample: Floats) -> dict[str, Any]:
    supports = [infer_support(as_floats(group), hint) for group in sample]
    return dict(zip(Support._fields, zip(*supports, strict=True), strict=True))

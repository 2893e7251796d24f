"""Labels with names and units. Users' text in them is never read as mathtext."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.grid.layout import Layout
from xspatialreg.record import Model
from xspatialreg.terms import parse

_POWER = re.compile(
    r"(?:\^|\*\*)\{?(-?\d+)\}?(?![.\d])|((?<=[a-zA-Z])-\d|(?<=\b[msK])\d|(?<=\b[kcm]m)\d)\b"
)
_SYMBOLS = {
    r"\b(?:deg(?:ree)?s?[ _]?(?:C|[Cc]elsius)|[Cc]elsius)\b": "°C",
    r"\b(?:deg(?:ree)?s?[ _]?(?:F|[Ff]ahrenheit)|[Ff]ahrenheit)\b": "°F",
    r"\b(?:deg(?:ree)?s?[ _]?K|[Kk]elvin)\b": "K",
    r"\bdegrees?_?(?:north|N)\b": "°N",
    r"\bdegrees?_?(?:east|E)\b": "°E",
    r"\bu(?=(?:m|g|mol|atm)\b)": "µ",
    r"\bpercent\b": "%",
    r"(?<=[a-zA-Z\d])[.*](?=[a-zA-Z])": " ",
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def literal(text: Any) -> str:
    """Escape the dollar signs between which matplotlib would look for mathematics."""
    return str(text).replace("$", r"\$")


def with_units(name: Any, units: str | None = None) -> str:
    """Write ``name (units)``, or the name alone for a pure number."""
    if units in (None, "", "1"):
        return literal(name)
    return literal(f"{name} ({typeset(str(units))})")


def typeset(units: str) -> str:
    """Write the units of a file as a journal would: ``degC m-2`` becomes °C m⁻²."""
    for pattern, symbol in _SYMBOLS.items():
        units = re.sub(pattern, symbol, units)
    return _POWER.sub(lambda power: (power[1] or power[2]).translate(_RAISED), units)


def quantity(variable: xr.Variable | xr.DataArray, name: Any = "") -> str:
    """Name a variable by its CF attributes."""
    standard = str(variable.attrs.get("standard_name", "")).replace("_", " ")
    return str(variable.attrs.get("long_name") or standard or name)


def described(variable: xr.Variable | xr.DataArray, name: Any = "") -> str:
    """Label a variable with its name and its units."""
    return with_units(quantity(variable, name), variable.attrs.get("units"))


def term_name(fit: Fit, term: str) -> str:
    """Write a term as the model saw it: after any log and differencing."""
    names = [part.name for part in parse(term).parts]
    prefixes = {_prefix(fit, name) for name in names}
    prefix = prefixes.pop() if len(prefixes) == 1 else ""
    return f"{prefix}({term})" if prefix and len(names) > 1 else prefix + term


def term_units(fit: Fit, term: str) -> str | None:
    """Give the units of a term, if its parts agree on any."""
    units = {fit.units(part.name) for part in parse(term).parts}
    return units.pop() if len(units) == 1 else None


def term_label(fit: Fit, term: str) -> str:
    """Label an axis along which a term runs."""
    return with_units(term_name(fit, term), term_units(fit, term))


def response_name(fit: Fit) -> str:
    """Name the response as the model saw it."""
    anomaly = " anomaly" if fit.settings.get("seasonal") else ""
    return _prefix(fit, fit.spec.response) + fit.spec.response + anomaly


def _prefix(fit: Fit, name: str) -> str:
    order = fit.spec.difference if name == fit.spec.response else 0
    change = "Δ" + str(order).translate(_RAISED) * (order > 1) if order else ""
    return change + "log " * (name in fit.settings["log"])


def value_text(value: Any) -> str:
    """Write a number, a date or a name briefly."""
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if hasattr(value, "strftime"):
        return str(value.strftime("%Y-%m-%d %H:%M")).removesuffix(" 00:00")
    if isinstance(value, np.timedelta64):
        return str(pd.Timedelta(value)).removesuffix(" 00:00:00")
    return f"{value:g}" if isinstance(value, float | np.floating) else str(value)


def cell_name(layout: Layout, cell: Mapping[str, int]) -> str:
    """Say where canonical positions along some dimensions lie, as in ``level = 500``."""
    return literal(joined(*(_position(layout, dim, at) for dim, at in cell.items())))


def _position(layout: Layout, dim: str, at: int) -> str:
    value = layout.labels(dim)[at]
    if isinstance(value, np.datetime64) or hasattr(value, "strftime"):
        return value_text(value)
    units = layout.data[dim].attrs.get("units") if isinstance(value, np.number) else None
    shown = "" if units in (None, "1") else typeset(str(units))
    if shown in ("°N", "°E"):
        return degrees((value + 180) % 360 - 180, "SN" if shown == "°N" else "WE")
    return f"{dim} = {value_text(value)} {shown}".rstrip()


def degrees(angle: float, sides: str) -> str:
    """Write an angle with the letter of its side, the negative one first in `sides`."""
    angle = round(float(angle), 6)
    return f"{abs(angle):g}°" + (sides[int(angle > 0)] if angle % 180 else "")


def site_words(series: xr.DataArray) -> str:
    """Say where a series lies, from the coordinates that were selected away."""
    angles, others = {}, []
    for name, coordinate in series.coords.items():
        # The forecast_period of an analysis, say, is neither a place nor our own lead.
        is_provenance = str(coordinate.attrs.get("standard_name", name)).startswith("forecast_")
        if coordinate.ndim or is_provenance or "grid_mapping_name" in coordinate.attrs:
            continue
        if is_named(name, "latitude") and "deg" in coordinate.attrs.get("units", "deg"):
            angles[0] = degrees(round(float(coordinate), 2), "SN")
        elif is_named(name, "longitude") and "deg" in coordinate.attrs.get("units", "deg"):
            angles[1] = degrees(round((float(coordinate) + 180) % 360 - 180, 2), "WE")
        else:
            others.append(f"{name} = {value_text(coordinate.values[()])}")
    return literal(joined(*others, " ".join(angles[k] for k in sorted(angles))))


def joined(*parts: str) -> str:
    """Join those parts of a title that are not empty."""
    return ", ".join(filter(None, parts))


def fit_title(model: Model, fit: Fit) -> str:
    """Name the model and the response."""
    return literal(f"{model.title} of {response_name(fit)}")

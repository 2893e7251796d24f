"""Labels with names and units. Users' text in them is never read as mathtext."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.grid.layout import Layout
from xspatialreg.record import Model
from xspatialreg.terms import parse

_POWER = re.compile(r"(?:\^|\*\*)(-?\d+)(?![.\d])|((?<=[a-zA-Z])-\d|(?<=\b[msK])\d)\b")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def literal(text: Any) -> str:
    """Escape the dollar signs between which matplotlib would look for mathematics."""
    return str(text).replace("$", r"\$")


def with_units(name: Any, units: str | None = None) -> str:
    """Write ``name (units)``, or the name alone for a pure number."""
    if units in (None, "", "1"):
        return literal(name)
    shown = _POWER.sub(lambda power: (power[1] or power[2]).translate(_RAISED), str(units))
    return literal(f"{name} ({shown})")


def described(variable: xr.Variable | xr.DataArray, name: Any = "") -> str:
    """Label a variable by its CF attributes."""
    return with_units(variable.attrs.get("long_name", name), variable.attrs.get("units"))


def term_name(fit: Fit, term: str) -> str:
    """Write a term as the model saw it: after any log and differencing."""
    names = [part.name for part in parse(term).parts]
    prefixes = {_prefix(fit, name) for name in names}
    prefix = prefixes.pop() if len(prefixes) == 1 else ""
    return f"{prefix}({term})" if prefix and len(names) > 1 else prefix + term


def term_units(fit: Fit, term: str) -> str | None:
    """Give the units of a term, if its parts agree on any."""
    found = {fit.units(part.name) for part in parse(term).parts}
    return found.pop() if len(found) == 1 else None


def term_label(fit: Fit, term: str) -> str:
    """Label an axis along which a term runs."""
    return with_units(term_name(fit, term), term_units(fit, term))


def response_name(fit: Fit) -> str:
    """Name the response as the model saw it."""
    return _prefix(fit, fit.spec.response) + fit.spec.response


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
    names = (f"{dim} = {value_text(layout.labels(dim)[at])}" for dim, at in cell.items())
    return literal(", ".join(names))


def joined(*parts: str) -> str:
    """Join those parts of a title that are not empty."""
    return ", ".join(filter(None, parts))


def fit_title(model: Model, fit: Fit) -> str:
    """Name the model and the response."""
    return literal(f"{model.title} of {response_name(fit)}")

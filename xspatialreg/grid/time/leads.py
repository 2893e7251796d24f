"""Recognise the starts and leads of forecasts, and lay their valid times out along one axis."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError, listing, warn
from xspatialreg.grid.cf_roles import is_dated, is_named, values_of
from xspatialreg.grid.time.stamps import decode, elapsed
from xspatialreg.numerics.compiled import Floats

_START = r"init(ial)?(_?(time|date))?|(forecast_)?ref(erence)?_?time|start(_?(time|date))?|S"


def is_lead(data: xr.Dataset | xr.DataArray, name: Hashable) -> bool:
    """Tell whether a coordinate is a forecast's lead, by its name, attributes or type."""
    own = data.coords[name].variable if name in data.coords else xr.Variable((), 0)
    is_marked = own.attrs.get("standard_name") == "forecast_period" or own.dtype.kind == "m"
    return is_marked or is_named(name, "lead") or name == "L"


def lead_unit(name: Hashable) -> str | None:
    """Read the unit in a name such as ``lead_hours``."""
    match = re.search(r"hour|hr|day|week|year", str(name).lower())
    return match[0].replace("hr", "hour") if match else None


def is_start(data: xr.Dataset | xr.DataArray, name: Hashable) -> bool:
    """Tell whether a coordinate is a forecast's start, by its name or its attributes."""
    attrs = data.coords[name].attrs if name in data.coords else {}
    is_marked = attrs.get("standard_name") == "forecast_reference_time" and name != "valid_time"
    return is_marked or re.fullmatch(_START, str(name)) is not None


def lead_name(data: xr.Dataset | xr.DataArray) -> str | None:
    """Name the coordinate of leads: a dimension, or else a scalar."""
    names = [n for n, own in data.coords.items() if is_lead(data, n) and own.dims in ((), (n,))]
    return max(map(str, names), key=lambda name: data[name].ndim, default=None)


def start_name(data: xr.Dataset | xr.DataArray, lead: str | None) -> str | None:
    """Name the runs' starts. Beside a dimension of leads, they may be called plain ``time``."""
    coords = data.coords
    # A sum of start and lead inherits the start's attributes.
    if marked := [str(n) for n in coords if is_start(data, n) and lead not in coords[n].dims]:
        return max(marked, key=lambda name: coords[name].ndim)
    if lead not in data.dims or "time" not in coords or lead in coords["time"].dims:
        return None
    return None if coords["time"].attrs.get("standard_name") == "time" else "time"


def flattened(data: xr.Dataset, name: str | None) -> xr.Dataset:
    """Stack the dimensions of the time coordinate `name` into one, if it has several."""
    stamps = data.variables.get(name)
    if stamps is None or stamps.ndim < 2 or not is_dated(stamps):
        return data
    dims, flat = stamps.dims, _flat(stamps)
    times = _times(flat)
    known = np.flatnonzero(~np.isnan(times))
    if np.unique(times[known]).size < known.size:
        raise SpregError(
            f"{name!r} runs along {listing(dims)} and repeats stamps, as forecasts that overlap "
            f"do, so it cannot be one time axis. Select one {dims[-1]!r}, or a stretch without "
            "overlap; or leave out time= to fit each by itself."
        )
    order = known[np.argsort(times[known])]
    cells = np.unravel_index(order, stamps.shape)
    picks = {dim: xr.Variable(name, indices) for dim, indices in zip(dims, cells, strict=True)}
    rest = data.drop_vars([name, *dims], errors="ignore").isel(picks, missing_dims="ignore")
    return rest.assign_coords({name: (name, flat.values[order], stamps.attrs, stamps.encoding)})


def is_one_series(stamps: xr.Variable) -> bool:
    """Tell whether stamps along several dimensions follow each other at a steady step."""
    if sum(size > 1 for size in stamps.shape) < 2 or not is_dated(stamps):
        return False
    gaps = np.diff(np.sort(_times(_flat(stamps))))
    return bool(gaps.min() > 0 and np.mean(gaps == gaps.min()) > 0.9)


def warn_if_lags_skip(data: xr.Dataset, time: Hashable) -> None:
    """Warn if lags along `time` would skip the steps that lie along another dimension."""
    for name, coordinate in data.coords.items():
        if time in coordinate.dims and is_named(name, "T") and is_one_series(coordinate.variable):
            steps = listing(dim for dim in coordinate.dims if dim != time)
            warn(
                f"Lags run along {time!r}, at the same {steps}, though {name!r} makes one "
                f"continuous series of both dimensions. To lag along that, give time={name!r} "
                f"(--time {name}); to keep the lags as they are, give time={time!r}."
            )


def _flat(stamps: xr.Variable) -> xr.Variable:
    return xr.Variable("stamp", values_of(stamps).ravel(), stamps.attrs)


def _times(flat: xr.Variable) -> Floats:
    known = ~flat.isnull().values
    times = np.full(flat.size, np.nan)
    times[known] = elapsed(decode(flat[known])) if known.any() else []
    return times

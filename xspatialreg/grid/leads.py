"""Lay stamps that run along two dimensions, such as GRIB's (time, step), out along one."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError, listing, warn
from xspatialreg.grid.clues import is_dated, is_named, values_of
from xspatialreg.grid.stamps import decode, elapsed
from xspatialreg.numerics.compiled import Floats


def flattened(data: xr.Dataset, name: str | None) -> xr.Dataset:
    """Make a dimension of the stamps `name`, if they run along several."""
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
    picks = {dim: xr.Variable(name, each) for dim, each in zip(dims, cells, strict=True)}
    rest = data.drop_vars([name, *dims], errors="ignore").isel(picks, missing_dims="ignore")
    return rest.assign_coords({name: (name, flat.values[order], stamps.attrs, stamps.encoding)})


def is_one_series(stamps: xr.Variable) -> bool:
    """Tell whether stamps along several dimensions follow each other at a steady step."""
    if sum(size > 1 for size in stamps.shape) < 2 or not is_dated(stamps):
        return False
    gaps = np.diff(np.sort(_times(_flat(stamps))))
    return bool(gaps.min() > 0 and np.mean(gaps == gaps.min()) > 0.9)


def warn_if_folded(data: xr.Dataset, time: Hashable) -> None:
    """Point out that lags along `time` skip the steps of a further dimension."""
    for name, each in data.coords.items():
        if time in each.dims and is_named(name, "T") and is_one_series(each.variable):
            steps = listing(dim for dim in each.dims if dim != time)
            warn(
                f"Lags run along {time!r}, at the same {steps}, though {name!r} makes one series "
                f"of both. To lag along that, give time={name!r} (--time {name}); to keep this "
                f"reading, give time={time!r}."
            )


def _flat(stamps: xr.Variable) -> xr.Variable:
    return xr.Variable("stamp", values_of(stamps).ravel(), stamps.attrs)


def _times(flat: xr.Variable) -> Floats:
    known = ~flat.isnull().values
    times = np.full(flat.size, np.nan)
    times[known] = elapsed(decode(flat[known])) if known.any() else []
    return times

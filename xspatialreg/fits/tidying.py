"""Repair repeated time stamps and missing stations in new data, with a warning."""

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError, listing, warn
from xspatialreg.fits.format import Fit
from xspatialreg.fits.training import plain_stamp, stamp_text
from xspatialreg.grid.cf_roles import values_of
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.matching.agreement import Mismatch
from xspatialreg.grid.matching.locating import label_of, locate
from xspatialreg.grid.time.stamps import decode, elapsed, stamp_variable


def without_repeats(data: xr.Dataset, time: str, names: list[str]) -> xr.Dataset:
    """Drop the steps that repeat a stamp, unless the variables in `names` conflict there."""
    source = stamp_variable(data, time) if time in data.dims else None
    stamps = np.zeros(0) if source is None else decode(data.variables[source])
    if not stamps.size:
        return data
    _, kept, which, counts = np.unique(elapsed(stamps), True, True, True, equal_nan=False)
    if kept.size == stamps.size:
        return data
    days = [stamp_text(plain_stamp(stamp)) for stamp in stamps[kept[counts > 1]]]
    copies = np.flatnonzero(counts[which] > 1)
    repeated = (
        data[[name for name in names if time in data[name].dims]].isel({time: copies}).compute()
    )
    for day, group in zip(days, np.flatnonzero(counts > 1), strict=True):
        own = repeated.isel({time: which[copies] == group})
        for name, values in own.data_vars.items():
            if (values.max(time) > values.min(time)).any():
                raise SpregError(
                    f"Duplicate time stamps: {day} is repeated, with different values of "
                    f"{name!r}. Keep the right one, as with drop_duplicates({time!r}, keep='last')."
                )
        present = sum(
            v.notnull().sum([d for d in v.dims if d != time]).values for v in own.data_vars.values()
        )
        kept[group] = np.flatnonzero(which == group)[np.argmax(present)]
    warn(f"The data repeats {listing(days, 5)} with the same values. Each is used once.")
    return data.isel({time: np.sort(kept)})


def with_fitted_stations(fit: Fit, layout: Layout, trained: Layout) -> xr.Dataset:
    """Add the fit's stations that the data lacks, as NaN, and warn of new stations."""
    if not (layout.scattered and fit.layout.scattered and layout.space == fit.layout.space):
        return layout.data
    dim = layout.space[0]
    try:
        ours, known = (locate(own, layout, dim, partial=True) for own in (fit.layout, trained))
    except Mismatch:
        return layout.data  # and matching will say why
    if ours is None or known is None or np.mean(ours < 0) > 0.5:
        return layout.data
    if (new := np.setdiff1d(np.arange(layout.sizes[dim]), known)).size:
        names = listing((label_of(layout, dim, cell) for cell in new[:6]), 5)
        warn(
            f"{new.size:,} station(s) are new since training, and get no forecast: {names}. "
            "Fit again to add them."
        )
    if not (lacking := np.flatnonzero(ours < 0)).size:
        return layout.data
    names = listing((label_of(fit.layout, dim, cell) for cell in lacking[:6]), 5)
    warn(
        f"The data lacks {lacking.size:,} of the fit's stations: {names}. They are added without "
        "values, and forecast from their neighbours with wider intervals."
    )
    return _extended(
        layout.data, dim, fit.layout.data.isel({dim: fit.layout.axes[dim].order[lacking]})
    )


def _extended(data: xr.Dataset, dim: str, stations: xr.Dataset) -> xr.Dataset:
    count, added = data.sizes[dim], stations.sizes[dim]
    is_old = xr.Variable(dim, np.arange(count + added) < count)
    variables = {}
    for name, old in data.variables.items():
        if dim not in old.dims:
            variables[name] = old
        elif old.ndim == 1 and name in stations.coords:
            values = np.concatenate([values_of(old), values_of(stations.variables[name])])
            variables[name] = xr.Variable(dim, values, old.attrs)
        else:
            padded = old.to_base_variable().isel(
                {dim: np.minimum(np.arange(count + added), count - 1)}
            )
            variables[name] = padded.where(is_old) if old.dtype.kind in "iuf" else padded
            variables[name].attrs = old.attrs
    return xr.Dataset(variables, attrs=data.attrs).set_coords(list(data.coords))

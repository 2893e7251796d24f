"""Put stations that report at their own minute on one time axis.

On the union of their stamps no station has two steps in a row, and so none has a lag.
"""

import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg.errors import warn
from xspatialreg.grid.time.stamps import elapsed
from xspatialreg.numerics.compiled import Bools, Floats, Ints

_DAY = 86_400
_SAMPLE = 200  # steps, which show whether the rest need be read
_LEAST_REPORTS = 5
_MOST_DROPPED = 0.25  # of a station's reports; with more, it keeps a faster clock


def with_aligned_reports(data: xr.Dataset) -> xr.Dataset:
    """Give one stamp to all the reports within each step. Lazy data is left as it is."""
    times = [dim for dim, index in data.indexes.items() if isinstance(index, pd.DatetimeIndex)]
    if len(times) != 1:
        return data
    series = [
        field.variable.transpose(times[0], ...)
        for field in data.data_vars.values()
        if field.ndim == 2 and times[0] in field.dims and field.dtype.kind == "f"
    ]
    if not series or any(s.chunks or s.dims != series[0].dims for s in series):
        return data
    time, site = series[0].dims
    stamps = data.indexes[time]
    if not (stamps.is_monotonic_increasing and stamps.is_unique):
        return data
    if not _is_interleaved(np.any([s[-_SAMPLE:].notnull().values for s in series], axis=0)):
        return data
    reported = np.any([s.notnull().values for s in series], axis=0)
    seconds = elapsed(stamps.values) + (stamps[0] - stamps[0].normalize()).total_seconds()
    if (step := _common_step([seconds[column] for column in reported.T])) is None:
        return data
    rows, starts = _rows_by_step(seconds, reported, step)
    dropped = reported.sum(axis=0) - (rows >= 0).sum(axis=0)
    every = f"{step / 60:.0f}min" if step % 3600 else f"{step / 3600:.0f}h"
    if (dropped > _MOST_DROPPED * reported.sum(axis=0)).any():
        warn(
            f"Most sites report every {every}, but others more often, so the time step is shorter "
            "and the less frequent sites have no lagged values. Put all sites on one step: "
            f"resample({time}={every!r}).mean()."
        )
        return data
    warn(
        f"The sites report every {every}, but not at the same minute, so the reports within "
        "each step were given the stamp that most of them have."
        + (f" {dropped.sum():,} between the steps were left out." if dropped.any() else "")
    )
    shared = stamps[0] + pd.to_timedelta(starts - seconds[0], "s").round("s")
    return _gathered(data, xr.Variable((time, site), rows), shared)


def _is_interleaved(reported: Bools) -> bool:
    """Tell whether most sites seldom have a value at two stamps in a row."""
    counts, pairs = reported.sum(axis=0), (reported[1:] & reported[:-1]).sum(axis=0)
    return bool(np.sum(2 * pairs < counts - 1) > np.sum(counts > 1) / 2)


def _common_step(reports: list[Floats]) -> float | None:
    """Find an interval of a day or less that most sites keep to."""
    gaps = [np.diff(times) for times in reports if times.size >= _LEAST_REPORTS]
    step = 60 * round(np.median([np.median(own) for own in gaps]) / 60) if gaps else 0
    if not step or _DAY % step:
        return None
    keeping = sum(np.mean(np.abs(own / step - 1) < 0.15) > 0.6 for own in gaps)
    return step if keeping > len(gaps) / 2 else None


def _rows_by_step(seconds: Floats, reported: Bools, step: float) -> tuple[Ints, Floats]:
    """Pick each site's row for each step, or -1, and give the time of each step."""
    early = step / 50  # a report just before the hour belongs to that hour
    phases = (seconds + early) % step - early
    rows = np.full((int(seconds[-1] // step) + 3, reported.shape[1]), -1)
    for site in np.flatnonzero(reported.any(axis=0)):
        own = np.flatnonzero(reported[:, site])
        counts = (seconds[own] - np.median(phases[own])) / step + 1
        nearest_first = np.argsort(np.abs(counts - np.round(counts)), kind="stable")
        steps, first = np.unique(np.round(counts[nearest_first]).astype(int), return_index=True)
        rows[steps, site] = own[nearest_first[first]]
    usual = pd.Series(reported.sum(axis=1)).groupby(60 * np.round(phases / 60)).sum().idxmax()
    used = np.flatnonzero((rows >= 0).any(axis=1))
    return rows[used], (used - 1) * step + usual


def _gathered(data: xr.Dataset, rows: xr.Variable, stamps: pd.DatetimeIndex) -> xr.Dataset:
    time, site = rows.dims
    picks = {time: rows, site: xr.Variable(site, np.arange(rows.shape[1]))}
    moved = {
        name: field.isel(picks).where(rows >= 0).transpose(*field.dims)
        for name, field in data.variables.items()
        if {time, site} <= set(field.dims)
    }
    rest = data.isel({time: rows.values.max(axis=1)})
    rest = rest.assign_coords({time: (time, stamps, data[time].attrs)})
    return rest.assign(moved).set_coords(list(data.coords))

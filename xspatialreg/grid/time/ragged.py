"""Lay out CF time series whose stations each have their own stamps, as (station, time)."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.errors import SpregError
from xspatialreg.grid.cf_roles import is_dated, is_named, values_of

_MOST_CELLS = 10**7  # in a table that would be all but empty
_LEAST_FILLED = 0.01


def unpack_ragged(data: xr.Dataset) -> xr.Dataset:
    """Unpack the ragged and incomplete forms of a timeSeries; return other data as it is."""
    structure = (
        _samples(data) if str(data.attrs.get("featureType")).lower() == "timeseries" else None
    )
    if structure is None:
        return data
    station, sample, time, owners = structure
    stamps = data.variables[time]
    values = values_of(stamps.transpose(..., sample))
    known = ~pd.isna(values) & (owners >= 0) & (values != stamps.attrs.get("_FillValue"))
    distinct, columns = np.unique(values[known], return_inverse=True)
    _check_dense(data.sizes[station], distinct.size, columns.size)
    table = np.full((data.sizes[station], distinct.size), -1)
    table[owners[known], columns] = np.nonzero(known)[-1]
    if (table >= 0).sum() < columns.size:
        raise SpregError(f"Duplicate time stamps: a station repeats one in {time!r}. Remove it.")
    places = xr.Variable((station, time), table)
    picks = {sample: places.clip(0), station: xr.Variable(station, np.arange(len(table)))}
    unpacked = {
        name: array.variable.isel({d: picks[d] for d in picks if d in array.dims}).where(
            places >= 0
        )
        for name, array in data.data_vars.items()
        if sample in array.dims and name != time and _is_measurement(array.variable)
    }
    counts = [name for name, array in data.data_vars.items() if "sample_dimension" in array.attrs]
    rest = data.drop_dims([sample]).drop_vars(counts)
    attrs = {key: value for key, value in stamps.attrs.items() if key != "_FillValue"}
    encoding = {k: v for k, v in stamps.encoding.items() if k in ("units", "calendar")}
    return rest.assign_coords({time: xr.Variable(time, distinct, attrs, encoding)}).assign(unpacked)


def _samples(data: xr.Dataset) -> tuple[Hashable, Hashable, Hashable, NDArray[Any]] | None:
    """Find the station and sample dimensions, the stamps, and the station of each sample."""
    dated = [
        name for name, variable in data.variables.items() if variable.ndim and is_dated(variable)
    ]
    dated.sort(key=lambda name: (not is_named(name, "T"), data[name].ndim))
    if not dated:
        return None
    time, stamps = dated[0], data.variables[dated[0]]
    for candidate in data.variables.values():
        if stamps.dims == (candidate.attrs.get("sample_dimension"),):
            counts = np.nan_to_num(values_of(candidate)).astype(np.int64).clip(0)
            owners = np.repeat(np.arange(counts.size), counts)[: stamps.size]
            owners = np.pad(owners, (0, stamps.size - owners.size), constant_values=-1)
            return candidate.dims[0], stamps.dims[0], time, owners
        if candidate.attrs.get("instance_dimension") in data.dims and candidate.dims == stamps.dims:
            owners = np.nan_to_num(values_of(candidate), nan=-1).astype(np.int64)
            return candidate.attrs["instance_dimension"], stamps.dims[0], time, owners
    if stamps.ndim != 2:
        return None
    named = [array.dims[0] for array in data.data_vars.values() if "cf_role" in array.attrs]
    station, sample = sorted(stamps.dims, key=lambda dim: dim not in named)
    return station, sample, time, np.indices((data.sizes[station], data.sizes[sample]))[0]


def _is_measurement(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "iufb" and "instance_dimension" not in variable.attrs


def _check_dense(stations: int, stamps: int, samples: int) -> None:
    if stations * stamps > max(_MOST_CELLS, samples / _LEAST_FILLED):
        raise SpregError(
            f"The {stations:,} stations report at {stamps:,} different times, and share hardly "
            "any. Round or resample their stamps to a common step first."
        )

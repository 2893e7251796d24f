"""Write a result as NetCDF, Zarr or CSV. A lazy one is written chunk by chunk."""

import re
import warnings
from pathlib import Path
from typing import Any

import dask
import numpy as np
import pandas as pd
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from xspatialreg.blocks.running import compute, store

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_saved(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    """Give a lone array the global attributes of a file."""
    if isinstance(result, xr.Dataset):
        return result
    array = result.copy(deep=False)
    history = {"history": array.attrs.pop("history")} if "history" in array.attrs else {}
    return array.to_dataset().assign_attrs({"Conventions": "CF-1.8", **history})


class _Deferred:
    """Take the place of xarray's writer, and keep the lazy arrays for `store`."""

    def __init__(self) -> None:
        self.sources: list[Any] = []
        self.targets: list[Any] = []

    def add(self, source: Any, target: Any, region: Any = None) -> None:
        if dask.is_dask_collection(source):
            self.sources.append(source)
            self.targets.append(target)
        else:
            target[region or ...] = source


def write_netcdf(result: xr.Dataset, path: Path) -> None:
    """Write NetCDF4 from this process alone, under the lock that reading takes too."""
    deferred = _Deferred()
    result = _storable(result)
    with xr.backends.NetCDF4DataStore.open(str(path), "w", lock=NETCDF4_PYTHON_LOCK) as file:
        result.dump_to_store(file, writer=deferred)
        if deferred.sources:
            store(deferred.sources, deferred.targets)


def write_zarr(result: xr.Dataset, path: Path) -> None:
    """Write a Zarr store of format 2, which every reader knows and which holds any text."""
    import zarr

    result = _storable(result)
    lazy = {
        str(name): each.data for name, each in result.variables.items() if each.chunks is not None
    }
    with warnings.catch_warnings(), dask.config.set(scheduler="synchronous"):
        warnings.simplefilter("ignore")
        result.to_zarr(path, mode="w-", zarr_format=2, compute=False)
    if lazy:
        # Format 2 reads a chunk that was left out as its fill value, and integers have none.
        with zarr.config.set({"array.write_empty_chunks": True}):
            group = zarr.open_group(path, mode="r+")
            store(list(lazy.values()), [group[name] for name in lazy])


def _storable(result: xr.Dataset) -> xr.Dataset:
    """Load what xarray must encode, and mend names, such as ``mg/kg``, that files forbid."""
    result = result.copy()
    for variable in result.variables.values():
        if variable.dtype.kind not in "iuf":
            variable.load()
    legal = {name: re.sub(r"^\W|[/\x00-\x1f]", "_", str(name)) for name in result.data_vars}
    return result.rename_vars({old: new for old, new in legal.items() if old != new})


def write_csv(result: xr.Dataset, path: Path) -> None:
    """Write one row for each cell, with its coordinates first."""
    scalars = [name for name, each in result.coords.items() if "grid_mapping_name" in each.attrs]
    result = compute(result.drop_vars(scalars))
    widest = max(result.data_vars.values(), key=lambda each: each.ndim)
    table = result.to_dataframe(list(dict.fromkeys([*widest.dims, *result.dims]))).reset_index()
    table = table[[*(name for name in table if name not in result.data_vars), *result.data_vars]]
    for name in table:
        if not pd.api.types.is_numeric_dtype(table[name]) and table[name].dtype.kind not in "Mm":
            table[name] = table[name].map(_as_text)
    table.rename(columns=_as_text).to_csv(path, index=False, encoding="utf-8")


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a label as a formula."""
    if isinstance(value, bytes | np.bytes_):
        value = value.decode(errors="replace")
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


WRITERS = {
    **dict.fromkeys([".nc", ".nc4", ".cdf", ".netcdf"], write_netcdf),
    ".zarr": write_zarr,
    ".csv": write_csv,
}

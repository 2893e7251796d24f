"""Write a result as NetCDF, Zarr or CSV. A lazy one is computed once, and written in chunks."""

import math
import warnings
from pathlib import Path
from typing import Any

import dask
import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg.blocks.running import compute, store
from xspatialreg.grid.time.bounds import bounds_name
from xspatialreg.io.cdo_layout import is_text, laid_out_for_cdo
from xspatialreg.io.cf_metadata import conforming
from xspatialreg.io.forecast_times import with_table_origin
from xspatialreg.memory import check_memory

_CELL_BYTES = 8
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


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
    """Write NetCDF4 from this process alone."""
    deferred = _Deferred()
    result, records = laid_out_for_cdo(_storable(result))
    # Made directly, the store takes only the lock that reading takes too, and none on a cluster.
    with xr.backends.NetCDF4DataStore(netCDF4.Dataset(path, "w")) as file:
        result.dump_to_store(file, writer=deferred, unlimited_dims=records)
        if deferred.sources:
            store(deferred.sources, deferred.targets)


def write_zarr(result: xr.Dataset, path: Path) -> None:
    """Write a Zarr store of format 2, which every reader knows and which holds any text."""
    import zarr

    result = _storable(result)
    lazy = {
        str(name): variable.data
        for name, variable in result.variables.items()
        if variable.chunks is not None
    }
    for name, array in result.variables.items():
        if name not in lazy and is_text(array):
            array.encoding = {"dtype": np.dtype(object)}
    with warnings.catch_warnings(), dask.config.set(scheduler="synchronous"):
        warnings.simplefilter("ignore")
        result.to_zarr(path, mode="w-", zarr_format=2, compute=False)
    if lazy:
        # Format 2 reads a chunk that was left out as its fill value, and integers have none.
        with zarr.config.set({"array.write_empty_chunks": True}):
            group = zarr.open_group(path, mode="r+")
            store(list(lazy.values()), [group[name] for name in lazy])


def _storable(result: xr.Dataset) -> xr.Dataset:
    """Load dates and objects, which xarray must see to encode, and forget how any was packed."""
    result = result.copy()
    for name, variable in result.variables.items():
        if variable.dtype.kind in "OMm":
            variable.load()
        elif name in result.data_vars or variable.chunks is not None:  # `store` does not pack
            variable.encoding = {k: v for k, v in variable.encoding.items() if k == "grid_mapping"}
    return conforming(result)


def write_csv(result: xr.Dataset, path: Path) -> None:
    """Write one row for each cell, with its coordinates first."""
    scalars = [
        name
        for name, coordinate in result.coords.items()
        if "grid_mapping_name" in coordinate.attrs
    ]
    bounds = filter(None, (bounds_name(result, str(dim)) for dim in result.dims))
    result = with_table_origin(result.drop_vars([*scalars, *bounds]))
    rows = math.prod(result.sizes.values())
    size = rows * len(result.variables) * _CELL_BYTES
    check_memory(
        f"A table of {rows:,} rows",
        size,
        "Select a smaller period or region, or write NetCDF or Zarr.",
    )
    result = compute(result)
    widest = max(result.data_vars.values(), key=lambda array: array.ndim)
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

"""Open NetCDF files, Zarr stores and GRIB files, and choose their chunks."""

import math
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass

import xarray as xr

from xspatialreg.design.variables import fields, numeric
from xspatialreg.errors import SpregError
from xspatialreg.grid.cf_roles import is_identifier
from xspatialreg.grid.time.leads import flattened
from xspatialreg.grid.time.ragged import unpack_ragged
from xspatialreg.io.formats import Format, damaged
from xspatialreg.io.grib import open_grib
from xspatialreg.io.groups import Groups, from_groups
from xspatialreg.io.joining import join
from xspatialreg.io.sources import Source

_LARGE_BYTES = 64e6
_CHUNK_BYTES = 2**24


@dataclass(frozen=True)
class Wanted:
    """What is to be read of a file of arrays."""

    time: str | None = None
    group: str | None = None
    variables: tuple[str, ...] = ()  # those that will be used, if that is known
    marks: tuple[float, ...] = ()  # of missing values


def open_arrays(sources: Sequence[Source], wanted: Wanted, cleanup: ExitStack) -> xr.Dataset:
    """Open files as one Dataset. No values are read but those of coordinates."""
    opened = {source.path: _open(source, wanted, cleanup) for source in sources}
    if len(opened) == 1:
        return opened.popitem()[1]
    # Each file is masked by itself, as each may have its own packing and valid range.
    parts = {path: with_missing(_chunked(dataset), wanted) for path, dataset in opened.items()}
    return join(parts, wanted.time)


def with_missing(data: xr.Dataset, wanted: Wanted) -> xr.Dataset:
    """Put NaN where the file or the user says that values are missing."""
    measured = [name for name in fields(data) if not is_identifier(name, data.variables[name])]
    used = [name for name in measured if name in wanted.variables] or measured
    return data.assign({name: numeric(data, name, wanted.marks) for name in used})


def _open(source: Source, wanted: Wanted, cleanup: ExitStack) -> xr.Dataset:
    groups = _groups(source, wanted, cleanup)
    data = from_groups(groups, source.path, wanted.group, wanted.variables)
    if not data.variables:
        raise SpregError(f"{source.path} holds no variables. Check that it was written completely.")
    return flattened(unpack_ragged(data), wanted.time)


def _groups(source: Source, wanted: Wanted, cleanup: ExitStack) -> Groups:
    """Open the top level, and the groups below it unless it has all that is wanted."""
    options: dict = {
        "engine": source.format.value,
        "decode_times": False,
        "decode_timedelta": False,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # remarks on a file's style, which its user cannot mend
        if source.format is Format.GRIB:
            return open_grib(source)
        try:
            top = cleanup.enter_context(xr.open_dataset(source.content.resolve(), **options))
            if fields(top) and wanted.group is None and set(wanted.variables) <= set(top.variables):
                return {"": _with_dates(top)}
            groups = xr.open_groups(source.content.resolve(), **options)
            return {k.strip("/"): _with_dates(cleanup.enter_context(v)) for k, v in groups.items()}
        except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
            raise damaged(source.path, error) from None


def _with_dates(raw: xr.Dataset) -> xr.Dataset:
    """Decode the times that can be decoded. Others, such as months since a date, stay numbers."""
    data = raw.copy()
    for name, variable in raw.variables.items():
        if " since " not in str(variable.attrs.get("units", "")):
            continue
        bounds = [key for key in [str(variable.attrs.get("bounds"))] if key in raw.variables]
        group = xr.Dataset({key: raw.variables[key] for key in [name, *bounds]})
        try:
            decoded = xr.decode_cf(group, decode_timedelta=False, decode_coords=False).load()
        except (ValueError, OverflowError, TypeError):
            continue
        for key, decoded_variable in decoded.variables.items():
            (data.coords if key in raw.coords else data)[key] = decoded_variable.to_base_variable()
    return data


def sized(data: xr.Dataset, lazy: bool | None) -> xr.Dataset:
    """Back `data` with Dask or not, as asked; by default, if any variable is large."""
    if lazy is None:
        lazy = any(array.nbytes > _LARGE_BYTES for array in data.data_vars.values())
        if not lazy and is_bulky(data):
            return data.copy()  # many small variables: read only those that get used
    if lazy:
        return _chunked(data)
    try:
        return data.compute(scheduler="synchronous")
    except (OSError, RuntimeError, ValueError) as error:
        raise damaged(data.encoding.get("source", "one of the files"), error) from None


def is_bulky(data: xr.Dataset) -> bool:
    """Tell whether any variable is too large to load without being asked to."""
    return data.nbytes > 4 * _LARGE_BYTES


def _chunked(data: xr.Dataset) -> xr.Dataset:
    """Chunk the data variables that are not yet chunked. Coordinates are read whole anyway."""
    return data.assign(
        {
            name: array.variable.chunk(_chunks(array.variable))
            for name, array in data.data_vars.items()
            if array.chunks is None and array.ndim and array.size and array.dtype.kind in "iufb"
        }
    )


def _chunks(variable: xr.Variable) -> dict[str, int]:
    """Grow the chunks on disk, last dimension first, so that each is read and unpacked once."""
    stored = variable.encoding.get("preferred_chunks", {})
    lengths = {str(dim): min(stored.get(dim, 1), size) for dim, size in variable.sizes.items()}
    for dim in reversed(lengths):
        factor = max(_CHUNK_BYTES // (math.prod(lengths.values()) * variable.dtype.itemsize), 1)
        lengths[dim] = min(lengths[dim] * factor, variable.sizes[dim])
    return lengths

"""Open NetCDF files and Zarr stores, and choose their chunks."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.grid.ragged import rectangular
from xspatialreg.io.formats import Format
from xspatialreg.io.joining import join

_LARGE_BYTES = 64e6
_CHUNK_BYTES = 2**24


def open_arrays(formats: Mapping[Path, Format], time: str | None = None) -> xr.Dataset:
    """Open files as one Dataset. No values are read but those of coordinates."""
    opened = {path: _open(path, kind) for path, kind in formats.items()}
    if len(opened) == 1:
        return next(iter(opened.values()))

    def close() -> None:
        for each in opened.values():
            each.close()

    joined = join({path: _chunked(each) for path, each in opened.items()}, time)
    joined.set_close(close)
    return joined


def _open(path: Path, kind: Format) -> xr.Dataset:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # remarks on a file's style, which its user cannot mend
            raw = xr.open_dataset(
                path.resolve(), engine=kind.value, decode_times=False, decode_timedelta=False
            )
            data = _with_dates(raw)
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise _damaged(path, error) from None
    if not data.variables:
        raise SpregError(
            f"{path} has no variables at its top level. If they are in a group, open that with "
            "xarray.open_dataset(..., group=...) and save it by itself."
        )
    data = rectangular(data)
    data.set_close(raw.close)
    return data


def _damaged(path: object, error: Exception) -> SpregError:
    return SpregError(
        f"Cannot read {path}: {getattr(error, 'strerror', None) or error}. "
        "It may be damaged or still being written; download or copy it again."
    )


def _with_dates(raw: xr.Dataset) -> xr.Dataset:
    """Decode the times that can be decoded. Others, such as months since a date, stay numbers."""
    data = raw.copy()
    for name, variable in raw.variables.items():
        if " since " not in str(variable.attrs.get("units", "")):
            continue
        bounds = [each for each in [str(variable.attrs.get("bounds"))] if each in raw.variables]
        group = xr.Dataset({each: raw.variables[each] for each in [name, *bounds]})
        try:
            decoded = xr.decode_cf(group, decode_timedelta=False, decode_coords=False).load()
        except (ValueError, OverflowError, TypeError):
            continue
        for key, each in decoded.variables.items():
            (data.coords if key in raw.coords else data)[key] = each.to_base_variable()
    return data


def sized(data: xr.Dataset, lazy: bool | None) -> xr.Dataset:
    """Back `data` with Dask or not, as asked; by default, if any variable is large."""
    if lazy is None:
        lazy = any(each.nbytes > _LARGE_BYTES for each in data.data_vars.values())
        if not lazy and data.nbytes > 4 * _LARGE_BYTES:
            return data.copy()  # many small variables: read only those that get used
    if lazy:
        return _chunked(data)
    try:
        return data.compute(scheduler="synchronous")
    except (OSError, RuntimeError, ValueError) as error:
        raise _damaged(data.encoding.get("source", "one of the files"), error) from None


def _chunked(data: xr.Dataset) -> xr.Dataset:
    """Chunk the data variables that are not yet chunked. Coordinates are read whole anyway."""
    return data.assign(
        {
            name: each.variable.chunk(_chunks(each.variable))
            for name, each in data.data_vars.items()
            if each.chunks is None and each.ndim and each.size and each.dtype.kind in "iufb"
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

"""Lay out a NetCDF file in the way that cdo and NCO expect."""

import math
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xspatialreg.fits import is_fit
from xspatialreg.io.cf_metadata import roles_of

_LEAD, _QUANTILE = "lead", "quantile"
_ADDED_DIMS = {_LEAD, _QUANTILE, "model", "baseline"}  # none is the input's, whose order is kept
_CHUNK_BYTES = 2**17


def laid_out_for_cdo(result: xr.Dataset) -> tuple[xr.Dataset, list[Hashable]]:
    """Arrange `result` for its file, and list the dimensions that are to be unlimited."""
    roles = roles_of(result)
    record = roles.time or _LEAD
    if not is_fit(result):
        result = result.assign(_with_first(result, record))
    # cdo learns which dimension holds the stations from the variables that have no other.
    result = result[sorted(result.data_vars, key=lambda name: result[name].ndim)].assign_coords(
        result.coords
    )
    result = _spelled(result)
    if is_fit(result):
        _hide_crossed_levels(result, set(roles.space))
    if len(roles.space) == 1 and _QUANTILE in result.indexes and not is_fit(result):
        result[_QUANTILE].attrs.setdefault("positive", "up")  # or cdo takes it for a grid's rows
    along = [variable for variable in result.variables.values() if record in variable.dims]
    # Behind another dimension it cannot be unlimited: ncrcat would scramble the values.
    records: list[Hashable] = (
        [record] if {variable.dims[0] for variable in along} == {record} else []
    )
    _unlist_scalars(result, {*records, roles.time, *roles.space})
    for series in along if records else ():
        if series.dtype.kind in "iufb":
            series.encoding |= {"contiguous": False, "chunksizes": _chunks(series, record)}
    return result, records


def is_text(variable: xr.Variable) -> bool:
    """Tell whether a variable holds strings, of which some may be missing."""
    if variable.dtype.kind != "O":
        return variable.dtype.kind in "UT"
    return any(isinstance(value, str) for value in variable.values.flat)


def _with_first(result: xr.Dataset, record: str) -> dict[Hashable, xr.Variable]:
    """Move `record` ahead of the dimensions that a method added: cdo reads it nowhere else."""
    return {
        name: array.variable.transpose(record, ...)
        for name, array in result.data_vars.items()
        if record in array.dims
        and (record == _LEAD or set(array.dims[: array.dims.index(record)]) <= _ADDED_DIMS)
    }


def _spelled(result: xr.Dataset) -> xr.Dataset:
    """Store text as arrays of characters, since cdo cannot read strings as labels."""
    result = result.copy()
    for variable in filter(is_text, result.variables.values()):
        variable.encoding = {"dtype": "S1"}
        if (
            variable.chunks is not None
        ):  # xarray would compute it apart from the rest, for its width
            utf8 = f"S{variable.dtype.itemsize}"
            variable.data = variable.data.map_blocks(
                _as_bytes, utf8, meta=np.empty((0,) * variable.ndim, utf8)
            )
            variable.attrs["_Encoding"] = "utf-8"
    return result


def _unlist_scalars(result: xr.Dataset, axes: set[Hashable]) -> None:
    """List a scalar such as the height only where cdo takes no other dimension for the levels.

    It stays a coordinate of the file, since xarray lists there any that no variable does.
    """
    listed = {n: coordinate for n, coordinate in result.coords.items() if n not in result.dims}
    if all(coordinate.ndim for coordinate in listed.values()):
        return
    for name in result.data_vars:
        variable = result.variables[name]
        if not (dims := set(variable.dims)) <= axes:
            names = [
                str(n)
                for n, coordinate in listed.items()
                if coordinate.ndim and set(coordinate.dims) <= dims
            ]
            variable.encoding["coordinates"] = " ".join(names) or None


def _hide_crossed_levels(fit: xr.Dataset, sites: set[str]) -> None:
    """Make cdo skip variables over two level dimensions, at which it would otherwise stop."""
    variables = [fit.variables[name] for name in fit.data_vars]
    further = [
        set(variable.dims) - sites
        for variable in variables
        if sites and sites <= set(variable.dims)
    ]
    levels = {dim for dims in further if len(dims) == 1 for dim in dims}
    for array in variables:
        if len(levels.intersection(array.dims)) > 1 and array.ndim < 4:  # it skips larger ones
            array.attrs["cdi"] = "ignore"


def _as_bytes(text: np.ndarray, dtype: str) -> np.ndarray:
    return np.char.encode(text, "utf-8").astype(dtype)


def _chunks(variable: xr.Variable, record: str) -> tuple[int, ...]:
    """Follow the tiles of a lazy result, so that each chunk on disk is written once or twice."""
    lengths = dict(variable.sizes) | {
        dim: max(chunks) for dim, chunks in variable.chunksizes.items()
    }
    step = variable.dtype.itemsize * math.prod(n for dim, n in lengths.items() if dim != record)
    lengths[record] = min(lengths[record], _CHUNK_BYTES // max(step, 1))
    return tuple(max(length, 1) for length in lengths.values())

"""Join files that hold different periods, different variables or both."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from xspatialreg.design.variables import fields
from xspatialreg.errors import SpregError, listing
from xspatialreg.grid.stamps import decode, stamp_variable
from xspatialreg.io.selection import layout_of

Files = Mapping[Path, xr.Dataset]

_FIX = "Name files of one data set, or join them yourself with xarray and save the result."


def join(files: Files, time: str | None) -> xr.Dataset:
    """Join the files that hold the same variables, and merge those that hold different ones."""
    series: dict[frozenset[str], dict[Path, xr.Dataset]] = defaultdict(dict)
    for path, data in files.items():
        series[frozenset(fields(data))][path] = data
    try:
        parts = [_join_series(each, time) for each in series.values()]
        _check_distinct(series)
        return xr.merge(parts, compat="override", join="exact", combine_attrs="override")
    except SpregError:
        raise
    except (ValueError, TypeError) as error:
        reason = str(error).partition("\n")[0].rstrip(".")
        raise SpregError(
            f"The files {listing(files, 3)} do not fit together: {reason}. {_FIX}"
        ) from None


def _check_distinct(series: Mapping[frozenset[str], Files]) -> None:
    """Refuse a variable that varies in time and is in two series, one of which would be lost."""
    seen: dict[str, tuple[Path, xr.Variable]] = {}
    for names, files in series.items():
        path, data = next(iter(files.items()))
        for name in sorted(names):
            other, variable = seen.setdefault(name, (path, data.variables[name]))
            if other != path and (variable.ndim > 2 or not variable.equals(data.variables[name])):
                raise SpregError(
                    f"{other} and {path} both hold {name!r}, but differ in their other "
                    f"variables. {_FIX}"
                )


def _join_series(files: Files, time: str | None) -> xr.Dataset:
    if len(files) == 1:
        return next(iter(files.values()))
    files = {path: _with_time_dimension(data) for path, data in files.items()}
    (first_path, first), *rest = files.items()
    layout = layout_of(first, time)
    dim = layout.time
    for path, data in rest:
        _check_units(first_path, first, path, data)
    differing = [
        (path, name)
        for path, data in rest
        for name in {*first.indexes, layout.roles.north, layout.roles.east} - {None}
        if dim not in first[name].dims
        and not _same(first.variables[name], data.variables.get(name))
    ]
    if dim is None or any(name in first.indexes for _, name in differing):
        return _join_tiles(files)
    if differing:
        raise SpregError(
            f"{first_path} and {differing[0][0]} differ in {differing[0][1]!r}. {_FIX}"
        )
    return _join_in_time(files, dim)


def _with_time_dimension(data: xr.Dataset) -> xr.Dataset:
    """Give a file of one step, whose stamp is a scalar, a time dimension."""
    for name in ("time", "valid_time"):
        if name in data.coords and data[name].ndim == 0 and layout_of(data).time is None:
            return data.assign({each: data[each].expand_dims(name) for each in fields(data)})
    return data


def _same(ours: xr.Variable, theirs: xr.Variable | None) -> bool:
    if theirs is None or ours.shape != theirs.shape:
        return False
    if ours.dtype.kind == theirs.dtype.kind == "f":  # one file may have rounded to float32
        return bool(np.allclose(ours.values, theirs.values, rtol=2e-7, atol=0, equal_nan=True))
    return bool(np.array_equal(ours.values, theirs.values))


def _check_units(first_path: Path, first: xr.Dataset, path: Path, data: xr.Dataset) -> None:
    for name in set(first.variables) & set(data.variables):
        ours, theirs = (each.variables[name].attrs.get("units") for each in (first, data))
        if ours and theirs and ours != theirs and (name in fields(first) or name in first.dims):
            raise SpregError(
                f"{name!r} is in {ours!r} in {first_path}, but in {theirs!r} in {path}. "
                "Convert the files to the same units."
            )


def _join_in_time(files: Files, dim: str) -> xr.Dataset:
    files = _in_one_date_type(files, dim)
    parts = list(files.values())
    source = stamp_variable(parts[0], dim)
    if source is not None:
        stamps = {path: decode(data.variables[source]) for path, data in files.items()}
        _check_no_overlap(stamps)
        parts = [files[path] for path in sorted(files, key=lambda path: stamps[path].min())]
    shared = set.intersection(*(set(each.variables) for each in parts))
    parts = [each.drop_vars(set(each.variables) - shared) for each in parts]
    joined = xr.concat(
        parts, dim, data_vars="minimal", coords="minimal", compat="override", join="override"
    )
    for name in fields(joined):
        joined[name].encoding = {}  # the first file's packing need not suit the others' values
    return joined


def _in_one_date_type(files: Files, dim: str) -> Files:
    """Use cftime for all files if some needed it, for years beyond the range of datetime64."""
    indexes = [data.indexes.get(dim) for data in files.values()]
    calendars = {each.calendar for each in indexes if isinstance(each, xr.CFTimeIndex)}
    if not calendars:
        return files
    calendar = calendars.pop()
    plain = [path for path, data in files.items() if data[dim].dtype.kind == "M"]
    if calendars or (plain and calendar not in ("standard", "proleptic_gregorian")):
        raise ValueError("their calendars differ")
    converted = {p: files[p].convert_calendar(calendar, dim, use_cftime=True) for p in plain}
    return {**files, **converted}


def _check_no_overlap(stamps: Mapping[Path, np.ndarray]) -> None:
    seen: dict[object, Path] = {}
    for path, values in stamps.items():
        for stamp in values:
            if seen.setdefault(stamp, path) != path:
                raise SpregError(
                    f"Duplicate time stamps: {stamp} is in both {seen[stamp]} and {path}. "
                    "Name files that do not overlap."
                )


def _join_tiles(files: Files) -> xr.Dataset:
    """Join files that are cut along levels, members or space, and perhaps time as well."""
    joined = xr.combine_by_coords(
        list(files.values()),
        data_vars="minimal",
        coords="minimal",
        compat="override",
        join="exact",
        combine_attrs="override",
    )
    assert isinstance(joined, xr.Dataset)
    return joined

"""Join files that hold different periods, different variables or both."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np
import xarray as xr

from xspatialreg.design.variables import fields
from xspatialreg.errors import SpregError, listing, warn
from xspatialreg.fits.tidying import without_repeats
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.matching.agreement import (
    Mismatch,
    differing_scalars,
    other_level,
    other_quantity,
    quantity_of,
)
from xspatialreg.grid.matching.resolution import other_step, step_of
from xspatialreg.grid.time.stamps import decode, stamp_variable
from xspatialreg.grid.units import same_units, units_of
from xspatialreg.io.aligning import as_companion, as_series, on_all_stations
from xspatialreg.io.selection import layout_of

Files = Mapping[Path, xr.Dataset]

_FEW_STAMPS = 3
_FIX = "Name files of one data set, or join them yourself with xarray and save the result."


def join(files: Files, time: str | None) -> xr.Dataset:
    """Join the files that hold the same variables, and merge those that hold different ones."""
    series: dict[frozenset[str], dict[Path, xr.Dataset]] = defaultdict(dict)
    for path, data in files.items():
        series[frozenset(fields(data))][path] = data
    try:
        return _merge(
            {next(iter(files)): _join_series(files, time) for files in series.values()}, time
        )
    except SpregError:
        raise
    except (ValueError, TypeError) as error:
        raise _misfit(files, str(error).partition("\n")[0].rstrip(".")) from None


def _misfit(paths: Iterable[Path], reason: str) -> SpregError:
    return SpregError(f"The files {listing(paths, 3)} do not fit together: {reason}. {_FIX}")


@contextmanager
def _comparing(first: Path, path: Path) -> Iterator[None]:
    try:
        yield
    except Mismatch as mismatch:
        raise _misfit([first, path], f"in the second, {mismatch}") from None


def _merge(parts: Files, time: str | None) -> xr.Dataset:
    """Merge different variables on the cells of the first."""
    (first, merged), *rest = _with_own_scalars(parts).items()
    holders = dict.fromkeys(fields(merged), first)
    for path, data in rest:
        with _comparing(first, path):
            data = as_companion(merged, data, time)
        for name in fields(data):
            if holders.setdefault(name, path) != path and _is_another(merged, data, name):
                raise SpregError(
                    f"{holders[name]} and {path} both hold {name!r}, but differ in their other "
                    f"variables. {_FIX}"
                )
        merged = xr.merge([merged, data], compat="override", join="exact", combine_attrs="override")
    return merged


def _is_another(ours: xr.Dataset, theirs: xr.Dataset, name: str) -> bool:
    """Tell whether a merge would lose a variable, as against a mask that every file repeats."""
    one, other = ours.variables[name], theirs.variables[name]
    is_position = any(is_named(name, role) for role in ("latitude", "longitude"))
    return not is_position and (one.ndim > 2 or not one.broadcast_equals(other))


def _with_own_scalars(parts: Files) -> Files:
    """Rename scalar coordinates that differ between variables: tas_height, uas_height."""
    scalars = {
        scalar.name: scalar
        for one, other in combinations(parts.values(), 2)
        for scalar in differing_scalars(one, other)
    }
    for differing in scalars.values():
        if differing.kind in ("site", "member", "time"):
            warn(f"In one of the files that are merged, {differing.text}.")
    names = [name for name, scalar in scalars.items() if scalar.kind != "other"]
    return {
        path: data.rename_vars(
            {n: f"{min(fields(data))}_{n}" for n in names if _is_scalar(data, n)}
        )
        if fields(data)
        else data
        for path, data in parts.items()
    }


def _is_scalar(data: xr.Dataset, name: str) -> bool:
    return name in data.variables and data.variables[name].ndim == 0


def _join_series(files: Files, time: str | None) -> xr.Dataset:
    if len(files) == 1:
        return next(iter(files.values()))
    (first, data), *rest = (
        (path, _with_time_dimension(dataset)) for path, dataset in files.items()
    )
    data, *others = on_all_stations(layout_of(data, time), [other for _, other in rest])
    layout, aligned, is_tiled = layout_of(data, time), {first: data}, False
    rest = [(path, other) for (path, _), other in zip(rest, others, strict=True)]
    for path, other in rest:
        with _comparing(first, path):
            _check_same_series(layout, other, path)
            aligned[path], is_apart = as_series(layout, other)
        is_tiled |= is_apart
    if layout.time is None or is_tiled:
        return _join_tiles(aligned)
    joined = _join_in_time(aligned, layout.time)
    _warn_of_other_steps(aligned, layout)
    return joined


def _check_same_series(ours: Layout, theirs: xr.Dataset, path: Path) -> None:
    """Refuse files with other units, levels or sites; warn of other quantities or members."""
    measured = fields(ours.data)
    stamps = ours.time and stamp_variable(ours.data, ours.time)
    for name in [
        *measured,
        *({ours.time, stamps} & set(theirs.variables) & set(ours.data.variables)),
    ]:
        one, other = units_of(ours.data.variables[name]), units_of(theirs.variables[name])
        if not same_units(one, other):
            raise Mismatch(f"{name!r} is in {other!r}, not {one!r}")
    doubts = [
        f"for {name!r}, {way}"
        for name in measured
        for way in other_quantity(*(quantity_of(x.variables[name]) for x in (ours.data, theirs)))
    ]
    for _, kind, text in differing_scalars(ours.data, theirs) + other_level(ours.data, theirs):
        if kind in ("site", "level"):
            raise Mismatch(text)
        doubts += [text] * (kind == "member")
    for doubt in doubts:
        warn(f"{path} may not continue the first file's series: {doubt}.")


def _warn_of_other_steps(files: Files, like: Layout) -> None:
    """Warn once if files differ in their time step. Files with few stamps are skipped."""
    long = {path: data for path, data in files.items() if data.sizes[like.time] > _FEW_STAMPS}
    layouts = {path: replace(like, data=data) for path, data in long.items()}
    with suppress(SpregError):  # repeated stamps, which are for the user to drop
        for (earlier, one), (path, other) in pairwise(layouts.items()):
            if way := other_step(step_of(one), other):
                warn(
                    f"{path} differs from {earlier}: {way}. Lags use one step throughout, so "
                    "resample the files to a common one."
                )
                return


def _with_time_dimension(data: xr.Dataset) -> xr.Dataset:
    """Give a file of one step, whose stamp is a scalar, a time dimension."""
    for name in ("time", "valid_time"):
        if name in data.coords and data[name].ndim == 0 and layout_of(data).time is None:
            return data.assign({field: data[field].expand_dims(name) for field in fields(data)})
    return data


def _join_in_time(files: Files, dim: str) -> xr.Dataset:
    files = _in_one_date_type(files, dim)
    parts = list(files.values())
    source, overlap = stamp_variable(parts[0], dim), None
    if source is not None:
        stamps = {path: decode(data.variables[source]) for path, data in files.items()}
        overlap = _first_overlap(stamps)
        parts = [files[path] for path in sorted(files, key=lambda path: stamps[path].min())]
    shared = set.intersection(*(set(part.variables) for part in parts))
    parts = [part.drop_vars(set(part.variables) - shared) for part in parts]
    joined = xr.concat(
        parts, dim, data_vars="minimal", coords="minimal", compat="override", join="override"
    )
    for name in fields(joined):
        joined[name].encoding = {}  # the first file's packing need not suit the others' values
    try:
        return without_repeats(joined, dim, fields(joined)) if overlap else joined
    except SpregError:
        raise SpregError(
            f"Duplicate time stamps: {overlap}, and the files' values differ where they overlap. "
            "Name files that do not overlap."
        ) from None


def _in_one_date_type(files: Files, dim: str) -> Files:
    """Use cftime for all files if some needed it, for years beyond the range of datetime64."""
    indexes = [data.indexes.get(dim) for data in files.values()]
    calendars = {index.calendar for index in indexes if isinstance(index, xr.CFTimeIndex)}
    if not calendars:
        return files
    calendar = calendars.pop()
    plain = [path for path, data in files.items() if data[dim].dtype.kind == "M"]
    if calendars or (plain and calendar not in ("standard", "proleptic_gregorian")):
        raise ValueError("their calendars differ")
    converted = {p: files[p].convert_calendar(calendar, dim, use_cftime=True) for p in plain}
    return {**files, **converted}


def _first_overlap(stamps: Mapping[Path, np.ndarray]) -> str | None:
    seen: dict[object, Path] = {}
    for path, values in stamps.items():
        for stamp in values:
            if seen.setdefault(stamp, path) != path:
                return f"{stamp} is in both {seen[stamp]} and {path}"
    return None


def _join_tiles(files: Files) -> xr.Dataset:
    """Join files that are cut along levels, members or space, and perhaps time as well."""
    try:
        joined = xr.combine_by_coords(
            list(files.values()),
            data_vars="minimal",
            coords="minimal",
            compat="override",
            join="exact",
            combine_attrs="override",
        )
    except ValueError:
        raise _misfit(files, _why_not_tiles(files)) from None
    assert isinstance(joined, xr.Dataset)
    return joined


def _why_not_tiles(files: Files) -> str:
    first, *rest = files.values()
    differing = [
        dim
        for dim, index in first.indexes.items()
        if not all(index.equals(other.indexes.get(dim)) for other in rest)
    ]
    if not differing:
        return "they hold the same variables, and no coordinate tells them apart"
    return f"they differ in {listing(differing)}, but are not the parts of one whole"

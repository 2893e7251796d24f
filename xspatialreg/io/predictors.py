"""Open the files of ``known=`` and ``exog=``, which need not share a grid or a time axis."""

from collections import defaultdict
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path

import xarray as xr

from xspatialreg.design.variables import fields
from xspatialreg.errors import SpregError, listing
from xspatialreg.grid.time.leads import lead_name, start_name
from xspatialreg.io.arrays import Wanted, open_arrays, sized, with_missing
from xspatialreg.io.formats import Format
from xspatialreg.io.grib import open_grib
from xspatialreg.io.joining import join
from xspatialreg.io.paths import Paths, expand
from xspatialreg.io.reading import Reader
from xspatialreg.io.sources import Source, source_of


def open_predictors(paths: Paths, like: Reader, files: ExitStack) -> list[xr.Dataset]:
    """Give a Dataset for each set of variables. Tables are spelled `like` the data's."""
    sources = [source_of(path, files) for path in expand(paths)]
    series: dict[frozenset[str], dict[Path, xr.Dataset]] = defaultdict(dict)
    for source in sources:
        for part in _parts(source, like, files):
            series[frozenset(fields(part))][source.path] = part
    return [sized(_joined(parts), like.lazy) for parts in series.values()]


def _parts(source: Source, like: Reader, files: ExitStack) -> list[xr.Dataset]:
    if source.format is Format.GRIB:
        return list(open_grib(source, keep_runs=True).values())
    if not source.format.is_table:
        return [open_arrays([source], Wanted(), files)]
    reader = Reader(dialect=replace(like.dialect, sheet=None))
    with suppress(SpregError):  # a lone series has no stations to place
        return [replace(reader, positions=like.positions).open(source.path)]
    return [reader.open(source.path)]


def _joined(parts: dict[Path, xr.Dataset]) -> xr.Dataset:
    """Join files along time; or, if they hold a model's runs, along start and lead."""
    first = next(iter(parts.values()))
    if len(parts) == 1:
        return first
    parts = {path: with_missing(sized(part, True), Wanted()) for path, part in parts.items()}
    lead = lead_name(first)
    start = start_name(first, lead)
    if (
        lead is None
        or start is None
        or first[start].ndim > 1
        or "time" in set(first.dims) - {start}
    ):
        return join(parts, None)
    runs = defaultdict(list)
    try:
        for part in parts.values():
            along = _along(part, start, lead)
            runs[tuple(along[start].values)].append(along)
        joined = _concatenated([_concatenated(run, lead) for run in runs.values()], start)
    except (KeyError, ValueError) as error:
        raise SpregError(
            f"The runs in {listing(parts, 3)} do not make one archive: {error}. Name files of one "
            "model on one grid."
        ) from None
    return joined


def _along(run: xr.Dataset, *dims: str) -> xr.Dataset:
    """Give a file the dimensions of an archive. Valid times follow from starts and leads."""
    run = run.drop_vars("valid_time", errors="ignore")
    scalars = [dim for dim in dims if dim not in run.dims]
    return run.assign({name: run[name].expand_dims(scalars) for name in fields(run)})


def _concatenated(parts: list[xr.Dataset], dim: str) -> xr.Dataset:
    """Join along `dim`. Runs may differ in their leads, but not in their grids."""
    xr.align(*parts, join="exact", exclude=[dim, lead_name(parts[0])], copy=False)
    joined = xr.concat(
        parts, dim, data_vars="minimal", coords="minimal", compat="override", join="outer"
    )
    if not joined.indexes[dim].is_unique:
        raise ValueError(f"they repeat a value of {dim!r}")
    return joined.sortby(dim)

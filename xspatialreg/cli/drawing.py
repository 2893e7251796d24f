"""The work of the subcommand ``plot``: from files and flags to a call that draws."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

from xspatialreg.accessor.plotting import PlotMethods
from xspatialreg.cli.options import Reading
from xspatialreg.cli.predictors import with_arrays
from xspatialreg.errors import SpregError, listing
from xspatialreg.filling import report_of
from xspatialreg.fits import Fit, is_fit
from xspatialreg.forecasting.hindcast_record import hindcast_in
from xspatialreg.hidden import hidden
from xspatialreg.io.periods import as_slice
from xspatialreg.io.selection import layout_of, select
from xspatialreg.models import model_named
from xspatialreg.plot.forecasts import of_last_start
from xspatialreg.plot.kinds import OF_FORECASTS, OF_SCORES, is_scores, kind_of, main_kind


@contextmanager
def drawing(
    fit: Path,
    kind: str | None,
    data: list[str] | None,
    reading: Reading,
    keywords: dict[str, Any],
    spellings: dict[str, str],
) -> Iterator[Callable[[], Any]]:
    """Open the files, and give the call that draws. `spellings` are the flags of `keywords`."""
    uncut = replace(reading, period=None, region=None)
    with ExitStack() as files:
        drawn = files.enter_context((Reading() if data else uncut).reader.open([str(fit)]))
        kind = _kind(drawn, kind or ("map" if "variable" in keywords else None), data)
        _check_options(kind, spellings, data, is_fit(drawn))
        keywords = files.enter_context(with_arrays(keywords, reading))
        if data and is_fit(drawn):
            model = Fit.read(drawn)
            values = files.enter_context(uncut.reader.open_for(model, data))
            keywords |= _with_period(values, reading.period, model, kind)
        elif data:
            keywords["data"] = files.enter_context(replace(reading, region=None).reader.open(data))
        if (past := hindcast_in(drawn)) is not None:
            drawn = of_last_start(past).to_dataset()
        drawn = _selected(drawn, replace(reading, period=None) if data else reading)
        yield partial(getattr(PlotMethods(drawn), kind), **keywords)


def _kind(drawn: xr.Dataset, given: str | None, data: list[str] | None) -> str:
    if given == "map":
        return given
    if is_fit(drawn):
        fit = Fit.read(drawn)
        return kind_of(model_named(fit.model), given and given.replace("-", "_"), fit)
    kinds: tuple[str, ...]
    what, kinds = (
        ("Scores", OF_SCORES) if is_scores(drawn) else ("A field or a forecast", OF_FORECASTS)
    )
    if report_of(drawn):
        what, kinds = "A filled field", ("filled", "map")
    if given not in (None, *kinds):
        raise SpregError(
            f"{what} can be drawn as {listing(kinds)}. For {given!r}, name a fit first."
        )
    if is_scores(drawn):
        return given or main_kind(drawn)
    return given or ("plume" if data and "plume" in kinds else kinds[0])


def _parameters(kind: str) -> dict[str, inspect.Parameter]:
    return dict(inspect.signature(getattr(PlotMethods, kind)).parameters)


def _check_options(kind: str, given: dict[str, str], data: list[str] | None, of_fit: bool) -> None:
    taken, shown = _parameters(kind), kind.replace("_", "-")
    for name, flag in (given | ({"data": "--data"} if data else {})).items():
        if name not in taken:
            raise SpregError(f"The figure {shown!r} takes no {flag}. Drop it, or change --kind.")
    needs_data = kind in OF_SCORES or ("data" in taken and taken["data"].default is not None)
    if of_fit and needs_data and not data:
        raise SpregError(f"The figure {shown!r} needs data. Name its file with --data.")


def _with_period(data: xr.Dataset, period: str | None, fit: Fit, kind: str) -> dict[str, Any]:
    """Give a figure its data. One that takes a period keeps the steps that supply its lags."""
    time = fit.time_among(data.dims)
    if period is not None and "period" in _parameters(kind):
        return {"data": data, "period": as_slice(period, layout_of(data, time))}
    return {"data": select(data, period, None, time)}


def _selected(drawn: xr.Dataset, reading: Reading) -> xr.Dataset:
    """Cut the period and the region out of a field, or out of a fit's samples."""
    reader = reading.reader
    if not is_fit(drawn):
        return select(drawn, reader.period, reader.region, reader.time, reader.space or None)
    if reader.period is None and reader.region is None:
        return drawn
    # A fit's own dimensions, such as term, must not be taken for axes of the data.
    layout = Fit.read(drawn).layout
    if not layout.dims:
        raise SpregError("This fit pools all its data, so --period and --region select nothing.")
    cells = {hidden(dim): (dim, range(drawn.sizes[dim])) for dim in layout.dims}
    samples = drawn[["status"]].assign_coords(cells)
    kept = select(samples, reader.period, reader.region, layout.time, layout.space or None)
    return drawn.isel({dim: kept[hidden(dim)].values for dim in layout.dims})

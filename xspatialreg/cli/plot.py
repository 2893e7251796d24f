"""The subcommand that draws a saved fit."""

import inspect
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import xarray as xr
from typer import Argument

from xspatialreg.accessor.plotting import PlotMethods
from xspatialreg.cli.app import command, note
from xspatialreg.cli.options import Computing, FitFile, Overwrite, Reading, option
from xspatialreg.errors import SpregError, whole
from xspatialreg.fits import Fit, is_fit
from xspatialreg.flags import Flag, numbers
from xspatialreg.hidden import hidden
from xspatialreg.io import Destination
from xspatialreg.io.periods import as_slice
from xspatialreg.io.selection import layout_of, select
from xspatialreg.models import MODELS, model_named
from xspatialreg.plot.kinds import kind_of
from xspatialreg.plot.saving import DPI, PICTURES, save

_KINDS = dict.fromkeys(kind.replace("_", "-") for each in MODELS.values() for kind in each.kinds)
_FLAGS = {
    "variable": Flag("map: the variable to draw.", names=("--var",)),
    "term": Flag("coefficient: a term, or intercept. By default, the last.", "TERM"),
    "index_values": Flag("coefficient: where to read the curves.", "Z[,Z...]", numbers, many=True),
    "baseline": Flag("skill: the model to compare with. By default, linear."),
    "cmap": Flag("The name of a matplotlib colour map."),
    "vmin": Flag("The bottom of the colour scale.", "X", float),
    "vmax": Flag("The top of the colour scale.", "X", float),
}


@command(
    "fit.nc fit.png",
    "fit.nc skill.pdf --kind skill --data slp.nc --period 2002-03-11/",
    "forecast.nc forecast.png --kind map",
    flags=_FLAGS,
)
def plot(
    fit: FitFile,
    output: Annotated[
        Path, Argument(metavar="OUTPUT", help="The .png, .pdf, .svg or .jpg to write.")
    ],
    reading: Reading,
    computing: Computing,
    kind: Annotated[
        str | None, option("NAME", f"By default, the main figure: {', '.join(_KINDS)}, map.")
    ] = None,
    data: Annotated[
        list[str] | None,
        option("INPUT", "For skill, errors and index-series; dots on a regression."),
    ] = None,
    dpi: Annotated[int, option("N", "Dots per inch.")] = DPI,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Draw a fit, or map a field such as a forecast.

    --region selects sites or levels of the fit.
    """
    whole("--dpi", dpi, 20, 1200)
    destination = Destination.checked(output, [fit, *(data or ())], overwrite, PICTURES)
    uncut = replace(reading, period=None, region=None)
    with computing.started(), ExitStack() as files:
        drawn = files.enter_context((Reading() if data else uncut).reader.open([str(fit)]))
        kind = _kind(drawn, kind or ("map" if "variable" in keywords else None), fit)
        _check_options(kind, keywords, data)
        if data:
            model = Fit.read(drawn)
            values = files.enter_context(uncut.reader.open_for(model, data))
            keywords |= _with_period(values, reading.period, model, kind)
        drawn = _selected(drawn, replace(reading, period=None) if data else reading)
        save(partial(getattr(PlotMethods(drawn), kind), **keywords), destination, dpi)
    note(f"Wrote {output}.")


def _kind(drawn: xr.Dataset, given: str | None, path: Path) -> str:
    if given == "map":
        return given
    if not is_fit(drawn):
        raise SpregError(f"{path} is not a fit. Name a fit first, or add --kind map for a field.")
    return kind_of(model_named(Fit.read(drawn).model), given and given.replace("-", "_"))


def _parameters(kind: str) -> dict[str, inspect.Parameter]:
    return dict(inspect.signature(getattr(PlotMethods, kind)).parameters)


def _check_options(kind: str, keywords: dict[str, Any], data: list[str] | None) -> None:
    taken, shown = _parameters(kind), kind.replace("_", "-")
    given = {name: _FLAGS[name].spellings(name)[0] for name in keywords}
    for name, flag in (given | ({"data": "--data"} if data else {})).items():
        if name not in taken:
            raise SpregError(f"The figure {shown!r} takes no {flag}. Drop it, or change --kind.")
    if not data and "data" in taken and taken["data"].default is not None:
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

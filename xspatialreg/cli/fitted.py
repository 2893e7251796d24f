"""The subcommands that use a saved fit, and the hindcast."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from xspatialreg.cli.app import command, note
from xspatialreg.cli.files import checked_output
from xspatialreg.cli.models import flags_of, report_fit
from xspatialreg.cli.options import (
    Computing,
    FitFile,
    Inputs,
    OutputFile,
    OutputTable,
    Overwrite,
    Reading,
    option,
)
from xspatialreg.cli.predictors import with_arrays
from xspatialreg.errors import SpregError
from xspatialreg.flags import (
    EVENTS,
    MEMBERS,
    PREDICTORS,
    PRODUCTS,
    Flag,
    whole_or_text,
    whole_or_wholes,
)
from xspatialreg.models import MODELS

if TYPE_CHECKING:
    import xarray as xr

    from xspatialreg.fits import Fit
    from xspatialreg.io import Destination


_LEAD = Flag("How many steps before each stamp its forecast is made.  [default: 1]", "N", int)
_SCORING = {
    "lead": Flag(
        "The leads to score. By default 1, or all those of a hindcast.",
        "N[,N...]",
        whole_or_wholes,
        many=True,
    ),
    "weights": Flag("Weight the overall figures by each site's area.", "area"),
    "by": Flag("Score a hindcast for each month of the start.", "month"),
}
_SCHEDULE = {
    "refit": Flag(
        "How often to fit again: a frequency such as 1YS, or steps.", "FREQ|N", whole_or_text
    ),
    "every": Flag("How often to start a forecast, given like --refit.", "FREQ|N", whole_or_text),
}


@command(
    "fit.nc slp.nc forecast.nc",
    "fit.nc 'slp.*.nc' forecast.csv --period 2002-03-11/ --lead 2",
    "downscaling.nc local.nc --known 'gcm.*.nc'",
    flags={"lead": _LEAD, **PRODUCTS, **PREDICTORS},
)
def predict(
    fit: FitFile,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(metavar="INPUT", help="The data. A downscaling fit needs only --known."),
    ] = None,
    *,
    output: OutputTable,
    reading: Reading,
    computing: Computing,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Predict the response at each site and time stamp of the data.

    The steps before --period still supply its lags.
    """
    from xspatialreg.io.selection import select

    if not inputs and "known" not in keywords:
        raise typer.BadParameter("name the fit, the data and the output.", param_hint="INPUT")
    read: list[str | Path] = [fit, *reading.files(inputs or [], keywords)]
    destination = checked_output(output, read, overwrite, table=True)
    whole = replace(reading, period=None)
    with _opened(fit, inputs, whole, computing, keywords) as (model, data, given):
        predicted = model.dataset.spreg.predict(data, **given)
        time = model.time_among(predicted.dims)
        period = select(predicted.to_dataset(), reading.period, None, time)
        _save(period[predicted.name], model, destination)


@command(
    "fit.nc slp.nc next.nc --steps 3 --quantiles 0.05,0.5,0.95",
    "fit.nc stations.csv frost.csv --steps 5 --known 'runs/*.grib' --below 0",
    flags=PRODUCTS | MEMBERS | PREDICTORS,
)
def forecast(
    fit: FitFile,
    inputs: Inputs,
    output: OutputTable,
    reading: Reading,
    computing: Computing,
    steps: Annotated[int, option("N", "The number of steps ahead.")] = 1,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Forecast the steps after the end of the data, or of --period."""
    from xspatialreg.blocks import is_lazy
    from xspatialreg.blocks.running import compute
    from xspatialreg.predicting.binding import bind
    from xspatialreg.predicting.forecasts import warn_of_gaps

    read: list[str | Path] = [fit, *reading.files(inputs, keywords)]
    destination = checked_output(output, read, overwrite, table=True)
    with _opened(fit, inputs, reading, computing, keywords) as (model, data, given):
        ahead = model.dataset.spreg.forecast(data, steps=steps, **given)
        if is_lazy(ahead):
            ahead = compute(ahead)
            warn_of_gaps(bind(MODELS[model.model], model, data), ahead)
        _save(ahead, model, destination)


@command(
    "sst.nc past.nc --steps 9 --period 2005/ --refit 1YS --members 50",
    flags=flags_of("hindcast", **{**MODELS["auto_avcm"].flags, **PRODUCTS, **MEMBERS}, **_SCHEDULE),
)
def hindcast(
    inputs: Inputs,
    output: OutputTable,
    reading: Reading,
    computing: Computing,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Forecast from every start in --period, with auto-avcm fitted only on earlier time."""
    from xspatialreg.io.periods import as_slice
    from xspatialreg.io.selection import layout_of

    if reading.period is None:
        raise SpregError("A hindcast needs the period of its starts, as in --period 2005/.")
    destination = checked_output(output, reading.files(inputs, keywords), overwrite, table=True)
    with (
        computing.started(),
        replace(reading, period=None).open(inputs, keywords) as data,
        with_arrays(keywords, reading) as given,
    ):
        period = as_slice(reading.period, layout_of(data, reading.time))
        _write(data.spreg.hindcast(period=period, **given, **reading.axes), destination)


@command("fit.nc 'slp.*.nc' newer.nc", flags=PREDICTORS)
def refit(
    fit: FitFile,
    inputs: Inputs,
    output: OutputFile,
    reading: Reading,
    computing: Computing,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Estimate a fit of auto-avcm again on newer data, with the choices that it made."""
    from xspatialreg.blocks import is_lazy

    destination = checked_output(output, [fit, *reading.files(inputs, keywords)], overwrite)
    with _opened(fit, inputs, reading, computing, keywords) as (model, data, given):
        newer = model.dataset.spreg.refit(data, **given)
        destination.write(newer)
    report_fit(MODELS[model.model], output, is_lazy(newer))


@command(
    "fit.nc slp.nc --period 2002-03-11/",
    "fit.nc slp.nc --period 2009/ --lead 1,2,5 --weights area --output scores.nc",
    "past.nc sst.nc",
    flags=_SCORING | EVENTS | PREDICTORS,
)
def score(
    fit: Annotated[Path, typer.Argument(metavar="FIT", help="A saved fit, or a hindcast.")],
    inputs: Inputs,
    reading: Reading,
    computing: Computing,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Save each site's scores as .nc, .zarr or .csv."),
    ] = None,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Print the errors of a fit, or of a hindcast, and of its baselines.

    Only --period is scored, but the steps before it still supply its lags.
    """
    from xspatialreg.blocks.running import compute
    from xspatialreg.io.periods import as_slice
    from xspatialreg.io.reading import open_hindcast
    from xspatialreg.io.selection import layout_of
    from xspatialreg.summary.scores import skill_table

    read: list[str | Path] = [fit, *reading.files(inputs, keywords)]
    destination = output and checked_output(output, read, overwrite, table=True)
    whole = replace(reading, period=None)
    with ExitStack() as stack:
        scored: xr.Dataset | xr.DataArray | None = open_hindcast(fit, stack)
        if scored is not None:
            stack.enter_context(computing.started())
            data, time = stack.enter_context(whole.open(inputs)), reading.time
            given = stack.enter_context(with_arrays(keywords, reading))
        else:
            model, data, given = stack.enter_context(
                _opened(fit, inputs, whole, computing, keywords)
            )
            scored, time = model.dataset, model.time_among(data.dims)
        if reading.period is not None:
            given["period"] = as_slice(reading.period, layout_of(data, time))
        scores = compute(scored.spreg.score(data, **given))
    typer.echo(skill_table(scores))
    if destination:
        destination.write(scores)
        note(f"Wrote {output}.")


@command("fit.nc")
def summary(fit: FitFile) -> None:
    """Print a fit as a table."""
    from xspatialreg.io import open_fit

    with open_fit(fit) as saved:
        typer.echo(saved.spreg.summary())


@contextmanager
def _opened(
    fit: Path,
    inputs: list[str] | None,
    reading: Reading,
    computing: Computing,
    keywords: dict[str, Any],
) -> Iterator[tuple["Fit", Any, dict[str, Any]]]:
    """Open a fit, any data, and the files that the `keywords` name."""
    from xspatialreg.fits import Fit
    from xspatialreg.io import open_fit

    with open_fit(fit) as saved:
        model = Fit.read(saved)
        with (
            computing.started(),
            reading.reader.open_for(model, inputs) if inputs else nullcontext() as data,
            with_arrays(keywords, reading) as given,
        ):
            yield model, data, given


def _save(values: "xr.DataArray", fit: "Fit", destination: "Destination") -> None:
    """Save a product. Values of the response get a name that shows their scale."""
    name = fit.spec.response
    is_logged = name in fit.settings["log"] and values.name == name
    _write(values.rename(f"log_{name}") if is_logged else values, destination)


def _write(values: "xr.DataArray", destination: "Destination") -> None:
    destination.write(values)
    sizes = ", ".join(f"{dim} {size:,}" for dim, size in values.sizes.items())
    note(f"Wrote {destination.path}: {values.name} ({sizes}).")

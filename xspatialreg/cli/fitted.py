"""The subcommands that use a saved fit."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from xspatialreg.cli.app import command, note
from xspatialreg.cli.files import checked_output
from xspatialreg.cli.options import (
    Computing,
    FitFile,
    Inputs,
    OutputTable,
    Overwrite,
    Reading,
    option,
)
from xspatialreg.flags import Flag, numbers, whole_or_wholes

if TYPE_CHECKING:
    import xarray as xr

    from xspatialreg.fits import Fit
    from xspatialreg.io import Destination


_QUANTILES = Flag("Give these quantiles in place of the mean.", "P[,P...]", numbers, many=True)
_LEAD = Flag("How many steps before each stamp its forecast is made.  [default: 1]", "N", int)
_SCORING = {
    "lead": Flag("The leads to score.  [default: 1]", "N[,N...]", whole_or_wholes, many=True),
    "weights": Flag("Weight the overall figures by each site's area.", "area"),
}


@command(
    "fit.nc slp.nc forecast.nc",
    "fit.nc 'slp.*.nc' forecast.csv --period 2002-03-11/ --lead 2",
    flags={"lead": _LEAD, "quantiles": _QUANTILES},
)
def predict(
    fit: FitFile,
    inputs: Inputs,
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

    destination = checked_output(output, [fit, *reading.files(inputs)], overwrite, table=True)
    with _opened(fit, inputs, replace(reading, period=None), computing) as (model, data):
        predicted = model.dataset.spreg.predict(data, **keywords)
        period = select(predicted.to_dataset(), reading.period, None, model.time_among(data.dims))
        _save(period[predicted.name], model, destination)


@command(
    "fit.nc slp.nc next.nc --steps 3 --quantiles 0.05,0.5,0.95", flags={"quantiles": _QUANTILES}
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
    from xspatialreg.fits.applying import apply_fit
    from xspatialreg.predicting.forecasts import warn_of_gaps

    destination = checked_output(output, [fit, *reading.files(inputs)], overwrite, table=True)
    with _opened(fit, inputs, reading, computing) as (model, data):
        ahead = model.dataset.spreg.forecast(data, steps=steps, **keywords)
        if is_lazy(ahead):
            ahead = compute(ahead)
            warn_of_gaps(apply_fit(model, data), ahead)
        _save(ahead, model, destination)


@command(
    "fit.nc slp.nc --period 2002-03-11/",
    "fit.nc slp.nc --period 2009/ --lead 1,2,5 --weights area --output scores.nc",
    flags=_SCORING,
)
def score(
    fit: FitFile,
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
    """Print the errors of a fit and of its baselines.

    Only --period is scored, but the steps before it still supply its lags.
    """
    from xspatialreg.blocks.running import compute
    from xspatialreg.io.periods import as_slice
    from xspatialreg.io.selection import layout_of
    from xspatialreg.summary.scores import skill_table

    destination = output and checked_output(
        output, [fit, *reading.files(inputs)], overwrite, table=True
    )
    with _opened(fit, inputs, replace(reading, period=None), computing) as (model, data):
        period = None
        if reading.period is not None:
            period = as_slice(reading.period, layout_of(data, model.time_among(data.dims)))
        scores = compute(model.dataset.spreg.score(data, period=period, **keywords))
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
    fit: Path, inputs: list[str], reading: Reading, computing: Computing
) -> Iterator[tuple["Fit", "xr.Dataset"]]:
    from xspatialreg.fits import Fit
    from xspatialreg.io import open_fit

    with open_fit(fit) as saved:
        model = Fit.read(saved)
        with computing.started(), reading.reader.open_for(model, inputs) as data:
            yield model, data


def _save(values: "xr.DataArray", fit: "Fit", destination: "Destination") -> None:
    """Save values of the response, under a name that shows their scale."""
    name = fit.spec.response
    name = f"log_{name}" if name in fit.settings["log"] else name
    destination.write(values.rename(name))
    sizes = ", ".join(f"{dim} {size:,}" for dim, size in values.sizes.items())
    note(f"Wrote {destination.path}: {name} ({sizes}).")

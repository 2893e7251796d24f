"""The subcommand that shows the main job on simulated data."""

from pathlib import Path
from typing import Annotated, Any

import typer

from xspatialreg.cli.app import command, note
from xspatialreg.cli.options import Overwrite, option
from xspatialreg.errors import SpregError, whole_number

_DAYS, _TRAINING_DAYS, _LEADS = 365, 300, 3


@command("", "trial.nc --data slp.nc")
def demo(
    output: Annotated[
        Path, typer.Argument(metavar="OUTPUT", help="The avcm fit to write, as .nc or .zarr.")
    ] = Path("demo-fit.nc"),
    data: Annotated[
        Path | None, option("FILE", "Save the simulated pressure too, as .nc or .zarr.")
    ] = None,
    figure: Annotated[
        Path | None,
        option(
            "FILE",
            "The fit's figure. By default, OUTPUT as .png. The forecast's adds -forecast to that.",
        ),
    ] = None,
    seed: Annotated[int, option("N", "The seed of the simulation.")] = 0,
    overwrite: Overwrite = False,
) -> None:
    """Forecast simulated pressure with auto-avcm and with avcm, score both and draw them."""
    from xspatialreg import simulate
    from xspatialreg.io import Destination
    from xspatialreg.numerics.announcing import on_first_compile
    from xspatialreg.plot.saving import PICTURES, save

    whole_number("--seed", seed, 0, 2**64 - 1)
    fit_file = Destination.checked(output, overwrite=overwrite)
    figure = figure or output.with_suffix(".png")
    curves = Destination.checked(figure, (), overwrite, PICTURES)
    maps = Destination.checked(figure.with_stem(f"{figure.stem}-forecast"), (), overwrite, PICTURES)
    data_file = data and Destination.checked(data, overwrite=overwrite)
    if data and data.resolve() == output.resolve():
        raise SpregError(f"The fit and --data cannot both be {output}. Give two names.")
    note(f"Fitting {_TRAINING_DAYS} days of simulated sea level pressure, to forecast the rest.")
    with on_first_compile(lambda: note("Compiling the numerical code. Later runs reuse it.")):
        pressure = simulate.pressure(_DAYS, seed=seed)
        forecast, fit = _compare(pressure)
    save(forecast.spreg.plot, maps)
    fit_file.write(fit)
    save(fit.spreg.plot, curves)
    if data_file:
        data_file.write(pressure)
        note(f"Wrote {data}.")
    note(
        f"Wrote auto_avcm's forecast maps to {maps.path}, and the avcm fit to {output} and "
        f"{curves.path}.\nNext, try: xspatialreg summary {output}"
    )


def _compare(pressure: Any) -> tuple[Any, Any]:
    """Print both models' scores. Give the first one's forecast and the second one's fit."""
    from xspatialreg.summary.scores import skill_table

    training = pressure.isel(time=slice(_TRAINING_DAYS))
    held_out = slice(pressure["time"][_TRAINING_DAYS], None)

    typer.echo("auto_avcm, the forecaster with nothing to choose\n")
    forecaster = training.spreg.auto_avcm("slp", steps=_LEADS)
    typer.echo(skill_table(forecaster.spreg.score(pressure, period=held_out, lead=[1, _LEADS])))

    typer.echo("\navcm, the model of Lu et al. (2009), on five terms and away from the border\n")
    fit = training.spreg.avcm("slp", difference=1)
    typer.echo(skill_table(fit.spreg.score(pressure, period=held_out)))
    return forecaster.spreg.forecast(pressure, steps=_LEADS), fit

"""The subcommand that shows the main job on simulated data."""

from pathlib import Path
from typing import Annotated

import typer

from xspatialreg.cli.app import command, note
from xspatialreg.cli.options import Overwrite, option
from xspatialreg.errors import SpregError, whole

_DAYS, _TRAINING_DAYS = 365, 300


@command("", "trial.nc --data slp.nc")
def demo(
    output: Annotated[
        Path, typer.Argument(metavar="OUTPUT", help="The fit to write, as .nc or .zarr.")
    ] = Path("demo-fit.nc"),
    data: Annotated[
        Path | None, option("FILE", "Save the simulated pressure too, as .nc or .zarr.")
    ] = None,
    figure: Annotated[
        Path | None, option("FILE", "The fit's figure. By default, OUTPUT as .png.")
    ] = None,
    seed: Annotated[int, option("N", "The seed of the simulation.")] = 0,
    overwrite: Overwrite = False,
) -> None:
    """Fit simulated pressure, score the forecasts and draw the fit. Nothing is downloaded."""
    from xspatialreg import simulate
    from xspatialreg.io import Destination
    from xspatialreg.plot.saving import PICTURES, save
    from xspatialreg.summary.scores import skill_table

    whole("--seed", seed, 0, 2**64 - 1)
    fit_file = Destination.checked(output, overwrite=overwrite)
    picture = Destination.checked(figure or output.with_suffix(".png"), (), overwrite, PICTURES)
    data_file = data and Destination.checked(data, overwrite=overwrite)
    if data and data.resolve() == output.resolve():
        raise SpregError(f"The fit and --data cannot both be {output}. Give two names.")
    pressure = simulate.pressure(_DAYS, seed=seed)
    note(
        f"Fitting the first {_TRAINING_DAYS} of {_DAYS} days of simulated sea level pressure, to "
        "forecast the rest one day ahead.\nThe first run also compiles the numerical code."
    )
    fit = pressure.isel(time=slice(_TRAINING_DAYS)).spreg.avcm("slp", difference=1)
    held_out = slice(pressure["time"][_TRAINING_DAYS], None)
    typer.echo(skill_table(fit.spreg.score(pressure, period=held_out)))
    fit_file.write(fit)
    save(fit.spreg.plot, picture)
    if data_file:
        data_file.write(pressure)
        note(f"Wrote {data}.")
    note(f"Wrote {output} and {picture.path}. Next, try: xspatialreg summary {output}")

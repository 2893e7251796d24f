"""The subcommand that says how data is understood."""

from typing import Annotated

import typer

from xspatialreg.cli.app import command
from xspatialreg.cli.options import Inputs, Reading


@command("slp.nc", "stations.csv --var tmax --region lat=32:40")
def describe(
    inputs: Inputs,
    reading: Reading,
    response: Annotated[
        str | None, typer.Option("--var", metavar="NAME", help="The one variable to describe.")
    ] = None,
) -> None:
    """Show how data is understood, before any fit.

    Lists the variables, axes, time step, gaps and geometry, a site's neighbours, and anything
    doubtful. The options are those with which a model would read the data.
    """
    from xspatialreg.grid.position_checks import DOUBTS, collected_warnings

    with collected_warnings([]) as doubts:
        data = reading.open(inputs, {"response": response})
    with data:
        data.encoding[DOUBTS] = doubts
        typer.echo(data.spreg.describe(response, **reading.axes))

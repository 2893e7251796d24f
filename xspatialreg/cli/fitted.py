"""The subcommands that use a saved fit."""

import typer

from xspatialreg.cli.app import command
from xspatialreg.cli.options import FitFile
from xspatialreg.io import open_fit


@command("fit.nc")
def summary(fit: FitFile) -> None:
    """Print a fit as a table."""
    with open_fit(fit) as saved:
        typer.echo(saved.spreg.summary())

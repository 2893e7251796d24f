"""The subcommand that saves the effects of the terms in a varying-coefficient fit."""

from xspatialreg.cli.app import command, note
from xspatialreg.cli.files import checked_output
from xspatialreg.cli.options import FitFile, OutputTable, Overwrite


@command("fit.nc slopes.nc", "fit.nc slopes.csv")
def slope(fit: FitFile, output: OutputTable, overwrite: Overwrite = False) -> None:
    """Save the effect of each term in an AVCM fit, along the index.

    Unlike its coefficient, a term's slope includes what it does by moving the index.
    """
    from xspatialreg.io import open_fit

    destination = checked_output(output, [fit], overwrite, table=True)
    with open_fit(fit) as saved:
        destination.write(saved.spreg.slope())
    note(f"Wrote {output}.")

"""The subcommand that controls the false discovery rate of saved p-values."""

from pathlib import Path
from typing import Annotated

import typer

from xspatialreg.cli.app import command, note
from xspatialreg.cli.files import checked_output
from xspatialreg.cli.options import OutputTable, Overwrite, option
from xspatialreg.flags import names


@command("scores.nc marks.nc --name gain_p_value", "fit.nc marks.csv --fdr 0.1")
def significant(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A saved fit, or scores.")],
    output: OutputTable,
    name: Annotated[
        str | None,
        typer.Option("--name", "--var", metavar="NAME", help="The variable of p-values."),
    ] = None,
    fdr: Annotated[float, option("RATE", "The false discovery rate.")] = 0.05,
    over: Annotated[
        list[str] | None, option("DIM", "The dimensions of one family of tests, if not space.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Mark the significant sites of a map of p-values.

    The false discovery rate is controlled within each map.
    """
    from xspatialreg.blocks.running import compute
    from xspatialreg.io import open_data

    destination = checked_output(output, [source], overwrite, table=True)
    family = names(",".join(over)) if over else None
    with open_data(source) as data:
        marks = compute(data.spreg.significant(name, fdr, over=family))
    destination.write(marks)
    note(f"Wrote {output}: {int(marks.sum()):,} of {marks.size:,} are significant.")

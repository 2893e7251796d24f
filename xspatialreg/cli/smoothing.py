"""The subcommand that smooths over space."""

import math
from pathlib import Path
from typing import Annotated, Any

from xspatialreg.cli.app import command, note
from xspatialreg.cli.files import checked_output
from xspatialreg.cli.models import flags_of
from xspatialreg.cli.options import Computing, Inputs, OutputTable, Overwrite, Reading, option
from xspatialreg.errors import MAX_PLACES, SpregError
from xspatialreg.flags import Flag, series


def _grid(text: str) -> dict[str, list[float]]:
    axes = [pair.split("=") for pair in text.split(",")]
    grid = {name.strip(): series(values) for name, values in axes}
    if math.prod(map(len, grid.values())) > MAX_PLACES:
        raise SpregError(f"--grid may have at most {MAX_PLACES:,} points. Use longer steps.")
    return grid


GRID = Flag(
    "Estimate on a regular grid, such as lat=50:60:0.5,lon=-30:10:0.5.",
    "NAME=FROM:TO:STEP,...",
    _grid,
    many=True,
)
At = Annotated[Path | None, option("FILE", "Estimate at the grid or the points of this file.")]


def places_of(at: Path | None, grid: Any, reading: Reading) -> Any:
    """Give the keyword ``at``, from ``--at`` or ``--grid``."""
    if at and grid:
        raise SpregError("--at and --grid both say where to estimate. Give only one.")
    return reading.reader.open_places(at) if at else grid


_FLAGS = flags_of(
    "smooth",
    at=None,
    response=Flag("The variable to smooth. By default, all that vary in space.", names=("--var",)),
    bandwidth=Flag(
        "In km on the globe, else in coordinate units. Left out, it is cross-validated.", "H", float
    ),
) | {"grid": GRID}


@command(
    "slp.nc smooth.nc --bandwidth 300",
    "stations.csv gridded.nc --var tmax --grid lat=32:46:0.5,lon=-100:-80:0.5",
    "fit.nc at-towns.nc --at towns.csv",
    flags=_FLAGS,
)
def smooth(
    inputs: Inputs,
    output: OutputTable,
    reading: Reading,
    computing: Computing,
    at: At = None,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Average a field, or an AVCM fit, over nearby sites."""
    from xspatialreg.fits import is_fit

    sources = reading.files([*inputs, str(at)] if at else inputs)
    destination = checked_output(output, sources, overwrite, table=True)
    with computing.started(), reading.open(inputs, keywords) as data:
        if is_fit(data) and "response" not in keywords:
            checked_output(output, sources, overwrite)
        places = places_of(at, keywords.pop("grid", None), reading)
        destination.write(data.spreg.smooth(**keywords, at=places, **reading.axes))
    note(f"Wrote {output}.")

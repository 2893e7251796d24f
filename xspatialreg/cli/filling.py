"""The subcommand that fills gaps."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

from xspatialreg.cli.app import command, note
from xspatialreg.cli.files import checked_output
from xspatialreg.cli.models import flags_of
from xspatialreg.cli.options import Computing, Inputs, OutputTable, Overwrite, Reading
from xspatialreg.cli.smoothing import GRID, At, places_of
from xspatialreg.flags import Flag, bounds, names, numbers

_FLAGS = flags_of(
    "fill",
    at=None,
    response=Flag("The variable to fill, unless only one can be meant.", names=("--var",)),
    known=Flag("Covariates: variables of the input, or a file.", "NAME|FILE", names, many=True),
    quantiles=Flag("Give these quantiles in place of the mean.", "P[,P...]", numbers, many=True),
    bounds=Flag("The possible values, such as 0,100 or 0,none.", "LOW,HIGH|none", bounds),
) | {"grid": GRID}


@command(
    "cloudy.nc whole.nc",
    "stations.csv whole.csv --var tmax --quantiles 0.05,0.5,0.95",
    "stations.nc gridded.nc --var tmax --known height.nc --at height.nc",
    flags=_FLAGS,
)
def fill(
    inputs: Inputs,
    output: OutputTable,
    reading: Reading,
    computing: Computing,
    at: At = None,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Fill the gaps of a field or a record from its neighbours, with error bars."""
    from xspatialreg.blocks.running import compute
    from xspatialreg.filling import report_of

    known = [
        name for name in keywords.get("known", ()) if Path(name).suffix and Path(name).exists()
    ]
    sources = reading.files([*inputs, *known, *([str(at)] if at else [])])
    destination = checked_output(output, sources, overwrite, table=True)
    columns = [] if known else [f"`{name}`" for name in keywords.get("known", ())]
    with computing.started(), ExitStack() as files:
        data = files.enter_context(reading.open(inputs, keywords | {"exog": columns}))
        if known:
            keywords["known"] = files.enter_context(Reading().reader.open(keywords["known"]))
        places = places_of(at, keywords.pop("grid", None), reading)
        filled = data.spreg.fill(**keywords, at=places, **reading.axes)
        if destination.path.suffix == ".csv":
            filled = compute(filled)
        destination.write(filled)
        if filled.chunks is not None:  # read the report back, as computing it again takes as long
            filled = files.enter_context(Reading().reader.open([str(output)]))
        report = report_of(filled)
        assert report is not None
        note(f"Wrote {output}: filled {int(report.filled.sum()):,} values; {report.skill()}.")

"""The subcommand that draws a saved fit, forecast or scores."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from xspatialreg.cli.app import command, note
from xspatialreg.cli.options import Computing, Overwrite, Reading, option
from xspatialreg.errors import whole_number
from xspatialreg.flags import PREDICTORS, Flag, numbers, whole_or_wholes
from xspatialreg.models import MODELS

_KINDS = dict.fromkeys(kind.replace("_", "-") for model in MODELS.values() for kind in model.kinds)
_OTHER_KINDS = "map, plume, filled"
_FLAGS = {
    "variable": Flag("map: the variable to draw.", names=("--var",)),
    "term": Flag("coefficient: a term, or intercept. By default, the last.", "TERM"),
    "index_values": Flag("coefficient: where to read the curves.", "Z[,Z...]", numbers, many=True),
    "baseline": Flag("skill: the model to compare with, such as linear or persistence."),
    "lead": Flag("skill, leads, reliability: the leads.", "N[,N...]", whole_or_wholes, many=True),
    "cmap": Flag("The name of a matplotlib colour map."),
    "vmin": Flag("The bottom of the colour scale.", "X", float),
    "vmax": Flag("The top of the colour scale.", "X", float),
    **PREDICTORS,
}


@command(
    "fit.nc fit.png",
    "fit.nc skill.pdf --kind skill --data slp.nc --period 2002-03-11/",
    "forecast.nc forecast.png",
    "forecast.nc plume.png --kind plume --region lat=55,lon=0 --data slp.nc",
    flags=_FLAGS,
)
def plot(
    fit: Annotated[
        Path, Argument(metavar="FILE", help="A fit, forecast, hindcast, scores or field.")
    ],
    output: Annotated[
        Path, Argument(metavar="OUTPUT", help="The .png, .pdf, .svg or .jpg to write.")
    ],
    reading: Reading,
    computing: Computing,
    kind: Annotated[
        str | None,
        option("NAME", f"By default, the main figure: {', '.join(_KINDS)}, {_OTHER_KINDS}."),
    ] = None,
    data: Annotated[
        list[str] | None,
        option("INPUT", "The data to score a fit on, or to draw beside a curve or a plume."),
    ] = None,
    dpi: Annotated[int, option("N", "Dots per inch.")] = 150,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Draw a fit, a forecast, saved scores or a field.

    --region selects sites or levels. A hindcast shows its last start.
    """
    from xspatialreg.cli.drawing import drawing
    from xspatialreg.io import Destination
    from xspatialreg.plot.saving import PICTURES, save

    whole_number("--dpi", dpi, 20, 1200)
    read: list[str | Path] = [fit, *reading.files(data or [], keywords)]
    destination = Destination.checked(output, read, overwrite, PICTURES)
    spellings = {name: _FLAGS[name].spellings(name)[0] for name in keywords}
    with computing.started(), drawing(fit, kind, data, reading, keywords, spellings) as draw:
        save(draw, destination, dpi)
    note(f"Wrote {output}.")

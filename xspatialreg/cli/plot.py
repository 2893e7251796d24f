"""The subcommand that draws a saved fit."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from xspatialreg.cli.app import command, note
from xspatialreg.cli.options import Computing, FitFile, Overwrite, Reading, option
from xspatialreg.errors import whole
from xspatialreg.flags import Flag, numbers
from xspatialreg.models import MODELS

_KINDS = dict.fromkeys(kind.replace("_", "-") for each in MODELS.values() for kind in each.kinds)
_FLAGS = {
    "variable": Flag("map: the variable to draw.", names=("--var",)),
    "term": Flag("coefficient: a term, or intercept. By default, the last.", "TERM"),
    "index_values": Flag("coefficient: where to read the curves.", "Z[,Z...]", numbers, many=True),
    "baseline": Flag("skill: the model to compare with. By default, linear."),
    "cmap": Flag("The name of a matplotlib colour map."),
    "vmin": Flag("The bottom of the colour scale.", "X", float),
    "vmax": Flag("The top of the colour scale.", "X", float),
}


@command(
    "fit.nc fit.png",
    "fit.nc skill.pdf --kind skill --data slp.nc --period 2002-03-11/",
    "forecast.nc forecast.png --kind map",
    flags=_FLAGS,
)
def plot(
    fit: FitFile,
    output: Annotated[
        Path, Argument(metavar="OUTPUT", help="The .png, .pdf, .svg or .jpg to write.")
    ],
    reading: Reading,
    computing: Computing,
    kind: Annotated[
        str | None, option("NAME", f"By default, the main figure: {', '.join(_KINDS)}, map.")
    ] = None,
    data: Annotated[
        list[str] | None,
        option("INPUT", "For skill, errors and index-series; dots on a regression."),
    ] = None,
    dpi: Annotated[int, option("N", "Dots per inch.")] = 150,
    overwrite: Overwrite = False,
    **keywords: Any,
) -> None:
    """Draw a fit, or map a field such as a forecast.

    --region selects sites or levels of the fit.
    """
    from xspatialreg.cli.drawing import drawing
    from xspatialreg.io import Destination
    from xspatialreg.plot.saving import PICTURES, save

    whole("--dpi", dpi, 20, 1200)
    destination = Destination.checked(output, [fit, *(data or ())], overwrite, PICTURES)
    spellings = {name: _FLAGS[name].spellings(name)[0] for name in keywords}
    with computing.started(), drawing(fit, kind, data, reading, keywords, spellings) as draw:
        save(draw, destination, dpi)
    note(f"Wrote {output}.")

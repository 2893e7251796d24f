"""Make a subcommand of a model's method: ``xspatialreg MODEL INPUT... OUTPUT``."""

import inspect
from dataclasses import replace
from typing import Any

import typer

from xspatialreg.accessor import SpregAccessor
from xspatialreg.cli.app import command, note
from xspatialreg.cli.keywords import SHARED, Flag
from xspatialreg.cli.options import Computing, Inputs, OutputFile, Overwrite, Reading
from xspatialreg.fits import Fit
from xspatialreg.io import Destination, open_fit
from xspatialreg.summary.common import status_counts


def add_model(method: str, /, *examples: str, show_summary: bool = False, **own: Flag) -> None:
    """Register the accessor's `method` as a subcommand, with hyphens for its underscores.

    Its keywords become flags: those in `own`, and those in ``keywords.SHARED``. The first line
    of its docstring is the help. With `show_summary`, the result is printed as well as saved.
    List the calling module in ``cli/__init__.py``. For example::

        add_model("additive", "wheat.csv fit.nc --var grain", degree=Flag("0 or 1.", "N", int))
    """

    def fit(
        inputs: Inputs,
        output: OutputFile,
        reading: Reading,
        computing: Computing,
        overwrite: Overwrite = False,
        **keywords: Any,
    ) -> None:
        destination = Destination.checked(output, inputs, overwrite)
        with computing.started(), reading.open(inputs, keywords) as data:
            destination.write(getattr(data.spreg, method)(**keywords, **reading.axes))
        with open_fit(output) as saved:
            note(f"Wrote {output}: {status_counts(Fit.read(saved))}.")
            if saved["residual_variance"].isnull().all():  # some statuses keep their estimates
                note("Warning: nothing could be fitted. Check the variable, the terms and --edges.")
            if show_summary:
                typer.echo(saved.spreg.summary())

    fit.__doc__ = (getattr(SpregAccessor, method).__doc__ or "").partition("\n")[0]
    command(*examples, name=method.replace("_", "-"), flags=flags_of(method, **own))(fit)


def flags_of(method: str, /, **own: Flag) -> dict[str, Flag]:
    """Find the flag of each keyword of the accessor's `method`, and add its default to the help."""
    known, flags = SHARED | own, {}
    for name, parameter in inspect.signature(getattr(SpregAccessor, method)).parameters.items():
        if name in known:
            default = parameter.default
            shown = "" if default in (None, parameter.empty) else f"  [default: {default}]"
            flags[name] = replace(known[name], help=known[name].help + shown)
    return flags

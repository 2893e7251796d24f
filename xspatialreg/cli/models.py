"""Make a subcommand of a model's method: ``xspatialreg MODEL INPUT... OUTPUT``."""

import inspect
from dataclasses import replace
from typing import Any

import typer

from xspatialreg.accessor import SpregAccessor
from xspatialreg.cli.app import command, note
from xspatialreg.cli.options import Computing, Inputs, OutputFile, Overwrite, Reading
from xspatialreg.fits import Fit
from xspatialreg.flags import SHARED, Flag
from xspatialreg.io import Destination, open_fit
from xspatialreg.models import MODELS
from xspatialreg.record import Model
from xspatialreg.summary.common import status_counts


def _add_model(model: Model) -> None:
    """Register a model's method as a subcommand, whose help is its docstring's first line."""
    method = model.name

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
            if not model.predicts:
                typer.echo(saved.spreg.summary())

    fit.__doc__ = (getattr(SpregAccessor, method).__doc__ or "").partition("\n")[0]
    name, flags = method.replace("_", "-"), flags_of(method, **model.flags)
    command(*model.examples, name=name, flags=flags)(fit)


def flags_of(method: str, /, **own: Flag | None) -> dict[str, Flag]:
    """Find the flag of each keyword of the accessor's `method`, and add its default to the help."""
    known, flags = SHARED | own, {}
    for name, parameter in inspect.signature(getattr(SpregAccessor, method)).parameters.items():
        if flag := known.get(name):
            default = parameter.default
            shown = "" if default in (None, parameter.empty) else f"  [default: {default}]"
            flags[name] = replace(flag, help=flag.help + shown)
    return flags


for _model in MODELS.values():
    _add_model(_model)

"""Make a subcommand of a model's method: ``xspatialreg MODEL INPUT... OUTPUT``."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from xspatialreg.cli.app import command, note
from xspatialreg.cli.files import checked_output
from xspatialreg.cli.options import Computing, Inputs, OutputFile, Overwrite, Reading
from xspatialreg.cli.predictors import with_arrays
from xspatialreg.cli.signatures import method_named
from xspatialreg.flags import SHARED, Flag
from xspatialreg.models import MODELS
from xspatialreg.record import Model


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
        destination = checked_output(output, reading.files(inputs, keywords), overwrite)
        with (
            computing.started(),
            reading.open(inputs, keywords) as data,
            with_arrays(keywords, reading) as given,
        ):
            result = getattr(data.spreg, method)(**given, **reading.axes)
            was_lazy = any(variable.chunks for variable in result.variables.values())
            destination.write(result)
        report_fit(model, output, was_lazy)

    fit.__doc__ = method_named(method).summary
    name, flags = method.replace("_", "-"), flags_of(method, **model.flags)
    command(*model.examples, name=name, flags=flags)(fit)


def report_fit(model: Model, output: Path, was_lazy: bool) -> None:
    """Say what the fit that was written holds."""
    from xspatialreg.fits import Fit
    from xspatialreg.fits.training import cycle_warning
    from xspatialreg.io import open_fit
    from xspatialreg.summary.common import status_counts

    with open_fit(output) as saved:
        note(f"Wrote {output}: {status_counts(Fit.read(saved))}.")
        if saved["residual_variance"].isnull().all():  # some statuses keep their estimates
            note("Warning: nothing could be fitted. Check the variable, the terms and --edges.")
        if was_lazy and (caution := cycle_warning(saved)):  # a fit in memory has warned already
            note(f"Warning: {caution}")
        if not model.predicts:
            typer.echo(saved.spreg.summary())


def flags_of(method: str, /, **own: Flag | None) -> dict[str, Flag]:
    """Find the flag of each keyword of the accessor's `method`, and add its default to the help."""
    known, flags = SHARED | own, {}
    for name, default in method_named(method).defaults.items():
        if flag := known.get(name):
            shown = "" if default is None else f"  [default: {default}]"
            flags[name] = replace(flag, help=flag.help + shown)
    return flags


for _model in MODELS.values():
    _add_model(_model)

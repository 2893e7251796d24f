"""The program: how a subcommand is declared, and how a run ends."""

import dataclasses
import functools
import inspect
import io
import os
import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, NoReturn

import typer

from xspatialreg._version import __version__
from xspatialreg.cli.stopping import stop_on_signals
from xspatialreg.errors import SpregError
from xspatialreg.flags import Flag, with_switches_set

Command = Callable[..., None]

# Plain help: it loads quickly, and the brackets of a term are not taken for markup.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"xspatialreg {__version__}")
        raise typer.Exit


@app.callback(epilog="\b\nTry it on simulated data:\n  xspatialreg demo")
def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Nonlinear spatial and spatio-temporal regression on NetCDF, Zarr and CSV files."""


def command(
    *examples: str, name: str | None = None, flags: Mapping[str, Flag] | None = None
) -> Callable[[Command], Command]:
    """Register a subcommand, with `examples` of its arguments for the help.

    A parameter whose type is a dataclass stands for a group of options, one for each field.
    Those of `flags` that the user gives arrive parsed, in the parameter ``**keywords``.
    """

    def register(function: Command) -> Command:
        title = name or function.__name__
        lines = "".join(f"\n  xspatialreg {title} {example}".rstrip() for example in examples)
        epilog = f"\b\nExample{'s' * (len(examples) > 1)}:{lines}"
        text = function.__doc__ or ""
        declare = app.command(title, help=text, short_help=text.partition("\n")[0], epilog=epilog)
        declare(_flattened(function, flags or {}))
        return function

    return register


def _flattened(function: Command, flags: Mapping[str, Flag]) -> Command:
    """Give `function` the flat signature that Typer reads."""
    own = inspect.signature(function).parameters
    kinds = {name: parameter.annotation for name, parameter in own.items()}
    groups: dict[str, Any] = {
        n: kind for n, kind in kinds.items() if dataclasses.is_dataclass(kind)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    parameters = [p for n, p in own.items() if n not in groups and p.kind != p.VAR_KEYWORD]
    parameters += [_parameter(keyword, flag) for keyword, flag in flags.items()]
    parameters += [parameter for group in members.values() for parameter in group.values()]

    def call(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in members[name]})
        given = {keyword: values.pop(keyword) for keyword in flags}
        function(**values, **{k: flags[k].read(k, text) for k, text in given.items() if text})

    flat = inspect.Signature(
        [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    )
    call.__signature__ = flat  # type: ignore[attr-defined]
    return call


def _parameter(keyword: str, flag: Flag) -> inspect.Parameter:
    option = typer.Option(*flag.spellings(keyword), help=flag.help, metavar=flag.metavar)
    kind = list[str] | None if flag.many else str | None
    annotation = Annotated[kind, option]  # type: ignore[valid-type]
    only = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(keyword, only, default=None, annotation=annotation)


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    typer.echo(message, err=True)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. A failure is one message and a non-zero exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # on Windows a pipe has the narrow code page
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = with_switches_set(sys.argv[1:] if arguments is None else arguments)
    note_once = functools.cache(note)  # a lazy input may be computed in several passes
    with stop_on_signals(), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: note_once(f"Warning: {message}")
        try:
            app(arguments, prog_name="xspatialreg")
        except Exception as error:
            if os.environ.get("XSPATIALREG_TRACEBACK"):
                raise
            _fail(error)


def _fail(error: Exception) -> NoReturn:
    if isinstance(error, SpregError | OSError):
        message = str(error)
    elif str(error).startswith("NetCDF: "):  # the library says no more, nor of which file
        message = f"{error}. An input may be damaged, or the output's disk full."
    elif isinstance(error, MemoryError):
        message = "Out of memory. Reduce the data with --period or --region, or use fewer terms."
    else:
        message = (
            f"Unexpected {type(error).__name__}: {error}\n"
            "Run again with XSPATIALREG_TRACEBACK=1 to see where it arose."
        )
    note(f"Error: {message}")
    sys.exit(1)

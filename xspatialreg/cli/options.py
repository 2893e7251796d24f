"""The arguments and groups of options that subcommands share.

``--help`` needs these declarations, so numerical libraries are imported only inside functions.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from xspatialreg.flags import Files, names

if TYPE_CHECKING:
    import xarray as xr

    from xspatialreg.io.reading import Reader

_TERM_KEYWORDS = ("terms", "exog", "known", "linear", "nonlinear")

Inputs = Annotated[
    list[str],
    Argument(metavar="INPUT", help="NetCDF, Zarr, GRIB, CSV, Excel or Parquet, or a pattern."),
]
FitFile = Annotated[Path, Argument(metavar="FIT", help="A saved fit.")]
OutputFile = Annotated[Path, Argument(metavar="OUTPUT", help="The .nc file or .zarr to write.")]
OutputTable = Annotated[Path, Argument(metavar="OUTPUT", help="The .nc, .zarr or .csv to write.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the output if it exists.")]


def option(metavar: str, text: str) -> Any:
    """Declare an option that is named after its parameter."""
    return Option(metavar=metavar, help=text)


@dataclass(frozen=True)
class Reading:
    """Which part of the input to use, and how to read it."""

    period: Annotated[
        str | None, option("START/END", "A period, ends included: 2001-12/2002-03-10, or 2002/.")
    ] = None
    region: Annotated[
        list[str] | None,
        option("NAME=FROM:TO", "A region, such as lat=50:60,lon=-30:10,level=500."),
    ] = None
    log: Annotated[list[str] | None, option("NAME", "Take the natural log of this variable.")] = (
        None
    )
    time: Annotated[
        str | None, option("NAME", "The time dimension or column, if not detected.")
    ] = None
    space: Annotated[
        list[str] | None, option("NAME", "The spatial dimensions or columns, if not detected.")
    ] = None
    encoding: Annotated[str | None, option("NAME", "CSV: the text encoding, such as cp1252.")] = (
        None
    )
    decimal: Annotated[str | None, option("MARK", "CSV: the decimal mark, '.' or ','.")] = None
    date_format: Annotated[
        str | None, option("FORMAT", "CSV: the form of dates, such as %d/%m/%Y.")
    ] = None
    missing: Annotated[list[str] | None, option("TEXT", "A mark of missing values: -999.")] = None
    positions: Annotated[
        str | None, option("FILE", "A table of the stations' names and coordinates.")
    ] = None
    group: Annotated[str | None, option("NAME", "The group of a NetCDF, Zarr or GRIB file.")] = None
    sheet: Annotated[str | None, option("NAME", "Excel: the sheet, by name or number.")] = None

    def files(self, inputs: list[str], keywords: Mapping[str, Any] | None = None) -> list[str]:
        """List all that is read, and that no output may therefore replace."""
        flagged = [given for given in (keywords or {}).values() if isinstance(given, Files)]
        paths = [*inputs, *(path for given in flagged for path in given.paths)]
        return [*paths, self.positions] if self.positions else paths

    @property
    def axes(self) -> dict[str, Any]:
        """The keywords ``time`` and ``space``, where they were given."""
        given = {"time": self.time, "space": _listed(self.space)}
        return {name: value for name, value in given.items() if value}

    @property
    def reader(self) -> "Reader":
        """The reader that these options describe. It is always lazy if a cluster does the work."""
        from xspatialreg.blocks.spill import on_cluster
        from xspatialreg.io.reading import Reader
        from xspatialreg.io.tables import Dialect

        return Reader(
            period=self.period,
            region=",".join(self.region or ()) or None,
            log=tuple(_listed(self.log)),
            time=self.time,
            space=tuple(_listed(self.space)),
            lazy=on_cluster() or None,
            dialect=Dialect(
                self.encoding, self.decimal, self.date_format, tuple(self.missing or ()), self.sheet
            ),
            positions=self.positions,
            group=self.group,
        )

    def open(self, inputs: list[str], keywords: Mapping[str, Any] | None = None) -> "xr.Dataset":
        """Open the inputs for a method that will be called with `keywords`."""
        from xspatialreg.io.tables import Expected
        from xspatialreg.terms import parse

        given = keywords or {}
        listed = [given.get(key, ()) for key in _TERM_KEYWORDS]
        terms = [parse(text) for own in listed if not isinstance(own, Files) for text in own]
        covariates = tuple(part.name for term in terms for part in term.parts)
        covariates += tuple(n for own in listed if isinstance(own, Files) for n in own.names)
        return self.reader.open(inputs, Expected(given.get("response"), covariates))


def _listed(given: list[str] | None) -> list[str]:
    return names(",".join(given or ()))


@dataclass(frozen=True)
class Computing:
    """Where the work is done."""

    workers: Annotated[int | None, option("N", "Start a local cluster of N worker processes.")] = (
        None
    )
    memory_limit: Annotated[
        str | None, option("SIZE", "The memory of each worker, such as 4GB.")
    ] = None
    scheduler: Annotated[str | None, option("ADDRESS", "Join a running Dask cluster.")] = None

    @contextmanager
    def started(self) -> Iterator[None]:
        """Start or join any cluster, and keep all that spills to disk in one scratch folder."""
        import dask

        from xspatialreg.blocks.cluster import cluster
        from xspatialreg.blocks.spill import temporary_files
        from xspatialreg.io import scratch

        with ExitStack() as stack:
            with temporary_files() as parent:
                folder = stack.enter_context(scratch.folder(parent))
            stack.enter_context(dask.config.set({"temporary-directory": str(folder)}))
            stack.enter_context(cluster(self.workers, self.memory_limit, self.scheduler))
            yield

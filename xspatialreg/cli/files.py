"""The check of a subcommand's output, made before any work is done."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from xspatialreg.io import Destination


def checked_output(
    path: Path, inputs: Sequence[str | Path], overwrite: bool, *, table: bool = False
) -> "Destination":
    """Check that `path` can take NetCDF or Zarr, or with `table` CSV too, and harms no input."""
    from xspatialreg.io.destination import ARRAYS, TABLES, Destination

    return Destination.checked(path, inputs, overwrite, TABLES if table else ARRAYS)

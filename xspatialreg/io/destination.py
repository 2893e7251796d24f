"""An output that is checked before the work starts, and appears whole or not at all."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from xspatialreg.errors import SpregError, listing
from xspatialreg.io import scratch
from xspatialreg.io.paths import expand, is_zarr
from xspatialreg.io.writing import WRITERS, as_saved

ARRAYS = (".nc", ".nc4", ".cdf", ".netcdf", ".zarr")
TABLES = (*ARRAYS, ".csv")


@dataclass(frozen=True)
class Destination:
    """A path that may be written."""

    path: Path
    overwrite: bool

    @classmethod
    def checked(
        cls,
        path: Path,
        inputs: Sequence[str | Path] = (),
        overwrite: bool = False,
        suffixes: Collection[str] = ARRAYS,
    ) -> "Destination":
        """Refuse a path that cannot be written, or whose writing would lose something."""
        sources = expand(inputs) if inputs else []
        if path.suffix.lower() not in suffixes:
            raise SpregError(
                f"Cannot write this result to {path}: the extension names the format. "
                f"Use one of {listing(suffixes)}."
            )
        _check_not_input(path, sources)
        if not path.parent.is_dir():
            raise SpregError(f"The folder {path.parent} does not exist. Make it first.")
        destination = cls(path, overwrite)
        destination._check_free()
        with _explained(path), scratch.folder(path.resolve().parent):
            return destination

    def write(self, result: xr.Dataset | xr.DataArray) -> None:
        """Compute and save `result`, in the format that the extension names."""
        with self.staged() as staged:
            WRITERS[self.path.suffix.lower()](as_saved(result), staged)

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Give a temporary path with the same name, and move it into place if all goes well."""
        final = self.path.resolve()  # write through a link, not over it
        with _explained(self.path), scratch.folder(final.parent) as folder:
            staged = folder / self.path.name
            yield staged
            self._check_free()  # the work may have taken hours
            if final.is_dir() or (staged.is_dir() and final.exists()):
                final.rename(folder / "replaced")
            staged.replace(final)

    def _check_free(self) -> None:
        path = self.path
        if path.is_dir() and not is_zarr(path) and any(path.iterdir()):
            raise SpregError(f"{path} is a folder, not a Zarr store. Choose another name.")
        if os.path.lexists(path) and not self.overwrite:
            raise SpregError(
                f"{path} already exists. Choose another name, or add --overwrite to replace it."
            )


def _check_not_input(path: Path, sources: list[Path]) -> None:
    for source in sources:
        is_same = path.exists() and path.samefile(source)
        here, there = path.resolve(), source.resolve()
        if is_same or here in there.parents or (is_zarr(there) and there in here.parents):
            raise SpregError(
                f"Writing {path} would change the input {source}, and an input is never "
                "overwritten. Choose another name for the output."
            )
    # A shell turns `slp.*.nc` into a list, whose last file would be taken for the output.
    series = {(each.parent, re.sub(r"\d+", "0", each.name)) for each in [path, *sources]}
    if len(sources) > 1 and len(series) == 1 and path.exists():
        raise SpregError(
            f"{path} comes last, so it would be the output, but it looks like one of the inputs. "
            "Add the name of the output after them."
        )


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SpregError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check the folder's permissions and free space, or write elsewhere."
        ) from None

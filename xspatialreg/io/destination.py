"""An output that is checked before the work starts, and appears whole or not at all."""

import errno
import os
import re
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import xarray as xr

from xspatialreg.errors import SpregError, listing, switch
from xspatialreg.fits import is_fit
from xspatialreg.io import scratch
from xspatialreg.io.cf_metadata import as_dataset
from xspatialreg.io.paths import expand, is_zarr
from xspatialreg.io.writing import WRITERS

ARRAYS = (".nc", ".nc4", ".cdf", ".netcdf", ".zarr")
TABLES = (*ARRAYS, ".csv")

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_PROBE_BYTES = 2**20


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
            WRITERS[self.path.suffix.lower()](as_dataset(result), staged)

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Give a temporary path with the same name, and move it into place if all goes well."""
        final = self.path.resolve()  # write through a link, not over it
        with ExitStack() as stack:
            with _explained(self.path):
                folder = stack.enter_context(scratch.folder(final.parent, private=False))
            staged = folder / self.path.name
            with _writing(self.path, staged):
                yield staged
            self._check_free()  # the work may have taken hours
            with _explained(self.path):
                _keep_permissions(final, staged)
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


def save(result: xr.Dataset | xr.DataArray, path: str | os.PathLike[str], overwrite: bool) -> None:
    """Check `path` and write `result` there. A table cannot hold a fit."""
    if not isinstance(path, str | os.PathLike):
        raise SpregError(f"path must name a file, such as 'fit.nc', not {path!r}.")
    suffixes = ARRAYS if is_fit(result) else TABLES
    overwrite = switch("overwrite", overwrite)
    Destination.checked(Path(path).expanduser(), (), overwrite, suffixes).write(result)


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
    series = {(file.parent, re.sub(r"\d+", "0", file.name)) for file in [path, *sources]}
    if len(sources) > 1 and len(series) == 1 and path.exists():
        raise SpregError(
            f"{path} comes last, so it would be the output, but it looks like one of the inputs. "
            "Add the name of the output after them."
        )


def _keep_permissions(old: Path, new: Path) -> None:
    """Leave a file that is replaced as open or as private as it was."""
    if old.is_file() == new.is_file():
        with suppress(OSError):  # there may be no old one, or no permissions on this file system
            shutil.copymode(old, new)


@contextmanager
def _writing(path: Path, staged: Path) -> Iterator[None]:
    """Report errors in writing the output as such, and let errors from the inputs pass through."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        is_ours = isinstance(error, OSError) and (
            # By the folder's name, which is unique: an error doubles the backslashes of a path.
            error.errno in _NO_ROOM or staged.parent.name in str(error)
        )
        if cause := _why_write_failed(staged) or (error if is_ours else None):
            raise _unwritable(path, cause) from None
        raise


def _why_write_failed(staged: Path) -> OSError | None:
    """Find out why a file cannot grow: on a full disk, NetCDF says only "HDF error"."""
    try:
        with (staged / "probe" if staged.is_dir() else staged).open("ab") as file:
            file.write(bytes(_PROBE_BYTES))
    except OSError as error:
        return error
    return None


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: Exception) -> SpregError:
    return SpregError(
        f"Cannot write {path}: {getattr(error, 'strerror', None) or error}. Check the permissions "
        f"and the free space of {path.resolve().parent}, or write elsewhere."
    )

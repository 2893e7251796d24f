"""Turn names and patterns into the files that they mean."""

import difflib
import glob
import os
from collections.abc import Iterable
from pathlib import Path

from xspatialreg.errors import SpregError

Paths = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def expand(paths: Paths) -> list[Path]:
    """Expand names and patterns into distinct files, and refuse one that does not exist."""
    given = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not given or not all(isinstance(name, str | os.PathLike) for name in given):
        raise SpregError(
            "Give the path of a file, a pattern such as 'slp.*.nc', or a list of them; "
            "or one DataFrame."
        )
    distinct = {path.resolve(): path for pattern in given for path in _matches(os.fspath(pattern))}
    return list(distinct.values())


def _matches(name: str) -> list[Path]:
    if "://" in name:
        raise SpregError(f"{name} is a URL, not a file. Download it first.")
    path = Path(os.path.expanduser(name))  # noqa: PTH111, for it leaves an unknown ~name alone
    if path.exists():
        return _parquet_parts(path) or [path]
    matches = sorted(glob.glob(str(path), recursive=True))  # noqa: PTH207, for absolute patterns
    if matches:
        return [part for match in map(Path, matches) for part in _parquet_parts(match) or [match]]
    if any(mark in name for mark in "*?["):
        raise SpregError(f"No file matches {name}. Check the pattern and the current folder.")
    others = [file.name for file in path.parent.glob("*")]
    close = difflib.get_close_matches(path.name, others, n=1, cutoff=0.75)
    fix = f"Did you mean {path.with_name(close[0])}?" if close else "Check its name and folder."
    raise SpregError(f"The file {name} does not exist. {fix}")


def _parquet_parts(folder: Path) -> list[Path]:
    """List the files of a Parquet data set, without the logs and checksums of its writer."""
    if not folder.is_dir() or is_zarr(folder):
        return []
    parts: list[Path] = []
    for path in sorted(folder.iterdir()):
        if "=" in path.name and path.is_dir():
            parts += _parquet_parts(path)
        elif path.suffix.lower() in (".parquet", ".parq", ".pq") and path.name[0] not in "._":
            parts.append(path)
    return parts


def is_zarr(path: Path) -> bool:
    """Tell whether `path` is a Zarr store, of either version."""
    return path.is_dir() and any((path / name).is_file() for name in ("zarr.json", ".zgroup"))

"""Temporary folders that can all be removed at a moment's notice."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_IN_USE: set[Path] = set()


@contextmanager
def folder(parent: str | Path | None = None) -> Iterator[Path]:
    """Make a hidden folder in `parent`, or in the system's, for the length of the context."""
    if parent is not None:
        Path(parent).mkdir(parents=True, exist_ok=True)
    path = Path(tempfile.mkdtemp(prefix=".xspatialreg-", dir=parent)).absolute()
    _IN_USE.add(path)
    try:
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)
        _IN_USE.discard(path)


def remove_all() -> None:
    """Remove every folder in use, even while other threads are still adding to it."""
    for _ in range(100):
        left = [path for path in list(_IN_USE) if path.exists()]
        if not left:
            return
        for path in left:
            shutil.rmtree(path, ignore_errors=True)

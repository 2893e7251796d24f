"""Temporary folders that can all be removed at a moment's notice."""

import secrets
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_IN_USE: set[Path] = set()


@contextmanager
def folder(parent: str | Path | None = None, *, private: bool = True) -> Iterator[Path]:
    """Make a hidden folder in `parent`, or in the system's, for the length of the context.

    What is to be moved out needs one that is not `private`: on Windows, a file takes its
    permissions from the folder in which it was made.
    """
    place = Path(tempfile.gettempdir() if parent is None else parent).absolute()
    path = place / f".xspatialreg-{secrets.token_hex(8)}"
    _IN_USE.add(path)  # before it exists, since a signal may come at any moment
    try:
        path.mkdir(mode=0o700 if private else 0o777, parents=True)
        yield path
    finally:
        shutil.rmtree(path, ignore_errors=True)
        _IN_USE.discard(path)


def remove_all_before_exit() -> None:
    """Remove every folder in use, even while other threads are still adding to it.

    The process must end next: from here on, a thread that makes a folder waits for ever.
    Zarr's writers make any missing parents, and would otherwise bring a removed folder back.
    """
    sys.addaudithook(_halt_at_mkdir)
    for _ in range(100):
        left = [path for path in list(_IN_USE) if path.exists()]
        if not left:
            return
        for path in left:
            shutil.rmtree(path, ignore_errors=True)


def _halt_at_mkdir(event: str, _: object) -> None:
    if event == "os.mkdir":
        threading.Event().wait()

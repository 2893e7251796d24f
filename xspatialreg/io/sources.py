"""Make a file ready to be read: tell its format, after unpacking it if it is compressed."""

import bz2
import gzip
import lzma
import re
import shutil
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

import dask

from xspatialreg.errors import SpregError
from xspatialreg.io import scratch
from xspatialreg.io.formats import AGAIN, Format, head_of, identify, is_text
from xspatialreg.io.paths import is_zarr

MOST_TEXT_BYTES = 2**30  # of a compressed table, which is then held in memory

_BLOCK = 2**22
_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


class Source(NamedTuple):
    """A file as the user named it, and where its plain content is."""

    path: Path
    content: Path
    format: Format


def source_of(path: Path, cleanup: ExitStack) -> Source:
    """Identify a file. An unpacked copy lasts until `cleanup` closes."""
    if is_zarr(path):
        return Source(path, path, Format.ZARR)
    head, content = head_of(path), path
    for signature, opener in _OPENERS.items():
        if re.match(signature, head):
            folder = scratch.folder(dask.config.get("temporary-directory", None))
            content = _unpacked(path, opener, cleanup.enter_context(folder))
    return Source(path, content, identify(content, path))


def _unpacked(path: Path, opener: Callable[[Path], Any], folder: Path) -> Path:
    content = folder / "unpacked"
    room = shutil.disk_usage(folder).free // 2
    try:
        with opener(path) as packed, content.open("wb") as plain:
            block = packed.read(_BLOCK)
            is_table = is_text(block)
            while block:
                _check_size(path, plain.tell() + len(block), is_table, room, folder.parent)
                plain.write(block)
                block = packed.read(_BLOCK)
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        if getattr(error, "errno", None):
            raise _no_room(path, folder.parent, str(error)) from None
        raise SpregError(f"{path} is truncated or damaged: {error}. {AGAIN}") from None
    return content


def _check_size(path: Path, size: int, is_table: bool, room: int, folder: Path) -> None:
    if is_table and size > MOST_TEXT_BYTES:
        raise SpregError(
            f"{path} unpacks to more than {MOST_TEXT_BYTES:,} bytes of text, which would be held "
            "in memory. Unpack it yourself if you have enough memory, or convert it to NetCDF."
        )
    if size > room:
        raise _no_room(path, folder, "it would take over half of the free space")


def _no_room(path: Path, folder: Path, reason: str) -> SpregError:
    return SpregError(
        f"Cannot unpack {path} in {folder}: {reason}. Make room there, or set TMPDIR to another "
        "folder."
    )

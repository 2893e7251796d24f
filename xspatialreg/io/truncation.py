"""Read from a NetCDF file's header how long the file should be.

The NetCDF library reads the missing end of a truncated classic file as zeros, without a word.
"""

import math
from pathlib import Path
from typing import BinaryIO

HDF5 = b"\x89HDF\r\n\x1a\n"

_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def hdf5_length(head: bytes) -> int | None:
    """Read the end-of-file address in the superblock, or None if that is itself cut short."""
    block = head[head.index(HDF5) :]
    if len(block) < 64:
        return None
    version = block[8]
    width, start = (block[13], 24 + 4 * version) if version < 2 else (block[9], 12)
    return int.from_bytes(block[start + 2 * width : start + 3 * width], "little")


def classic_length(path: Path) -> int | None:
    """Find where the last value of a CDF-1, 2 or 5 file ends, or None if the header is broken."""
    with path.open("rb") as file:
        try:
            return _Header(file).end_of_data()
        except (EOFError, LookupError, OSError, OverflowError, ValueError):
            return None


class _Header:
    """A cursor in the header: the record count, then dimensions, attributes and variables."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        version = file.read(4)[3]
        self._count_width = 8 if version == 5 else 4
        self._offset_width = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._number()
        if records == 256**self._count_width - 1:  # streamed: the length gives the count
            records = 0
        lengths = [self._dimension() for _ in self._entries()]
        self._skip_attributes()
        variables = [self._variable(lengths) for _ in self._entries()]
        sizes = [size for _, size, in_records in variables if in_records]
        stride = sum(map(_padded, sizes)) if len(sizes) > 1 else sum(sizes)
        ends = [
            start + size + (records - 1) * stride * in_records
            for start, size, in_records in variables
            if records or not in_records
        ]
        return max(ends, default=0)

    def _number(self, width: int = 0) -> int:
        width = width or self._count_width
        raw = self._file.read(width)
        if len(raw) < width:
            raise EOFError
        return int.from_bytes(raw, "big")

    def _entries(self) -> range:
        self._number(4)  # the tag of the list
        return range(self._number())

    def _skip_values(self, width: int = 1) -> None:
        self._file.seek(_padded(self._number() * width), 1)

    def _dimension(self) -> int:
        self._skip_values()  # its name
        return self._number()

    def _skip_attributes(self) -> None:
        for _ in self._entries():
            self._skip_values()
            self._skip_values(_TYPE_SIZES[self._number(4)])

    def _variable(self, lengths: list[int]) -> tuple[int, int, bool]:
        """Read where a variable starts, its size (in one record), and whether it has records."""
        self._skip_values()
        shape = [lengths[self._number()] for _ in range(self._number())]
        self._skip_attributes()
        size = _TYPE_SIZES[self._number(4)] * math.prod(filter(None, shape))
        self._number()  # the stated size, which overflows for large variables
        return self._number(self._offset_width), size, 0 in shape


def _padded(size: int) -> int:
    return size + -size % 4

"""Read what a variable's attributes declare to be missing, in the units of its unpacked values."""

import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.errors import warn
from xspatialreg.numerics.compiled import Bools, Floats

FILL_KEYS = ("_FillValue", "missing_value")
RANGE_KEYS = ("valid_range", "valid_min", "valid_max")

# What NetCDF leaves in cells never written. Bytes have none: any of their few values may be data.
DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_ROUNDING = 2.0**-23  # of float32, in which either the values or the attribute may have been held
_MOST_FLAGS = 16  # codes for land, cloud and the like; more distinct values than this are data

Range = tuple[float, float]
EVERYTHING = (-np.inf, np.inf)


@dataclass(frozen=True)
class Storage:
    """How a decoded variable was held in its file."""

    dtype: np.dtype[Any]
    scale: float
    offset: float
    in_file: bool  # arithmetic keeps a variable's attributes, but drops its encoding

    @classmethod
    def of(cls, variable: xr.Variable) -> "Storage":
        """Read it from the variable's encoding."""
        encoding = variable.encoding
        dtype = np.dtype(encoding.get("dtype", variable.dtype))
        if dtype.kind == "i" and str(encoding.get("_Unsigned")).lower() == "true":
            dtype = np.dtype(f"u{dtype.itemsize}")
        scale, offset = _numbers(encoding.get("scale_factor")), _numbers(encoding.get("add_offset"))
        return cls(dtype, (*scale, 1.0)[0] or 1.0, (*offset, 0.0)[0], "dtype" in encoding)

    @property
    def is_packed(self) -> bool:
        """Whether the values differ from the stored numbers."""
        return (self.scale, self.offset) != (1, 0)

    @property
    def limits(self) -> Range:
        """The least and the greatest number that can be stored."""
        if self.dtype.kind not in "iu":
            return EVERYTHING
        return float(np.iinfo(self.dtype).min), float(np.iinfo(self.dtype).max)

    @property
    def span(self) -> Range:
        """The least and the greatest value that can be unpacked."""
        return self.unpack_range(self.limits)

    def read(self, attribute: Any) -> list[float]:
        """Read an attribute of any type. A file without unsigned types writes 250 as -6."""
        given, numbers = np.asarray(attribute).dtype, _numbers(attribute)
        if (self.dtype.kind, given.kind, given.itemsize) == ("u", "i", self.dtype.itemsize):
            return [number % 256**given.itemsize for number in numbers]
        return numbers

    def can_store(self, number: float) -> bool:
        """Tell whether `number` could be one of the stored numbers."""
        low, high = self.limits
        return self.dtype.kind not in "iu" or (number % 1 == 0 and low <= number <= high)

    def can_unpack_to(self, value: float) -> bool:
        """Tell whether `value` lies within the packing's span, give or take a little."""
        low, high = self.span
        return low - 0.01 * (high - low) <= value <= high + 0.01 * (high - low)

    def unpack(self, number: float) -> float:
        """Turn a stored number into a value."""
        return number * self.scale + self.offset

    def unpack_range(self, ends: Range) -> Range:
        """Unpack both ends, which a negative scale swaps."""
        low, high = sorted(map(self.unpack, ends))
        return low, high

    def slack(self, value: float) -> float:
        """Give the rounding tolerance at `value`: for integers, at most half a stored unit."""
        rounding = _ROUNDING * (abs(value) + abs(self.offset)) * (1 + self.is_packed)
        return min(rounding, abs(self.scale) / 2) if self.dtype.kind in "iu" else rounding

    def outside(self, values: NDArray[Any], ends: Range) -> Bools:
        """Mark the values beyond a range."""
        low, high = map(np.float64, ends)
        return (values < low - self.slack(low)) | (values > high + self.slack(high))


def _numbers(attribute: Any) -> list[float]:
    """Read numbers of any type, also from text such as ``"-999.f"`` or ``"0, 100"``."""
    numbers = []
    for entry in np.ravel([] if attribute is None else attribute).tolist():
        text = entry.decode(errors="replace") if isinstance(entry, bytes) else str(entry)
        for word in text.strip("[]()\0").replace(",", " ").split():
            try:
                numbers.append(float(word.rstrip("fFsSbBLdD")))
            except ValueError:
                continue
    return [number for number in numbers if not np.isnan(number)]


def fill_values(variable: xr.Variable, storage: Storage, marks: Sequence[float]) -> list[float]:
    """List the values that stand for missing ones and that xarray may have left in place.

    Attributes are read as packed numbers and `marks` as unpacked ones, where that is possible.
    """
    numbers = []
    for key in FILL_KEYS:
        declared = variable.attrs.get(key, variable.encoding.get(key))
        if key in variable.attrs or np.asarray(declared).dtype != storage.dtype:
            numbers += storage.read(declared)
    default = default_fill(variable, storage)
    numbers += [] if default is None else [default]
    fills = [storage.unpack(number) if storage.can_store(number) else number for number in numbers]
    stored = [mark for mark in marks if storage.is_packed and not storage.can_unpack_to(mark)]
    return list(dict.fromkeys([*fills, *marks, *map(storage.unpack, stored)]))


def default_fill(variable: xr.Variable, storage: Storage) -> float | None:
    """Give the stored number of cells never written, where the file declares no other."""
    is_declared = variable.encoding.get("_FillValue") is not None or "_FillValue" in variable.attrs
    if is_declared or not storage.in_file:
        return None
    return DEFAULT_FILLS.get(np.dtype(variable.encoding["dtype"]).str[1:])


class _Loss(enum.IntEnum):
    """How much of the data a valid range would mask."""

    FLAGS = 0  # or nothing
    TAILS = 1
    ALL_OF_FEW = 2  # a constant field, or a part that is all land
    MOST = 3


@dataclass(frozen=True)
class ValidRange:
    """A declared range. CF wants it in stored numbers, but many packed files give it unpacked."""

    name: str
    storage: Storage
    ends: Range
    in_floats: bool

    @classmethod
    def of(cls, name: str, variable: xr.Variable, storage: Storage) -> "ValidRange | None":
        """Read ``valid_range``, or else ``valid_min`` and ``valid_max``."""
        both, least, most = (storage.read(variable.attrs.get(key)) for key in RANGE_KEYS)
        low, high = both if len(both) == 2 else ((*least, -np.inf)[0], (*most, np.inf)[0])
        if (low, high) == EVERYTHING or low >= high:
            return None
        kinds = {np.asarray(variable.attrs.get(key)).dtype.kind for key in RANGE_KEYS}
        return cls(name, storage, (low, high), "f" in kinds and storage.dtype.kind != "f")

    def settle(self, *samples: NDArray[Any]) -> Floats:
        """Give the range to apply: packed or unpacked, whichever does not mask most values."""
        distinct = np.unique(np.concatenate([sample.ravel() for sample in samples]))
        distinct = distinct[np.isfinite(distinct)]
        if not self.storage.in_file:  # anomalies still carry the range of what they came from
            masked = int(self.storage.outside(distinct, self.ends).sum())
            are_flags = masked < distinct.size and masked <= 2 + min(
                distinct.size / 10, _MOST_FLAGS
            )
            return np.array(self.ends if are_flags else EVERYTHING)
        ends = self._likelier_reading(distinct)
        if self._loss(distinct, ends) is not _Loss.MOST:
            return np.array(ends)
        warn(
            f"The valid range of {self.name!r}, {self.ends[0]:g} to {self.ends[1]:g}, was not "
            "applied, as most values lie outside it. If it is out of date, delete the attribute."
        )
        return np.array(EVERYTHING)

    def _likelier_reading(self, distinct: NDArray[Any]) -> Range:
        storage, finite = self.storage, [end for end in self.ends if np.isfinite(end)]
        if not storage.is_packed or not all(map(storage.can_store, finite)):
            return self.ends
        readings = [storage.unpack_range(self.ends), self.ends]
        could_be_unpacked = all(map(storage.can_unpack_to, finite))
        if self.in_floats and could_be_unpacked:
            readings.reverse()
        losses = [self._loss(distinct, reading) for reading in readings]
        is_open = self.in_floats or could_be_unpacked or losses[0] is _Loss.MOST
        return readings[is_open and losses[1] < losses[0]]

    def _loss(self, distinct: NDArray[Any], ends: Range) -> _Loss:
        masked = int(self.storage.outside(distinct, ends).sum())
        if masked > _MOST_FLAGS:
            return _Loss.MOST if 2 * masked > distinct.size else _Loss.TAILS
        return _Loss.ALL_OF_FEW if 0 < masked == distinct.size else _Loss.FLAGS

"""Put NaN where a variable's values are missing, and warn of undeclared fill values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.design.sentinels import extremes, find_sentinel, missing_value_advice
from xspatialreg.design.validity import (
    EVERYTHING,
    FILL_KEYS,
    RANGE_KEYS,
    Storage,
    ValidRange,
    default_fill,
    fill_values,
)
from xspatialreg.errors import warn
from xspatialreg.numerics.compiled import Floats

SCREENED = "spreg_screened"  # in the encoding of a variable that needs no second warning

_SAMPLE_VALUES = 2**18


def masked(variable: xr.Variable, name: str, marks: Sequence[float] = ()) -> xr.Variable:
    """Mask fill values, values outside the valid range, and the user's `marks`.

    `variable` is unpacked already. If it is lazy it stays so, and warns when it is computed.
    """
    is_declared = bool(marks) or any(key in variable.attrs for key in FILL_KEYS + RANGE_KEYS)
    if variable.dtype.kind == "b" or (variable.encoding.get(SCREENED) and not is_declared):
        return variable
    storage = Storage.of(variable)
    valid = ValidRange.of(name, variable, storage)
    holds_codes = any(key in variable.attrs for key in ("flag_values", "flag_masks"))
    mask = _Mask(name, storage, tuple(fill_values(variable, storage, marks)), not holds_codes)
    if variable.chunks is None:
        values = variable.values
        data = mask.apply(values, valid.settle(_thinned(values)) if valid else None)
    else:
        may_mask = valid is not None or bool(mask.fills)
        dtype = _with_nan(variable.dtype) if may_mask else variable.dtype
        ends = valid and dask.delayed(valid.settle, pure=True)(*_samples(variable.data))
        data = da.map_blocks(_mask_block, variable.data, mask, ends, dtype, meta=np.empty(0, dtype))
    # As xarray does with what it applies, so that no result inherits these.
    attrs = {
        key: value for key, value in variable.attrs.items() if key not in FILL_KEYS + RANGE_KEYS
    }
    encoding = {**variable.encoding, SCREENED: True}
    if storage.dtype.kind in "iu" and data.dtype.kind == "f":
        _keep_nan_writable(encoding, default_fill(variable, storage))
    return xr.Variable(variable.dims, data, attrs, encoding)


def _keep_nan_writable(encoding: dict[str, Any], default: float | None) -> None:
    """Give integers a fill value, or unpack them, so that NaN is not saved as a number."""
    if any(encoding.get(key) is not None for key in FILL_KEYS):
        return
    if default is not None:
        encoding["_FillValue"] = default
        return
    for key in ("dtype", "scale_factor", "add_offset", "_Unsigned"):
        encoding.pop(key, None)


@dataclass(frozen=True)
class _Mask:
    """The fill values of one variable, to be masked in any chunk of it."""

    name: str
    storage: Storage
    fills: tuple[float, ...]
    warns: bool

    def apply(self, values: NDArray[Any], ends: Floats | None) -> NDArray[Any]:
        """Mask `values`, which are copied only if some are missing."""
        if values.size and (self.fills or ends is not None):
            missing = self._missing(values, ends)
            if missing.any():
                values = np.where(
                    missing, np.nan, values.astype(_with_nan(values.dtype), copy=False)
                )
        if self.warns:
            self._warn_of_sentinel(values)
        return values

    def _missing(self, values: NDArray[Any], ends: Floats | None) -> NDArray[np.bool_]:
        low, high = extremes(values)
        missing = np.array(False)
        for fill in self.fills:
            slack = self.storage.slack(fill)
            if low - slack <= fill <= high + slack:
                missing = missing | ~self.storage.outside(values, (fill, fill))
        if ends is not None and (low < ends[0] or high > ends[1]):
            missing = missing | self._invalid(values, ends)
        return missing

    def _invalid(self, values: NDArray[Any], ends: Floats) -> NDArray[np.bool_]:
        invalid = self.storage.outside(values, (ends[0], ends[1]))
        if self.storage.is_packed and self.storage.span != EVERYTHING:
            # Files joined by xarray keep the first one's packing, which says nothing of these.
            invalid &= ~self.storage.outside(values, self.storage.span)
        return invalid

    def _warn_of_sentinel(self, values: NDArray[Any]) -> None:
        storage = self.storage
        mark = find_sentinel(values, storage.scale, storage.offset, storage.dtype.itemsize == 1)
        if mark is not None:
            warn(
                f"{mark:.8g} in {self.name!r} is used as a number, though it lies far from the "
                f"other values. {missing_value_advice(mark)}"  # from one line, so shown once
            )


def _mask_block(values: NDArray[Any], mask: _Mask, ends: Floats | None, dtype: Any) -> NDArray[Any]:
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(_with_nan(values.dtype)), np.nan)
        dtype = values.dtype
    return mask.apply(np.asarray(values), ends).astype(dtype, copy=False)


def _with_nan(dtype: np.dtype[Any]) -> np.dtype[Any]:
    return dtype if dtype.kind == "f" else np.promote_types(dtype, np.float32)


def _thinned(values: NDArray[Any]) -> NDArray[Any]:
    """Take an even sample of the values, with a stride that visits every column."""
    stride = max(values.size // _SAMPLE_VALUES, 1)
    while math.gcd(stride, values.size) > 1:
        stride += 1
    return np.asarray(values).flat[::stride]


def _samples(array: da.Array) -> list[Any]:
    """Sample the first, the middle and the last chunk, lazily."""
    blocks = array.to_delayed(optimize_graph=False).ravel()
    chosen = sorted({0, blocks.size // 2, blocks.size - 1})
    return [dask.delayed(_thinned, pure=True)(blocks[k]) for k in chosen]

"""Notice numbers such as -9999 that mark missing values without being declared."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_NINES = [10.0**digits - last for digits in range(2, 11) for last in (1, 0.1, 0.01, 1e-3, 1e-4)]
_OTHER_CODES = [888, 888.8, 7777, 8888, 8888.8, 88888, 9998]
_TYPE_LIMITS = [32766, 32767, 32768, 65534, 65535, 2**31, 2**32]
_SIZES = np.array(_NINES + _OTHER_CODES + _TYPE_LIMITS, dtype=np.float64)
_BYTE_LIMITS = (-128, -127, 255)
_HUGE = 1e15  # from here on a mark need not be a known one: 1e20, -9.99e33, -3.4e38
UNWRITTEN = (9.96e36, 9.97e36)  # NetCDF's default fill, which is always missing
_ROUNDING = 2e-7  # of float32
_MOST_MARKS = 4  # at each end: archives have codes for "missing", "trace" and "not measured"


def find_sentinel(
    values: NDArray[Any], scale: float = 1, offset: float = 0, in_bytes: bool = False
) -> float | None:
    """Find a common missing-value code, such as -9999, that lies far from all other values.

    Values that were packed with `scale` and `offset` are also judged by their stored numbers.
    """

    def stored(value: float) -> float:
        number = (value - offset) / scale
        return number if (scale, offset) == (1, 0) else float(np.round(number, 1))

    def is_customary(value: float) -> bool:
        is_limit = in_bytes and stored(value) in _BYTE_LIMITS
        return is_limit or _is_customary(value) or _is_customary(stored(value))

    suspects: list[float] = []
    ends = extremes(values)
    for _ in range(_MOST_MARKS):
        if not (marks := list(filter(is_customary, ends))):
            break
        suspects += marks
        values = values[~np.isin(values, marks)]
        ends = extremes(values)
        for suspect in suspects:
            if _is_outlying(stored(suspect), *sorted(map(stored, ends))):
                return suspect
    return None


def missing_value_advice(mark: float) -> str:
    """Say how to declare `mark` as a missing value."""
    return f"If it marks missing values, add --missing {mark:.8g} (missing= in open_data)."


def extremes(values: NDArray[Any]) -> tuple[float, float]:
    """Give the least and the greatest value, NaN aside."""
    if values.size == 0:
        return np.nan, np.nan
    return float(np.fmin.reduce(values, None)), float(np.fmax.reduce(values, None))


def _is_customary(value: float) -> bool:
    return abs(value) >= _HUGE or bool((np.abs(abs(value) / _SIZES - 1) < _ROUNDING).any())


def _is_outlying(mark: float, low: float, high: float) -> bool:
    """Tell a missing-value code from a real extreme, such as 999 hPa, 99.9% or 1e20 kg."""
    is_black_and_white = low == high == 0 and mark == 255
    if is_black_and_white or np.isinf(mark) or UNWRITTEN[0] <= mark <= UNWRITTEN[1]:
        return False
    if np.isnan(low):  # there are no other values
        return mark <= -999
    if abs(mark) >= _HUGE:
        return abs(mark) > 1e9 * max(-low, high)
    if mark < 0:
        return low >= 0 or (mark < 2 * low and low - mark > (high - low) / 2)
    return mark > 2 * high and mark - high > high - low

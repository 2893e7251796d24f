"""A time axis of dates as a term: its value is the year, with a fraction."""

from typing import Any

import cftime
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Floats

YEAR = "year"

_EPOCH = 2000
_DAYS = {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0}  # in a year; elsewhere 365.25


def holds_stamps(layout: Layout, name: str) -> bool:
    """Tell whether `name` is the time axis, and holds dates or durations in place of numbers."""
    is_axis = layout.timeline is not None and name == layout.timeline.source
    return is_axis and layout.data.variables[name].dtype.kind not in "iuf"


def years(layout: Layout) -> xr.Variable:
    """Give the stamps, in canonical order, in years of the calendar's mean length."""
    assert layout.timeline is not None
    return xr.Variable(str(layout.time), in_years(layout.timeline.stamps))


def in_years(stamps: NDArray[Any]) -> Floats:
    """Write dates as years with a fraction, and durations as years."""
    if stamps.dtype == object:
        calendar = stamps[0].calendar
        seconds = cftime.date2num(stamps, f"seconds since {_EPOCH}-01-01", calendar)
        return _EPOCH + np.asarray(seconds, np.float64) / (86_400 * _DAYS.get(calendar, 365.25))
    year = np.timedelta64(round(365.25 * 24), "h")
    if stamps.dtype.kind == "m":
        return np.asarray(stamps / year)
    return np.asarray(_EPOCH + (stamps.astype("M8[us]") - np.datetime64(f"{_EPOCH}-01-01")) / year)

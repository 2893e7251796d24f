"""Make dates of years, months, days and hours. A part that is out of range is never rolled over."""

from collections.abc import Mapping
from typing import Any

import cftime
import numpy as np
from numpy.typing import NDArray

from xspatialreg.numerics.compiled import Bools

# For each number of digits, the width of each part after the year.
_LAYOUTS = {
    6: {"month": 2},
    7: {"doy": 3},
    8: {"month": 2, "day": 2},
    10: {"month": 2, "day": 2, "hour": 2},
    12: {"month": 2, "day": 2, "hour": 2, "minute": 2},
    14: {"month": 2, "day": 2, "hour": 2, "minute": 2, "second": 2},
}
_YEARS_IN_DIGITS = (1500, 2500)
_MODEL_CALENDARS = ("noleap", "365_day", "all_leap", "366_day", "360_day", "julian")


def compose(parts: Mapping[str, Any]) -> NDArray[np.datetime64]:
    """Join a year with any of month, day, doy, hour, minute and second; NaT if out of range."""
    year, month, day, doy = (
        np.asarray(parts.get(unit, 1), dtype=np.float64) for unit in ("year", "month", "day", "doy")
    )
    clock = seconds_of_day(parts)
    valid = _is_whole(year, 100, 9999) & _is_whole(month, 1, 12) & _is_whole(day, 1, 31)
    valid = valid & _is_whole(np.floor(doy), 1, 366) & ~np.isnan(clock)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(np.int64).astype("M8[M]")
    days = months + _as_duration(np.where(valid, day + np.floor(doy) - 2, 0), "D")
    unit = "M8[Y]" if "doy" in parts else "M8[M]"
    valid &= days.astype(unit) == months.astype(unit)
    dates = days + _as_duration(np.where(valid, clock + 86400 * (doy % 1), 0), "s")
    return np.where(valid, dates, np.datetime64("NaT", "s")).astype("M8[us]")


def seconds_of_day(parts: Mapping[str, Any]) -> NDArray[np.float64]:
    """Read a clock, or give NaN. Weather services call the end of a day 24:00."""
    hour, minute, second = (
        np.asarray(parts.get(unit, 0), dtype=np.float64) for unit in ("hour", "minute", "second")
    )
    total = 3600 * hour + 60 * minute + second
    valid = (hour >= 0) & (minute >= 0) & (minute < 60) & (second >= 0) & (second < 60)
    return np.where(valid & (total <= 86400), total, np.nan)


def from_digits(values: NDArray[Any], calendar: str = "standard") -> NDArray[Any]:
    """Read 202401, 2024031, 20240131.5, 2024013124 and so on; NaT for what is no such date."""
    rest, fraction = np.divmod(values.astype(np.float64), 1)
    layout = _LAYOUTS.get(len(f"{np.median(rest):.0f}"), {})
    parts = {}
    for unit, width in reversed(layout.items()):
        rest, parts[unit] = np.divmod(rest, 10**width)
    is_year = _is_whole(rest, *_YEARS_IN_DIGITS) & bool(layout)
    parts["year"] = np.where(is_year, rest, np.nan)
    within = _as_duration(86400 * fraction, "s")
    if calendar.lower() in _MODEL_CALENDARS and "day" in parts and is_year.all():
        return _in_calendar(parts, within, calendar.lower())
    return compose(parts) + within


def _in_calendar(parts: Mapping[str, Any], within: NDArray[Any], calendar: str) -> NDArray[Any]:
    def date(year: float, month: float, day: float, clock: Any) -> Any:
        try:
            return (
                cftime.datetime(int(year), int(month), int(day), calendar=calendar) + clock.item()
            )
        except (TypeError, ValueError):
            return None

    clocks = _as_duration(seconds_of_day(parts), "s") + within
    return np.array(list(map(date, parts["year"], parts["month"], parts["day"], clocks)))


def _is_whole(values: NDArray[Any], least: int, most: int) -> Bools:
    return (values >= least) & (values <= most) & (np.floor(values) == values)


def _as_duration(counts: NDArray[Any], unit: str) -> NDArray[np.timedelta64]:
    return np.round(counts).astype(f"m8[{unit}]")

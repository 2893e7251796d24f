"""Read times of day that have columns of their own. 24:00 ends a day, and nothing lies beyond."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xspatialreg.errors import SpregError, listing
from xspatialreg.grid.time.date_parts import seconds_of_day
from xspatialreg.io.tables.axes import is_number
from xspatialreg.io.tables.dates import is_text
from xspatialreg.io.tables.dialect import where

_ZONE = r"(?: ?(?:Z|UTC|GMT))?"
_WORDED = re.compile(rf"(\d\d?)[:h](\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([AP])\.?M\.?)?{_ZONE}", re.I)
_DIGITS = re.compile(rf"(\d{{1,6}})(?:\.0)?{_ZONE}")


def is_worded(cells: pd.Series) -> bool:
    """Tell whether times are written as text, such as 13:30 or 1:30 PM."""
    return is_text(cells) and all(map(_WORDED.fullmatch, cells.unique()))


def could_be_clock(cells: pd.Series) -> bool:
    """Tell whether most of a column's values are times of day, to the minute."""
    if cells.dtype.kind == "m":
        return True
    return bool(np.mean(_seconds(cells) % (900 if are_hours(cells) else 1) == 0) > 0.5)


def are_hours(cells: pd.Series) -> bool:
    """Tell hours, which minutes may follow, from whole clocks such as 1330 or 13:30."""
    numbers = _numbers(cells).dropna().unique()
    return numbers.size > 0 and not (numbers.any() and np.median(numbers[numbers > 0]) >= 100)


def are_midnights(stamps: pd.Series) -> bool:
    """Tell whether dates have no time of day yet."""
    if stamps.dtype.kind == "M":
        return bool((stamps == stamps.dt.normalize()).all())
    return stamps.dtype == object and not any(
        stamp.hour or stamp.minute for stamp in stamps.unique()
    )


def added(days: pd.Series, clock: pd.DataFrame) -> pd.Series:
    """Add to `days` a column of clocks, or columns of hours, minutes and seconds."""
    if clock.shape[1] == 1:
        seconds = _seconds(clock.iloc[:, 0])
    else:
        parts = (_numbers(clock[name]) for name in clock)
        seconds = seconds_of_day(dict(zip(("hour", "minute", "second"), parts, strict=False)))
    if np.isnan(seconds).any():
        row = int(np.isnan(seconds).argmax())
        shown = ", ".join(str(cell).removesuffix(".0") or "nothing" for cell in clock.iloc[row])
        raise SpregError(
            f"{shown} in {listing(clock)} on {where(clock.index[row])} is no time of day. "
            "Correct or remove that row; if the column does not hold times, rename it."
        )
    within = np.round(1000 * seconds).astype("m8[ms]")
    return days + (within.astype(object) if days.dtype == object else within)


def _numbers(cells: pd.Series) -> pd.Series:
    if is_number(cells):
        return cells
    matches = {cell: _DIGITS.fullmatch(str(cell)) for cell in cells.unique()}
    return cells.map({cell: float(match[1]) for cell, match in matches.items() if match}).astype(
        float
    )


def _seconds(cells: pd.Series) -> NDArray[np.float64]:
    if cells.dtype.kind == "m":
        return seconds_of_day({"hour": cells / pd.Timedelta(hours=1)})
    numbers = _numbers(cells)
    if numbers.isna().mean() > 0.5 and not is_number(cells):
        return cells.map({cell: _of_words(str(cell)) for cell in cells.unique()}).to_numpy(float)
    if are_hours(cells):
        return seconds_of_day({"hour": numbers})
    has_seconds = np.nanmedian([*numbers[numbers > 0].unique()] or [0]) >= 10_000
    rest, second = np.divmod(numbers, 100) if has_seconds else (numbers, 0)
    return seconds_of_day({"hour": rest // 100, "minute": rest % 100, "second": second})


def _of_words(cell: str) -> float:
    if (match := _WORDED.fullmatch(cell)) is None:
        return np.nan
    hour, minute, second = (float(part or 0) for part in match.groups()[:3])
    if match[4]:
        hour = hour % 12 + 12 * (match[4].upper() == "P") if hour <= 12 else np.nan
    return float(seconds_of_day({"hour": hour, "minute": minute, "second": second}))

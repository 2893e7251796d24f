"""Read a column of text as time stamps. Day and month are never guessed."""

import re
import warnings
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.errors import SpregError
from xspatialreg.grid.stamps import decode
from xspatialreg.io.tables.dialect import where

SPREADSHEET = "excel"  # the date format of a spreadsheet's serial numbers

_DATE = re.compile(
    r"\d{1,4}[-/. ]+\w+[-/., ]+\d{2,4}\b.*|\d{4}-\d\d(-\d\dT.*)?|[a-z]{3,9}[- .]+\d.*\d\d", re.I
)
# With their separators made spaces.
_DAYS = ["%Y %m %d", "%d %m %Y", "%m %d %Y", "%Y %m", "%m %Y"] + [
    form.replace("%b", month)
    for form in ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%b %Y")
    for month in ("%b", "%B")
]
_CLOCKS = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"]
_FIX = "Give the form with --date-format (date_format= in Python), such as %d/%m/%Y or %m/%d/%y."


def looks_dated(cells: pd.Series) -> bool:
    """Tell whether a column of text starts with dates."""
    first = [each for each in cells.iloc[:50] if each]
    return (
        bool(first)
        and all(_DATE.fullmatch(each) for each in first)
        and any(
            each.notna().all()
            for each in [_iso(pd.Index(first)), *_readings(pd.Index(first)).values()]
        )
    )


def from_text(cells: pd.Series, form: str | None) -> pd.Series:
    """Read dates in the given form, or in the only one that fits them all."""
    codes, distinct = pd.factorize(cells)
    if form is not None:
        readings = {form: _in_form(distinct, form)}
    else:
        readings = {"ISO": _iso(distinct)}
        if readings["ISO"].hasnans:
            if (dates := _in_360_day_year(distinct)) is not None:
                return pd.Series(dates[codes], cells.index)
            readings |= _readings(distinct)

    def point_at(wrong: NDArray[Any]) -> str:
        cell = distinct[wrong][0]
        return f"{cell!r} in the column {cells.name!r} on {where((cells == cell).idxmax())}"

    best, *others = sorted(readings.values(), key=lambda each: each.isna().sum())
    if best.hasnans:
        raise SpregError(f"Cannot read {point_at(best.isna())} as a date. {_FIX}")
    for other in others:
        if not other.hasnans and (other != best).any():
            raise SpregError(
                f"The date {point_at(other != best)} could have the day or the month first. {_FIX}"
            )
    return pd.Series(best[codes], cells.index)


def _iso(distinct: pd.Index) -> pd.DatetimeIndex:
    text = distinct.str.replace("_", " ").str.removesuffix(" UTC")
    return _in_form(text.where(text.str.match(r"\d{4}"), ""), "ISO8601")


def _in_form(distinct: pd.Index, form: str) -> pd.DatetimeIndex:
    try:
        dates = pd.to_datetime(distinct, format=form, errors="coerce", utc=True)
    except (ValueError, re.error):
        raise SpregError(f"{form!r} is not a date format. {_FIX}") from None
    return dates.tz_localize(None)


def _readings(distinct: pd.Index) -> dict[str, pd.DatetimeIndex]:
    """Try each order of day, month and year. Spreadsheets leave the clock off at midnight."""
    text = distinct.str.replace(r"[-/.,\s]+", " ", regex=True)
    clocks = _CLOCKS if text.str.contains(":").any() else _CLOCKS[:1]
    dotted = distinct.str.match(r"\d\d?\.").all()  # nobody puts the month first with dots
    found = {}
    for form in _DAYS:
        if not (dotted and form == "%m %d %Y"):
            dates = _in_form(text, form)
            for clock in clocks[1:]:
                dates = dates.where(dates.notna(), _in_form(text, form + clock))
            found[form] = dates.where(text.str.contains(r"\d{4}"))  # 24 is no year
    return found


def _in_360_day_year(distinct: pd.Index) -> NDArray[Any] | None:
    """Read a climate model's dates, if 30 February is among them."""
    if not distinct.str.match(r"\d{4}-02-30").any():
        return None
    try:
        parts: list[Any] = [map(int, re.split(r"[-T :]", each)) for each in distinct]
        return np.array([cftime.Datetime360Day(*each) for each in parts])
    except (ValueError, TypeError):
        return None


def from_numbers(values: pd.Series, form: str | None) -> pd.Series:
    """Read 20240131 and a spreadsheet's serial numbers as dates. Other numbers stay as they are."""
    could_be_serial = values.between(15_000, 60_000).all()
    if form is None and could_be_serial:
        warnings.warn(
            f"The time stamps in the column {values.name!r} were kept as plain numbers. If they "
            f"are a spreadsheet's dates, add --date-format {SPREADSHEET} (date_format= in Python).",
            stacklevel=2,
        )
    if form == SPREADSHEET:
        if not values.between(61, 100_000).all():
            raise SpregError(
                f"The column {values.name!r} does not hold a spreadsheet's dates. {_FIX}"
            )
        return pd.to_datetime(values, unit="D", origin="1899-12-30").dt.round("s")
    codes, distinct = pd.factorize(values)
    return pd.Series(decode(xr.Variable("time", distinct.to_numpy()))[codes], values.index)


def from_parts(parts: dict[str, pd.Series]) -> pd.Series:
    """Join columns of the year, the month or day of the year, and any finer units."""
    days_on = parts.get("doy", 1) - 1
    whole = pd.DataFrame({"month": 1, "day": 1} | parts).drop(columns="doy", errors="ignore")
    dates = pd.to_datetime(whole, errors="coerce") + pd.to_timedelta(days_on, unit="D")
    if dates.hasnans:
        raise SpregError(
            f"The {', '.join(parts)} on {where(dates.isna().idxmax())} do not make a date. "
            "Mend them, or name one column of stamps with --time (time= in Python)."
        )
    return dates

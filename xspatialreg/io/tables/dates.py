"""Read a column of text as time stamps. Day and month are never guessed."""

import re
from typing import Any

import cftime
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xspatialreg.errors import SpregError, listing, warn
from xspatialreg.grid.time.date_parts import compose, from_digits
from xspatialreg.io.tables.dialect import where

SPREADSHEET = "excel"  # the date format of a spreadsheet's serial numbers

_DATE = re.compile(
    r"\d{1,4}[-/. ]+\w+[-/., ]+\d{2,4}\b.*|\d{4}-(W?\d\d|\d\d-\d\dT.*)|[a-z]{3,9}[- .]+\d.*\d\d",
    re.I,
)
# With their separators made spaces.
_DAYS = ["%Y %m %d", "%d %m %Y", "%m %d %Y", "%Y %m", "%m %Y"] + [
    form.replace("%b", month)
    for form in ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%b %Y")
    for month in ("%b", "%B")
]
_CLOCKS = ["", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p"]
_MOST_WRONG = 0.2
_FIX = "Give the format with --date-format (date_format= in Python), such as %d/%m/%Y or %m/%d/%y."


def is_text(cells: pd.Series) -> bool:
    """Tell a column of text from one of numbers or of dates."""
    return cells.dtype.kind in "OU" and isinstance(cells.iloc[0], str)


def are_digits(values: pd.Series, is_told: bool) -> bool:
    """Recognise dates such as 20240131. If the column's name says date, a few may be invalid."""
    distinct = values.dropna().unique()
    if distinct.size == 0 or (not is_told and (distinct.min() < 1e7 or (distinct % 1).any())):
        return False
    return bool(pd.isna(from_digits(distinct)).mean() <= _MOST_WRONG * is_told)


def looks_dated(cells: pd.Series) -> bool:
    """Tell whether a column that is not of numbers starts with dates."""
    if not is_text(cells):
        return cells.dtype.kind == "M" or isinstance(cells.iloc[0], cftime.datetime)
    first = list(_respelled(pd.Index([cell for cell in cells.iloc[:50] if cell], dtype=object))[0])
    return (
        bool(first)
        and all(_DATE.fullmatch(cell) for cell in first)
        and any(
            dates.notna().all()
            for dates in [_iso(pd.Index(first)), *_readings(pd.Index(first)).values()]
        )
    )


def starts_in_form(cells: pd.Series, form: str) -> bool:
    """Tell whether the first cell is a date in the given form."""
    return not _in_form(pd.Index(cells.iloc[:1]), form).hasnans


def from_text(cells: pd.Series, form: str | None) -> pd.Series:
    """Read dates in the given form, or in the only one that fits them all."""
    codes, written = pd.factorize(cells)
    distinct, day_ends = _respelled(written) if form is None else _without_hour_24(written, form)
    if form is not None:
        readings = {form: _in_form(distinct, form)}
    else:
        readings = {"ISO": _iso(distinct)}
        if readings["ISO"].hasnans:
            if (dates := _in_360_day_year(distinct)) is not None:
                return pd.Series(dates[codes], cells.index)
            readings |= _readings(distinct)

    def point_at(wrong: NDArray[Any]) -> str:
        cell = written[wrong][0]
        return f"{cell!r} in the column {cells.name!r} on {where((cells == cell).idxmax())}"

    best, *others = sorted(readings.values(), key=lambda dates: dates.isna().sum())
    if best.hasnans:
        raise SpregError(f"Cannot read {point_at(best.isna())} as a date. {_FIX}")
    for other in others:
        if not other.hasnans and (other != best).any():
            raise SpregError(
                f"The date {point_at(other != best)} could have the day or the month first. {_FIX}"
            )
    return pd.Series((best + day_ends.astype("m8[D]"))[codes], cells.index)


def _respelled(distinct: pd.Index) -> tuple[pd.Index, NDArray[np.bool_]]:
    """Respell 2024013113:00, and give 24:00 as 00:00 with a flag that the day is over."""
    text = distinct.str.replace(r"^(\d{4})(\d\d)(\d\d)[ T]?(\d\d:)", r"\1-\2-\3 \4", regex=True)
    return _without_hour_24(text, "")


def _without_hour_24(distinct: pd.Index, form: str) -> tuple[pd.Index, NDArray[np.bool_]]:
    pattern = r"(?<=[ T_])24(?=:00(:00(\.0+)?)?(?![:.\d]))"
    if ending := re.search(r"%H((%[MS])*)$", form):  # with no colon, as in %Y%m%d%H
        pattern = rf"24(?={'0' * len(ending[1])}$)"
    plain = pd.Index([re.sub(pattern, "00", stamp) for stamp in distinct], dtype=object)
    return plain, np.asarray(plain != distinct)


def _iso(distinct: pd.Index) -> pd.DatetimeIndex:
    if distinct.str.fullmatch(r"\d{4}-?W\d\d").all():
        return _in_form(distinct.str.replace("-", "") + "1", "%GW%V%u")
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
    readings = {}
    for form in _DAYS:
        if not (dotted and form == "%m %d %Y"):
            dates = _in_form(text, form)
            for clock in clocks[1:]:
                dates = dates.where(dates.notna(), _in_form(text, form + clock))
            readings[form] = dates.where(text.str.contains(r"\d{4}"))  # 24 is no year
    return readings


def _in_360_day_year(distinct: pd.Index) -> NDArray[Any] | None:
    """Read a climate model's dates, if 30 February is among them."""
    if not distinct.str.match(r"\d{4}-02-30").any():
        return None
    try:
        parts: list[Any] = [map(int, re.split(r"[-T :]", stamp)) for stamp in distinct]
        return np.array([cftime.Datetime360Day(*fields) for fields in parts])
    except (ValueError, TypeError):
        return None


def from_numbers(values: pd.Series, form: str | None) -> pd.Series:
    """Read 20240131 and a spreadsheet's serial numbers as dates. Other numbers stay as they are."""
    could_be_serial = values.between(15_000, 60_000).all()
    if form is None and could_be_serial:
        warn(
            f"The time stamps in the column {values.name!r} were kept as plain numbers. If they "
            f"are a spreadsheet's dates, add --date-format {SPREADSHEET} (date_format= in Python)."
        )
    if form == SPREADSHEET:
        if not values.between(61, 100_000).all():
            raise SpregError(
                f"The column {values.name!r} does not hold a spreadsheet's dates. {_FIX}"
            )
        return pd.to_datetime(values, unit="D", origin="1899-12-30").dt.round("s")
    codes, distinct = pd.factorize(values)
    dates = from_digits(distinct.to_numpy())
    wrong = pd.isna(dates)
    if wrong.mean() > _MOST_WRONG:
        year, week = divmod(values, 100)
        are_weeks = year.between(1800, 2200).all() and week.isin(range(1, 54)).all()
        return from_parts({"year": year, "week": week}) if are_weeks else values
    if wrong.any():
        raise SpregError(
            f"The column {values.name!r} holds dates in digits, but {distinct[wrong][0]:.0f} on "
            f"{where((values == distinct[wrong][0]).idxmax())} is no date. Correct or remove that "
            "row."
        )
    return pd.Series(dates[codes], values.index)


def _week_starts(year: pd.Series, week: pd.Series) -> NDArray[Any]:
    """Date weeks by ISO 8601, or by the Sunday before, if that leaves the years their lengths.

    Otherwise they count from each 1 January, as in products that always have 52.
    """
    weeks = (7 * (week.where(week.between(1, 53)).to_numpy() - 1)).astype("m8[D]")
    is_long = (week.groupby(year.to_numpy()).transform("max") == 53).to_numpy()
    is_over = (year < year.max()).to_numpy()
    for weekday in ("Mon", "Sun"):  # week 1 is the one with 4 January
        fourths = [compose({"year": year + k, "day": 4}).astype("M8[D]") for k in (0, 1)]
        first, following = (np.busday_offset(day, 0, "backward", weekday) for day in fourths)
        has_53 = following - first > np.timedelta64(364, "D")
        if (has_53 == is_long)[is_over | is_long].all():
            return (first + weeks).astype("M8[us]")
    return compose({"year": year}) + weeks


def from_parts(parts: dict[str, pd.Series]) -> pd.Series:
    """Join columns of the year, and of the month and day, the day of the year or the week."""
    composed = _week_starts(parts["year"], parts["week"]) if "week" in parts else compose(parts)
    dates = pd.Series(composed, parts["year"].index)
    if dates.hasnans:
        row = int(dates.isna().argmax())
        shown = ", ".join(f"{part.iloc[row]:g}" for part in parts.values())
        raise SpregError(
            f"{shown} in {listing(part.name for part in parts.values())} on "
            f"{where(dates.index[row])} do not make a date. Correct them, with the year in full, "
            "or name one column of stamps with --time (time= in Python)."
        )
    return dates

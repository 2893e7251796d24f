"""Read time stamps in whatever form a file has them."""

import re
import warnings
from typing import Any, NamedTuple

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.errors import SpregError
from xspatialreg.grid.cf_roles import is_dated, is_named, values_of, zone_of
from xspatialreg.grid.time.date_parts import from_digits
from xspatialreg.numerics.compiled import Floats

COUNT = "spreg_count"  # in the encoding of stamps that may be too few to show what they count

_PER_SECOND = {"ms": 10**3, "us": 10**6, "ns": 10**9}
_MONTHS_SINCE = re.compile(r"\s*(month|year)s? since\s+(\d+)-(\d+)", re.IGNORECASE)
_YEARS = re.compile(r"|a|yr|((decimal|fractional)[_ ])?years?( ?(A\.?D|C\.?E)\.?)?", re.IGNORECASE)
_MOST_WRONG = 0.2  # of numbers that are still taken for dates in digits, some of them mistyped


def stamp_variable(data: xr.Dataset, dim: str) -> str | None:
    """Name the variable that holds the stamps of `dim`, if any does."""
    along = {
        str(name): variable
        for name, variable in data.variables.items()
        if variable.dims == (dim,) or (_is_spelled(variable) and variable.dims[0] == dim)
    }
    if dim in along and is_dated(along[dim]):
        return dim
    stamped = [
        name
        for name, variable in along.items()
        if (is_dated(variable) and (name in data.coords or is_named(name, "T")))
        or (is_named(name, "T") and variable.dtype.kind in "SUO")
    ]
    sure = [n for n in stamped if is_named(n, "T") or along[n].attrs.get("standard_name") == "time"]
    return min(sure or ([dim] if dim in along else stamped), default=None)


def _is_spelled(variable: xr.Variable) -> bool:
    """Tell text that is stored letter by letter, as in WRF output that was not decoded."""
    return variable.ndim == 2 and variable.dtype == "S1"


def decode(variable: xr.Variable) -> NDArray[Any]:
    """Turn stamps into dates where they are dates; numbers and durations stay as they are."""
    values = values_of(variable)
    if _is_spelled(variable):
        values = np.array([b"".join(row) for row in values])
    if values.dtype.kind in "iuf":
        return _from_numbers(values, variable)
    if values.dtype.kind in "Mm" or isinstance(values[0], cftime.datetime):
        return values
    text = [value.decode() if isinstance(value, bytes) else str(value) for value in values]
    try:
        dates = pd.to_datetime(
            [stamp.replace("_", " ") for stamp in text], format="ISO8601", utc=True
        )
    except ValueError:
        raise SpregError(
            f"Cannot read {text[0]!r} and the stamps after it as dates. "
            "Write them year first, or convert them with pandas.to_datetime."
        ) from None
    return dates.tz_localize(None).to_numpy()


def _from_numbers(values: NDArray[Any], stored: xr.Variable) -> NDArray[Any]:
    attrs, units = stored.attrs, str(stored.attrs.get("units", ""))
    if not np.isfinite(values).all():
        return values
    if " since " in units:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return np.asarray(cftime.num2date(values, units, attrs.get("calendar", "standard")))
        except (ValueError, OverflowError):  # such as months since a date
            return _counted_dates(values, count_of(stored))
    dates = from_digits(values, str(attrs.get("calendar", "standard")))
    wrong = pd.isna(dates)
    if not wrong.any():
        return dates
    if values[0] >= 1e7 and wrong.mean() < _MOST_WRONG:
        raise SpregError(
            f"The time stamps are dates in digits, such as {values[~wrong][0]:.0f}, but there is "
            f"no date {values[wrong][0]:.0f}. Correct or drop that step, or set the 'calendar' "
            "attribute."
        )
    return _counted_dates(values, count_of(stored))


class Count(NamedTuple):
    """Numbers that count time steadily: each is `scale` times as many of `units`."""

    scale: float
    units: str
    calendar: str


def count_of(stored: xr.Variable) -> Count | None:
    """Recognise decimal years, months since a date and Unix time.

    In the first two all years are equally long, and all months, as in the 360-day calendar.
    """
    if stored.dtype.kind not in "iuf" or COUNT in stored.encoding:
        return stored.encoding.get(COUNT)
    values, units = values_of(stored), str(stored.attrs.get("units", ""))
    if not values.size or not np.isfinite(values).all():
        return None
    if since := _MONTHS_SINCE.match(units):
        origin = f"{int(since[2]):04}-{int(since[3]):02}-01"
        return Count(360 if since[1].lower() == "year" else 30, f"days since {origin}", "360_day")
    least, most = values.min(), values.max()
    if _YEARS.fullmatch(units) and least >= 1500 and most < 2500:
        is_within_years = values.size > 1 and np.median(np.diff(np.sort(values))) < 0.6
        return Count(360, "days since 0000-01-01", "360_day") if is_within_years else None
    for scale, spellings in ((1, "|s|sec(ond)?s?"), (1e-3, "|ms|millisec(ond)?s?")):
        if re.fullmatch(spellings, units) and least * scale > 3e8 and most * scale < 4.2e9:
            return Count(scale, "seconds since 1970-01-01", "standard")
    return None


def _counted_dates(values: NDArray[Any], count: Count | None) -> NDArray[Any]:
    if count is None:
        return values
    amounts = count.scale * values.astype(np.float64)
    if count.calendar == "360_day" and values.size > 1:
        halves = 15 * np.round(amounts / 15)
        if np.abs(amounts - halves).max() < 2 and np.diff(np.sort(halves)).min() > 0:
            amounts = halves  # 1990.08 stands for February, and not for the end of January
    try:
        return np.asarray(cftime.num2date(amounts, count.units, count.calendar))
    except (ValueError, OverflowError):  # such as millions of years
        return values


def elapsed(stamps: NDArray[Any]) -> Floats:
    """Measure stamps from the first one: in seconds, unless they are plain numbers."""
    if stamps.dtype.kind in "Mm":
        # Nanoseconds overflow when they span 292 years, so whole seconds are counted apart.
        if np.datetime_data(stamps.dtype)[0] not in _PER_SECOND:
            stamps = stamps.astype(f"{stamps.dtype.kind}8[ms]")
        per_second = _PER_SECOND[np.datetime_data(stamps.dtype)[0]]
        seconds, ticks = np.divmod(stamps.astype(np.int64), per_second)
        since_first = (seconds - seconds[0]) + (ticks - ticks[0]) / per_second
        return np.where(np.isnat(stamps) | np.isnat(stamps[0]), np.nan, since_first)
    if stamps.dtype == object:
        days = np.array([stamp.toordinal() for stamp in stamps], dtype=np.float64)
        clock = np.array(
            [3600 * t.hour + 60 * t.minute + t.second + t.microsecond / 1e6 for t in stamps]
        )
        return 86400 * (days - days[0]) + (clock - clock[0])
    return stamps.astype(np.float64) - float(stamps[0])


def encode_like(stamps: NDArray[Any], stored: xr.Variable) -> Any:
    """Write stamps in the units of an undecoded coordinate, or in the zone of a decoded one."""
    if zone := zone_of(stored):
        return pd.DatetimeIndex(stamps, tz="UTC").tz_convert(zone)
    if stamps.dtype == object and stored.dtype.kind in "iuf":
        units, calendar = str(stored.attrs.get("units", "")), stamps[0].calendar
        count = count_of(stored) or Count(1, units, calendar)
        if " since " in count.units:
            numbers = np.asarray(cftime.date2num(list(stamps), count.units, calendar))
            return numbers if count.scale == 1 else numbers / count.scale
    return stamps

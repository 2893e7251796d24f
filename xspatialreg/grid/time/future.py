"""Continue a time axis in its own calendar."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

import cftime
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xspatialreg.errors import SpregError
from xspatialreg.grid.time.stamps import elapsed
from xspatialreg.grid.time.timeline import Timeline, on_local_clock

_DAY = 86400
_MONTH = 30.44 * _DAY
_LAST_MICROSECOND = np.iinfo(np.int64).max // 1000  # that nanoseconds can hold
_HISTORY = 72  # stamps on which the rules are tried

Rule = Callable[[Any], Any]


def future_stamps(timeline: Timeline, count: int) -> NDArray[Any]:
    """Give the `count` stamps after the last one."""
    stamps = timeline.stamps
    if timeline.step is None:
        raise SpregError("One time stamp does not show the time step. Pass at least two.")
    roomy = replace(timeline, stamps=_without_overflow(stamps))
    future = _on_local_clock(roomy, count) if _keeps_local_time(roomy) else _continued(roomy, count)
    if stamps.dtype.kind not in "Mm":
        return future
    is_beyond = stamps.dtype != future.dtype and future[-1].astype(np.int64) > _LAST_MICROSECOND
    return future if is_beyond else future.astype(stamps.dtype)


def _without_overflow(stamps: NDArray[Any]) -> NDArray[Any]:
    """Use a type that cannot overflow: nanoseconds end in 2262, and span only 292 years."""
    if stamps.dtype.kind in "Mm":
        is_at_risk = np.datetime_data(stamps.dtype)[0] == "ns" and elapsed(stamps)[-1] >= _DAY
        return stamps.astype(f"{stamps.dtype.kind}8[us]") if is_at_risk else stamps
    return stamps.astype(np.int64) if stamps.dtype.kind in "iu" else stamps


def _keeps_local_time(timeline: Timeline) -> bool:
    """Tell stamps that follow summer time, such as local midnights, from those steady in UTC."""
    if not timeline.zone or timeline.step is None:
        return False
    if timeline.slots:
        return True
    clocks = on_local_clock(timeline.stamps, timeline.zone), timeline.stamps
    local, utc = (np.unique(clock - clock.astype("M8[D]")) for clock in clocks)
    if local.size != utc.size:
        return bool(local.size < utc.size)
    # The clocks have not changed within the record: days are local, unless they start in UTC.
    is_zero = [not times[0] for times in (local, utc)]
    return timeline.step > _DAY / 1.5 and (is_zero[0] or not is_zero[1])


def _on_local_clock(timeline: Timeline, count: int) -> NDArray[Any]:
    local = replace(timeline, stamps=on_local_clock(timeline.stamps, timeline.zone))
    future = pd.DatetimeIndex(_continued(local, count))
    first = np.ones(count, dtype=bool)  # of an hour that comes twice
    zoned = future.tz_localize(timeline.zone, ambiguous=first, nonexistent="shift_forward")
    return zoned.tz_convert(None).to_numpy()


def _continued(timeline: Timeline, count: int) -> NDArray[Any]:
    stamps, step = timeline.stamps, timeline.step or 0
    if timeline.slots:
        return timeline.slots.following(stamps, count)
    steady = stamps[-1] + np.arange(1, count + 1) * _interval(timeline)
    if stamps.dtype.kind not in "MO" or step < _MONTH / 3.5:
        return steady
    future = _by_best_rule(timeline, count)
    if stamps.dtype == object:
        return np.array(future)
    return np.array([stamp.isoformat() for stamp in future], dtype=steady.dtype)


def _interval(timeline: Timeline) -> Any:
    """Find the median interval between adjacent stamps, in the stamps' own type."""
    intervals = np.sort(np.diff(timeline.stamps)[np.diff(timeline.axis.steps) == 1])
    return intervals[intervals.size // 2]


def _as_cftime(stamp: Any) -> Any:
    if isinstance(stamp, cftime.datetime):
        return stamp
    fields = re.findall(r"^-?\d+|\d+", np.datetime_as_string(stamp, unit="s"))
    parts: list[Any] = [int(field) for field in fields]
    return cftime.DatetimeProlepticGregorian(*parts)


def _by_best_rule(timeline: Timeline, count: int) -> list[Any]:
    dates = [_as_cftime(stamp) for stamp in timeline.stamps[-_HISTORY:]]
    known = dict(zip(timeline.axis.steps[-_HISTORY:].tolist(), dates, strict=True))
    step, last = timeline.step or 0, max(known)
    clocks = {(date.hour, date.minute, date.second) for date in dates}
    for number in range(last + 1, last + count + 1):
        known[number] = _next_date(known, number, step, whole_days=len(clocks) == 1)
    return [known[number] for number in range(last + 1, last + count + 1)]


def _next_date(known: dict[int, Any], number: int, step: float, whole_days: bool) -> Any:
    """Apply the rule that best reproduces earlier stamps at the same place in their month."""
    per_month = max(round(_MONTH / step), 1)
    months = max(round(step / _MONTH), 1)
    interval = timedelta(seconds=round(step))
    # Start from the latest month that has this stamp: the last one may have a gap just there.
    cycles = next((k for k in range(1, _HISTORY) if number - k * per_month in known), 1)
    rules: list[tuple[int, Rule]] = [
        (cycles * per_month, partial(_months_later, months=cycles * months, anchor=anchor))
        for anchor in ("start", "end", "fraction")
    ]
    rules.append((1, lambda date: date + interval))
    if 12 % months == 0:
        rules.append((12 // months * per_month, partial(_months_later, months=12, anchor="start")))
    if whole_days:
        rules = [(back, partial(_by_whole_days, rule)) for back, rule in rules]
    recent = list(known)[-2 * _HISTORY :]

    def error(entry: tuple[int, Rule]) -> float:
        back, rule = entry
        misses = [
            abs((rule(known[past - back]) - known[past]).total_seconds())
            for past in recent
            if (number - past) % per_month == 0 and past - back in known
        ]
        return float(np.mean(misses)) if misses else np.inf

    back, rule = min((rule for rule in rules if number - rule[0] in known), key=error)
    return rule(known[number - back])


def _by_whole_days(rule: Rule, date: Any) -> Any:
    return date + timedelta(days=round((rule(date) - date).total_seconds() / _DAY))


def _months_later(date: Any, months: int, anchor: str) -> Any:
    """Move on by whole months, keeping the distance from the month's start, end or middle."""
    start, end, new_start, new_end = (_month_start(date, k) for k in (0, 1, months, months + 1))
    if anchor == "start":
        return new_start + (date - start)
    if anchor == "end":
        return new_end - (end - date)
    seconds = (date - start) / (end - start) * (new_end - new_start).total_seconds()
    return new_start + timedelta(seconds=round(seconds))


def _month_start(date: Any, months_on: int) -> Any:
    year, month = divmod(date.year * 12 + date.month - 1 + months_on, 12)
    return date.replace(year=year, month=month + 1, day=1, hour=0, minute=0, second=0)

"""Continue a time axis in its own calendar."""

from collections.abc import Callable
from datetime import timedelta
from functools import partial
from typing import Any

import cftime
import numpy as np
from numpy.typing import NDArray

from xspatialreg.errors import SpregError
from xspatialreg.grid.timeline import Timeline

_MONTH = 30.44 * 86400
_HISTORY = 72  # stamps on which the rules are tried

Rule = Callable[[Any], Any]


def future_stamps(timeline: Timeline, count: int) -> NDArray[Any]:
    """Give the `count` stamps after the last one."""
    stamps, step = timeline.stamps, timeline.step
    if step is None:
        raise SpregError("One time stamp does not show the time step. Pass at least two.")
    if stamps.dtype.kind not in "MO" or step < _MONTH / 3.5:
        return stamps[-1] + np.arange(1, count + 1) * _interval(timeline)
    dates = [_as_cftime(each) for each in stamps[-_HISTORY:]]
    known = dict(zip(timeline.axis.steps[-_HISTORY:].tolist(), dates, strict=True))
    last = max(known)
    for number in range(last + 1, last + count + 1):
        known[number] = _next_date(known, number, step)
    future = [known[number] for number in range(last + 1, last + count + 1)]
    if stamps.dtype == object:
        return np.array(future)
    return np.array([each.isoformat() for each in future], dtype=stamps.dtype)


def _interval(timeline: Timeline) -> Any:
    """Find the middle interval between adjacent stamps, in the stamps' own type."""
    intervals = np.sort(np.diff(timeline.stamps)[np.diff(timeline.axis.steps) == 1])
    return intervals[intervals.size // 2]


def _as_cftime(stamp: Any) -> Any:
    if isinstance(stamp, cftime.datetime):
        return stamp
    return cftime.DatetimeProlepticGregorian(*stamp.astype("M8[s]").item().timetuple()[:6])


def _next_date(known: dict[int, Any], number: int, step: float) -> Any:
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

    def error(entry: tuple[int, Rule]) -> float:
        back, rule = entry
        misses = [
            abs((rule(known[past - back]) - known[past]).total_seconds())
            for past in known
            if (number - past) % per_month == 0 and past - back in known
        ]
        return float(np.mean(misses)) if misses else np.inf

    back, rule = min((each for each in rules if number - each[0] in known), key=error)
    return rule(known[number - back])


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

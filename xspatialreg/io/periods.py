"""Read a period, as it is typed, in the terms of a file's own time stamps."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from xspatialreg.errors import SpregError
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.time.timeline import Timeline
from xspatialreg.numerics.compiled import Bools

Period = str | slice | tuple[Any, Any] | None

_NO_YEAR = r"\d+\.\d+|\d{9,}"  # but a decimal year, or Unix time
_EXAMPLE = "as in 2001-12/2002-03-10"


def steps_in(period: Period, layout: Layout) -> np.ndarray:
    """Find the stored positions of the stamps in `period`."""
    timeline = _timeline(layout)
    return np.sort(timeline.axis.order[_within(period, layout)])


def as_slice(period: Period, layout: Layout) -> slice:
    """Give the first and the last stamp in `period`."""
    stamps = _timeline(layout).stamps[_within(period, layout)]
    return slice(stamps[0], stamps[-1])


def _timeline(layout: Layout) -> Timeline:
    if layout.timeline is None:
        raise SpregError(
            "A period needs a time axis, and none was found. Name it with --time (time= in Python)."
        )
    return layout.timeline


def _within(period: Period, layout: Layout) -> Bools:
    timeline, ends = _timeline(layout), _ends(period)
    first, last = timeline.stamps[[0, -1]]
    if timeline.stamps.dtype.kind in "iuf":
        try:
            low, high = (None if end is None else float(end) for end in ends)
        except (TypeError, ValueError):
            raise SpregError(
                f"Cannot select the period {period!r}: the time stamps are numbers, not dates. "
                f"Give numbers, as in {first:g}/{last:g}."
            ) from None
        return replace(timeline, stamps=timeline.stamps.astype(float)).within(slice(low, high))
    if timeline.numbers is not None and any(re.fullmatch(_NO_YEAR, str(end)) for end in ends):
        with suppress(ValueError):
            return timeline.within(slice(*(end and float(end) for end in ends)))
    ends = [f"{end:04d}" if isinstance(end, int) else end for end in ends]
    is_dated = timeline.stamps.dtype.kind != "m"
    if is_dated and any(isinstance(end, str) and not re.match(r"\d{4}", end) for end in ends):
        raise SpregError(f"Cannot read the period {period!r}. Write dates year first, {_EXAMPLE}.")
    return timeline.within(slice(*ends))


def _ends(period: Any) -> list[Any]:
    if isinstance(period, slice):
        ends = [period.start, period.stop]
    elif isinstance(period, str):
        # A colon parts the ends too, unless it is within a time of day.
        marks = r"\.\.|[/,]" if re.search(r"\.\.|[/,]|\d[T ]\d", period) else ":"
        ends = [end.strip() or None for end in re.split(marks, period)]
    else:
        ends = list(period) if isinstance(period, tuple | list) else [period]
    if len(ends) not in (1, 2):
        raise SpregError(f"Cannot read the period {period!r}. Write START/END, {_EXAMPLE}.")
    return [ends[0], ends[-1]]

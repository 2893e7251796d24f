"""The time axis: its order, its step and its gaps."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.errors import MAX_OFFSET, SpregError, warn
from xspatialreg.grid.axis import Axis
from xspatialreg.grid.cf_roles import values_of, zone_of
from xspatialreg.grid.time.slots import Slots, find_slots
from xspatialreg.grid.time.stamps import decode, elapsed, stamp_variable
from xspatialreg.numerics.compiled import Bools, Floats

JITTER = 0.3  # of a step: half-months run from 13 to 17 days
_UNREACHABLE = 2 * MAX_OFFSET
_ENOUGH_TO_JUDGE = 20  # intervals


@dataclass(frozen=True)
class Timeline:
    """The stamps of the time dimension, in increasing order."""

    axis: Axis
    stamps: NDArray[Any]  # dates, durations or numbers
    source: str | None  # the variable they were read from
    step: float | None  # the usual interval, in seconds unless the stamps are numbers
    zone: Any = None  # in which the user reads the stamps; they are held in UTC
    slots: Slots | None = None  # of stamps that repeat unevenly, on the clock of `zone`
    numbers: NDArray[Any] | None = None  # as stored, if dates were read from numbers

    @property
    def in_seconds(self) -> bool:
        """Whether the step is in seconds."""
        return self.stamps.dtype.kind in "MmO"

    def within(self, period: Any) -> Bools:
        """Mark the stamps that ``sel`` would pick for `period`."""
        labels: Any = self.stamps
        ends = [period.start, period.stop] if isinstance(period, slice) else np.ravel(period)
        if self.numbers is not None and any(isinstance(end, Real) for end in ends):
            labels = self.numbers.astype(np.float64)
        elif self.zone:
            labels = pd.DatetimeIndex(labels, tz="UTC").tz_convert(self.zone)
        positions = xr.DataArray(np.arange(self.stamps.size), coords={"time": labels})
        chosen = np.zeros(self.stamps.size, dtype=bool)
        span = f"The data runs from {self.stamps[0]} to {self.stamps[-1]}."
        try:
            chosen[positions.sel(time=period).values] = True
        except (KeyError, TypeError, ValueError, pd.errors.InvalidIndexError):
            raise SpregError(
                f"Cannot select the period {period!r}. {span} Give a stamp, or slice(first, last)."
            ) from None
        if not chosen.any():
            raise SpregError(f"No time stamp lies in the period {period!r}. {span}")
        return chosen


def read_timeline(data: xr.Dataset, dim: str, steady: bool = False) -> Timeline:
    """Sort the stamps of `dim` and number them, so that no lag reaches across a gap.

    If `steady`, readings at 06, 12 and 18 hours are not three slots a day, but 6 hours and a gap.
    """
    source = stamp_variable(data, dim)
    stamps = np.arange(data.sizes[dim]) if source is None else decode(data.variables[source])
    times = elapsed(stamps)
    if np.isnan(times).any():
        raise SpregError(f"{source!r} has missing time stamps. Drop those steps first.")
    order = np.argsort(times, kind="stable")
    gaps = np.diff(times[order])
    if (repeated := stamps[order][1:][gaps == 0]).size:
        fix = f"Remove the repeats, for example with drop_duplicates({dim!r})."
        raise SpregError(
            f"Duplicate time stamps: {repeated[0]} appears more than once in {source!r}. "
            + (summer_time_advice(repeated) or fix)
        )
    zone = None if source is None else zone_of(data.variables[source])
    stamps, numbers = stamps[order], None
    if source and stamps.dtype.kind in "MO" and data.variables[source].dtype.kind in "iuf":
        numbers = values_of(data.variables[source])[order]
    if gaps.size == 0:
        return Timeline(Axis.of(order), stamps, source, None, zone, None, numbers)
    step = _usual_step(gaps)
    count = np.round(gaps / step)
    on_step = (np.abs(gaps / step - count) <= JITTER) & (count > 0)
    count = np.where(on_step, count, _UNREACHABLE)
    is_uneven = stamps.dtype.kind in "MO" and np.ptp(gaps) > 0 and not steady
    if slots := find_slots(on_local_clock(stamps, zone)) if is_uneven else None:
        between = np.diff(slots.numbers(on_local_clock(stamps, zone)))
        count, step = np.where(between > 0, between, count), slots.step
    steps = np.concatenate([[0], np.cumsum(count)]).astype(np.int64)
    return Timeline(Axis.of(order, steps), stamps, source, step, zone, slots, numbers)


def on_local_clock(stamps: NDArray[Any], zone: Any) -> NDArray[Any]:
    """Give stamps that are held in UTC as the clocks of `zone` show them."""
    if not zone:
        return stamps
    return pd.DatetimeIndex(stamps, tz="UTC").tz_convert(zone).tz_localize(None).to_numpy()


def summer_time_advice(repeated: NDArray[Any]) -> str | None:
    """Explain repeated stamps that all fall in a night when clocks are put back."""
    if repeated.dtype.kind != "M":
        return None
    dates = pd.DatetimeIndex(repeated)
    is_sunday_night = (dates.day_of_week == 6) & (dates.hour >= 1) & (dates.hour <= 3)
    if not (is_sunday_night & dates.month.isin([3, 4, 9, 10, 11])).all():
        return None
    return (
        "That hour comes twice in local time as summer time ends. Give the stamps their zone, "
        "for each site in the order of recording, as with pandas: "
        "stamps.dt.tz_localize('Europe/Berlin', ambiguous='infer')."
    )


def warn_if_irregular(timeline: Timeline) -> None:
    """Point out stamps of which few have one before them, since few will then have lags."""
    follows = np.diff(timeline.axis.steps) == 1
    if follows.size >= _ENOUGH_TO_JUDGE and follows.mean() < 0.5:
        warn(
            f"The stamps in {timeline.source!r} are irregular: only {follows.mean():.0%} come one "
            "step after the stamp before, and no lag reaches across the other intervals. "
            "Drop the stray stamps, or resample to a steady step."
        )


def _usual_step(gaps: Floats) -> float:
    """Average the shortest interval that is common: longer ones are gaps, rare ones are strays."""
    gaps = np.sort(gaps)
    ends = np.searchsorted(gaps, 1.45 * gaps, side="right")
    sizes = ends - np.arange(gaps.size)
    first = int(np.argmax(sizes >= min(0.2 * gaps.size, sizes.max())))
    return float(gaps[first : ends[first]].mean())

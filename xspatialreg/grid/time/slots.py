"""Find stamps that are unevenly spaced, but keep the same places in each day, week, month or year.

Readings at 07:00, 14:00 and 21:00 are such stamps, as are pentads and satellite composites.
"""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.grid.time.stamps import elapsed
from xspatialreg.numerics.compiled import Floats, Ints

_DAY = 86_400
# Each way to repeat: its length in days, and how often each slot must be seen on average.
_CYCLES = {
    "day": (1, 3),
    "week": (7, 3),
    "day of month": (30.4, 2),
    "day of month, or its end": (30.4, 2),
    "day of year": (365, 1.1),
    "date": (366, 1.1),
}
_MONTH_STARTS = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_MOST_STRAYS = 0.01
_FEW_READINGS = 4  # in a day. More, at a steady step, are a daytime series with a gap each night.
_MOST_DAYS_OF_MONTH = 9  # in stamps that keep to their months: 5, 10, ... 25, and 28 to 31


@dataclass(frozen=True)
class Slots:
    """The places that stamps take in a cycle."""

    cycle: str
    places: Ints  # seconds from the start of the cycle, increasing

    @property
    def step(self) -> float:
        """The mean interval, in seconds."""
        return _CYCLES[self.cycle][0] * _DAY / self.places.size

    @property
    def spacing(self) -> Floats:
        """The seconds from each slot to the next."""
        return np.diff(self.places, append=self.places[0] + self.step * self.places.size)

    def numbers(self, stamps: NDArray[Any]) -> Floats:
        """Count the slots up to each stamp. A stamp that is in none gets NaN."""
        cycles, places = _locate(stamps, self.cycle)
        slot = np.searchsorted(self.places, places).clip(max=self.places.size - 1)
        return np.where(self.places[slot] == places, cycles * self.places.size + slot, np.nan)

    def following(self, stamps: NDArray[Any], count: int) -> NDArray[Any]:
        """Give the `count` slots after the last of `stamps`, in which these were found."""
        days = np.arange((count + 2) * self.spacing.max() // _DAY + 2)
        times = (_DAY * days[:, None] + np.unique(self.places % _DAY)).ravel()
        times -= _locate(stamps[-1:], "day")[1]
        ahead = times[times > 0].astype("m8[s]")
        later = stamps[-1] + (ahead.astype(timedelta) if stamps.dtype == object else ahead)
        numbers = self.numbers(np.concatenate([stamps[:1], later]))[1:]  # weeks start at the first
        return later[~np.isnan(numbers)][:count]


def find_slots(stamps: NDArray[Any]) -> Slots | None:
    """Find the shortest cycle in which sorted dates repeat, unless a steady step describes them."""
    gaps = np.diff(elapsed(stamps))
    usual = np.median(gaps)
    if gaps.min() < 1 or not 3600 < usual < 45 * _DAY:
        return None
    for cycle, (days, repeats) in _CYCLES.items():
        if days > 1 and not (gaps % gaps.min()).any():
            return None
        if days >= 365 and np.unique(_calendar(stamps).day).size <= _MOST_DAYS_OF_MONTH:
            return None
        places, counts = np.unique(_locate(stamps, cycle)[1], return_counts=True)
        slots = Slots(cycle, places[counts >= counts.max() / 4])
        if 1 < slots.places.size <= stamps.size / repeats and _describes(slots, stamps):
            return slots
    return None


def _describes(slots: Slots, stamps: NDArray[Any]) -> bool:
    """Tell whether the stamps fill the slots, and the slots go all round the cycle unevenly."""
    numbers = slots.numbers(stamps)
    strays = np.isnan(numbers)
    if strays.mean() > _MOST_STRAYS or np.mean(np.diff(numbers) == 1) <= 0.5:
        return False
    gaps, spacing = np.diff(elapsed(stamps[~strays])), slots.spacing
    if slots.cycle == "day" and slots.places.size <= _FEW_READINGS:
        return bool(np.ptp(spacing) and spacing.min() >= 7200)
    shares = spacing / np.median(spacing)
    return bool((gaps % gaps.min()).any() and shares.min() > 0.25 and shares.max() <= 1.5)


def _calendar(stamps: NDArray[Any]) -> Any:
    return xr.Variable("time", stamps).to_index()


def _locate(stamps: NDArray[Any], cycle: str) -> tuple[Ints, Ints]:
    """Give the number of each stamp's cycle, and its place there in seconds."""
    dates = _calendar(stamps)

    def part(name: str) -> Ints:
        return np.asarray(getattr(dates, name), dtype=np.int64)

    clock = 3600 * part("hour") + 60 * part("minute") + part("second")
    if cycle in ("day", "week"):
        days = np.round((elapsed(stamps) + clock[0] - clock) / _DAY).astype(np.int64)
        number, day = np.divmod(days, int(_CYCLES[cycle][0]))
    elif cycle == "day of year":
        number, day = (
            part("year"),
            part("day_of_year" if hasattr(dates, "day_of_year") else "dayofyear"),
        )
    elif cycle == "date":
        number, day = part("year"), _MONTH_STARTS[part("month") - 1] + part("day")
    else:
        number, day = 12 * part("year") + part("month"), part("day")
        if cycle.endswith("end"):
            day = np.where(day == part("days_in_month"), 31, day)
    return number, _DAY * day + clock

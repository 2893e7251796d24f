"""Choose the record of a predictor that stands for each step, at each lead.

A slot is a lead. From an archive, slot h at a step holds the latest run that had started h steps
before it. Guidance along valid time has one slot.
"""

from typing import NamedTuple

import numpy as np

from xspatialreg.errors import SpregError
from xspatialreg.fits.training import plain_stamp, stamp_text
from xspatialreg.forecasting.calendar import Calendar, positions_of
from xspatialreg.forecasting.guidance.reading import Predictor, Stamps
from xspatialreg.grid.time.phases import DAY
from xspatialreg.grid.time.stamps import elapsed
from xspatialreg.numerics.compiled import Floats, Ints

SPARE_SLOTS = 3  # older runs that can stand in for a missing one

_SAME_STEP = 0.12


class EndsEarly(SpregError):
    """Guidance that stops short of a time to be forecast."""


class Timing(NamedTuple):
    """A predictor's records and the calendar's steps, on one scale."""

    argument: str
    calendar: Calendar
    starts: Floats | None  # of each record, in seconds
    valid: Floats  # of each record: the year, month, day or instant that it stands for
    seconds: Floats  # of each step
    periods: Floats  # of each step
    last_stamp: str

    @classmethod
    def of(cls, predictor: Predictor, calendar: Calendar) -> "Timing":
        """Read the times, and refuse another time step."""
        (starts, valid), step = predictor.times, calendar.cycles.step or 1.0
        dated = {stamps.dtype.kind in "MO" for stamps in (valid, calendar.stamps)}
        if len(dated) > 1:
            raise SpregError(
                f"Only one of the data and {predictor.argument} has dates along time. Give both a "
                "time coordinate of dates."
            )
        parts = _comparable([calendar.stamps, valid, *([] if starts is None else [starts])])
        seconds = [_seconds(part, parts[0][:1]) for part in parts]
        periods = [_periods(parts[k], seconds[k], step) for k in (0, 1)]
        _check_step(predictor.argument, seconds[1], seconds[2:], step, dated.pop())
        last = stamp_text(plain_stamp(valid[np.nanargmax(seconds[1])]))
        runs = None if starts is None else seconds[2]
        return cls(predictor.argument, calendar, runs, periods[1], seconds[0], periods[0], last)

    @property
    def interval(self) -> float | None:
        """The longest regular wait between two runs."""
        if self.starts is None:
            return None
        gaps = np.diff(np.unique(self.starts[np.isfinite(self.starts)]))
        step = self.calendar.cycles.step or 1.0
        return float(gaps[gaps < 1.5 * np.median(gaps)].max()) if gaps.size else step

    def picks(self, steps: int, last_origin: int, interval: float | None = None) -> Ints:
        """Give the ``(slot, step)`` records, or -1. Runs after `last_origin` are not used."""
        if self.starts is None:
            return _find(self.periods, self.valid)[None]
        runs, run_of = np.unique(np.nan_to_num(self.starts, nan=np.inf), return_inverse=True)
        periods, period_of = np.unique(np.r_[self.periods, self.valid], return_inverse=True)
        slots, numbers = np.arange(steps + SPARE_SLOTS + 1)[:, None], self.calendar.numbers
        at = positions_of(numbers - slots, numbers)
        estimated = self.seconds - slots * (self.calendar.cycles.step or 1.0)
        origins = np.where(at >= 0, self.seconds[at], estimated)
        latest = np.searchsorted(runs, origins, "right") - 1
        is_due = origins - runs[latest] < (interval or self.interval or 0)
        wanted = latest * periods.size + period_of[: numbers.size]
        picks = _find(wanted, run_of * periods.size + period_of[numbers.size :])
        return np.where((latest >= 0) & is_due & (numbers - slots <= last_origin), picks, -1)

    def check_reaches(self, targets: Ints, picks: Ints, leads: Ints) -> None:
        """Refuse guidance that stops short of the ``(lead, row)`` steps to be forecast."""
        steps = positions_of(targets, self.calendar.numbers)
        is_short = np.nanmax(self.valid) < self.periods[steps.max()]
        if self.starts is not None:
            # A run may be missing, and then an older one need not reach as far.
            latest = picks[leads[0], steps[0, -1]]
            is_short = np.nanmax(self.valid) < self.periods[steps[0].max()]
            if latest >= 0:
                reach = np.nanmax(self.valid[self.starts == self.starts[latest]])
                is_short |= reach < self.periods[steps.max()]
        if is_short:
            needed = stamp_text(plain_stamp(self.calendar.stamps[steps.max()]))
            has_later = np.nanmax(self.valid) >= self.periods[steps.max()]
            end = "the run at the origin is short" if has_later else f"at {self.last_stamp}"
            raise EndsEarly(
                f"{self.argument} ends too early: {end}, but it is needed up to "
                f"{needed}. Give guidance that runs further, or ask for fewer steps or less time."
            )
        if (picks[:, steps] < 0).all():
            raise SpregError(
                f"{self.argument} has no value for any time to be forecast"
                + ", from a run that had started by the origin" * (self.starts is not None)
                + ". Check that its stamps are those of the data."
            )


def _find(wanted: Floats | Ints, offered: Floats | Ints) -> Ints:
    order = np.argsort(offered, kind="stable")
    at = np.minimum(np.searchsorted(offered[order], wanted), order.size - 1)
    return np.where(offered[order][at] == wanted, order[at], -1)


def _comparable(parts: list[Stamps]) -> list[Stamps]:
    """Put stamps of different calendars on the standard one, by date; 30 February is lost."""
    calendars = {getattr(part[0], "calendar", part.dtype.kind) for part in parts}
    if len(calendars) == 1 or not any(part.dtype == object for part in parts):
        return [part.astype("M8[s]") if part.dtype.kind == "M" else part for part in parts]
    return [
        part.astype("M8[s]") if part.dtype != object else _as_datetime64(part) for part in parts
    ]


def _as_datetime64(stamps: Stamps) -> Stamps:
    months = np.array([12 * (t.year - 1970) + t.month - 1 for t in stamps]).astype("M8[M]")
    within = [(t.day - 1) * DAY + 3600 * t.hour + 60 * t.minute + t.second for t in stamps]
    dates = months + np.array(within, np.int64).astype("m8[s]")
    return np.where(dates.astype("M8[M]") == months, dates, np.datetime64("NaT", "s"))


def _seconds(stamps: Stamps, reference: Stamps) -> Floats:
    """Count seconds from a midnight; plain numbers stay as they are."""
    if stamps.dtype == object:
        midnight = reference[0].replace(hour=0, minute=0, second=0, microsecond=0)
        return elapsed(np.r_[np.array([midnight]), stamps])[1:]
    if stamps.dtype.kind not in "Mm":
        return stamps.astype(np.float64)
    counted = stamps.astype(f"{stamps.dtype.kind}8[s]").astype(np.int64)
    return np.where(np.isnat(stamps), np.nan, counted)


def _periods(stamps: Stamps, seconds: Floats, step: float) -> Floats:
    """Identify what stamps stand for: a daily mean may be stamped at noon, or at midnight."""
    if stamps.dtype.kind not in "MO" or step < 0.9 * DAY:
        return np.round(seconds / step, 3)
    if step < 27 * DAY:
        return np.floor(seconds / DAY)
    if stamps.dtype == object:
        months = np.array([12 * t.year + t.month - 1 for t in stamps])
    else:
        months = stamps.astype("M8[M]").astype(np.int64)
    return np.where(np.isnan(seconds), np.nan, months // 12 if step > 300 * DAY else months)


def _check_step(
    argument: str, valid: Floats, starts: list[Floats], step: float, dated: bool
) -> None:
    own = valid[starts[0] == np.nanmax(starts[0])] if starts else valid
    gaps = np.diff(np.sort(own[np.isfinite(own)]))
    if not starts and (gaps == 0).any():
        raise SpregError(f"{argument} repeats a time stamp. Drop the repeats with drop_duplicates.")
    usual = np.quantile(gaps, 0.2, method="lower") if gaps.size else step
    if abs(usual / step - 1) > _SAME_STEP:
        theirs, ours = (f"{x / 3600:.4g} hours" if dated else f"{x:g}" for x in (usual, step))
        raise SpregError(
            f"{argument} has a time step of {theirs}, but the data's is {ours}. Resample it, or "
            "select its stamps or leads, to match the data."
        )

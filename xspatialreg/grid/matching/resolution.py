"""How long a step and how large a cell is, in a form that can be saved and compared."""

import re
from typing import NamedTuple

import numpy as np

from xspatialreg.grid.adjacency import Walk, lines_along
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.time.stamps import count_of
from xspatialreg.grid.time.timeline import JITTER
from xspatialreg.grid.units import unit_factor, units_of

_STEADY = 0.12  # the mean of a few months or dekads is off by less, but 8 days from 10 by more
_FEW_STAMPS = 4
_MONTH = 30 * 86_400  # of the 360-day calendar
_SECONDS = {"day": 86_400, "hour": 3600, "minute": 60}


class Step(NamedTuple):
    """The usual interval between stamps."""

    length: float
    units: str | None

    def __str__(self) -> str:
        if self.units != "s":
            plural = re.fullmatch(r"(year|month|day|hour)s?", self.units or "")
            plain = f"{self.length:g} {self.units or ''}".strip()
            return _counted(self.length, plural[1]) if plural else plain
        days = self.length / _SECONDS["day"]
        for word, length in (("year", 365), ("month", 30.4)):  # calendars make these uneven
            count = round(days / length)
            if count and abs(days / count / length - 1) < 0.02 and days != 30:
                return _counted(count, word)
        word = next((word for word, length in _SECONDS.items() if self.length >= length), "second")
        return _counted(self.length / _SECONDS.get(word, 1), word)


def _counted(number: float, word: str) -> str:
    return f"{number:.4g} {word}{'' if number == 1 else 's'}"


def step_of(layout: Layout) -> Step | None:
    """Find the time step, in whatever the stamps count."""
    timeline = layout.timeline
    if timeline is None or timeline.step is None or timeline.source is None:
        return None
    count, months = count_of(layout.data.variables[timeline.source]), timeline.step / _MONTH
    if count and count.calendar == "360_day" and months > 0.99:
        return Step(months, "month")
    if timeline.in_seconds:
        return Step(float(timeline.step), "s")
    units = units_of(layout.data.variables[timeline.source])
    if units is None and re.fullmatch(r"(year|month|day|hour)s?", timeline.source.lower()):
        units = timeline.source.lower()
    return Step(float(timeline.step), units and units.partition(" since ")[0])


def other_step(ours: Step | None, theirs: Layout) -> str | None:
    """Say how their time step differs from ours, if both are known and it does."""
    step = step_of(theirs)
    if ours is None or step is None or (ours.units is None) != (step.units is None):
        return None
    factor = unit_factor(step.units, ours.units)
    slack = _STEADY if theirs.sizes[str(theirs.time)] >= _FEW_STAMPS else JITTER
    if factor is None or abs(step.length * factor / ours.length - 1) <= slack:
        return None
    return f"its time step is {step}, not {ours}"


def is_evenly_spaced(layout: Layout, dim: str) -> bool:
    """Tell whether nearly all cells along a coordinate are as wide as each other."""
    gaps = np.diff(np.sort(np.asarray(layout.coordinate(dim))))
    return bool(np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.02) > 0.75)


class Stride(NamedTuple):
    """The usual step to the next cell of a curvilinear grid."""

    length: float
    north: float  # the mean of its direction, which is short where the lines curve round
    east: float


def strides(layout: Layout) -> dict[str, Stride]:
    """Measure the cells along the dimensions that only two-dimensional coordinates place."""
    by_dim = {}
    for dim in (
        layout.space if any(coordinate.ndim > 1 for coordinate in layout.place or ()) else ()
    ):
        walk, lines = Walk.along(layout, dim), lines_along(layout, dim)
        if walk is None or lines is None or not walk.usual > 0:
            continue
        north, east = np.diff(lines, axis=1)
        if layout.roles.geographic:
            east = ((east + 180) % 360 - 180) * np.cos(np.radians(lines[0][1:]))
        moves = np.hypot(north, east) > 0
        heading = np.arctan2(east[moves], north[moves])
        by_dim[dim] = Stride(walk.usual, *(float(f(heading).mean()) for f in (np.cos, np.sin)))
    return by_dim

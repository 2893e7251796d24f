"""Where time stamps fall in their year and in their day, in any calendar."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xspatialreg.grid.time.stamps import elapsed
from xspatialreg.grid.time.timeline import Timeline
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.cycles import Harmonics
from xspatialreg.numerics.spread import season_features

DAY = 86_400.0  # seconds

_YEAR = 360 * DAY  # the shortest of any calendar
_MONTHLY = 27 * DAY  # from this step on, a stamp stands for its month, wherever in it
_MOST_ANNUAL, _MOST_DAILY = 6, 12
_LEAST_DAYS = 4  # from which a daily cycle is estimated


def is_dated(timeline: Timeline | None) -> bool:
    """Tell whether the stamps are dates, with a step between them."""
    return timeline is not None and timeline.stamps.dtype.kind in "MO" and bool(timeline.step)


def resolvable(timeline: Timeline | None) -> Harmonics:
    """Give the harmonics that a record is long and dense enough to resolve."""
    if timeline is None or timeline.step is None or not is_dated(timeline):
        return Harmonics(0, 0)
    step = timeline.step
    span = elapsed(timeline.stamps[[0, -1]])[1] + step
    annual = min(round(1.01 * _YEAR / step) // 2, _MOST_ANNUAL) if span >= 0.99 * _YEAR else 0
    daily = min(round(DAY / step) // 2, _MOST_DAILY) if span >= _LEAST_DAYS * DAY else 0
    return Harmonics(annual if step < 0.6 * _YEAR else 0, daily if step < 0.6 * DAY else 0)


def phases(stamps: NDArray[Any], step: float | None) -> tuple[Floats, Floats]:
    """Give the fractions of the year and of the day that have passed; 0 without dates."""
    if stamps.dtype.kind not in "MO":
        return np.zeros(stamps.size), np.zeros(stamps.size)
    month, year, day = _of_cftime(stamps) if stamps.dtype == object else _of_datetime64(stamps)
    return (month + 0.5) / 12 if step and step >= _MONTHLY else year, day


def season_waves(stamps: NDArray[Any], harmonics: Harmonics, step: float | None) -> Floats:
    """Give the ``(feature, time)`` harmonics that a record resolves, and 0 for the rest."""
    resolved = np.repeat([harmonics.annual > 0, harmonics.daily > 0, harmonics.annual > 1], 2)
    return np.asarray(season_features(*phases(stamps, step)) * resolved[:, None])


def _of_datetime64(stamps: NDArray[Any]) -> Floats:
    seconds = stamps.astype("M8[s]")
    years = seconds.astype("M8[Y]")
    start, end = years.astype("M8[s]"), (years + np.timedelta64(1, "Y")).astype("M8[s]")
    day = (seconds - seconds.astype("M8[D]")) / np.timedelta64(1, "D")
    month = seconds.astype("M8[M]").astype(np.int64) % 12
    return np.array([month, (seconds - start) / (end - start), day])


def _of_cftime(stamps: NDArray[Any]) -> Floats:
    one_of_each = {stamp.year: stamp for stamp in stamps}
    last = 30 if stamps[0].calendar == "360_day" else 31
    length = {
        year: stamp.replace(month=12, day=last).dayofyr for year, stamp in one_of_each.items()
    }
    parts = np.array(
        [(t.month, t.dayofyr, length[t.year], t.hour, t.minute, t.second) for t in stamps]
    ).T
    day = np.array([3600, 60, 1]) @ parts[3:] / DAY
    return np.array([parts[0] - 1, (parts[1] - 1 + day) / parts[2], day])

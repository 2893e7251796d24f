"""The time axis: its order, its step and its gaps."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.errors import MAX_OFFSET, SpregError
from xspatialreg.grid.axis import Axis
from xspatialreg.grid.clues import zone_of
from xspatialreg.grid.stamps import decode, elapsed, stamp_variable
from xspatialreg.numerics.compiled import Bools, Floats

JITTER = 0.3  # of a step: half-months run from 13 to 17 days
_UNREACHABLE = 2 * MAX_OFFSET


@dataclass(frozen=True)
class Timeline:
    """The stamps of the time dimension, in increasing order."""

    axis: Axis
    stamps: NDArray[Any]  # dates, durations or numbers
    source: str | None  # the variable they were read from
    step: float | None  # the usual interval, in seconds unless the stamps are numbers
    zone: Any = None  # in which the user reads the stamps; they are held in UTC

    @property
    def in_seconds(self) -> bool:
        """Whether the step is in seconds."""
        return self.stamps.dtype.kind in "MmO"

    def within(self, period: Any) -> Bools:
        """Mark the stamps that ``sel`` would pick for `period`."""
        labels: Any = self.stamps
        if self.zone:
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


def read_timeline(data: xr.Dataset, dim: str) -> Timeline:
    """Sort the stamps of `dim` and number them, so that no lag reaches across a gap."""
    source = stamp_variable(data, dim)
    stamps = np.arange(data.sizes[dim]) if source is None else decode(data.variables[source])
    times = elapsed(stamps)
    if np.isnan(times).any():
        raise SpregError(f"{source!r} has missing time stamps. Drop those steps first.")
    order = np.argsort(times, kind="stable")
    gaps = np.diff(times[order])
    if (gaps == 0).any():
        raise SpregError(
            f"Duplicate time stamps: {stamps[order][1:][gaps == 0][0]} appears more than once in "
            f"{source!r}. Remove the repeats, for example with drop_duplicates({dim!r})."
        )
    zone = None if source is None else zone_of(data.variables[source])
    if gaps.size == 0:
        return Timeline(Axis.of(order), stamps, source, None, zone)
    step = _usual_step(gaps)
    count = np.round(gaps / step)
    on_step = (np.abs(gaps / step - count) <= JITTER) & (count > 0)
    numbers = np.concatenate([[0], np.cumsum(np.where(on_step, count, _UNREACHABLE))])
    return Timeline(Axis.of(order, numbers.astype(np.int64)), stamps[order], source, step, zone)


def _usual_step(gaps: Floats) -> float:
    """Average the shortest interval that is common: longer ones are gaps, rare ones are strays."""
    gaps = np.sort(gaps)
    ends = np.searchsorted(gaps, 1.45 * gaps, side="right")
    sizes = ends - np.arange(gaps.size)
    first = int(np.argmax(sizes >= min(0.2 * gaps.size, sizes.max())))
    return float(gaps[first : ends[first]].mean())

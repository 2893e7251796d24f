"""The time steps that a pass works on, and what is known of each before any data is read."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xspatialreg.design.seasons import Cycles
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.time.phases import phases, season_waves
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.cycles import Harmonics

_NO_CYCLE = Harmonics(0, 0)


@dataclass(frozen=True)
class Calendar:
    """Steps with data, and then any that are to be forecast. A lag is a difference of numbers."""

    numbers: Ints  # increasing, with a jump at each gap
    stamps: NDArray[Any]
    observed: int  # how many of them the data has
    cycles: Cycles

    @classmethod
    def of(cls, layout: Layout, harmonics: Harmonics = _NO_CYCLE) -> "Calendar":
        """Make the calendar of all the data's steps."""
        timeline = layout.timeline
        assert timeline is not None
        cycles = Cycles(harmonics, timeline.step, {})
        return cls(timeline.axis.steps, timeline.stamps, timeline.stamps.size, cycles)

    @cached_property
    def basis(self) -> Floats:
        """The ``(harmonic, step)`` waves of the cycle."""
        return self.cycles.harmonics.basis(*phases(self.stamps, self.cycles.step)).T

    @cached_property
    def seasons(self) -> Floats:
        """The ``(wave, step)`` that widths and coefficients may follow."""
        return season_waves(self.stamps, self.cycles.harmonics, self.cycles.step)

    @cached_property
    def months(self) -> Ints:
        """The twelfth of the year in which each step lies; 0 if the record showed no year."""
        year = phases(self.stamps, self.cycles.step)[0]
        return (12 * year).astype(np.int64) * (self.cycles.harmonics.annual > 0)


def positions_of(wanted: Ints, numbers: Ints) -> Ints:
    """Find each of `wanted` among increasing `numbers`, or give -1."""
    positions = np.minimum(np.searchsorted(numbers, wanted), numbers.size - 1)
    return np.where(numbers[positions] == wanted, positions, -1)

"""What each model reports to `benchmarks.coverage`: one module per model."""

from typing import NamedTuple

import numpy as np


class Interval(NamedTuple):
    """How often an interval or band held the truth."""

    what: str
    coverage: float
    width: float

    @classmethod
    def of(cls, what, lower, upper, truth, joint=False):
        """Score arrays shaped (run, ...). A missing interval is a miss.

        A `joint` band must hold the truth at all of a run's points.
        """
        lower, upper, truth = (np.asarray(each) for each in (lower, upper, truth))
        held = ((lower <= truth) & (truth <= upper)).reshape(len(lower), -1)
        return cls(what, (held.all(axis=1) if joint else held).mean(), np.nanmedian(upper - lower))

    def __str__(self):
        return f"{self.coverage:.3f} ({self.width:.2g})"


class Test(NamedTuple):
    """How often a test rejected at 5%."""

    what: str
    size: float
    power: float | None

    @classmethod
    def of(cls, what, null, alternative=None):
        """Score the p-values under a true null, and under a false one."""
        power = None if alternative is None else np.mean(np.asarray(alternative) <= 0.05)
        return cls(what, np.mean(np.asarray(null) <= 0.05), power)

    def __str__(self):
        return f"{self.size:.3f}" + ("" if self.power is None else f" ({self.power:.2f})")

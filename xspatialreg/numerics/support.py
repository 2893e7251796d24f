"""The values that a variable can take, and the scale on which it is modelled."""

from typing import NamedTuple

import numpy as np

from xspatialreg.errors import SpregError
from xspatialreg.numerics.compiled import Floats

_NEAR = 3.5  # standard deviations from the mean, within which a bound shapes the distribution
_MASS = 0.02  # the share of values on a bound that makes it a mass
_STRAY = 0.002  # the share of values that may lie beyond a bound, as errors
_ROUNDING = 1e-4  # of the standard deviation: packed rain is slightly off zero
_SKEWED = 1.35  # the upper tail's length over the lower one's


class Support(NamedTuple):
    """A variable's bounds. Models work on the square root of a skewed distance from the lower."""

    lower_bound: float = -np.inf
    upper_bound: float = np.inf
    square_root: bool = False
    near_bound: bool = False  # so that the shape of the errors depends on the forecast
    mass_at_bound: bool = False  # as dry days are

    def working(self, values: Floats) -> Floats:
        """Put values on the working scale."""
        if self.lower_bound == -np.inf and self.upper_bound == np.inf:
            return values
        inside = np.clip(values, self.lower_bound, self.upper_bound)
        return np.sqrt(inside - self.lower_bound) if self.square_root else inside

    def restored(self, working: Floats) -> Floats:
        """Undo `working`. What lies beyond a bound lands on it."""
        values = self.lower_bound + np.maximum(working, 0) ** 2 if self.square_root else working
        return np.asarray(np.clip(values, self.lower_bound, self.upper_bound))

    @property
    def ends(self) -> tuple[float, float]:
        """The bounds on the working scale."""
        low, high = self.working(np.array([self.lower_bound, self.upper_bound]))
        return float(low), float(high)


class Hint(NamedTuple):
    """What the user or the metadata says of the bounds, before the values are read."""

    lower: float = -np.inf
    upper: float = np.inf
    given: bool = False  # by the user; otherwise the data may reject them, or show others
    signed: bool = False  # zero is an ordinary value, as it is in degrees Celsius


def infer_support(sample: Floats, hint: Hint) -> Support:
    """Infer the bounds from a ``(site, time)`` sample, ignoring constant sites."""
    varies = np.fmax.reduce(sample, axis=1) > np.fmin.reduce(sample, axis=1)
    values = np.sort(sample[varies], axis=None)
    values = values[: np.isfinite(values).sum()]
    if not values.size:
        return Support(hint.lower, hint.upper) if hint.given else Support()
    trimmed = values[values.size // 200 : values.size - values.size // 200]
    spread = float(trimmed.std() or values.std())
    slack = _ROUNDING * spread
    if hint.given:
        low, high = _checked(values, hint, slack)
    else:
        low = _lower_bound(values, hint.lower, slack)
        high = -_lower_bound(-values[::-1], -hint.upper, slack)
        if low == -np.inf and not hint.signed and _stops_at_zero(values, slack):
            low = 0.0
    near_low, near_high = (abs(trimmed.mean() - end) < _NEAR * spread for end in (low, high))
    mass = max(np.mean(values <= low + slack), np.mean(values >= high - slack)) > _MASS
    rooted = near_low and not near_high and _is_skewed(values)
    return Support(low, high, bool(rooted), bool(near_low or near_high or mass), bool(mass))


def _checked(values: Floats, hint: Hint, slack: float) -> tuple[float, float]:
    outside = np.mean((values < hint.lower - slack) | (values > hint.upper + slack))
    if outside > 0.05:
        raise SpregError(
            f"{outside:.0%} of the values lie outside bounds=({hint.lower:g}, {hint.upper:g}): "
            f"they run from {values[0]:.6g} to {values[-1]:.6g}. Give the bounds in the data's "
            "units, or leave them out."
        )
    return hint.lower, hint.upper


def _lower_bound(ordered: Floats, expected: float, slack: float) -> float:
    """Take the `expected` bound if the data keeps to it, unless values pile up at another."""
    lowest = ordered[int(_STRAY * ordered.size)]
    first, piled = np.searchsorted(ordered, lowest), np.searchsorted(ordered, lowest, "right")
    # Rounded values repeat too, but then the next ones repeat as often.
    counts = np.unique(ordered[piled:], return_counts=True)[1][:5]
    is_pile = piled - first >= max(10, 0.005 * ordered.size, 2 * counts.max(initial=0))
    if is_pile and abs(lowest - expected) > slack:
        return 0.0 if abs(lowest) <= slack else float(lowest)
    return expected if lowest >= expected - slack else -np.inf


def _stops_at_zero(ordered: Floats, slack: float) -> bool:
    """Tell whether values come close to zero, with the long upper tail of an amount."""
    lowest, middle = ordered[int(_STRAY * ordered.size)], ordered[ordered.size // 2]
    return bool(-slack <= lowest <= 0.5 * middle + slack and _is_skewed(ordered))


def _is_skewed(ordered: Floats) -> bool:
    low, middle, high = ordered[(np.array([0.01, 0.5, 0.99]) * ordered.size).astype(np.int64)]
    return bool(high - middle >= _SKEWED * (middle - low))

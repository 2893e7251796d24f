"""The distribution of a forecast, which every output and every score asks.

On the working scale of a `Support`, a quantile is a centre plus a width times a tabulated error.
Near a bound the table depends on the centre, and is read from held-out outcomes. The part of a
table that lies beyond a bound is the mass on that bound.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.spread import NORMAL_SCORES, reading, tabulate_rows
from xspatialreg.numerics.support import Support

KNOTS = 16  # of an `OutcomeTable`

_CRPS_LEVELS = (np.arange(50) + 0.5) / 50  # the CRPS is twice the mean pinball loss over all levels
_MEAN_SCORES = np.linspace(-3.6, 3.6, 37)
_MEAN_WEIGHTS = np.exp(-(_MEAN_SCORES**2) / 2) / np.exp(-(_MEAN_SCORES**2) / 2).sum()
_FEWEST_OUTCOMES = 300  # behind one knot
_LEAST_SLOPE = 0.1  # of a table beyond a bound, in widths per normal score


@dataclass(frozen=True)
class Distribution:
    """Many distributions. `table` has one more axis than the others, along `NORMAL_SCORES`."""

    centre: Floats
    width: Floats
    table: Floats
    support: Support = Support()  # noqa: RUF009

    @property
    def has_masses(self) -> bool:
        """Whether any single value may have a probability of its own."""
        return bool(np.isfinite(self.support[:2]).any() or (self.width == 0).any())

    def quantiles(self, probabilities: Floats) -> Floats:
        """Give quantiles along a new last axis."""
        errors = self.width[..., None] * (self.table @ reading(probabilities))
        return self.support.restored(self.centre[..., None] + errors)

    def mean(self) -> Floats:
        """Give the mean, which far from any bound is the centre."""
        if not self.support.near_bound:
            return self.support.restored(self.centre)
        mean = self.quantiles(ndtr(_MEAN_SCORES)) @ _MEAN_WEIGHTS
        return np.asarray(np.clip(mean, *self.support[:2]))

    def below(self, values: Floats, inclusive: bool = False) -> Floats:
        """Give the probability of less than `values`, or of no more if `inclusive`."""
        error = (self.support.working(values) - self.centre) / self.width
        table = np.broadcast_to(self.table, (*error.shape, NORMAL_SCORES.size))
        segment = np.clip((table <= error[..., None]).sum(axis=-1) - 1, 0, NORMAL_SCORES.size - 2)
        start, end = (np.take_along_axis(table, segment[..., None] + k, -1)[..., 0] for k in (0, 1))
        along = (error - start) / np.maximum(end - start, 1e-12)
        smooth = ndtr(NORMAL_SCORES[segment] + along * (NORMAL_SCORES[1] - NORMAL_SCORES[0]))
        reaches = np.greater_equal if inclusive else np.greater
        certain = reaches(values, self.support.restored(self.centre))
        chance = np.where(self.width > 0, smooth, certain) * reaches(values, self.support[0])
        chance = np.where(reaches(values, self.support[1]), 1, chance)
        return np.where(np.isnan(self.centre + self.width + values), np.nan, chance)

    def crps(self, values: Floats) -> Floats:
        """Give the continuous ranked probability score against observed `values`."""
        miss = values[..., None] - self.quantiles(_CRPS_LEVELS)
        loss = miss @ _CRPS_LEVELS - np.minimum(miss, 0).sum(axis=-1)
        return np.asarray(2 * loss / _CRPS_LEVELS.size)


class OutcomeTable(NamedTuple):
    """Tables of errors, each for the forecasts near one value of an index."""

    knots: Floats  # (KNOTS), increasing
    errors: Floats  # (KNOTS, NORMAL_SCORES)

    @classmethod
    def fit(
        cls, centre: Floats, width: Floats, unit: Floats, outcome: Floats, support: Support
    ) -> "OutcomeTable":
        """Tabulate held-out forecasts by their `index`. All are on the working scale.

        `unit` makes sites comparable. With a mass at a bound, `width` should equal it.
        """
        columns = np.broadcast_arrays(
            index(centre, unit, support), (outcome - centre) / width, outcome, unit
        )
        usable = np.isfinite(sum(columns))
        if not usable.any():
            return cls(np.arange(KNOTS, dtype=float), tabulate_rows(np.empty((KNOTS, 0))))
        order = np.argsort(columns[0][usable], kind="stable")
        place, error, outcome, unit = (column[usable][order] for column in columns)
        knots, tables = np.empty(KNOTS), np.empty((KNOTS, NORMAL_SCORES.size))
        for k, near in enumerate(_windows(place.size)):
            knots[k] = place[near].mean()
            if support.mass_at_bound:
                ends = index(np.array(support.ends), unit[near].mean(), support) - knots[k]
                tables[k] = censored_table(error[near], on_bounds(outcome[near], support), [*ends])
            else:
                tables[k] = tabulate_rows(error[near])
        return cls(knots + 1e-9 * np.arange(KNOTS), tables)

    def at(self, indices: Floats) -> Floats:
        """Interpolate the tables, which stay as they are beyond the outer knots."""
        position = np.interp(np.nan_to_num(indices), self.knots, np.arange(KNOTS))
        before = np.minimum(position.astype(np.int64), KNOTS - 2)
        step = (position - before)[..., None] * np.diff(self.errors, axis=0)[before]
        return np.asarray(self.errors[before] + step)


def index(centre: Floats, unit: Floats, support: Support) -> Floats:
    """Measure forecasts on the working scale from their bound, in a `unit` of their site."""
    low, high = support.ends
    return np.asarray((centre - (low if np.isfinite(low) else high)) / unit)


def on_bounds(working: Floats, support: Support) -> tuple[Bools, Bools]:
    """Mark the values that lie on the lower bound and on the upper one, but for rounding."""
    low, high = support.ends
    slack = 1e-5 * np.nanmax(np.abs(working), initial=0)
    return working <= low + slack, working >= high - slack


def censored_table(
    errors: Floats, on_end: tuple[Bools, Bools], ends: list[Floats], size: float | None = None
) -> Floats:
    """Tabulate rows of errors so that the tables cross the two `ends` at the right probability."""
    low, high = ends
    placed = np.where(on_end[0], low, np.where(on_end[1], high, np.clip(errors, low, high)))
    table = tabulate_rows(placed, size)
    count = np.isfinite(errors).sum(axis=-1, keepdims=True) + 1
    shares = [marks.sum(axis=-1, keepdims=True) / count for marks in on_end]
    table = _continued_below(table, shares[0], low)
    table = -_continued_below(-table[..., ::-1], shares[1], -high)[..., ::-1]
    return np.asarray(np.maximum.accumulate(table, axis=-1))


def _continued_below(table: Floats, share: Floats, floor: Floats) -> Floats:
    """Draw a straight line through `floor` at the normal score of `share`.

    It joins the table at once: a line to a farther point would cut off the smallest amounts.
    """
    if not share.any():
        return table
    crossing = ndtri(np.maximum(share, 1e-9))
    anchor = np.minimum(np.searchsorted(NORMAL_SCORES, crossing + 0.1), NORMAL_SCORES.size - 1)
    rise = np.take_along_axis(table, anchor, -1) - floor
    slope = np.maximum(rise / np.maximum(NORMAL_SCORES[anchor] - crossing, 0.1), _LEAST_SLOPE)
    replaced = (share > 0) & (np.arange(NORMAL_SCORES.size) <= anchor)
    return np.where(replaced, floor + slope * (NORMAL_SCORES - crossing), table)


def _windows(count: int) -> list[slice]:
    """Cut sorted rows into overlapping runs, which are shorter where the index is extreme."""
    edges = count * ndtr(np.linspace(-2.6, 2.6, KNOTS + 2))
    lengths = np.clip(edges[2:] - edges[:-2], min(_FEWEST_OUTCOMES, count // 3 + 1), count)
    starts = np.clip(edges[1:-1] - lengths / 2, 0, count - lengths)
    starts, stops = (
        np.maximum.accumulate(ends).astype(np.int64) for ends in (starts, starts + lengths)
    )
    return [slice(start, max(stop, start + 1)) for start, stop in zip(starts, stops, strict=True)]

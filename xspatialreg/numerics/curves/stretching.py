"""A scale on which a skewed or heavy-tailed term is about normal, for windows of one width.

The scales are ``asinh((x - centre) / spread)``: logarithmic far from the centre, and even near it.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from xspatialreg.numerics.compiled import Floats

_PROBABILITIES, _QUARTILES = np.linspace(0, 1, 41), np.array([0.25, 0.75])
_SCORES = special.ndtri((np.arange(41) + 0.5) / 41)
_CENTRES = np.array([0, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 1])  # quantiles of the term
_SPREADS = np.geomspace(0.01, 3, 11)  # interquartile ranges
_STRAIGHT = 0.96  # the correlation with normal scores from which a term is left as it is
_LEAST_GAIN = 0.5  # of what that correlation lacks
_FEWEST_VALUES = 12
_FENCE = 3.0  # interquartile ranges beyond the quartiles


class Grids(NamedTuple):
    """The knots of some terms, and the scales on which their windows have one width."""

    knots: Floats  # (term, knot)
    positions: Floats  # of the knots on that scale, in its standard deviations
    units: Floats  # (term): the length of one of those at the term's median

    @classmethod
    def plain(cls, knots: Floats) -> "Grids":
        """Take the terms as they are."""
        return cls(knots, knots, np.ones(len(knots)))

    def suited(self, x: Floats) -> "Grids":
        """Place the knots again for terms whose subsample ``x (term, row)`` is far from normal."""
        grids = Grids(*(field.copy() for field in self))
        for j, values in enumerate(np.hstack([x, self.knots[:, [0, -1]]]).round(9)):
            distinct = np.unique(values)
            if distinct.size >= _FEWEST_VALUES and (scale := _best_scale(distinct)):
                laid = _laid(distinct, *scale, self.knots.shape[1])
                grids.knots[j], grids.positions[j], grids.units[j] = laid
        return grids


def fences(x: Floats) -> Floats:
    """Give Tukey's outer fences of the distinct values in ``x (term, row)``, as ``(2, term)``."""
    limits = np.outer([-np.inf, np.inf], np.ones(len(x)))
    for j, values in enumerate(x.round(9)):
        if (distinct := np.unique(values)).size >= _FEWEST_VALUES:
            lower, upper = _quantiles(distinct, _QUARTILES)
            limits[:, j] = lower - _FENCE * (upper - lower), upper + _FENCE * (upper - lower)
    return limits


def _best_scale(distinct: Floats) -> tuple[float, float] | None:
    """Give the centre and spread that suit some sorted values, or None if they need no scale."""
    quantiles = _quantiles(distinct, _PROBABILITIES)
    # The extremes, which are what stretches an even grid, are as far out as the sample is large.
    scores = _SCORES.copy()
    scores[0] = special.ndtri(0.5 / distinct.size)
    scores[-1] = -scores[0]
    plain = _straightness(quantiles, scores)
    if plain >= _STRAIGHT:
        return None
    centres = _quantiles(distinct, _CENTRES)
    spreads = np.ptp(_quantiles(distinct, _QUARTILES)) * _SPREADS
    scaled = (quantiles - centres[:, None, None]) / spreads[:, None]
    tried = _straightness(np.arcsinh(scaled), scores)
    c, s = np.unravel_index(np.argmax(tried), tried.shape)
    return (centres[c], spreads[s]) if 1 - tried[c, s] <= _LEAST_GAIN * (1 - plain) else None


def _laid(
    distinct: Floats, centre: float, spread: float, count: int
) -> tuple[Floats, Floats, float]:
    """Give knots that are even on a scale, their positions on it, and its unit."""
    scaled = np.arcsinh((distinct - centre) / spread)
    even, sd = np.linspace(scaled[0], scaled[-1], count), scaled.std()
    unit = sd * np.hypot(np.median(distinct) - centre, spread)
    return centre + spread * np.sinh(even), even / sd, float(unit)


def _quantiles(ordered: Floats, probabilities: Floats) -> Floats:
    quantiles: Floats = np.interp(
        probabilities * (ordered.size - 1), np.arange(ordered.size), ordered
    )
    return quantiles


def _straightness(quantiles: Floats, scores: Floats) -> Floats:
    """Give the correlation of ``quantiles (..., probability)`` with symmetric `scores`."""
    straightness: Floats = (
        quantiles @ scores / quantiles.std(axis=-1) / np.sqrt(scores.size * scores @ scores)
    )
    return straightness

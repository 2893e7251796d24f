"""The one-dimensional bandwidth search that all models share."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats

FOLDS = 5  # of the cross-validations that choose bandwidths, harmonics and ridges


class Choice(NamedTuple):
    """A chosen bandwidth, with the curve it was read from."""

    bandwidth: float
    candidates: Floats
    scores: Floats
    at_limit: bool  # the best candidate was the first or the last usable one


def search(score: Callable[[float], float], low: float, high: float, count: int) -> Choice:
    """Minimise `score` over `count` bandwidths in geometric progression."""
    candidates = np.geomspace(low, high, count)
    return choose(candidates, np.array([score(float(candidate)) for candidate in candidates]))


def choose(candidates: Floats, scores: Floats) -> Choice:
    """Find the minimum of a criterion that is known at increasing bandwidths.

    A parabola in log bandwidth through the best three refines it, at no further evaluation.
    Scores that are not finite mark unusable candidates; with none usable, the widest is taken.
    """
    usable = np.isfinite(scores)
    if not usable.any():
        return Choice(float(candidates[-1]), candidates, scores, True)
    widths, values = candidates[usable], scores[usable]
    best = int(np.argmin(values))
    if best in (0, widths.size - 1):
        return Choice(float(widths[best]), candidates, scores, True)
    logs = np.log(widths[best - 1 : best + 2])
    left, right = np.diff(values[best - 1 : best + 2]) / np.diff(logs)
    vertex = (logs[0] + logs[1]) / 2 - left / (right - left) * (logs[2] - logs[0]) / 2
    return Choice(float(np.exp(vertex)), candidates, scores, False)


def fitted_minimum(candidates: Floats, scores: Floats, dimension: int) -> float:
    """Apply the fitted cross-validation rule (2.13) of Lu et al. (2009).

    The scores are regressed on ``h^4`` (squared bias) and ``h^-dimension`` (variance). Where
    either slope is not positive, the rule falls back on the best candidate.
    """
    usable = np.isfinite(scores)
    if not usable.any():
        return float(candidates[-1])
    unit = candidates[-1]
    widths, values = candidates[usable] / unit, scores[usable]
    if widths.size >= 3:
        basis = np.column_stack([np.ones_like(widths), widths**4, widths**-dimension])
        _, bias, variance = np.linalg.lstsq(basis, values, rcond=None)[0]
        if bias > 0 and variance > 0:
            return float(unit * (dimension * variance / (4 * bias)) ** (1 / (4 + dimension)))
    return float(unit * widths[np.argmin(values)])

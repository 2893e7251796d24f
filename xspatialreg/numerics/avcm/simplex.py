"""The paper's joint search for the index and the bandwidth of criterion (2.7).

SciPy's simplex would hold the interpreter's lock for as long as the criterion runs without it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from xspatialreg.numerics.avcm.leave_one_out import criterion
from xspatialreg.numerics.compiled import Floats, compiled

_STEPS_PER_PARAMETER = 40
_FIRST_TILT = 0.05  # of each other term, against 1 for the term at which the search starts
_FIRST_WIDENING = 0.3  # in the logarithm of the bandwidth
_RESTART = 0.5
_CLEAR_GAIN = 2  # standard errors of the criterion, by which the restart must lower it
_TOLERANCE = 1e-4  # to which such a minimum is then refined
_LEEWAY = 2.0  # the bandwidth stays within a factor e^2 of its pilot


class Problem(NamedTuple):
    """One site's criterion. The search starts from the first of the `terms` alone."""

    products: Floats  # see `packed_products`
    terms: Floats  # (term, row), each of unit variance
    metric: Floats  # the bandwidth is in units of sqrt(weights @ metric @ weights)
    pilot: float  # the bandwidth at the start
    kernel: int
    ridge: float


def search_index(problem: Problem, fixed: bool) -> tuple[Floats, float]:
    """Give the terms' weights and the bandwidth, which stays at its pilot if it is `fixed`."""
    terms, rows = problem.terms.shape
    corners = np.eye(terms + 1 - fixed, terms, -1)
    # Any parameter lowers the criterion by a share of about 1 / rows by chance. To go on from
    # there would scatter the indices of collinear terms, and spoil their average.
    best = corners * np.append(np.full(terms - 1, _FIRST_TILT), _FIRST_WIDENING)
    value = _minimise(best, problem, 1 / rows)
    # A small simplex takes a gentle slope for flat ground, so a large one has another look.
    further = best[0] + _RESTART * corners
    if _minimise(further, problem, 1 / rows) < value * (1 - _CLEAR_GAIN * math.sqrt(2 / rows)):
        best = further
        _minimise(best, problem, _TOLERANCE)
    return np.append(1.0, best[0, :-1]), _bandwidth(problem.pilot, best[0, -1])


@compiled
def _bandwidth(pilot: float, log_ratio: float) -> float:
    return pilot * math.exp(min(max(log_ratio, -_LEEWAY), _LEEWAY))


@compiled
def _objective(point: Floats, problem: Problem) -> float:
    """Evaluate (2.7) at the weights of all terms but the first, and a log bandwidth."""
    products, terms, metric, pilot, kernel, ridge = problem
    index, square = np.zeros(terms.shape[1]), 0.0
    for i in range(point.size):
        weight = point[i - 1] if i else 1.0
        for j in range(point.size):
            square += weight * metric[i, j] * (point[j - 1] if j else 1.0)
        for t in range(index.size):
            index[t] += weight * terms[i, t]
    if square <= 0:  # collinear terms that cancel
        return math.inf
    bandwidth = _bandwidth(pilot, point[point.size - 1]) * math.sqrt(square)
    degree: Any = np.int64(0)  # a literal would make numba compile the criterion a second time
    return criterion(products, index, bandwidth, kernel, degree, ridge)


@compiled
def _minimise(simplex: Floats, problem: Problem, tolerance: float) -> float:
    """Move the corners by Nelder and Mead's rules, and leave the best one first."""
    corners, size = simplex.shape
    values, trial, further = np.empty(corners), np.empty(size), np.empty(size)
    for i in range(corners):
        values[i] = _objective(simplex[i], problem)
    for _ in range(_STEPS_PER_PARAMETER * (corners - 1)):
        _sort(simplex, values)
        worst = corners - 1
        if values[worst] - values[0] <= tolerance * values[0]:
            break
        value = _probe(simplex, 1.0, trial, problem)
        if not values[0] <= value < values[worst - 1]:
            stride = 2.0 if value < values[0] else 0.5 if value < values[worst] else -0.5
            second = _probe(simplex, stride, further, problem)
            if second < min(value, values[worst]):
                value, trial, further = second, further, trial
            elif stride < 2:
                for i in range(1, corners):
                    for j in range(size):
                        simplex[i, j] = (simplex[i, j] + simplex[0, j]) / 2
                    values[i] = _objective(simplex[i], problem)
                continue
        values[worst] = value
        for j in range(size):
            simplex[worst, j] = trial[j]
    _sort(simplex, values)
    return values[0]


@compiled
def _probe(simplex: Floats, stride: float, point: Floats, problem: Problem) -> float:
    """Try the point `stride` beyond the other corners' centre, as seen from the worst corner."""
    worst = simplex.shape[0] - 1
    for j in range(point.size):
        centre = 0.0
        for i in range(worst):
            centre += simplex[i, j] / worst
        point[j] = centre + stride * (centre - simplex[worst, j])
    return _objective(point, problem)


@compiled
def _sort(simplex: Floats, values: Floats) -> None:
    for last in range(1, values.size):
        for i in range(last, 0, -1):
            if values[i] < values[i - 1]:
                values[i], values[i - 1] = values[i - 1], values[i]
                for j in range(simplex.shape[1]):
                    simplex[i, j], simplex[i - 1, j] = simplex[i - 1, j], simplex[i, j]

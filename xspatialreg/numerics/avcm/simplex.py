"""The paper's joint search for the index and the bandwidth of criterion (2.7).

SciPy's simplex would hold the interpreter's lock for as long as the criterion runs without it.
"""

import math
from typing import Any

import numpy as np

from xspatialreg.numerics.avcm.leave_one_out import criterion
from xspatialreg.numerics.avcm.standardise import unit
from xspatialreg.numerics.compiled import Floats, compiled

_STARTS = 3
_STEPS_PER_PARAMETER = 40
_TOLERANCE = 1e-4
_LEEWAY = 2.0  # the bandwidth stays within a factor e^2 of its pilot


def search_index(
    products: Floats,
    whitened: Floats,
    starts: Floats,
    pilot: float,
    fixed: bool,
    kernel: int,
    ridge: float,
) -> tuple[Floats, float]:
    """Run the simplex from the best few `starts`; give the whitened direction and the bandwidth.

    The bandwidth starts from `pilot`, and stays there if it is `fixed`.
    """
    screened = [criterion(products, each @ whitened, pilot, kernel, 0, ridge) for each in starts]
    found = []
    for start in starts[np.argsort(screened)[:_STARTS]]:
        axes = _frame_around(start)
        terms = len(axes)
        simplex = 0.3 * np.eye(terms + 1 - fixed, terms, -1)
        value = _minimise(simplex, (products, axes @ whitened, pilot, kernel, ridge))
        direction = unit(axes[0] + simplex[0, :-1] @ axes[1:])
        found.append((value, direction, _bandwidth(pilot, simplex[0, -1])))
    return min(found, key=lambda each: each[0])[1:]


def _frame_around(direction: Floats) -> Floats:
    """Make orthonormal rows, the first of which is `direction` or its negative."""
    mirror = direction.copy()
    mirror[0] += math.copysign(1, direction[0])
    return np.eye(direction.size) - 2 * np.outer(unit(mirror), unit(mirror))


Problem = tuple[Floats, Floats, float, int, float]


@compiled
def _bandwidth(pilot: float, log_ratio: float) -> float:
    return pilot * math.exp(min(max(log_ratio, -_LEEWAY), _LEEWAY))


@compiled
def _objective(point: Floats, problem: Problem) -> float:
    """Evaluate (2.7) at a tilt of the first axis towards the others, and a log bandwidth."""
    products, axes, pilot, kernel, ridge = problem
    index, length = axes[0].copy(), 1.0
    for j in range(point.size - 1):
        length += point[j] ** 2
        for t in range(index.size):
            index[t] += point[j] * axes[j + 1, t]
    bandwidth = _bandwidth(pilot, point[point.size - 1]) * math.sqrt(length)
    degree: Any = np.int64(0)  # a literal would make numba compile the criterion a second time
    return criterion(products, index, bandwidth, kernel, degree, ridge)


@compiled
def _minimise(simplex: Floats, problem: Problem) -> float:
    """Move the corners by Nelder and Mead's rules, and leave the best one first."""
    corners, size = simplex.shape
    values, trial, further = np.empty(corners), np.empty(size), np.empty(size)
    for i in range(corners):
        values[i] = _objective(simplex[i], problem)
    for _ in range(_STEPS_PER_PARAMETER * (corners - 1)):
        _sort(simplex, values)
        worst = corners - 1
        if values[worst] - values[0] <= _TOLERANCE * values[0]:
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

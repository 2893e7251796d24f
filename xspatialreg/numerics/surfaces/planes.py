"""Local planes from kernel sums, for the bandwidth search and for the prediction mesh.

Both need an answer everywhere, so these fits carry a slight ridge. They are made to the residuals
of a global fit, towards which a window that holds next to nothing then leans.
"""

import numpy as np

from xspatialreg.numerics.compiled import Floats, compiled

_NOTHING = 1e-9  # rows: what rounding leaves when a row is taken from a window of its own
_LEVEL_RIDGE = 1e-4  # rows
_SLOPE_RIDGE = 1e-2  # rows, one unit from the window's centre of mass


def plane_columns(x: Floats, y: Floats) -> Floats:
    """List the products that `fit_planes` needs summed. With no terms, the plane is level."""
    terms = len(x)
    squares = [x[j] * x[k] for j in range(terms) for k in range(j + 1)]
    return np.array([np.ones(y.size), y, *x, *(x * y), *squares])


@compiled
def fit_planes(sums: Floats, x: Floats, units: Floats) -> Floats:
    """Turn ``sums (column, point)`` into ``(1 + term, point)``: the value at `x`, then the slopes.

    There is a slope for each of `units`, the lengths against which the ridge is measured. The
    small systems are solved side by side, so that the inner loops run over the points.
    """
    terms, size = units.size, sums.shape[1]
    planes, inverse = np.empty((1 + terms, size)), np.empty(size)
    system = np.empty((terms, terms + 1, size))  # the upper triangle, then the right-hand side
    for p in range(size):
        inverse[p] = 1.0 / sums[0, p] if sums[0, p] > _NOTHING else 0.0
        planes[0, p] = sums[1, p] * inverse[p]
    column = 2 + 2 * terms
    for j in range(terms):
        for k in range(j + 1):
            for p in range(size):
                system[k, j, p] = sums[column, p] - sums[2 + j, p] * sums[2 + k, p] * inverse[p]
            column += 1
        for p in range(size):
            system[j, j, p] = max(system[j, j, p], 0.0) + _SLOPE_RIDGE * units[j] * units[j]
            system[j, terms, p] = sums[2 + terms + j, p] - sums[2 + j, p] * planes[0, p]
    _solve(system, planes[1:])
    for j in range(terms):
        for p in range(size):
            planes[0, p] += planes[1 + j, p] * (x[j, p] - sums[2 + j, p] * inverse[p])
    for p in range(size):
        planes[0, p] *= max(sums[0, p], 0.0) / (max(sums[0, p], 0.0) + _LEVEL_RIDGE)
    return planes


@compiled
def _solve(system: Floats, solution: Floats) -> None:
    """Solve positive definite systems by symmetric elimination, which overwrites them."""
    terms, size = solution.shape
    for j in range(terms):
        for k in range(j + 1, terms):
            for m in range(k, terms + 1):
                for p in range(size):
                    system[k, m, p] -= system[j, k, p] / system[j, j, p] * system[j, m, p]
    for j in range(terms - 1, -1, -1):
        for k in range(j + 1, terms):
            for p in range(size):
                system[j, terms, p] -= system[j, k, p] * solution[k, p]
        for p in range(size):
            solution[j, p] = system[j, terms, p] / system[j, j, p]

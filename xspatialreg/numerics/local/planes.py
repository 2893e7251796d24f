"""Local planes from kernel sums, for the bandwidth search and for the prediction mesh.

Both need an answer everywhere, so these fits carry a slight ridge. They are made to the residuals
of a global fit, towards which a window that holds next to nothing then leans.
"""

import numpy as np

from xspatialreg.numerics.compiled import Floats, compiled

_LEVEL_RIDGE = 1e-4  # rows
_SLOPE_RIDGE = 1e-2  # rows, one unit from the window's centre of mass


def plane_columns(x: Floats, y: Floats) -> Floats:
    """List the products that `fit_planes` needs summed. With no terms, the plane is level."""
    terms = len(x)
    squares = [x[j] * x[k] for j in range(terms) for k in range(j + 1)]
    return np.array([np.ones(y.size), y, *x, *(x * y), *squares])


@compiled
def fit_planes(sums: Floats, points: Floats, units: Floats) -> Floats:
    """Turn ``sums (point, column)`` into ``(point, 1 + term)``: the value there, then the slopes.

    There is a slope for each of `units`, the lengths against which the ridge is measured.
    """
    terms = units.size
    planes = np.empty((len(sums), 1 + terms))
    mean, system = np.empty(terms), np.empty((terms, terms + 1))
    for p in range(len(sums)):
        mass = sums[p, 0]
        inverse = 1.0 / mass if mass > 1e-9 else 0.0  # less is what rounding leaves of nothing
        level, column = sums[p, 1] * inverse, 2 + 2 * terms
        for j in range(terms):
            mean[j] = sums[p, 2 + j] * inverse
            system[j, terms] = sums[p, 2 + terms + j] - sums[p, 2 + j] * level
            for k in range(j + 1):
                system[k, j] = sums[p, column] - sums[p, 2 + j] * mean[k]
                column += 1
            system[j, j] = max(system[j, j], 0.0) + _SLOPE_RIDGE * units[j] ** 2
        for j in range(terms):  # symmetric elimination, in the upper triangle
            for k in range(j + 1, terms):
                factor = system[j, k] / system[j, j]
                for m in range(k, terms + 1):
                    system[k, m] -= factor * system[j, m]
        for j in range(terms - 1, -1, -1):
            slope = system[j, terms]
            for k in range(j + 1, terms):
                slope -= system[j, k] * planes[p, 1 + k]
            planes[p, 1 + j] = slope / system[j, j]
            level += planes[p, 1 + j] * (points[p, j] - mean[j])
        planes[p, 0] = level * max(mass, 0.0) / (max(mass, 0.0) + _LEVEL_RIDGE)
    return planes

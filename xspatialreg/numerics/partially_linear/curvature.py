"""The kernel test that one component is linear (Gao, Lu and Tjøstheim 2006, Section 5)."""

import numpy as np
from scipy import special

from xspatialreg.numerics import quadratic
from xspatialreg.numerics.additive.backfitting import block_product, coupling_of, partial_residuals
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.curves.windows import Windows
from xspatialreg.numerics.robust import VarianceEstimate


def null_residual_map(k: int, products: Floats, windows: Windows, bandwidths: Floats) -> Floats:
    """Map the sums of a response to the binned sums of its residuals along term `k`.

    `products` is the `gram` matrix of all hat functions, then of the linear terms. The null fit
    is linear in those and in term `k`, and backfits the other curves.
    """
    (terms, count), hats = windows.knots.shape, windows.knots.size
    own = np.arange(k * count, (k + 1) * count)
    linear = np.zeros((len(products), 2 + len(products) - hats))
    linear[own, 0], linear[own, 1] = 1, windows.knots[k]
    linear[hats:, 2:] = np.eye(len(products) - hats)
    crossed = products @ linear
    freed = np.eye(len(products)) - crossed @ np.linalg.solve(linear.T @ crossed, linear.T)
    others = [j for j in range(terms) if j != k]
    if not others:
        return freed[own]
    rest = np.setdiff1d(np.arange(hats), own)
    left = freed @ products
    coupling = coupling_of(left[np.ix_(rest, rest)], windows.counts[others])
    smoother = windows[others].smoother(bandwidths[others], 1)
    fitted = block_product(smoother.fitted, partial_residuals(coupling, smoother) @ freed[rest])
    mapped: Floats = freed[own] - left[np.ix_(own, rest)] @ fitted
    return mapped


def kernel_test(
    binned: Floats, covariance: Floats, form: Floats, n_boot: int, generator: np.random.Generator
) -> tuple[float, float]:
    """Give the standardised statistic and its p-value, from the null's `binned` residuals.

    `covariance` is theirs under the wild bootstrap. Centring on the bootstrap mean takes the
    place of leaving out each row's product with itself.
    """
    weights = quadratic.chi_square_weights(form, covariance)
    spread = np.sqrt(2 * weights @ weights)
    if not spread > 1e-12 * binned.size:  # two values of the term, or no noise: nothing to test
        return np.nan, np.nan
    statistic = float(binned @ form @ binned)
    if n_boot:
        draws = quadratic.draw_forms(weights, n_boot, generator)
        p_value = quadratic.bootstrap_p_value(statistic, draws)
    else:
        p_value = quadratic.tail_probability(statistic, weights)
    return float((statistic - weights.sum()) / spread), p_value


def ratio_test(binned: Floats, spread: VarianceEstimate, form: Floats) -> tuple[float, float]:
    """Do as `kernel_test`, with a covariance that has few degrees of freedom.

    The statistic over its estimated mean is a ratio of two sums of chi-squares, taken to be F.
    """
    weights = quadratic.chi_square_weights(form, spread.variance)
    mean, square = weights.sum(), weights @ weights
    if not mean > 1e-12 * binned.size:
        return np.nan, np.nan
    statistic, shapes = float(binned @ form @ binned), mean**2 / square
    p_value = special.fdtrc(shapes, shapes * spread.dof, max(statistic, 0) / mean)
    return float((statistic - mean) / np.sqrt(2 * square)), float(p_value)

"""Bootstrap tests whose statistic is a quadratic form in sums that are normal under the null."""

import numpy as np
from scipy import special

from xspatialreg.numerics.compiled import Floats


def bootstrap_p_value(statistic: float, replicates: Floats) -> float:
    """Give the share of replicates that reach `statistic`, counting the data as one of them."""
    return float((1 + np.sum(replicates >= statistic)) / (1 + replicates.size))


def square_root(covariance: Floats) -> Floats:
    """Give the symmetric root, which unlike other roots moves little when its argument does."""
    values, vectors = np.linalg.eigh(covariance)
    root: Floats = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return root


def chi_square_weights(form: Floats, covariance: Floats) -> Floats:
    """Write ``u' form u``, for normal u, as a weighted sum of independent chi-squares."""
    root = square_root(covariance)
    return np.asarray(np.linalg.eigvalsh(root @ form @ root), np.float64)


def draw_forms(weights: Floats, count: int, generator: np.random.Generator) -> Floats:
    """Draw `count` weighted sums of chi-squares."""
    return generator.standard_normal((count, weights.size)) ** 2 @ weights


def tail_probability(statistic: float, weights: Floats) -> float:
    """Give the limit of `bootstrap_p_value`, from the chi-square with the same three cumulants."""
    first, second, third = (np.sum(weights**power) for power in (1, 2, 3))
    freedom = second**3 / third**2
    return float(special.chdtrc(freedom, max(freedom + (statistic - first) * second / third, 0)))

"""The pieces of the bootstraps: normal multipliers, quadratic forms in them, and p-values."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.robust import Taper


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


def correlated_multipliers(taper: Taper, generator: np.random.Generator) -> Iterator[Floats]:
    """Draw a standard normal for each patch, again and again, correlated as `taper` says."""
    roots = []
    for size, width, wraps in zip(taper.shape, taper.widths, taper.wraps, strict=True):
        along = Taper((size,), (width,), (wraps,))
        roots.append(square_root(along.covariance(np.eye(size))))
    while True:
        field = generator.standard_normal(taper.shape)
        for root in roots:  # each product moves the axis that it has mixed to the end
            field = np.tensordot(field, root, (0, 0))
        yield field.ravel()


def draw_forms(weights: Floats, count: int, generator: np.random.Generator) -> Floats:
    """Draw `count` weighted sums of chi-squares."""
    return generator.standard_normal((count, weights.size)) ** 2 @ weights


def tail_probability(statistic: float, weights: Floats) -> float:
    """Give the limit of `bootstrap_p_value`, from the chi-square with the same three cumulants."""
    first, second, third = (np.sum(weights**power) for power in (1, 2, 3))
    dof = second**3 / third**2
    return float(special.chdtrc(dof, max(dof + (statistic - first) * second / third, 0)))

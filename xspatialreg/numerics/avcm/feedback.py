"""Keep forecasts that are fed back as terms from growing without bound.

In a smooth field, neighbours differ so little that their differences get very large coefficients.
Forecasts are rougher than the field, so fed back as they are, they grow tenfold at each step.
"""

import numpy as np

from xspatialreg.numerics.compiled import Floats

_FLOOR = 1e-9  # of a term's variance: it makes the covariance of collinear terms invertible


def damped(x: Floats, mean: Floats, covariance: Floats, noise: Floats) -> Floats:
    """Shrink terms ``(site, term, row)`` along the directions in which noise outweighs them.

    `noise` is each term's error variance. Along a direction in which it is k > 1 times the
    training variance, the departure from the mean is divided by k. The others are left alone.
    """
    covariance, noise = np.nan_to_num(covariance), np.nan_to_num(noise)
    variance = np.einsum("sii->si", covariance)
    floor = np.where(variance > 0, _FLOOR * variance, 1.0)
    root = np.linalg.cholesky(covariance + floor[..., None] * np.eye(x.shape[1]))
    whiten = np.linalg.inv(root)
    ratios, axes = np.linalg.eigh((whiten * noise[:, None]) @ whiten.mT)
    removed = root @ (axes * (1 - 1 / np.maximum(ratios, 1))[:, None]) @ axes.mT @ whiten
    steadied: Floats = x - removed @ (x - mean[..., None])
    return steadied

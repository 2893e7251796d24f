"""Each patch's share of the errors of the four estimates, for bands that allow for dependence."""

import math

import numpy as np

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.robust import Robust, VarianceEstimate
from xspatialreg.numerics.sample import Sample, Sums
from xspatialreg.numerics.surfaces.sums import Window, by_first_term, patch_sums
from xspatialreg.numerics.surfaces.surface import SurfaceFit

# Squares of normal errors have the square of their correlation. Summed over all distances, that
# leaves between a quarter and a half under the usual covariances.
_KEPT_BY_SQUARES = 1 / 3


def gather(
    fit: SurfaceFit, sample: Sample, squares: Floats, widths: tuple[float, float], robust: Robust
) -> Sums:
    """Sum each window's contents by patch, given the `widths` of the mean and the variance."""
    x, y, squares, patches = by_first_term(sample.x, sample.y, squares, sample.marks["patch"])
    windows = [(widths[0], y), (math.sqrt(2) * widths[0], y), (widths[1], squares)]
    totals = np.zeros((len(windows), 3, robust.size, len(fit.points)))
    for (width, values), own in zip(windows, totals, strict=True):
        patch_sums(Window.of(fit.settings.kernel, width), fit.points, x, values, patches, own)
    return {"patch_sums": totals, "patch_rows": robust.counts(patches)}


def spreads(sums: Sums, robust: Robust, squares_over_errors: Floats) -> dict[str, VarianceEstimate]:
    """Give the robust variances, in standard deviations; the density's is that of its mass.

    `squares_over_errors` is the variance of the squared errors over that of the errors. With it
    the mean's variance puts a floor under the variance's, whose own estimate is often far too low.
    """
    narrow, wide, variance = (_scores(*sums_of_width) for sums_of_width in sums["patch_sums"])
    mass, mean_weights, variance_weights = (sums["patch_sums"][k] for k in ((0, 0), (0, 1), (2, 1)))
    rows = sums["patch_rows"]
    parts = {
        "regression": (narrow, mean_weights),
        "regression_jackknife": (2 * narrow - wide, mean_weights),
        "variance": (variance, variance_weights),
        "density": (mass - np.outer(rows / rows.sum(), mass.sum(axis=0)), rows),
    }
    by_name = {name: robust.pointwise(*part, rows) for name, part in parts.items()}
    floor = _KEPT_BY_SQUARES * squares_over_errors * by_name["regression"].variance
    own = by_name["variance"]
    return by_name | {"variance": own._replace(variance=np.fmax(own.variance, floor))}


def _scores(mass: Floats, _: Floats, totals: Floats) -> Floats:
    """Give ``(patch, point)`` shares of the error of a weighted mean; 0 in an empty window."""
    whole = mass.sum(axis=0)
    return np.nan_to_num((totals - mass * totals.sum(axis=0) / whole) / whole)

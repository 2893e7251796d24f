"""The field on which the models of curves are timed, and their error on it."""

from functools import partial

import numpy as np

from benchmarks.measuring import table, timed
from xspatialreg import simulate

TERMS = ["Y[u-1]", "Y[v-1]", "Y[u-1, v-1]", "Y[u-2]"]
TRUTH = [np.sin, np.cos, np.zeros_like, np.zeros_like]
POINTS = np.linspace(-1.5, 2, 36)


def curve_error(curves):
    """Give the RMSE of curves at POINTS, whose levels each package fixes in its own way."""
    errors = [curve - truth(POINTS) for curve, truth in zip(curves, TRUTH, strict=False)]
    return f"{np.sqrt(np.var(errors, axis=1).mean()):.4f}"


def fit_error(fit):
    pairs = zip(fit["covariate"].values, fit["component"].values, strict=True)
    return curve_error([np.interp(POINTS, *pair) for pair in pairs])


def field(sites, seed=0):
    """Simulate Example 1 of Lu et al. (2007) with about so many complete rows."""
    side = round(sites**0.5)
    return simulate.lu2007((side + 2, side + 1), seed=seed)


def by_size(model, sizes):
    rows, before = [], None
    for sites in sizes:
        data = field(sites)
        fit, seconds = timed(partial(model, data), repeats=2)
        ratio = f"{seconds / before:.1f}" if before else ""
        rows.append([model.__name__, f"{sites:,}", f"{seconds:.2f}", ratio, fit_error(fit)])
        before = seconds
    header = ["model", "sites", "CPU s", "times the row above", "curve RMSE"]
    return table(f"{model.__name__}: ten times the sites, with the bandwidth search", header, rows)

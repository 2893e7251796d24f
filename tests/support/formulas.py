"""The papers' formulas, written as they are printed: no bins, no anchors, and slow."""

import numpy as np
import xarray as xr

KERNELS = {
    "gaussian": lambda u: np.exp(-(u**2) / 2),
    "epanechnikov": lambda u: np.maximum(1 - u**2, 0),
    "biweight": lambda u: np.maximum(1 - u**2, 0) ** 2,
}


def regression_sample(terms, shape=(20, 25), seed=0, noise=0.3):
    """Make ``Y``, additive in correlated ``a0, a1, ...`` that have no thin tails."""
    rng = np.random.default_rng(seed)
    shared = rng.uniform(-2, 2, shape)
    x = np.where(rng.random((terms, *shape)) < 0.3, shared, rng.uniform(-2, 2, (terms, *shape)))
    y = sum(truth(j)(each) for j, each in enumerate(x)) + noise * rng.standard_normal(shape)
    columns = {f"a{j}": each for j, each in enumerate(x)} | {"Y": y}
    return xr.Dataset({name: (("u", "v"), each) for name, each in columns.items()})


def truth(j):
    return (np.sin, np.cos, lambda x: 0.5 * x)[j % 3]


def columns(data, names):
    return np.array([data[name].values.ravel() for name in names])


def curve_at(fit, j, points, name="component"):
    return np.interp(points, fit["covariate"][j], fit[name][j])


def smooth_backfitting(x, y, bandwidth, kernel="gaussian", degree=0, weights=None, size=121):
    """Iterate (2.12), or its local linear form. Gives the intercept, the grids and the curves."""
    weights = np.ones(y.size) / y.size if weights is None else weights / weights.sum()
    grids = np.linspace(x.min(axis=1), x.max(axis=1), size, axis=1)
    offsets = x[:, None, :] - grids[:, :, None]  # (term, point, row)
    windows = KERNELS[kernel](offsets / bandwidth)
    windows[:, [0, -1]] /= 2
    windows /= windows.sum(axis=1, keepdims=True)
    bases = offsets[..., None] ** np.arange(degree + 1)
    normal = np.einsum("jgr,r,jgra,jgrb->jgab", windows, weights, bases, bases)
    smoothers = np.einsum("jgab,jgrb,jgr,r->jgar", np.linalg.inv(normal), bases, windows, weights)
    spreaders = windows[..., None] * bases
    mean, local, fitted = weights @ y, np.zeros((len(x), size, degree + 1)), np.zeros(x.shape)
    for _ in range(25):
        for j in range(len(x)):
            local[j] = smoothers[j] @ (y - mean - fitted.sum(axis=0) + fitted[j])
            fitted[j] = np.einsum("gra,ga->r", spreaders[j], local[j])
    curves = [
        c - weights @ np.interp(v, g, c) for c, v, g in zip(local[..., 0], x, grids, strict=True)
    ]
    return mean, grids, np.array(curves)


def local_linear_weights(x, at, bandwidth, kernel):
    """Give the weight of each row in the fit (2.5) at each of ``at (point, term)``."""
    offsets = (x.T - at[:, None]) / bandwidth
    basis = np.concatenate([np.ones((*offsets.shape[:2], 1)), offsets], axis=2)
    weighted = (KERNELS[kernel](offsets).prod(axis=2)[..., None] * basis).swapaxes(1, 2)
    return np.linalg.solve(weighted @ basis, weighted)[:, 0]


def marginal_integration(x, z, y, bandwidth, kernel="gaussian", trim=0.05, size=31, others=None):
    """Follow (2.8) to (2.13). Gives beta, the grids, the curves, Z* and the residuals.

    `others` is the bandwidth of the terms that are integrated out.
    """
    responses = np.vstack([z, y]) - np.vstack([z, y]).mean(axis=1, keepdims=True)
    grids = np.linspace(x.min(axis=1), x.max(axis=1), size, axis=1)
    low, high = np.quantile(x, [trim, 1 - trim], axis=1, keepdims=True)
    left, smooths = responses.copy(), []
    for k, grid in enumerate(grids):
        held = x[:, np.delete((x >= low) & (x <= high), k, axis=0).all(axis=0)].T.copy()
        held = held if len(x) > 1 else held[:1]
        projection, widths = [], np.where(np.arange(len(x)) == k, bandwidth, others or bandwidth)
        for value in grid:
            held[:, k] = value
            projection.append(responses @ local_linear_weights(x, held, widths, kernel).mean(0))
        projection = np.array(projection).T
        at_rows = np.array([np.interp(x[k], grid, each) for each in projection])
        left -= at_rows - at_rows.mean(axis=1, keepdims=True)
        smooths.append(projection - at_rows.mean(axis=1, keepdims=True))
    beta = np.linalg.lstsq(left[:-1].T, left[-1], rcond=None)[0]
    curves = np.array([each[-1] - beta @ each[:-1] for each in smooths])
    return beta, grids, curves, left[:-1], left[-1] - beta @ left[:-1]


def bartlett_weights(shape, reach):
    """Weigh every pair of sites of a lattice."""
    triangles = [
        np.maximum(1 - np.abs(np.subtract.outer(*[np.arange(n)] * 2)) / reach, 0) for n in shape
    ]
    return np.kron(*triangles)


def members(process, count, *args, **keywords):
    """Stack independent fields along a dimension that every model broadcasts over."""
    return xr.concat([process(*args, seed=seed, **keywords) for seed in range(count)], "member")


def rejected(result, level=0.1):
    return float((result["p_value"] <= level).mean())

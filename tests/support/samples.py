"""Small data sets that the tests of several models use."""

import numpy as np
import xarray as xr

from xspatialreg import simulate

# How each model of curves or of a scheme is fitted to `skewed_fields`.
FIELD_CALLS = {
    "additive": {"n_boot": 20, "seed": 0},
    "partially_linear": {
        "linear": "slp[lat-1] + slp[lat+1]",
        "nonlinear": ["slp[lon-1]", "slp[lon+1]"],
    },
    "autonormal": {},
    "linearity_test": {"n_boot": 9, "seed": 0},
    "isotropy_test": {"n_boot": 99, "seed": 0},
}


def skewed_fields():
    """Make three independent fields of `slp`, with gaps."""
    field = simulate.pressure(steps=3, shape=(12, 14), seed=0)
    fields = [simulate.autonormal((12, 14), beta=(0.2, 0.1), seed=k)["Y"] for k in range(3)]
    values = 1e5 + 100 * np.exp(np.array(fields) / 3)
    values[0, 4, 5] = values[1, 7, 2:4] = np.nan
    return field.copy(data={"slp": values})


def scatter(n=300, terms=1, seed=0, mean=None, noise=0.3, dim="site"):
    """Make irregular sites with normal covariates ``a``, ``b``, ... and a response ``Y``."""
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((terms, n))
    truth = np.sin(2 * x[0]) + 0.5 * (x[1:] ** 2).sum(axis=0) if mean is None else mean(*x)
    variables = {name: (dim, each) for name, each in zip("abcde", x, strict=False)}
    variables["Y"] = (dim, truth + noise * rng.standard_normal(n))
    return xr.Dataset(variables, {name: (dim, rng.uniform(0, 100, n)) for name in "xy"})


def as_stations(field, jitter=0.0):
    north, east = (each.ravel() for each in np.indices(field.shape, dtype=float))
    noise = jitter * np.random.default_rng(0).standard_normal((2, field.size))
    coords = {"x": ("station", east + noise[0]), "y": ("station", north + noise[1])}
    return xr.Dataset({"Y": ("station", field.ravel())}, coords)

"""The simulated and real data on which several models are validated."""

from functools import cache

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

import xspatialreg
from benchmarks.measuring import real_file

EXAMPLE_1 = ["Y[u-1]", "Y[v-1]", "Y[u-1, v-1]"]
EXAMPLE_2 = ["Y[u-1]", "Y[v-1]", "Y[u+1]", "Y[v+1]"]
ROWS, COLUMNS = "grain[row-1] + grain[row+1]", "grain[col-1] + grain[col+1]"
UV, PLOTS = {"space": ["u", "v"]}, {"space": ["row", "col"]}


def smoothed_noise(seed):
    """Make a Gaussian field, so with a linear mean, that is isotropic but not auto-normal."""
    noise = np.random.default_rng(seed).standard_normal((50, 50))
    return xr.Dataset({"Y": (("u", "v"), gaussian_filter(noise, 1.2)[10:-10, 10:-10])})


def correlated_terms(seed):
    """Make Y = sin(a) + cos(b) + c / 2 + noise, from terms with correlation 0.7."""
    shared, noise, *own = np.random.default_rng(seed).standard_normal((5, 20, 25))
    a, b, c = 0.7**0.5 * shared + 0.3**0.5 * np.array(own)
    columns = {"a": a, "b": b, "c": c, "Y": np.sin(a) + np.cos(b) + c / 2 + noise / 2}
    return xr.Dataset({name: (("u", "v"), each) for name, each in columns.items()})


@cache
def replicated(process, count, *args, **keywords):
    """Stack independent fields along a dimension that every model broadcasts over."""
    return xr.concat([process(*args, seed=seed, **keywords) for seed in range(count)], "member")


def stacked(fields):
    """Stack independent fields along a dimension that every model broadcasts over."""
    return xr.concat([each.reset_coords(drop=True) for each in fields], "member")


def real_data(name):
    path = real_file(name)
    return path and xspatialreg.open_data(path).load()

import numpy as np
import pytest
import xarray as xr


@pytest.fixture(scope="session")
def scatter():
    """Make irregular sites with normal covariates ``a``, ``b``, ... and a response ``Y``."""

    def make(n=300, terms=1, seed=0, mean=None, noise=0.3, dim="site"):
        rng = np.random.default_rng(seed)
        x = rng.standard_normal((terms, n))
        truth = np.sin(2 * x[0]) + 0.5 * (x[1:] ** 2).sum(axis=0) if mean is None else mean(*x)
        variables = {name: (dim, each) for name, each in zip("abcde", x, strict=False)}
        variables["Y"] = (dim, truth + noise * rng.standard_normal(n))
        return xr.Dataset(variables, {name: (dim, rng.uniform(0, 100, n)) for name in "xy"})

    return make


@pytest.fixture(scope="session")
def kernels():
    """The kernels, written out."""
    return {
        "gaussian": lambda u: np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi),
        "epanechnikov": lambda u: 0.75 * np.clip(1 - u**2, 0, None),
        "biweight": lambda u: 15 / 16 * np.clip(1 - u**2, 0, None) ** 2,
    }

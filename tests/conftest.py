import os
from contextlib import contextmanager
from pathlib import Path

import dask
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings

import xspatialreg  # noqa: F401
from tests.support import samples

# No test downloads coastlines, nor does any process that one starts.
os.environ["DASK_XSPATIALREG__FETCH_COASTLINES"] = "False"
dask.config.set({"xspatialreg.fetch-coastlines": False})

settings.register_profile(
    "quick",
    max_examples=15,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking whole fits would take minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_itemcollected(item):
    if "real_data" in getattr(item, "fixturenames", ()):
        item.add_marker("slow")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real data sets, which are not ours to ship."""
    folder = os.environ.get("XSPATIALREG_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set XSPATIALREG_DATA to the folder of real data")
    return Path(folder).resolve()


@pytest.fixture
def no_compute():
    """A context in which any Dask computation fails the test."""

    def refuse(*_, **__):
        raise AssertionError("something was computed that should have stayed lazy")

    @contextmanager
    def context():
        with dask.config.set(scheduler=refuse):
            yield

    return context


@pytest.fixture
def small_tiles():
    """Cut even small data into many tiles, so that halos and reductions are exercised."""
    with dask.config.set({"xspatialreg.tile-values": 1500}):
        yield


@pytest.fixture(scope="session")
def scatter():
    """The maker of irregular sites with normal covariates."""
    return samples.scatter


@pytest.fixture(scope="session")
def kernels():
    """The kernels, written out."""
    return {
        "gaussian": lambda u: np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi),
        "epanechnikov": lambda u: 0.75 * np.clip(1 - u**2, 0, None),
        "biweight": lambda u: 15 / 16 * np.clip(1 - u**2, 0, None) ** 2,
    }

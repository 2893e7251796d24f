import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter
from scipy.spatial.distance import cdist


@pytest.fixture(scope="session")
def network():
    """Two years at 30 stations: a cycle, shared weather, and each station's own slow error."""
    rng, steps = np.random.default_rng(0), 730
    lat, lon = rng.uniform(45, 50, 30), rng.uniform(-4, 4, 30)
    factor = np.linalg.cholesky(np.exp(-cdist(*[np.c_[lat, lon]] * 2) / 12))
    weather = lfilter([0.7], [1, -0.7], rng.standard_normal((steps, 30)) @ factor.T, axis=0)
    own = lfilter([0.1], [1, -0.95], rng.standard_normal((steps, 30)), axis=0)
    height = rng.uniform(0, 1000, 30)
    cycle = 8 * np.cos(2 * np.pi * np.arange(steps) / 365.25)[:, None] - 0.006 * height
    coords = {"lat": lat, "lon": lon, "height": height}
    coords = {name: ("station", values) for name, values in coords.items()}
    coords |= {"time": pd.date_range("2001", periods=steps), "station": np.arange(30) + 100}
    values = 10 + cycle + 3 * weather + own
    return xr.DataArray(values, coords, ("time", "station"), "tas", {"units": "degC"})


@pytest.fixture(scope="session")
def outages():
    def hide(record, length=10):
        rng = np.random.default_rng(1)
        lost = rng.random((-(-len(record) // length), *record.shape[1:])) < 0.12
        return record.where(~lost.repeat(length, axis=0)[: len(record)])

    return hide


@pytest.fixture(scope="session")
def maps():
    """The maker of smooth maps that persist in time, with a little noise."""

    def make(steps, rows, columns, lat=(40, 50), lon=(0, 15)):
        rng = np.random.default_rng(2)
        smooth = gaussian_filter(
            rng.standard_normal((steps, rows, columns)), (0.5, 2, 2), mode="wrap"
        )
        values = smooth / smooth.std() + 0.03 * rng.standard_normal(smooth.shape)
        coords = {"time": pd.date_range("2001", periods=steps)}
        coords |= {"lat": np.linspace(*lat, rows), "lon": np.linspace(*lon, columns)}
        return xr.DataArray(values, coords, name="v")

    return make

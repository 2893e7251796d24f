"""Small records with known structure, for the tests of forecast products."""

import numpy as np
import xarray as xr
from scipy.signal import lfilter


def temperature(steps=300, freq="MS", shape=(3, 4), seed=0, **calendar):
    """A seasonal cycle, plus anomalies that persist and that the sites mostly share."""
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal((steps, 1, 1)) + 0.5 * rng.standard_normal((steps, *shape))
    time = xr.date_range("1980-01-01", periods=steps, freq=freq, **calendar)
    coords = {"time": time, "lat": 50.0 - 2 * np.arange(shape[0]), "lon": 2.0 * np.arange(shape[1])}
    anomaly = xr.DataArray(lfilter([1], [1, -0.7], shocks, axis=0), coords, list(coords))
    cycle = 10 - 8 * np.cos(2 * np.pi * anomaly["time"].dt.dayofyear / 365)
    return (anomaly + cycle).rename("tas").drop_attrs().assign_attrs(units="degC")


def rain(steps=900, seed=0):
    """Daily amounts to a tenth of a millimetre, in single precision. Most days are dry."""
    latent = temperature(steps, "D", seed=seed)
    latent = latent - 10 + 8 * np.cos(2 * np.pi * latent["time"].dt.dayofyear / 365)
    amount = (np.maximum(latent - 0.3, 0) ** 2).round(1).astype(np.float32)
    return amount.rename("pr").drop_attrs().assign_attrs(units="mm")

"""Simulated networks of stations, on which the forecaster is tried."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

from xspatialreg import simulate


def as_network(values, name="v", freq="D", **attrs):
    """Scatter the columns of (time, station) over a few degrees."""
    places = np.random.default_rng(0).uniform(0, 5, (2, values.shape[1]))
    coords = {
        "time": pd.date_range("2001", periods=len(values), freq=freq),
        "station": [f"s{k}" for k in range(values.shape[1])],
        "lat": ("station", 45 + places[0]),
        "lon": ("station", 5 + places[1]),
    }
    return xr.DataArray(values, coords, ("time", "station"), name, attrs)


def red_noise(steps, sites, memory=0.7, shared=0.5, seed=0):
    """Give (time, station) of variance one, with a `shared` part."""
    shocks = np.random.default_rng(seed).standard_normal((steps + 100, sites + 1))
    mixed = shared**0.5 * shocks[:, :1] + (1 - shared) ** 0.5 * shocks[:, 1:]
    return lfilter([(1 - memory**2) ** 0.5], [1, -memory], mixed, axis=0)[100:]


def temperatures(steps=1100, shape=(4, 5)):
    """Weather that moves, a strong annual cycle, and stations at different heights."""
    rng, weather = np.random.default_rng(0), simulate.pressure(steps, shape=shape, seed=0)["slp"]
    flat = weather.stack(station=["lat", "lon"])
    cycle = 10 - 12 * np.cos(2 * np.pi * np.arange(steps) / 365.25)[:, None]
    values = 4 * (flat - flat.mean()).values / float(flat.std()) + cycle
    values += rng.normal(0, 3, flat.shape[1]) + rng.normal(0, 0.5, flat.shape)
    places = {name: ("station", flat[name].values) for name in ("lat", "lon")}
    return as_network(values, "t", units="degC").assign_coords(places)

"""Processes in space and time, for the varying-coefficient model."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage

from xspatialreg.errors import whole_number
from xspatialreg.numerics.compiled import Floats
from xspatialreg.simulate.arguments import MOST_CELLS, check_size, checked_shape, generator

_BURN_IN = 50
_MOST_STEPS = 10**6


def lu2009(steps: int = 100, *, size: int = 8, seed: int | None = None) -> xr.Dataset:
    """Simulate the process of Lu, Steinskog, Tjøstheim and Yao (2009), Section 3.

    Its terms are ``Y[time-1]``, ``X[time-1]`` and ``X[time-1, v+1]``, and its index is
    (2, 2, 1) / 3 everywhere. The coefficient of ``Y[time-1]`` changes sign between sites.

    Parameters
    ----------
    steps : int, default 100
        The number of time steps.
    size : int, default 8
        The number of sites along ``u`` and along ``v``, which lie 1/8 apart.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        ``Y`` and ``X`` over ``(time, u, v)``.

    Examples
    --------
    >>> from xspatialreg import simulate
    >>> simulate.lu2009(60, seed=0)["Y"].shape
    (60, 8, 8)
    """
    total = whole_number("steps", steps, 1, _MOST_STEPS) + _BURN_IN
    axis = np.arange(whole_number("size", size, 1, MOST_CELLS)) / 8
    check_size([total, axis.size + 2, axis.size + 3], bytes_per_value=24)
    rng = generator(seed)
    shocks = rng.standard_normal((total, size + 2, size + 3))
    x = 2 * ndimage.uniform_filter(shocks, (1, 3, 3))[:, 1:-1, 1:-1]  # one column more than Y
    place = axis[:, None] + axis
    y = 0.1 * rng.standard_normal((total, size, size))
    for t in range(total - 1):
        z = (2 * y[t] + 2 * x[t, :, :-1] + x[t, :, 1:]) / 3
        y[t + 1] += 3 * np.exp(-2 * z**2 / (1 + 7 * place))
        y[t + 1] += 0.7 * np.sin(7 * np.pi * place) * y[t] + 0.8 * z * x[t, :, :-1]
    dims = ("time", "u", "v")
    return xr.Dataset(
        {"Y": (dims, y[_BURN_IN:]), "X": (dims, x[_BURN_IN:, :, :-1])},
        {"time": np.arange(steps), "u": axis, "v": axis},
    )


def pressure(
    steps: int = 365, *, shape: tuple[int, int] = (9, 17), seed: int | None = None
) -> xr.Dataset:
    """Simulate daily sea level pressure: weather systems that travel east unless blocked.

    Smooth random disturbances drift at up to 7.5 degrees a day and decay. Where pressure has just
    risen, a ridge slows the flow and lasts longer; where it has fallen, lows hurry through. That
    switch is the nonlinear regime. The field is an illustration, not a weather model.

    Parameters
    ----------
    steps : int, default 365
        The number of days, from 1 December 2001.
    shape : (int, int), default (9, 17)
        The numbers of latitudes and longitudes, 2.5 degrees apart and centred on the
        north-east Atlantic. ``(73, 144)``, the largest, is the globe.
    seed : int, optional
        The seed of the random numbers.

    Returns
    -------
    xarray.Dataset
        ``slp`` in Pa over ``(time, lat, lon)``, in float32 like most reanalyses.

    Examples
    --------
    >>> from xspatialreg import simulate
    >>> simulate.pressure(30, shape=(5, 8), seed=0)["slp"].shape
    (30, 5, 8)
    """
    steps = whole_number("steps", steps, 1, _MOST_STEPS)
    rows, columns = checked_shape(shape, most=(73, 144))
    check_size([steps, rows, columns], bytes_per_value=4)
    lat = min(55 + 2.5 * (rows // 2), 90) - 2.5 * np.arange(rows)[::-1]
    lon = 2.5 * np.arange(columns) + max(-10 - 2.5 * (columns // 2), -180)
    rng = generator(seed)
    canvas = (rows + 8, min(columns + 24, 144))  # periodic; the margin hides that
    anomaly, change = np.zeros(canvas), np.zeros(canvas)
    slp = np.empty((steps, rows, columns), dtype=np.float32)
    for t in range(-_BURN_IN, steps):
        moved = _advected(anomaly, change) + 330 * _disturbance(rng, canvas)
        anomaly, change = moved, moved - anomaly
        if t >= 0:
            slp[t] = 101_300 + anomaly[:rows, :columns] + rng.normal(0, 15, (rows, columns))
    attrs = {
        "standard_name": "air_pressure_at_mean_sea_level",
        "long_name": "sea level pressure",
        "units": "Pa",
    }
    return xr.Dataset(
        {"slp": (("time", "lat", "lon"), slp, attrs)},
        {
            "time": pd.date_range("2001-12-01", periods=steps),
            "lat": ("lat", lat, {"standard_name": "latitude", "units": "degrees_north"}),
            "lon": ("lon", lon, {"standard_name": "longitude", "units": "degrees_east"}),
        },
        {"title": "Simulated sea level pressure"},
    )


def _advected(anomaly: Floats, change: Floats) -> Floats:
    """Carry the field one day on, slowly and with little decay where it has just risen."""
    blocked = 0.5 + 0.5 * np.tanh(ndimage.gaussian_filter(change, 1.5, mode="wrap") / 250)
    rows, columns = np.indices(anomaly.shape)
    upstream = [rows, columns - 3 * (1 - blocked)]
    carried: Floats = ndimage.map_coordinates(anomaly, upstream, order=1, mode="grid-wrap")
    return 0.93 * carried + 0.45 * blocked * change


def _disturbance(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Draw a smooth field of unit variance, with features some 1,000 km across."""
    widths = (2.5, 4.0)
    smooth: Floats = ndimage.gaussian_filter(rng.standard_normal(shape), widths, mode="wrap")
    return smooth * np.sqrt(4 * np.pi * widths[0] * widths[1])

"""Stations, and a weather model whose accuracy at each lead is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

SIZE, NOISE = 3.0, 0.5  # of the weather, and of what no model knows at a station
CORRELATION = np.array([1.0, 0.95, 0.8, 0.6, 0.5])  # of a run with the weather, from lead 0
_WAVES = 12


class Weather:
    """Waves with independent daily amplitudes, so that only the model can forecast them."""

    def __init__(self, days=400, stations=6, seed=0):
        self.rng = rng = np.random.default_rng(seed)
        self.time = pd.date_range("2020-01-01", periods=days)
        self.wavenumbers, self.phases = rng.normal(0, 0.25, (2, _WAVES)), rng.uniform(0, 7, _WAVES)
        self.amplitudes = rng.normal(size=(days + CORRELATION.size, _WAVES))
        lat, lon = rng.uniform(48, 52, stations), rng.uniform(-3, 3, stations)
        coords = {"lat": ("station", lat), "lon": ("station", lon)}
        sites = xr.Dataset(coords=coords | {"station": [f"s{k}" for k in range(stations)]})
        local = rng.normal(10, 2, stations) + rng.normal(0, NOISE, (days, stations))
        self.obs = self._field(self._daily(), sites) + local
        self.obs = self.obs.rename("t2m").assign_attrs(units="degC")
        self.grid = xr.Dataset(coords={"lat": np.arange(45.0, 56), "lon": np.arange(-6.0, 7)})

    def _daily(self):
        own = self.amplitudes[: self.time.size]
        return xr.DataArray(own, {"time": self.time}, ("time", "wave"))

    def _field(self, amplitudes, places):
        north, east, phase = (
            xr.DataArray(v, dims="wave") for v in (*self.wavenumbers, self.phases)
        )
        waves = np.cos(north * places["lat"] + east * ((places["lon"] + 180) % 360 - 180) + phase)
        return SIZE * xr.dot(amplitudes, waves / np.sqrt((waves**2).sum("wave")), dim="wave")

    def analysis(self, grid=None):
        """The weather itself, in kelvin and too warm."""
        field = self._field(self._daily(), self.grid if grid is None else grid)
        return (field + 285).rename("t2m").assign_attrs(units="K")

    def runs(self):
        """A run from each day, along climpred's dimensions."""
        leads = np.arange(CORRELATION.size)
        truth = self.amplitudes[np.arange(self.time.size)[:, None] + leads]
        share = CORRELATION[:, None]
        wrong = np.random.default_rng(99).normal(size=truth.shape)
        coords = {"init": self.time, "lead": ("lead", leads, {"units": "days"})}
        guess = share * truth + np.sqrt(1 - share**2) * wrong
        field = self._field(xr.DataArray(guess, coords, ("init", "lead", "wave")), self.grid)
        return (field + 285).rename("t2m").assign_attrs(units="K")


def least_error(lead):
    """The root mean square error of the best forecast from the run of that lead."""
    return np.sqrt(SIZE**2 * (1 - CORRELATION[lead] ** 2) + NOISE**2)


def as_cfgrib(runs):
    steps = pd.to_timedelta(runs["lead"].values, "D")
    runs = runs.assign_coords(lead=steps).rename(init="time", lead="step")
    runs["time"].attrs["standard_name"] = "forecast_reference_time"
    runs = runs.rename(lat="latitude", lon="longitude")
    return runs.assign_coords(valid_time=runs["time"] + runs["step"])


def write_grib(path, runs):
    """Write some runs as a centre would: from north to south, and east from Greenwich."""
    import eccodes

    keys = {"shortName": "2t", "Ni": runs.sizes["lon"], "Nj": runs.sizes["lat"], "dataTime": 0}
    for axis, letter, ends in (
        ("latitude", "j", runs.lat[::-1]),
        ("longitude", "i", runs.lon % 360),
    ):
        keys[f"{axis}OfFirstGridPointInDegrees"] = float(ends[0])
        keys[f"{axis}OfLastGridPointInDegrees"] = float(ends[-1])
        keys[f"{letter}DirectionIncrementInDegrees"] = 1.0
    message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    with Path(path).open("wb") as file:
        for day, run in zip(runs.indexes["init"], runs.values, strict=True):
            for lead, field in zip(runs["lead"].values, run, strict=True):
                own = {"dataDate": int(f"{day:%Y%m%d}"), "step": 24 * int(lead)}
                for key, value in (keys | own).items():
                    eccodes.codes_set(message, key, value)
                eccodes.codes_set_values(message, field[::-1].ravel())
                eccodes.codes_write(message, file)
    eccodes.codes_release(message)

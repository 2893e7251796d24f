"""Forecast tomorrow at weather stations, and carry the forecast to a regular grid.

The default stations are cells drawn from simulated pressure. For real ones, NOAA's daily maximum
temperatures in the central United States are published as NOAA_df_1990 in the R package STRbook.
Save one variable over time and station, with a latitude and a longitude for each station.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import xspatialreg


def simulated_stations(count=70):
    field = xspatialreg.simulate.pressure(200, seed=0)
    cells = np.random.default_rng(0).choice(field["slp"][0].size, count, replace=False)
    rows, columns = np.unravel_index(cells, field["slp"][0].shape)
    return field.isel(lat=xr.Variable("station", rows), lon=xr.Variable("station", columns))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", nargs="?", help="a NetCDF or CSV file with the coordinates lat and lon")
parser.add_argument("--out", type=Path, default="example-output", help="the folder to write to")
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

stations = xspatialreg.open_data(args.data) if args.data else simulated_stations()

# The terms are a station's own last value, and those of the three stations nearest to it.
fit = stations.spreg.avcm(neighbours=3)
tomorrow = fit.spreg.forecast(stations).squeeze("time")

grid = {name: np.arange(stations[name].min(), stations[name].max(), 0.5) for name in ("lat", "lon")}
gridded = tomorrow.spreg.smooth(at=grid)  # the bandwidth is cross-validated
gridded.to_netcdf(args.out / "stations-forecast.nc")
print(f"{int(tomorrow.count())} station forecasts, smoothed to {int(gridded.count())} cells")

scale = {"vmin": float(tomorrow.min()), "vmax": float(tomorrow.max())}
figure = plt.figure(figsize=(12, 4.2), layout="constrained")
for half, values in zip(figure.subfigures(1, 2), (tomorrow, gridded), strict=True):
    values.spreg.plot.map(ax=half, **scale)
figure.savefig(args.out / "stations-forecast.png")

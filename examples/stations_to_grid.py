"""
How do I carry station forecasts to a grid?
===========================================

The stations here are cells drawn from simulated pressure. For real ones, NOAA's daily maximum
temperatures in the central United States are published as ``NOAA_df_1990`` in the R package
STRbook. Save one variable over time and station, with the coordinates ``lat`` and ``lon``, as
NetCDF or CSV, and give the path.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

from xspatialreg import open_data, simulate


def simulated_stations(count=70):
    field = simulate.pressure(200, seed=0)
    cells = np.random.default_rng(0).choice(field["slp"][0].size, count, replace=False)
    rows, columns = np.unravel_index(cells, field["slp"][0].shape)
    return field.isel(lat=xr.Variable("station", rows), lon=xr.Variable("station", columns))


stations = open_data(sys.argv[1]) if sys.argv[1:] else simulated_stations()
tomorrow = stations.spreg.auto_avcm().spreg.forecast(stations).squeeze("time")

grid = {name: np.arange(stations[name].min(), stations[name].max(), 0.5) for name in ("lat", "lon")}
gridded = tomorrow.spreg.smooth(at=grid)  # the bandwidth is cross-validated
print(f"{int(tomorrow.count())} station forecasts, smoothed to {int(gridded.count())} cells")

scale = {"vmin": float(tomorrow.min()), "vmax": float(tomorrow.max())}
figure = plt.figure(figsize=(11, 4), layout="constrained")
for half, values in zip(figure.subfigures(1, 2), (tomorrow, gridded), strict=True):
    values.spreg.plot.map(ax=half, **scale)
plt.show()

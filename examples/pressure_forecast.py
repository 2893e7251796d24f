"""
What will the pressure be in three days?
========================================

``auto_avcm`` fits a forecaster with nothing to choose. The data here is simulated. For real data,
give the path of a NetCDF file with the variable ``slp``, such as daily pressure from the NCEP/NCAR
Reanalysis 1 (Kalnay et al. 1996), which NOAA PSL publishes at https://psl.noaa.gov.
"""

import sys

import matplotlib.pyplot as plt

from xspatialreg import open_data, simulate

data = open_data(sys.argv[1]) if sys.argv[1:] else simulate.pressure(365, seed=0)
known = data.isel(time=slice(-3))  # keep the last three days, to see what happened

fit = known.spreg.auto_avcm("slp", steps=3)
forecast = fit.spreg.forecast(known, steps=3, quantiles=[0.05, 0.25, 0.5, 0.75, 0.95])
forecast.spreg.plot()

# %%
# The maps flatten with lead, because a forecast leaves out what it cannot know. At one site, the
# plume shows that as a widening spread. Select a site first, or get the one in the middle.

forecast.spreg.plot.plume(data)
plt.show()

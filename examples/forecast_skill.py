"""
Is the forecast better than simple rivals?
==========================================

Only time that the fit has not seen can tell. The data here is simulated, and nonlinear by design.
For real data, give the path of a NetCDF file with the variable ``slp``.
"""

import sys

import matplotlib.pyplot as plt

from xspatialreg import open_data, simulate

data = open_data(sys.argv[1]) if sys.argv[1:] else simulate.pressure(600, seed=0)
training_days = data.sizes["time"] * 2 // 3
held_out = slice(data["time"][training_days], None)

fit = data.isel(time=slice(training_days)).spreg.auto_avcm("slp", steps=4)
scores = fit.spreg.score(data, period=held_out, lead=[1, 2, 3, 4])
print("Mean absolute error, one step ahead")
print(scores["overall_mae"].sel(lead=1).to_series().round(1).to_string())

# %%
# How long does the gain last? ``linear`` is the same fit without its varying coefficients.

scores.spreg.plot.leads()

# %%
# Where is it? Dots mark the gains that are more than chance, allowing for the number of sites.

scores.spreg.plot.skill(lead=[1, 4])

# %%
# When was it made? A gain that comes from a single storm may not come again.

fit.spreg.plot.errors(data, period=held_out)

# %%
# Can the intervals be trusted? If so, a tenth of the observations lie below the 10% quantile,
# and so on. Sites and days are correlated, so a short period strays by a few points.

scores.spreg.plot.reliability()
plt.show()

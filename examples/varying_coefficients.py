"""
Do the coefficients change with the weather?
============================================

The adaptively varying-coefficient model (AVCM) of Lu, Steinskog, Tjøstheim and Yao (2009) explains
a day's change in pressure by the last change at the site and its four neighbours. Its coefficients
are curves in an *index*, a weighted sum of those five terms.

The data here is simulated. For real data, give the path of a NetCDF file with the variable ``slp``.
The paper's is the NCEP/NCAR Reanalysis 1 (Kalnay et al. 1996), from 1 December 2001 to
30 March 2002, over 50-60N and 20W-20E.
"""

import sys

import matplotlib.pyplot as plt

from xspatialreg import open_data, simulate

data = open_data(sys.argv[1]) if sys.argv[1:] else simulate.pressure(240, seed=0)
training_days = data.sizes["time"] * 5 // 6
held_out = slice(data["time"][training_days], None)

fit = data.isel(time=slice(training_days)).spreg.avcm("slp", difference=1)
print("Mean absolute error on the held-out days")
print(fit.spreg.score(data, period=held_out)["overall_mae"].to_series().round(1).to_string())

# %%
# A linear model would have a straight intercept and flat coefficients.

fit.spreg.plot.curves()

# %%
# The weights say what the index measures, and its series when it was high or low.

fit.spreg.plot.index()
fit.spreg.plot.index_series(data, period=held_out)

# %%
# One coefficient, mapped at a low, a middling and a high index.

fit.spreg.plot.coefficient("slp[time-1, lon-1]")

# %%
# The grey border lacks a neighbour, so it has no fit.

fit.spreg.plot.status()

# %%
# The settings were chosen on held-out time. Below the dashed line, the curves beat a linear fit.

fit.spreg.plot.bandwidth()
plt.show()

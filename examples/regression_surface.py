"""
How do two covariates act together?
===================================

Local linear regression (Hallin, Lu and Tran 2004) assumes no shape at all. Here it explains a
day's change in simulated pressure by the last change to the west and to the east.
"""

import matplotlib.pyplot as plt

from xspatialreg import simulate

data = simulate.pressure(120, seed=0)
fit = data.spreg.local_linear(
    "slp", terms=["slp[time-1, lon-2]", "slp[time-1, lon+2]"], difference=1
)
fit.spreg.plot.regression()

# %%
# On a plane, each slope would have one colour. The estimates fade where they rest on few data.

fit.spreg.plot.gradient()

# %%
# Cross-validation chose the bandwidths.

fit.spreg.plot.bandwidth()
plt.show()

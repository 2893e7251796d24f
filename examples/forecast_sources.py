"""
Where does a forecast's information come from?
==============================================

The simulated weather drifts from west to east, and the fit is not told so. For real data, give the
path of a NetCDF file with the variable ``slp``.
"""

import sys

import matplotlib.pyplot as plt

from xspatialreg import open_data, simulate

data = open_data(sys.argv[1]) if sys.argv[1:] else simulate.pressure(500, seed=0)
fit = data.spreg.auto_avcm("slp")
fit.spreg.plot.sources()

# %%
# This is what each kind of feature adds.

fit.spreg.plot.features()

# %%
# The coefficients vary with a few indices, each a weighted sum of the field around a site.

fit.spreg.plot.patterns()

# %%
# This is how they vary. A linear model would have flat curves.

fit.spreg.plot.curves()
plt.show()

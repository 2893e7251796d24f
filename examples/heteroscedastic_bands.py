"""
Does the variance change with a covariate?
==========================================

Kurisu (2019) gives joint bands for the mean and the variance at irregular sites. The data here is
the paper's simulation.

For real data, the Meuse river soil samples are published as ``meuse`` in the R package sp. Save
them as CSV, with the columns ``x``, ``y``, ``zinc`` and ``dist``, and give the path: the log of
zinc is modelled from the distance to the river.
"""

import sys

import matplotlib.pyplot as plt

from xspatialreg import open_data, simulate

if sys.argv[1:]:
    sites, response, term = open_data(sys.argv[1], log="zinc"), "zinc", "dist"
else:
    sites, response, term = simulate.kurisu2019(seed=0), "Y", "X"

fit = sites.spreg.mean_variance(response, terms=term, level=[0.85, 0.95, 0.99])
fit.spreg.plot.bands(sites)

# %%
# A joint band holds at all points together, so a constant variance must fit inside it.

band = fit.sel(confidence=0.95)
is_rejected = band["variance_lower"].max() > band["variance_upper"].min()
print(f"A constant variance of {response} is {'' if is_rejected else 'not '}rejected at 5%.")
plt.show()

"""
Fill a cloudy record
====================

A patch of a simulated pressure record is hidden for a month. ``fill`` restores it from the other
cells, and says how sure it is.
"""

import matplotlib.pyplot as plt

import xspatialreg

truth = xspatialreg.simulate.pressure(200, shape=(9, 14), seed=0)["slp"]
cloudy = truth.copy()
cloudy[50:80, 2:7, 4:10] = float("nan")

whole = cloudy.spreg.fill()
errors = (whole - truth).where(whole["slp_filled"])
print(f"RMSE {float((errors**2).mean()) ** 0.5:.0f} Pa in the gap")
whole.spreg.plot.filled()
plt.show()

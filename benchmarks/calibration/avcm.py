"""The varying-coefficient model's intervals, and its test of linearity at each site.

The coefficients are constant, which is the hard case: the index is then barely identified. The
paper's own simulation is in ``benchmarks/validation/avcm.py``.
"""

import numpy as np
import xarray as xr

import xspatialreg  # noqa: F401
from benchmarks.calibration import Interval, Test
from benchmarks.fields import POINTS

SIDE = 5  # of the patch of sites
ALPHA = xr.DataArray([0.8, 0.6], dims="term")
ACROSS = xr.DataArray([-0.6, 0.8], dims="term")


def series_of(field, runs):
    """Cut out a patch of sites. A field without time is cut into patches, which are the steps."""
    data = field.sample(["X", "Z", "e"], runs)
    if "time" in field.dims:
        return data.isel(u=slice(SIDE), v=slice(SIDE), missing_dims="ignore")
    patches = data.coarsen(u=SIDE, v=SIDE).construct(u=("row", "u"), v=("column", "v"))
    return patches.stack(time=("row", "column"), create_index=False)


def interval(what, fit, name, truth):
    arrays = xr.broadcast(fit[f"{name}_lower"], fit[f"{name}_upper"], truth)
    return Interval.of(what, *(each.transpose(*fit[name].dims) for each in arrays))


def measure(field, runs):
    if "site" in field.dims:
        return
    data = series_of(field, runs)
    z, across = (each[0] * data["X"] + each[1] * data["Z"] for each in (ALPHA, ACROSS))
    options = {"terms": ["X", "Z"], "level": 0.95, "time": "time", **field.axes}
    curved = data.assign(Y=np.sin(1.5 * z) + across / 2 + data["e"] / 2)
    fit = curved.spreg.avcm("Y", index_values=POINTS, **options)
    sign = np.sign(fit["alpha"].dot(ALPHA, "term"))  # an index and its negative are the same model
    yield interval("index", fit, "alpha", sign * ALPHA)
    yield interval("intercept", fit, "intercept", np.sin(1.5 * sign * fit["index_value"]))
    yield interval("coefficient", fit, "coefficient", ACROSS / 2)
    # The test depends on none of the settings, so fixing them only saves time.
    corners = dict.fromkeys("uv", slice(None, None, SIDE - 1))
    linear = data.assign(Y=z + data["e"] / 2).isel(corners, missing_dims="ignore")
    null = linear.spreg.avcm("Y", alpha=[1, 0], ridge=np.inf, bandwidth=1, smooth=False, **options)
    yield Test.of("nonlinearity", null["nonlinearity_p_value"], fit["nonlinearity_p_value"])

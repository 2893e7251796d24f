"""The derivative of a fit's conditional mean by each term."""

import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.models.avcm.reading import CURVES, grid_of, require_avcm

_NEEDED = (*CURVES, "term_mean", "term_covariance")


def slope(fit: Fit) -> xr.DataArray:
    """Differentiate ``intercept(z) + coefficient(z) . X`` at the typical terms for each ``z``."""
    require_avcm(fit, "slopes along an index", "The other models' estimates are effects already.")
    if grid_of(fit).size < 2:
        raise SpregError(
            "Slopes need at least two index_values. Fit again with more index_values, or leave "
            "that argument out."
        )
    for name in _NEEDED:
        fit.whole(name)
    data = fit.dataset
    rise = _along(data["intercept"]) + _dot(_along(data["coefficient"]), _typical_terms(data))
    slopes = data["coefficient"] + rise * data["alpha"] / data["index_scale"]
    slopes = slopes.transpose(*data["coefficient"].dims).rename("slope")
    slopes.attrs = data["coefficient"].attrs | {"long_name": "slope of the conditional mean"}
    return slopes


def _typical_terms(data: xr.Dataset) -> xr.DataArray:
    """Give the expected terms at each value of the index, by linear regression on it."""
    alpha = data["alpha"]
    other = alpha.drop_vars("term").rename(term="other_term")
    weights = other.assign_coords(other_term=data["term"].values)
    shared = xr.dot(data["term_covariance"], weights, dim="other_term")
    index = data["index_centre"] + data["index_scale"] * data["index_value"]
    departure = index - _dot(alpha, data["term_mean"])
    return data["term_mean"] + shared / _dot(alpha, shared) * departure


def _along(curve: xr.DataArray) -> xr.DataArray:
    whole = curve.chunk(index_value=-1) if curve.chunks else curve
    return whole.differentiate("index_value")


def _dot(left: xr.DataArray, right: xr.DataArray) -> xr.DataArray:
    return (left * right).sum("term", skipna=False)

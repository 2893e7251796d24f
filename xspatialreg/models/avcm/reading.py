"""Use a fit: its conditional mean, its index on data, and its reduced form."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError, one_of
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import apply_fit
from xspatialreg.numerics.avcm.curves import fitted_values
from xspatialreg.numerics.compiled import Floats
from xspatialreg.predicting.prediction import labelled
from xspatialreg.predicting.predictors import Predictor, earlier_mean, linear_mean, persistence
from xspatialreg.terms import parse

INDEX = ("alpha", "index_centre", "index_scale")
CURVES = (*INDEX, "intercept", "coefficient")
LINEAR = ("linear_coefficient", "term_mean", "response_mean")


def predictors(fit: Fit) -> dict[str, Any]:
    """Give the model, and the baselines that it is scored against."""
    return {
        "avcm": Predictor(partial(conditional_mean, grid_of(fit)), CURVES),
        "linear": Predictor(_linear_mean, LINEAR),
        "persistence": persistence,
        "mean": earlier_mean,
    }


def require_avcm(fit: Fit, what: str, instead: str = "Fit avcm for that.") -> None:
    """Refuse another model's fit."""
    if fit.model != "avcm":
        raise SpregError(f"Only an AVCM fit has {what}, and this is {fit.model!r}. {instead}")


def grid_of(fit: Fit) -> Floats:
    """Get the knots of the curves, and refuse a fit that has been cut or reordered."""
    fit.whole("alpha")
    grid = fit.variable("index_value").values
    if grid.ndim != 1 or (np.diff(grid) <= 0).any():
        raise SpregError(
            "The fit has been cut or reordered along 'index_value'. Use the whole fit."
        )
    return grid.astype(np.float64)


def conditional_mean(
    grid: Floats, x: Floats, intercept: Floats, coefficient: Floats, **index: Floats
) -> Floats:
    """Evaluate ``intercept(z) + coefficient(z) . x``, with straight lines between the knots."""
    curves = np.concatenate([intercept[..., None], coefficient], axis=-1)
    return fitted_values(grid, curves, index_of(x, **index), x)


def index_of(x: Floats, alpha: Floats, index_centre: Floats, index_scale: Floats) -> Floats:
    """Give the index of ``(site, term, row)`` values, on the scale of ``index_value``."""
    raw: Floats = np.einsum("sd,sdt->st", alpha, x)
    return (raw - index_centre[:, None]) / index_scale[:, None]


def _linear_mean(
    x: Floats, linear_coefficient: Floats, term_mean: Floats, response_mean: Floats
) -> Floats:
    intercept = response_mean - np.einsum("sd,sd->s", linear_coefficient, term_mean)
    return linear_mean(x, intercept, linear_coefficient)


def index_series(fit: Fit, data: Any) -> xr.DataArray:
    """Give the index, on the scale of ``index_value``, at each site and stamp of `data`."""
    require_avcm(fit, "an index")
    grid_of(fit)
    applied = apply_fit(fit, data)
    values = Predictor(index_of, INDEX)(applied, undo_difference=False)
    attrs = {"standard_name": None, "units": None} | fit.variable("index_value").attrs
    return labelled(applied, values, "avcm index", **attrs).rename("index")


def reduced_form(fit: Fit, drop: str | None) -> xr.Dataset:
    """Rewrite the curves without the coefficient of one term, by (2.5)."""
    require_avcm(fit, "a reduced form")
    labels, data = fit.spec.labels, fit.dataset
    drop = labels[-1] if drop is None else one_of("term", str(parse(str(drop))), labels)
    if data.sizes.get("term") != len(labels) or not set(CURVES) <= set(data):
        raise SpregError("The fit has lost some of its terms or variables. Use the whole fit.")
    weight = data["alpha"].sel(term=drop, drop=True)
    ratio = data["coefficient"].sel(term=drop, drop=True) / weight.where(weight != 0)
    index = data["index_centre"] + data["index_scale"] * data["index_value"]
    reduced = {
        "intercept": data["intercept"] + ratio * index,
        "coefficient": data["coefficient"] - ratio * data["alpha"],
    }
    reduced["coefficient"] = reduced["coefficient"] * (data["term"] != drop) + 0  # exactly
    for name, curve in reduced.items():
        reduced[name] = curve.transpose(*data[name].dims)
        reduced[name].attrs = data[name].attrs
    # Between the knots this form interpolates differently, so it must not be taken for a fit.
    curves = data[list(CURVES)].assign(reduced).drop_attrs(deep=False)
    return curves.assign_attrs(dropped_term=drop)

"""Fit the model, and predict with it."""

from dataclasses import replace
from typing import Any

import xarray as xr

from xspatialreg.design import Data, Design, Request
from xspatialreg.fits import Fit
from xspatialreg.models.avcm import reading
from xspatialreg.models.avcm.options import Options
from xspatialreg.models.avcm.paper import fit_paper
from xspatialreg.models.avcm.results import as_fit
from xspatialreg.models.avcm.samples import least_rows
from xspatialreg.models.avcm.spread import spread_of
from xspatialreg.models.avcm.stable import fit_stable
from xspatialreg.predicting.distribution import Probabilistic


def estimate(data: Data, request: Request, **keywords: Any) -> xr.Dataset:
    """Fit every site's own series, and smooth the estimates over space."""
    options = Options.checked(**keywords)
    design = Design.build(
        data, replace(request, over="time"), default_lag=1, least_steps=least_rows
    )
    method = fit_stable if options.method == "stable" else fit_paper
    return as_fit(design, options, method(design, options))


def predictors(fit: Fit) -> dict[str, Any]:
    """Give the model, with the spread of its errors, and its baselines."""
    means = reading.predictors(fit)
    return means | {
        "avcm": Probabilistic(lambda applied: spread_of(applied).around(means["avcm"](applied)))
    }

"""The adaptively varying-coefficient model of Lu, Steinskog, Tjøstheim and Yao (2009)."""

import xarray as xr

from xspatialreg.design import Design, Request
from xspatialreg.design.variables import Data
from xspatialreg.models.avcm.options import Options
from xspatialreg.models.avcm.paper import fit_paper
from xspatialreg.models.avcm.reading import predictors
from xspatialreg.models.avcm.results import as_fit
from xspatialreg.models.avcm.samples import least_rows
from xspatialreg.models.avcm.stable import fit_stable

__all__ = ["Options", "fit_avcm", "predictors"]


def fit_avcm(data: Data, request: Request, options: Options) -> xr.Dataset:
    """Fit every site's own series, and smooth the estimates over space."""
    design = Design.build(data, request, over="time", default_lag=1, least_steps=least_rows)
    estimate = fit_stable if options.method == "stable" else fit_paper
    return as_fit(design, options, estimate(design, options))

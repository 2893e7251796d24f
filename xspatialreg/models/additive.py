"""The additive approximation of Lu, Lundervold, Tjøstheim and Yao (2007)."""

from functools import partial
from typing import Any

import xarray as xr

from xspatialreg.design import Design, Request
from xspatialreg.design.patches import Patches
from xspatialreg.design.spec import Names
from xspatialreg.design.variables import Data
from xspatialreg.errors import one_of, positive, whole
from xspatialreg.fits import Fit, assemble
from xspatialreg.models import curves
from xspatialreg.models.curves import Variable
from xspatialreg.models.irregular import matched_design, site_weights
from xspatialreg.models.moments import BASELINES, baselines, checked_moments
from xspatialreg.models.passes import run_passes
from xspatialreg.models.predictors import Predictor
from xspatialreg.numerics.curves.backfitting import CANDIDATES, AdditiveSettings, Backfitting


def least_rows(design: Design) -> int:
    """Give the size of the smallest sample worth a curve for each term."""
    return 5 * (len(design.spec.terms) + 1)


def fit_additive(
    data: Data,
    request: Request,
    *,
    over: Names,
    degree: int,
    intervals: str,
    reach: float | None,
    pattern: Any,
    pattern_bandwidth: float | None,
    **arguments: Any,
) -> xr.Dataset:
    """Fit one curve per term by smooth backfitting."""
    design = matched_design(data, request, over, pattern)
    terms = len(design.spec.terms)
    reach = None if reach is None else positive("reach", reach)
    patches = Patches.of(design, reach, curves.MOST_PATCHES)
    settings = AdditiveSettings(
        **curves.smoothing_arguments(design, terms, patches, **arguments),
        degree=whole("degree", degree, 0, 1),
        robust=one_of("intervals", intervals, ["robust", "paper"]) == "robust",
    )
    marks, weighting = site_weights(design, settings.kernel, pattern_bandwidth, least_rows(design))
    moments = checked_moments(design, least_rows(design))
    variables = curves.curve_variables(design, terms, settings, CANDIDATES) | {
        "converged": Variable({}, "whether the backfitting equations hold", None, bool),
        "backfitting_error": Variable({}, "change that one more backfitting cycle would make"),
    }
    passes = Backfitting.passes(search=settings.bandwidths is None)
    start, marks = partial(Backfitting, settings), marks | {"patch": patches.numbers}
    found = run_passes(design, moments, start, passes, curves.outputs_of(variables), marks)
    results = curves.described(found, variables).assign(baselines(design, moments))
    own = curves.recorded(settings, arguments["seed"]) | weighting
    own |= {"degree": settings.degree, "intervals": intervals, "reach": reach}
    return assemble(design, "additive", curves.with_probabilities(results), own)


def predictors(fit: Fit) -> dict[str, Predictor]:
    """Give the additive mean, then least squares on the same terms and the training mean."""
    return {"additive": Predictor(curves.sum_of_curves, ("intercept", *curves.CURVES)), **BASELINES}

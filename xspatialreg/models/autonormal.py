"""Besag's (1974) auto-normal scheme: a conditional mean that is linear in the neighbours."""

from functools import partial

import xarray as xr

from xspatialreg.design import Design, Request
from xspatialreg.design.patches import Patches
from xspatialreg.design.spec import Names
from xspatialreg.design.variables import Data
from xspatialreg.errors import confidence_level, switch
from xspatialreg.fits import Fit, assemble
from xspatialreg.models.baselines import BASELINES, baselines, linear_mean
from xspatialreg.models.moments import checked_moments
from xspatialreg.models.passes import run_passes
from xspatialreg.models.predictors import Predictor
from xspatialreg.models.schemes import codings_of, least_rows, scheme_variables, stencil_of, ties_of
from xspatialreg.models.variables import (
    Variable,
    beta_variables,
    described,
    outputs_of,
)
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.schemes.coding import AutoNormal, SchemeSettings


def fit_autonormal(
    data: Data,
    request: Request,
    *,
    over: Names,
    method: str,
    symmetric: bool,
    level: float,
    reach: float | None,
) -> xr.Dataset:
    """Estimate a scheme by coding or by maximum pseudolikelihood."""
    design = Design.build(data, request, over)
    codings, count = codings_of(design, method)
    symmetric = switch("symmetric", symmetric)
    settings = SchemeSettings(ties_of(design, symmetric), count, stencil_of(design))
    patches = Patches.of(design, reach)
    moments = checked_moments(design, least_rows(settings))
    variables = scheme_variables(design)
    beta = variables["beta"]
    variables |= beta_variables(beta) | {
        "intercept": Variable({}, "intercept", design.units()),
        "beta_by_coding": Variable(
            {"coding": count, **beta.sizes}, "beta of one coding", beta.units
        ),
    }
    start = partial(AutoNormal, settings, patches.taper, confidence_level(level))
    marks = {"coding": codings, "patch": patches.numbers}
    found = run_passes(design, moments, start, AutoNormal.passes(), outputs_of(variables), marks)
    results = described(found, variables).assign(baselines(design, moments))
    own = {"method": method, "symmetric": symmetric, "level": float(level), "reach": patches.reach}
    return assemble(design, "autonormal", results, own)


def _conditional_mean(x: Floats, intercept: Floats, beta: Floats) -> Floats:
    return linear_mean(x, intercept, beta)


def predictors(fit: Fit) -> dict[str, Predictor]:
    """Give the scheme's mean, then unconstrained least squares and the training mean."""
    return {"autonormal": Predictor(_conditional_mean, ("intercept", "beta")), **BASELINES}

"""Fit the model, and predict with it."""

from functools import partial

import xarray as xr

from xspatialreg.design import Data, Design, Request
from xspatialreg.design.dependence import Dependence
from xspatialreg.errors import confidence_level, switch
from xspatialreg.estimating import schemes
from xspatialreg.estimating.moments import checked_moments
from xspatialreg.estimating.passes import run_passes
from xspatialreg.estimating.variables import Variable, beta_variables, independent_pieces
from xspatialreg.fits import Fit, assemble, unit_ratio
from xspatialreg.numerics.autonormal.coding import AutoNormal, SchemeSettings
from xspatialreg.numerics.compiled import Floats
from xspatialreg.predicting.predictors import BASELINES, Predictor, baselines, linear_mean


def estimate(
    data: Data, request: Request, *, method: str, symmetric: bool, level: float, reach: float | None
) -> xr.Dataset:
    """Estimate a scheme by coding or by maximum pseudolikelihood."""
    design = Design.build(data, request)
    codings, count = schemes.codings_of(design, method)
    symmetric = switch("symmetric", symmetric)
    settings = SchemeSettings(schemes.ties_of(design, symmetric), count, schemes.stencil_of(design))
    dependence = Dependence.of(design, reach)
    moments = checked_moments(design, schemes.least_rows(settings))
    variables = schemes.scheme_variables(design)
    beta = variables["beta"]
    variables |= beta_variables(beta) | independent_pieces()
    variables |= {
        "intercept": Variable({}, "intercept", design.units()),
        "beta_p_value": Variable(beta.sizes, "two-sided p-value of beta = 0"),
        "beta_by_coding": Variable(
            {"coding": count, **beta.sizes}, "beta of one coding", beta.units
        ),
    }
    start = partial(AutoNormal, settings, dependence.robust, confidence_level(level))
    marks = {"coding": codings, "patch": dependence.numbers}
    estimates = run_passes(design, moments, start, AutoNormal.passes(), variables, marks)
    results = estimates.assign(baselines(design, moments)).assign_coords(_mixed_units(design))
    own = {"method": method, "symmetric": symmetric, "level": float(level)} | dependence.recorded
    return assemble(design, "autonormal", results, own)


def _mixed_units(design: Design) -> dict[str, xr.Variable]:
    """Give each coefficient's units, where one attribute cannot."""
    terms = [design.term_units(slice(j, j + 1)) for j in range(len(design.spec.terms))]
    if len(set(terms)) < 2:
        return {}
    units = [unit_ratio(design.units(), term) or "" for term in terms]
    return {"beta_units": xr.Variable("term", units, {"long_name": "units of beta"})}


def _conditional_mean(x: Floats, intercept: Floats, beta: Floats) -> Floats:
    return linear_mean(x, intercept, beta)


def predictors(fit: Fit) -> dict[str, Predictor]:
    """Give the scheme's mean, then unconstrained least squares and the training mean."""
    return {"autonormal": Predictor(_conditional_mean, ("intercept", "beta")), **BASELINES}

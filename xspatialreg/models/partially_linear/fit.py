"""Fit the model, and predict with it."""

import numbers
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design import Data, Design, Names, Request
from xspatialreg.design.dependence import Dependence
from xspatialreg.errors import SpregError, as_names, as_numbers, bandwidths, whole_number
from xspatialreg.estimating import curves
from xspatialreg.estimating.folds import tile_folds
from xspatialreg.estimating.moments import checked_moments, least_to_smooth
from xspatialreg.estimating.passes import run_passes
from xspatialreg.estimating.variables import Variable, beta_variables
from xspatialreg.fits import Fit, assemble, describe, unit_ratio
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.partially_linear import estimator
from xspatialreg.predicting.predictors import BASELINES, Predictor, baselines, linear_mean

_SECOND_ORDER_TERMS = 4  # the paper's theory for ordinary kernels goes no further
_MOST_SLOPES = 6  # local slopes: their moments grow with the cube of this


def estimate(
    data: Data,
    request: Request,
    *,
    linear: Names,
    nonlinear: Names,
    integration_bandwidth: Any,
    kernel_order: int | None,
    trim: float,
    reach: float | None,
    beta_null: Any,
    **arguments: Any,
) -> xr.Dataset:
    """Fit coefficients to the `linear` terms, and curves to the `nonlinear` ones."""
    design, p = _design(data, request, as_names(nonlinear), as_names(linear))
    curved, straight = design.spec.labels[:p], design.spec.labels[p:]
    dependence = Dependence.of(design, reach, curves.MOST_PATCHES)
    settings = estimator.PartiallyLinearSettings(
        **curves.smoothing_arguments(design, p, dependence, **arguments),
        nonlinear=p,
        integration_bandwidths=bandwidths("integration_bandwidth", integration_bandwidth, curved),
        kernel_order=_kernel_order(kernel_order, p),
        trim=_trim(trim),
        beta_null=_beta_null(beta_null, len(straight)),
        sample_size=design.sample_size,
    )
    moments = checked_moments(design, least_to_smooth(design))
    variables = curves.curve_variables(design, p, settings, estimator.CANDIDATES) | {
        "linearity_statistic": Variable({"term": p}, "statistic of the test of linearity"),
        "linearity_p_value": Variable({"term": p}, "p-value of the test of linearity"),
    }
    variables["integration_bandwidth"] = variables["bandwidth"]._replace(
        long_name="bandwidth where the term is integrated out"
    )
    coefficients = _coefficient_variables(design, p)
    variables |= coefficients if straight else {}
    passes = estimator.PartiallyLinear.passes(search=settings.bandwidths is None)
    start = partial(estimator.PartiallyLinear, settings)
    marks = {"patch": dependence.numbers, "fold": tile_folds(design)}
    estimates = run_passes(design, moments, start, passes, variables, marks)
    if not straight:
        estimates = estimates.assign(_without_coefficients(estimates["intercept"], coefficients))
    results = estimates.assign(baselines(design, moments, "design_term"))
    own = curves.recorded(settings, arguments["seed"]) | {
        "nonlinear": curved,
        "integration_bandwidth": settings.integration_bandwidths,
        "linear": straight,
        "kernel_order": settings.kernel_order,
        "trim": settings.trim,
        **dependence.recorded,
        "beta_null": settings.beta_null,
    }
    return assemble(design, "partially_linear", _with_term_labels(results, design, p), own)


def _design(
    data: Data, request: Request, curved: tuple[str, ...], straight: tuple[str, ...]
) -> tuple[Design, int]:
    """Put the nonlinear terms first, as the estimator expects, and count them."""
    if not curved:
        raise SpregError(
            "There is no nonlinear term. Name one with nonlinear= (--nonlinear), "
            "or fit a linear scheme with autonormal."
        )
    return Design.build(data, replace(request, terms=curved + straight)), len(curved)


def _kernel_order(order: int | None, terms: int) -> int:
    if order is None:
        return 2 if terms <= _SECOND_ORDER_TERMS else 4
    if whole_number("kernel_order", order, 2, 6) % 2:
        raise SpregError(f"kernel_order must be 2, 4 or 6, not {order!r}.")
    if order == 2 and terms > _MOST_SLOPES:
        raise SpregError(
            f"kernel_order=2 serves at most {_MOST_SLOPES} nonlinear terms, not {terms}. "
            "Leave it out, or use additive."
        )
    return int(order) if terms > 1 else 2  # the order concerns the other terms alone


def _trim(trim: Any) -> float:
    if not isinstance(trim, numbers.Real) or not 0 <= float(trim) < 0.5:
        raise SpregError(f"trim must be at least 0 and below 0.5, such as 0.05, not {trim!r}.")
    return float(trim)


def _beta_null(given: Any, count: int) -> tuple[float, ...]:
    values = as_numbers(given)
    if values.shape not in ((1,), (count,)) or not np.isfinite(values).all():
        raise SpregError(
            f"beta_null must be one number, or one for each of the {count} linear terms, "
            f"not {given!r}."
        )
    return tuple(np.broadcast_to(values, count).tolist())


def _coefficient_variables(design: Design, p: int) -> dict[str, Variable]:
    count = len(design.spec.terms) - p
    units = unit_ratio(design.units(), design.term_units(slice(p, None)))
    per_term, pairs = {"linear_term": count}, {"linear_term": count, "other_linear_term": count}
    return beta_variables(Variable(per_term, "coefficient", units)) | {
        "beta_covariance": Variable(pairs, "covariance of beta", unit_ratio(units, power=2)),
        "beta_freedom": Variable({}, "degrees of freedom of Student's t for beta"),
        "p_value": Variable(per_term, "two-sided p-value of the coefficient"),
        "wald_statistic": Variable({}, "Wald statistic of all coefficients"),
        "wald_p_value": Variable({}, "p-value of the Wald test"),
    }


def _without_coefficients(
    like: xr.DataArray, variables: dict[str, Variable]
) -> dict[str, xr.Variable]:
    """Give an additive fit the same variables as any other, but empty."""
    sizes = {name: {**like.sizes, **variable.sizes} for name, variable in variables.items()}
    return {
        name: describe(
            xr.Variable(own, np.full(tuple(own.values()), np.nan)), variables[name].long_name
        )
        for name, own in sizes.items()
    }


def _with_term_labels(results: xr.Dataset, design: Design, p: int) -> xr.Dataset:
    labels = np.array(design.spec.labels)
    return curves.with_probabilities(results).assign_coords(
        term=("term", labels[:p], {"long_name": "nonlinear term"}),
        linear_term=("linear_term", labels[p:], {"long_name": "linear term"}),
        other_linear_term=("other_linear_term", labels[p:], {"long_name": "linear term"}),
        design_term=("design_term", labels, {"long_name": "term"}),
    )


def _conditional_mean(x: Floats, beta: Floats, **fitted: Floats) -> Floats:
    p = x.shape[1] - beta.shape[1]
    return curves.sum_of_curves(x[:, :p], **fitted) + linear_mean(x[:, p:], np.zeros(len(x)), beta)


def predictors(fit: Fit) -> dict[str, Predictor]:
    """Give the partially linear mean, then least squares on all terms and the training mean."""
    needed = ("intercept", *curves.CURVES)
    own = Predictor(_conditional_mean, ("beta", *needed))
    additive = Predictor(curves.sum_of_curves, needed)
    return {"partially_linear": own if fit.settings["linear"] else additive, **BASELINES}

"""Fit the model, and predict with it."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design import Data, Design, Request
from xspatialreg.errors import SpregError, bandwidths, confidence_level, listing, switch
from xspatialreg.estimating.surfaces import (
    dependence_of,
    fit_surface,
    point_count,
    predictors,
    surface_arguments,
)
from xspatialreg.estimating.variables import Variable, at_limit
from xspatialreg.fits import unit_ratio
from xspatialreg.numerics.mean_variance import estimator
from xspatialreg.numerics.mean_variance.band_rules import RUNGS
from xspatialreg.numerics.surfaces.surface import knot_count

__all__ = ["estimate", "predictors"]

_USUAL_POINTS = 41


def estimate(
    data: Data,
    request: Request,
    *,
    bandwidth: Any,
    variance_bandwidth: Any,
    small_sample: bool,
    robust: bool,
    reach: float | None,
    pilot: float | None,
    threshold: float,
    level: Any,
    **shared: Any,
) -> xr.Dataset:
    """Estimate the three functions of one term."""
    design = Design.build(data, request)
    labels = _only_term(design)
    search = bandwidth is None or variance_bandwidth is None
    common = surface_arguments(design, usual_points=_USUAL_POINTS, search=search, **shared)
    exact = design.sample_size <= estimator.EXACT_ROWS
    if not exact:  # the residuals will come from the mesh, so it must be the finest
        common["knots"] = knot_count(1, 10**9)
    recorded: dict[str, Any] = {
        "bandwidth": _one("bandwidth", bandwidth, labels),
        "variance_bandwidth": _one("variance_bandwidth", variance_bandwidth, labels),
        "small_sample": switch("small_sample", small_sample),
        "pilot": _one("pilot", pilot, labels),
        "threshold": _threshold(threshold),
        "level": _levels(level),
    }
    points = common["points"] if common["at"] is None else len(common["at"])
    dependence = dependence_of(design, robust, reach, 4 * points)
    common["robust"] = dependence.robust if dependence else None
    settings = estimator.MeanVarianceSettings(**common, **recorded, degree=0, exact=exact)
    attrs = {"long_name": "confidence level", "units": "1"}
    levels = ("confidence", np.array(settings.level), attrs)
    return fit_surface(
        design,
        "mean_variance",
        settings,
        partial(estimator.MeanVariance, settings),
        estimator.MeanVariance.passes(),
        _variables(design, settings) | _bandwidth_variables(design, settings),
        recorded,
        dependence,
        whole_sample=exact,
        coords={"confidence": levels} if isinstance(settings.level, tuple) else None,
    )


def _only_term(design: Design) -> list[str]:
    labels = design.spec.labels
    if len(labels) != 1:
        raise SpregError(
            f"mean_variance takes one term, but there are {len(labels)}: {listing(labels)}. "
            "Name one with terms=, or call local_linear or additive."
        )
    return labels


def _one(name: str, value: Any, labels: list[str]) -> float | None:
    given = bandwidths(name, value, labels)
    return given[0] if given else None


def _threshold(value: Any) -> float:
    if not isinstance(value, int | float | np.number) or not 1 < value < np.inf:
        raise SpregError(f"threshold must be a number above 1, such as 2, not {value!r}.")
    return float(value)


def _levels(level: Any) -> float | tuple[float, ...]:
    if np.ndim(level) == 0:
        return confidence_level(level)
    levels = tuple(map(confidence_level, np.asarray(level).tolist()))
    if not levels or len(set(levels)) < len(levels):
        raise SpregError(f"level must list distinct levels, such as [0.85, 0.95], not {level!r}.")
    return levels


def _variables(design: Design, settings: estimator.MeanVarianceSettings) -> dict[str, Variable]:
    units, own, response = design.units(), design.term_units(), design.spec.response
    squared, point = unit_ratio(units, power=2), {"point": point_count(settings, 1)}
    levels, band = {}, "joint band"
    if isinstance(settings.level, tuple):
        levels = {"confidence": len(settings.level)}
    else:
        band = f"joint {100 * settings.level:g}% band"
    variables = {"covariate": Variable(point, f"value of {design.spec.labels[0]}", own)}
    for name, long_name, unit in (
        ("regression", f"conditional mean of {response}", units),
        ("regression_jackknife", "jackknifed conditional mean", units),
        ("variance", f"conditional variance of {response}", squared),
        ("density", f"density of {design.spec.labels[0]}", unit_ratio("1", own)),
    ):
        variables[name] = Variable(point, long_name, unit)
        variables[f"{name}_se"] = Variable(point, f"standard error of the {long_name}", unit)
        variables[f"{name}_lower"] = Variable(levels | point, f"lower bound of the {band}", unit)
        variables[f"{name}_upper"] = Variable(levels | point, f"upper bound of the {band}", unit)
    return variables | {
        "fourth_moment": Variable({}, "fourth moment of the standardised residuals"),
        "joint_quantile": Variable(levels, "normal quantile of the joint bands"),
    }


def _bandwidth_variables(
    design: Design, settings: estimator.MeanVarianceSettings
) -> dict[str, Variable]:
    units, own, variables = design.units(), design.term_units(), {}
    for name, function, unit in (
        ("bandwidth", "mean", units),
        ("variance_bandwidth", "variance", unit_ratio(units, power=2)),
    ):
        variables[name] = Variable({}, f"bandwidth of the {function}", own)
        if getattr(settings, name) is None:
            tried = {"candidate": RUNGS}
            change = f"largest change of the {function} from the candidate before"
            variables |= {
                f"{name}_candidate": Variable(tried, "bandwidth tried", own),
                f"{name}_distance": Variable(tried, change, unit),
                f"{name}_at_limit": at_limit({}),
            }
    return variables

"""Fit the model, and predict with it."""

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg import errors
from xspatialreg.design import Data, Design, Request
from xspatialreg.design.patches import rulers
from xspatialreg.errors import SpregError, listing
from xspatialreg.estimating.surfaces import (
    dependence_of,
    fit_surface,
    point_count,
    predictors,
    surface_arguments,
)
from xspatialreg.estimating.variables import Variable, at_limit, with_bounds
from xspatialreg.fits import unit_ratio
from xspatialreg.models.local_linear import PLUG_IN
from xspatialreg.numerics.local_linear import cross_validation
from xspatialreg.numerics.local_linear.estimator import LocalLinear, LocalLinearSettings
from xspatialreg.numerics.surfaces.surface import MOST_TERMS

__all__ = ["estimate", "predictors"]

_USUAL_POINTS = {1: 101, 2: 21, 3: 9, 4: 5}  # along each term, by the number of terms
_MOST_PAIRS = 10**8  # of rows that are left out together
_EXACT_PLUG_IN = 10_000  # rows, above which a plug-in fit is binned unless the user says not


def estimate(
    data: Data,
    request: Request,
    *,
    bandwidth: Any,
    degree: int,
    leave_out: float | None,
    binned: bool | None,
    level: float,
    bias_correction: bool,
    robust: bool,
    reach: float | None,
    **shared: Any,
) -> xr.Dataset:
    """Estimate the regression function and its gradient."""
    design = Design.build(data, request)
    terms, degree = _count_terms(design), errors.whole_number("degree", degree, 0, 1)
    plug_in = _asks_for_plug_in(bandwidth, terms, degree)
    given = None if plug_in else errors.bandwidths("bandwidth", bandwidth, design.spec.labels)
    searches, coordinates = not (given or plug_in), _coordinates(design)
    _advise_fill(design, coordinates)
    common = surface_arguments(
        design, usual_points=_USUAL_POINTS[terms], search=not given, **shared
    )
    points = common["points"] ** terms if common["at"] is None else len(common["at"])
    neighbourhood, marks = _neighbourhood(design, leave_out, searches)
    dependence = dependence_of(design, robust, reach, points * (terms + 2))
    settings = LocalLinearSettings(
        **common,
        degree=degree,
        exact=cross_validation.is_small(terms, design.sample_size),
        bandwidths=given,
        plug_in=plug_in,
        neighbourhood=neighbourhood,
        coordinates=coordinates,
        widens=searches and leave_out is None and any(coordinates),
        level=errors.confidence_level(level),
        bias_correction=errors.switch("bias_correction", bias_correction),
        binned=_bins(binned, terms, plug_in and design.sample_size > _EXACT_PLUG_IN),
        robust=dependence.robust if dependence else None,
    )
    return fit_surface(
        design,
        "local_linear",
        settings,
        partial(LocalLinear, settings),
        LocalLinear.passes(settings, terms),
        _variables(design, settings) | _bandwidth_variables(design, settings),
        _recorded(settings),
        dependence,
        marks,
        whole_sample=settings.exact or neighbourhood is not None,
    )


def _recorded(settings: LocalLinearSettings) -> dict[str, Any]:
    return {
        "bandwidth": PLUG_IN if settings.plug_in else settings.bandwidths,
        "leave_out": settings.neighbourhood.radius if settings.neighbourhood else 0,
        "level": settings.level,
        "bias_correction": settings.bias_correction,
        "binned": settings.binned,
    }


def _asks_for_plug_in(bandwidth: Any, terms: int, degree: int) -> bool:
    if not isinstance(bandwidth, str):
        return False
    if bandwidth != PLUG_IN:
        raise SpregError(
            f"bandwidth must be a positive number, one for each term, or {PLUG_IN!r}, "
            f"not {bandwidth!r}."
        )
    if terms > 1 or degree == 0:
        raise SpregError(
            f"bandwidth={PLUG_IN!r} is a rule for one term and degree=1. Leave it out to have "
            "the bandwidths cross-validated."
        )
    return True


def _bins(binned: bool | None, terms: int, usually: bool) -> bool:
    if binned is None:
        return usually
    if errors.switch("binned", binned) and terms > 1:
        raise SpregError(f"binned=True is for one term, but there are {terms}. Leave it out.")
    return bool(binned)


def _coordinates(design: Design) -> tuple[bool, ...]:
    """Tell which terms are made of coordinates alone."""
    coords = design.layout.data.coords
    return tuple(all(part.name in coords for part in term.parts) for term in design.spec.terms)


def _advise_fill(design: Design, coordinates: tuple[bool, ...]) -> None:
    """Tell whoever regresses a map with gaps on its coordinates that the result is a trend."""
    layout = design.layout
    response = layout.data.variables[design.spec.response]
    placing = {*layout.space, layout.roles.north, layout.roles.east}
    names = {part.name for term in design.spec.terms for part in term.parts}
    if all(coordinates) and names <= placing and not design.lazy and response.isnull().any():
        errors.warn(
            f"{design.spec.response!r} has gaps, and its terms are coordinates. local_linear "
            "estimates a smooth trend, which predict reads from a mesh. To estimate the values in "
            "the gaps, or at other places, call fill: it is more accurate, and gives error bars."
        )


def _count_terms(design: Design) -> int:
    labels = design.spec.labels
    if len(labels) > MOST_TERMS:
        raise SpregError(
            f"There are {len(labels)} terms ({listing(labels)}), but a kernel can smooth at most "
            f"{MOST_TERMS} at once: its windows would be empty. Use fewer, or call additive, "
            "which fits one curve per term."
        )
    return len(labels)


def _neighbourhood(
    design: Design, radius: Any, searches: bool
) -> tuple[cross_validation.Neighbourhood | None, dict[str, xr.Variable]]:
    """Check ``leave_out=``, and place the rows so that their neighbours can be found."""
    if radius is None or (np.ndim(radius) == 0 and radius == 0):
        return None, {}
    if not searches:
        raise SpregError(
            "leave_out= applies only when the bandwidth is searched for. Remove leave_out= or "
            "bandwidth=."
        )
    radius, axes = errors.distance("leave_out", radius), rulers(design)
    near = math.prod(min(2 * radius + 1, ruler.extent) for ruler in axes)
    if near > design.sample_size / 2 or near * design.sample_size > _MOST_PAIRS:
        raise SpregError(
            f"leave_out={radius:g} would leave out up to {near:,.0f} of {design.sample_size:,} "
            "rows around each. It counts steps between sites, not coordinate units: reduce "
            "leave_out=, or choose the bandwidth on a part of the data."
        )
    named = {f"place_{k}": ruler for k, ruler in enumerate(axes)}
    periods = {name: ruler.extent if ruler.wraps else 0.0 for name, ruler in named.items()}
    marks = {name: xr.Variable(ruler.dim, ruler.places) for name, ruler in named.items()}
    return cross_validation.Neighbourhood(radius, periods), marks


def _variables(design: Design, settings: LocalLinearSettings) -> dict[str, Variable]:
    terms, units, own = len(design.spec.terms), design.units(), design.term_units()
    point, term = {"point": point_count(settings, terms)}, {"term": terms}
    interval = f"pointwise {100 * settings.level:g}% interval"
    variables = {"covariate": Variable(point | term, "value of the term", own)}
    for name, sizes, long_name, unit in (
        ("regression", point, f"conditional mean of {design.spec.response}", units),
        ("gradient", point | term, "gradient of the conditional mean", unit_ratio(units, own)),
    ):
        variables |= with_bounds(name, Variable(sizes, long_name, unit), interval)
        variables[f"{name}_se"] = Variable(sizes, f"standard error of the {name}", unit)
    per_volume = unit_ratio("1", unit_ratio(own, power=terms))
    variables["density"] = Variable(point, "density of the terms", per_volume)
    if settings.bias_correction:
        variables["bias"] = Variable(point, "bias that was taken from the regression", units)
    return variables


def _bandwidth_variables(design: Design, settings: LocalLinearSettings) -> dict[str, Variable]:
    terms, own = len(design.spec.terms), design.term_units()
    term = {"term": terms}
    tried = term | {"candidate": cross_validation.candidate_count(terms)}
    variables = {
        "bandwidth": Variable(term, f"bandwidth of the {settings.kernel.name} kernel", own)
    }
    if settings.cross_validates:
        squared = unit_ratio(design.units(), power=2)
        variables["bandwidth_candidate"] = Variable(tried, "bandwidth tried", own)
        variables["bandwidth_score"] = Variable(tried, "cross-validated mean square error", squared)
    if settings.bandwidths is None:
        variables["bandwidth_at_limit"] = at_limit(term)
    if settings.widens:
        widened = "whether the bandwidth was widened, as the errors look correlated"
        variables["bandwidth_widened"] = Variable(term, widened, None, bool)
    return variables

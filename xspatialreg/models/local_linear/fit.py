"""Fit the model, and predict with it."""

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg import errors
from xspatialreg.design import Data, Design, Request
from xspatialreg.design.patches import MOST_PATCHES, Patches, rulers
from xspatialreg.errors import SpregError, listing
from xspatialreg.estimating.surfaces import fit_surface, point_count, predictors, surface_arguments
from xspatialreg.estimating.variables import Variable, at_limit, with_bounds
from xspatialreg.fits import unit_ratio
from xspatialreg.numerics.local_linear import cross_validation
from xspatialreg.numerics.local_linear.estimator import LocalLinear, LocalLinearSettings
from xspatialreg.numerics.surfaces.surface import MOST_TERMS

__all__ = ["estimate", "predictors"]

_USUAL_POINTS = {1: 101, 2: 21, 3: 9, 4: 5}  # along each term, by the number of terms
_MOST_PAIRS = 10**8  # of rows that are left out together
_MOST_TOTALS = 2**22  # of a robust variance, over all patches and points
_ROOTS = 2  # a triangle that ends at one root of the steps takes much from even the nearest pairs


def estimate(
    data: Data,
    request: Request,
    *,
    bandwidth: Any,
    degree: int,
    leave_out: float,
    level: float,
    bias_correction: bool,
    robust: bool,
    reach: float | None,
    **shared: Any,
) -> xr.Dataset:
    """Estimate the regression function and its gradient."""
    design = Design.build(data, request)
    terms, given = (
        _count_terms(design),
        errors.bandwidths("bandwidth", bandwidth, design.spec.labels),
    )
    common = surface_arguments(
        design, usual_points=_USUAL_POINTS[terms], search=not given, **shared
    )
    points = common["points"] ** terms if common["at"] is None else len(common["at"])
    neighbourhood, marks = _neighbourhood(design, leave_out, given)
    patches = _patches(design, errors.switch("robust", robust), reach, points * (terms + 2))
    settings = LocalLinearSettings(
        **common,
        degree=errors.whole("degree", degree, 0, 1),
        exact=cross_validation.is_small(terms, design.sample_size),
        bandwidths=given,
        neighbourhood=neighbourhood,
        level=errors.confidence_level(level),
        bias_correction=errors.switch("bias_correction", bias_correction),
        taper=patches.taper if patches else None,
    )
    return fit_surface(
        design,
        "local_linear",
        settings,
        partial(LocalLinear, settings),
        LocalLinear.passes(settings, terms),
        _variables(design, settings),
        _recorded(settings, patches),
        marks | ({"patch": patches.numbers} if patches else {}),
        whole_sample=settings.exact or neighbourhood is not None,
    )


def _recorded(settings: LocalLinearSettings, patches: Patches | None) -> dict[str, Any]:
    return {
        "bandwidth": settings.bandwidths,
        "leave_out": settings.neighbourhood.radius if settings.neighbourhood else 0,
        "level": settings.level,
        "bias_correction": settings.bias_correction,
        "robust": patches is not None,
        "reach": patches.reach if patches else None,
    }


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
    design: Design, radius: Any, given: tuple[float, ...] | None
) -> tuple[cross_validation.Neighbourhood | None, dict[str, xr.Variable]]:
    """Check ``leave_out=``, and place the rows so that their neighbours can be found."""
    if np.ndim(radius) == 0 and radius == 0:
        return None, {}
    if given:
        raise SpregError(
            "leave_out= steers the search for a bandwidth. Leave out it or bandwidth=."
        )
    radius, found = errors.distance("leave_out", radius), rulers(design)
    near = math.prod(min(2 * radius + 1, each.extent) for each in found)
    if near > design.sample_size / 2 or near * design.sample_size > _MOST_PAIRS:
        raise SpregError(
            f"leave_out={radius:g} would leave out up to {near:,.0f} of {design.sample_size:,} "
            "rows around each. It counts steps between sites, not coordinate units: use less, or "
            "choose the bandwidth on a part of the data."
        )
    named = {f"place_{k}": each for k, each in enumerate(found)}
    periods = {name: each.extent if each.wraps else 0.0 for name, each in named.items()}
    marks = {name: xr.Variable(each.dim, each.places) for name, each in named.items()}
    return cross_validation.Neighbourhood(radius, periods), marks


def _patches(design: Design, robust: bool, reach: float | None, totals: int) -> Patches | None:
    if not robust:
        if reach is not None:
            raise SpregError("reach= goes with robust=True. Give that, or leave it out.")
        return None
    most = int(np.clip(_MOST_TOTALS // totals, 64, MOST_PATCHES))
    return Patches.of(design, reach, most, _ROOTS)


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
    variables["bandwidth"] = Variable(term, f"bandwidth of the {settings.kernel.name} kernel", own)
    if settings.bias_correction:
        variables["bias"] = Variable(point, "bias that was taken from the regression", units)
    if settings.bandwidths is None:
        tried, squared = (
            term | {"candidate": cross_validation.candidate_count(terms)},
            unit_ratio(units, power=2),
        )
        variables |= {
            "bandwidth_candidate": Variable(tried, "bandwidth tried", own),
            "bandwidth_score": Variable(tried, "cross-validated mean square error", squared),
            "bandwidth_at_limit": at_limit(term),
        }
    return variables

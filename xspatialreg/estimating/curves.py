"""The arguments, labels and predictions of fits that hold one curve per term."""

from typing import Any

import numpy as np
import xarray as xr

from xspatialreg import errors
from xspatialreg.design import Design
from xspatialreg.design.dependence import Dependence
from xspatialreg.design.patches import Patches
from xspatialreg.errors import SpregError
from xspatialreg.estimating.variables import Variable, at_limit, independent_pieces, with_bounds
from xspatialreg.fits import unit_ratio
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.curves.base import PROBABILITIES, Smoothing
from xspatialreg.numerics.curves.binning import evaluate
from xspatialreg.numerics.kernels import kernel_named

CURVES = ("covariate", "component", "component_slope")
MOST_PATCHES = 1024  # each holds a sum for every knot

_MOST_KNOTS = 2_000  # over all terms: the equations hold the square of this
_USUAL_KNOTS = 800
_LARGE_SAMPLE = 5_000


def smoothing_arguments(
    design: Design,
    terms: int,
    dependence: Dependence | Patches,
    *,
    kernel: str,
    bandwidth: Any,
    points: int | None,
    level: float,
    n_boot: int | None,
    seed: int | None,
) -> dict[str, Any]:
    """Check a user's arguments for the first `terms` terms, as the fields of `Smoothing`."""
    if points is None:
        usual = 81 if design.sample_size >= _LARGE_SAMPLE else 41
        points = min(usual, _USUAL_KNOTS // terms | 1)
    points = errors.whole_number("points", points, 5, errors.MAX_CURVE_POINTS)
    if points * terms > _MOST_KNOTS:
        raise SpregError(
            f"{terms} curves of {points} points are too many; the limit is {_MOST_KNOTS:,} points "
            f"in all. Use points={_MOST_KNOTS // terms} or fewer."
        )
    return {
        "kernel": kernel_named(kernel),
        "bandwidths": errors.bandwidths("bandwidth", bandwidth, design.spec.labels[:terms]),
        "points": points,
        "level": errors.confidence_level(level),
        "n_boot": errors.replicates(n_boot or 0, optional=True),
        "entropy": errors.entropy_of(seed),
        "dependence": dependence.taper if isinstance(dependence, Patches) else dependence.robust,
    }


def recorded(settings: Smoothing, seed: int | None) -> dict[str, Any]:
    """Write the arguments as plain values, for the fit's settings."""
    return {
        "kernel": settings.kernel.name,
        "bandwidth": settings.bandwidths,
        "points": settings.points,
        "level": settings.level,
        "n_boot": settings.n_boot,
        "seed": None if seed is None else int(seed),
    }


def curve_variables(
    design: Design, terms: int, settings: Smoothing, candidates: int
) -> dict[str, Variable]:
    """List what `CurveFit.results` gives."""
    units, own = design.units(), design.term_units(slice(terms))
    squared = unit_ratio(units, power=2)
    term = {"term": terms}
    grid = term | {"point": settings.points}
    component = Variable(grid, f"contribution to {design.spec.response}", units)
    variables = {
        "intercept": Variable({}, "intercept", units),
        "covariate": Variable(grid, "value of the term", own),
        **with_bounds("component", component, f"pointwise {100 * settings.level:g}% interval"),
        "component_slope": Variable(term, "overall slope of the component", unit_ratio(units, own)),
        "component_variance": Variable(term, "variance of the component", squared),
        "covariate_mean": Variable(term, "mean of the term", own),
        "covariate_density": Variable(grid, "density of the term", unit_ratio("1", own)),
        "covariate_quantile": Variable(
            term | {"probability": PROBABILITIES.size}, "quantile of the term", own
        ),
        "bandwidth": Variable(term, f"bandwidth of the {settings.kernel.name} kernel", own),
        "residual_variance": Variable({}, "residual variance", squared),
        "degrees_of_freedom": Variable({}, "effective number of parameters"),
        **independent_pieces(),
    }
    if settings.bandwidths is None:
        tried = {"candidate": candidates}
        variables["bandwidth_candidate"] = Variable(term | tried, "bandwidth tried", own)
        variables["bandwidth_score"] = Variable(tried, "held-out mean square error", squared)
        variables["bandwidth_at_limit"] = at_limit(term)
    return variables


def with_probabilities(results: xr.Dataset) -> xr.Dataset:
    """Label the quantiles of the terms."""
    return results.assign_coords(
        probability=("probability", PROBABILITIES, {"long_name": "probability", "units": "1"})
    )


def sum_of_curves(
    x: Floats, intercept: Floats, covariate: Floats, component: Floats, component_slope: Floats
) -> Floats:
    """Evaluate each group's intercept and curves on ``(group, term, row)`` terms."""
    value = np.full((len(x), x.shape[2]), np.nan)
    for g in np.flatnonzero(np.isfinite(intercept) & (np.diff(covariate) > 0).all(axis=(1, 2))):
        value[g] = intercept[g] + evaluate(x[g], covariate[g], component[g], component_slope[g])
    return value

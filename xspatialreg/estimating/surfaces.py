"""The arguments, labels and predictions that the two kernel regressions share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import run
from xspatialreg.design import Design, Inputs
from xspatialreg.design.dependence import Dependence
from xspatialreg.errors import (
    MAX_CURVE_POINTS,
    SpregError,
    in_term_order,
    listing,
    switch,
    whole_number,
)
from xspatialreg.estimating.moments import checked_moments, least_to_smooth
from xspatialreg.estimating.passes import Start, run_passes
from xspatialreg.estimating.variables import Variable, independent_pieces
from xspatialreg.fits import Fit, assemble, unit_ratio
from xspatialreg.fits.format import status_flags
from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.kernels import kernel_named
from xspatialreg.numerics.sample import Pass
from xspatialreg.numerics.surfaces.mesh import blend
from xspatialreg.numerics.surfaces.surface import SurfaceSettings, knot_count
from xspatialreg.predicting.predictors import BASELINES, Predictor, baselines

MAX_POINTS = 100_000

_LEAST_DISTINCT = 3  # values of a term; two can only be joined by a line
_LEAST_DISTINCT_TO_SEARCH = 5
_MOST_TOTALS = 2**21  # of a robust variance, over all patches and points
_PATCHES = (64, 1024)  # the fewest and the most; a taper is traced with four times as many


def surface_arguments(
    design: Design, *, kernel: str, at: Any, points: int | None, usual_points: int, search: bool
) -> dict[str, Any]:
    """Check a user's arguments, as fields of `SurfaceSettings`."""
    terms = len(design.spec.terms)
    if at is not None and points is not None:
        raise SpregError("at= gives the points and points= asks for a grid. Leave one out.")
    most = min(MAX_CURVE_POINTS, int(MAX_POINTS ** (1 / terms)))
    return {
        "kernel": kernel_named(kernel),
        "at": None if at is None else _points(at, design.spec.labels),
        "points": whole_number("points", usual_points if points is None else points, 2, most),
        "knots": knot_count(terms, design.sample_size),
        "rows": design.sample_size,
        "least_distinct": _LEAST_DISTINCT_TO_SEARCH if search else _LEAST_DISTINCT,
    }


def _points(at: Any, labels: list[str]) -> Floats:
    try:
        given = np.array(in_term_order(at, labels), dtype=np.float64)
    except (TypeError, ValueError):
        raise SpregError("at= must be an array of numbers, with one row per point.") from None
    points = given.reshape((-1, 1) if len(labels) == 1 else (1, -1)) if given.ndim < 2 else given
    if points.shape[1:] != (len(labels),) or not points.size:
        raise SpregError(
            f"at= has the shape {given.shape}, but needs one row per point and a column for each "
            f"of the terms {listing(labels)}."
        )
    if not np.isfinite(points).all():
        raise SpregError("at= holds missing or infinite values. Leave those points out.")
    if len(points) > MAX_POINTS:
        raise SpregError(
            f"at= has {len(points):,} points; the limit is {MAX_POINTS:,}. "
            "For a value at every site, call predict on the fit."
        )
    return points


def dependence_of(
    design: Design, robust: bool, reach: float | None, estimates: int
) -> Dependence | None:
    """Check ``robust=`` and ``reach=``. The more `estimates` there are, the fewer patches."""
    if not switch("robust", robust):
        if reach is not None:
            raise SpregError("reach= goes with robust=True. Add robust=True, or leave out reach=.")
        return None
    if reach is None:
        return Dependence.of(design, most=int(np.clip(_MOST_TOTALS // estimates, *_PATCHES)))
    most = np.clip(2 * _MOST_TOTALS // estimates, _PATCHES[0], 4 * _PATCHES[1])
    return Dependence.of(design, reach, int(most))


def point_count(settings: SurfaceSettings, terms: int) -> int:
    """Count the points at which estimates are reported."""
    return int(settings.points**terms) if settings.at is None else len(settings.at)


def _common_variables(design: Design, settings: SurfaceSettings) -> dict[str, Variable]:
    terms, units, own = len(design.spec.terms), design.units(), design.term_units()
    term, node = {"term": terms}, {"grid_node": settings.knots**terms}
    point = {"point": point_count(settings, terms)}
    variables = {
        "point_status": Variable(point, "status of the estimate at the point", None, np.int8),
        "residual_variance": Variable({}, "residual variance"),
        "noise_to_signal": Variable({}, "variance of the residuals over that of the predictions"),
        "grid_covariate": Variable(
            term | {"grid_knot": settings.knots}, "knot of the prediction grid", own
        ),
        "grid_regression": Variable(node, "regression on the prediction grid", units),
    }
    if settings.degree:
        slope = unit_ratio(units, own)
        variables["grid_gradient"] = Variable(node | term, "gradient on the prediction grid", slope)
    return variables


def fit_surface(
    design: Design,
    model: str,
    settings: SurfaceSettings,
    start: Start,
    passes: Sequence[Pass],
    variables: dict[str, Variable],
    recorded: dict[str, Any],
    dependence: Dependence | None,
    marks: Inputs = None,
    whole_sample: bool = False,
    coords: dict[str, Any] | None = None,
) -> xr.Dataset:
    """Run an estimator over the samples, and make a fit of its `variables` and the shared ones."""
    terms = len(design.spec.terms)
    moments = checked_moments(design, least_to_smooth(design))
    variables = variables | _common_variables(design, settings)
    recorded = recorded | {"robust": dependence is not None, "reach": None}
    if dependence is not None:
        variables, recorded = variables | independent_pieces(), recorded | dependence.recorded
        marks = {**(marks or {}), "patch": dependence.numbers}
    wanted = variables | {"tied": Variable({"term": terms}, "", dtype=bool)}
    estimates = run_passes(design, moments, start, passes, wanted, marks, whole_sample)
    if not design.lazy and not design.groups:
        estimates = run(estimates, lazy=False) if estimates.variables["tied"].chunks else estimates
        _refuse_ties(estimates.variables["tied"].values, design, settings)
    results = {**estimates.variables, **baselines(design, moments).variables}
    del results["tied"]
    # The points of a sample that could not be fitted take that sample's status.
    own, status = results["point_status"], results["status"]
    results["point_status"] = flags = own.where(status == 0, status)
    flags.attrs = own.attrs | status_flags()
    shared = {"kernel": settings.kernel.name, "degree": settings.degree}
    shared["points"] = settings.points if settings.at is None else None
    return assemble(design, model, xr.Dataset(results, coords), shared | recorded)


def _refuse_ties(flags: Bools, design: Design, settings: SurfaceSettings) -> None:
    tied = np.array(design.spec.labels)[flags]
    if tied.size:
        raise SpregError(
            f"These terms are tied, with fewer than {settings.least_distinct} distinct values: "
            f"{listing(tied)}. A kernel needs a continuous covariate. Fit a separate model for "
            "each value, or make the term a linear one in partially_linear. If a fill value such "
            "as 1e20 dwarfs the other values, mask it."
        )


def _surface_mean(
    x: Floats, grid_covariate: Floats, grid_regression: Floats, grid_gradient: Floats | None = None
) -> Floats:
    value = np.full((len(x), x.shape[2]), np.nan)
    for g in np.flatnonzero(np.isfinite(grid_covariate).all(axis=(1, 2))):
        slopes = None if grid_gradient is None else grid_gradient[g]
        value[g] = blend(x[g], grid_covariate[g], grid_regression[g], slopes)
    return value


def predictors(fit: Fit) -> dict[str, Predictor]:
    """Give the regression on the fit's grid, then least squares and the training mean."""
    names = ("grid_covariate", "grid_regression", "grid_gradient")[: 2 + fit.settings["degree"]]
    return {fit.model: Predictor(_surface_mean, names), **BASELINES}

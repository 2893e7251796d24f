"""Fit the model, and predict with it."""

from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from xspatialreg.design import Data, Design, Request
from xspatialreg.design.dependence import Dependence
from xspatialreg.errors import one_of, switch, whole_number
from xspatialreg.estimating import curves
from xspatialreg.estimating.folds import strip_folds, tile_folds
from xspatialreg.estimating.irregular import matched_design, site_weights
from xspatialreg.estimating.moments import checked_moments, least_to_smooth
from xspatialreg.estimating.passes import run_passes
from xspatialreg.estimating.variables import Variable
from xspatialreg.fits import Fit, assemble
from xspatialreg.numerics.additive.backfitting import CANDIDATES
from xspatialreg.numerics.additive.estimator import Additive, Settings
from xspatialreg.numerics.search import FOLDS
from xspatialreg.predicting.predictors import BASELINES, Predictor, baselines

_MOST_FOLDS = 20
_ROWS_PER_KNOT, _FEWEST_KNOTS = 2, 15


def estimate(
    data: Data,
    request: Request,
    *,
    folds: int | None,
    degree: int,
    bias_correction: bool,
    intervals: str,
    reach: float | None,
    pattern: Any,
    pattern_bandwidth: float | None,
    **arguments: Any,
) -> xr.Dataset:
    """Fit one curve per term by smooth backfitting."""
    design = matched_design(data, request, pattern)
    terms, least = len(design.spec.terms), least_to_smooth(design)
    dependence = Dependence.of(design, reach, curves.MOST_PATCHES)
    count, blocks = _folds(design, folds)
    by_term = folds is None and arguments["bandwidth"] is None
    settings = Settings(
        **curves.smoothing_arguments(design, terms, dependence, **arguments),
        degree=whole_number("degree", degree, 0, 1),
        bias_correction=switch("bias_correction", bias_correction),
        robust=one_of("intervals", intervals, ["robust", "paper"]) == "robust",
        folds=count,
        by_term=by_term,
        refine=False,
        sample_size=design.sample_size,
    )
    marks, weighting = site_weights(design, settings.kernel, pattern_bandwidth, least)
    moments = checked_moments(design, least)
    variables = curves.curve_variables(design, terms, settings, CANDIDATES) | {
        "converged": Variable({}, "whether the backfitting equations hold", None, bool),
        "backfitting_error": Variable({}, "change that one more backfitting cycle would make"),
    }
    if by_term:
        tried = {"term": terms, "candidate": CANDIDATES}
        variables["term_bandwidth_score"] = variables["bandwidth_score"]._replace(sizes=tried)
    own = curves.recorded(settings, arguments["seed"]) | weighting
    if by_term and arguments["points"] is None:
        settings = _thinned(settings, terms)
    passes = Additive.passes(settings)
    start, marks = partial(Additive, settings), marks | blocks | {"patch": dependence.numbers}
    estimates = run_passes(design, moments, start, passes, variables, marks)
    results = estimates.assign(baselines(design, moments))
    own |= {"degree": settings.degree, "bias_correction": settings.bias_correction, "folds": count}
    own |= {"intervals": intervals, "reach": dependence.reach, "by_term": by_term}
    own |= dependence.recorded if settings.robust else {}
    return assemble(design, "additive", curves.with_probabilities(results), own)


def _thinned(settings: Settings, terms: int) -> Settings:
    """Fit on every other knot if the rows are too few to resolve them all. It is far quicker."""
    crowded = settings.sample_size < _ROWS_PER_KNOT * terms * settings.points
    if crowded and settings.points > 2 * _FEWEST_KNOTS:
        return replace(settings, points=settings.points // 2 + 1, refine=True)
    return settings


def _folds(design: Design, folds: int | None) -> tuple[int, dict[str, xr.Variable]]:
    """Give the number of folds, and the fold of each row."""
    if folds is None:
        return FOLDS, {"fold": tile_folds(design)}
    count = whole_number("folds", folds, 0, _MOST_FOLDS)
    return count, {"fold": strip_folds(design, count)} if count else {}


def predictors(fit: Fit) -> dict[str, Predictor]:
    """Give the additive mean, then least squares on the same terms and the training mean."""
    return {"additive": Predictor(curves.sum_of_curves, ("intercept", *curves.CURVES)), **BASELINES}

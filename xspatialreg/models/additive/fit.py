"""Fit the model, and predict with it."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design import Data, Design, Request
from xspatialreg.design.patches import Patches, rulers
from xspatialreg.errors import SpregError, one_of, switch, whole
from xspatialreg.estimating import curves
from xspatialreg.estimating.irregular import matched_design, site_weights
from xspatialreg.estimating.moments import checked_moments, least_to_smooth
from xspatialreg.estimating.passes import run_passes
from xspatialreg.estimating.variables import Variable
from xspatialreg.fits import Fit, assemble
from xspatialreg.numerics.additive.backfitting import CANDIDATES, AdditiveSettings, Backfitting
from xspatialreg.predicting.predictors import BASELINES, Predictor, baselines

_USUAL_FOLDS, _MOST_FOLDS = 5, 20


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
    patches = Patches.of(design, reach, curves.MOST_PATCHES)
    count, blocks = _folds(design, folds)
    settings = AdditiveSettings(
        **curves.smoothing_arguments(design, terms, patches, **arguments),
        degree=whole("degree", degree, 0, 1),
        bias_correction=switch("bias_correction", bias_correction),
        robust=one_of("intervals", intervals, ["robust", "paper"]) == "robust",
        folds=count,
    )
    marks, weighting = site_weights(design, settings.kernel, pattern_bandwidth, least)
    moments = checked_moments(design, least)
    variables = curves.curve_variables(design, terms, settings, CANDIDATES) | {
        "converged": Variable({}, "whether the backfitting equations hold", None, bool),
        "backfitting_error": Variable({}, "change that one more backfitting cycle would make"),
    }
    passes = Backfitting.passes(settings)
    start, marks = partial(Backfitting, settings), marks | blocks | {"patch": patches.numbers}
    found = run_passes(design, moments, start, passes, variables, marks)
    results = found.assign(baselines(design, moments))
    own = curves.recorded(settings, arguments["seed"]) | weighting
    own |= {"degree": settings.degree, "bias_correction": settings.bias_correction, "folds": count}
    own |= {"intervals": intervals, "reach": patches.reach}
    return assemble(design, "additive", curves.with_probabilities(results), own)


def _folds(design: Design, folds: int | None) -> tuple[int, dict[str, xr.Variable]]:
    """Cut the sample into runs of time steps, or failing that into strips across its longest side.

    Sites at one time share their weather, so a row left out alone is still all but in the sample.
    """
    time, found = design.layout.time, rulers(design)
    steps = design.layout.sizes[time] if time in design.over else 0
    if folds is None:
        folds = _USUAL_FOLDS if _USUAL_FOLDS <= steps < design.sample_size else 0
    if whole("folds", folds, 0, _MOST_FOLDS) == 0:
        return 0, {}
    along = max(found, key=lambda each: (each.dim == time and steps >= folds, each.extent))
    if not 2 <= folds <= along.places.size:
        raise SpregError(
            f"folds={folds} cannot be cut from the {along.places.size} cells of {along.dim!r}. "
            "Give from 2 up to that many, or 0 to leave out one row at a time."
        )
    ranks = np.searchsorted(np.sort(along.places), along.places)
    return int(folds), {"fold": xr.Variable(along.dim, ranks * folds // ranks.size)}


def predictors(fit: Fit) -> dict[str, Predictor]:
    """Give the additive mean, then least squares on the same terms and the training mean."""
    return {"additive": Predictor(curves.sum_of_curves, ("intercept", *curves.CURVES)), **BASELINES}

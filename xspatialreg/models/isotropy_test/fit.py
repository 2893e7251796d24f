"""Check the arguments, and run the test."""

import math
from collections import defaultdict
from functools import partial
from typing import Any

import xarray as xr

from xspatialreg.design import Data, Design, Request
from xspatialreg.design.dependence import Dependence
from xspatialreg.errors import SpregError, listing, replicates
from xspatialreg.estimating import curves
from xspatialreg.estimating.irregular import matched_design, site_weights
from xspatialreg.estimating.moments import checked_moments, least_to_smooth
from xspatialreg.estimating.passes import run_passes
from xspatialreg.estimating.variables import independent_pieces, verdict_variables
from xspatialreg.fits import assemble
from xspatialreg.numerics.isotropy_test.estimator import IsotropySettings, IsotropyTest
from xspatialreg.terms import Part

_POINTS = 31


def estimate(
    data: Data,
    request: Request,
    *,
    pattern: Any,
    reach: float | None,
    n_boot: int,
    **arguments: Any,
) -> xr.Dataset:
    """Test that neighbours at the same distance have the same additive component."""
    design = matched_design(data, request, pattern)
    unnamed = all(argument is None for argument in (pattern, request.terms, request.neighbours))
    if design.layout.scattered and unnamed:  # the nearest stations have no directions
        design = matched_design(data, request, "rook")
    terms, least = len(design.spec.terms), least_to_smooth(design)
    dependence = Dependence.of(design, reach)
    fixed: dict[str, Any] = {"points": _POINTS, "level": 0.95, "n_boot": replicates(n_boot)}
    settings = IsotropySettings(
        **curves.smoothing_arguments(design, terms, dependence, **arguments, **fixed),
        degree=1,
        classes=_classes(design),
        bias_correction=False,
        robust=True,
        folds=0,
    )
    marks, weighting = site_weights(design, settings.kernel, None, least)
    moments = checked_moments(design, least)
    fitted = curves.curve_variables(design, terms, settings, 0)
    kept = ("covariate", "component", "bandwidth", "residual_variance")
    variables = verdict_variables(settings.n_boot) | {name: fitted[name] for name in kept}
    variables |= independent_pieces()
    start, marks = partial(IsotropyTest, settings), marks | {"patch": dependence.numbers}
    passes = IsotropyTest.passes(settings)
    results = run_passes(design, moments, start, passes, variables, marks)
    compared = [[design.spec.labels[j] for j in members] for members in settings.classes]
    own = (
        curves.recorded(settings, arguments["seed"]) | {"compared": compared} | dependence.recorded
    )
    return assemble(design, "isotropy_test", results, own | weighting)


def _classes(design: Design) -> tuple[tuple[int, ...], ...]:
    """Group the terms that are the same but for their direction."""
    by_distance = defaultdict(list)
    for j, term in enumerate(design.spec.terms):
        by_distance[tuple(sorted(_undirected(design, part) for part in term.parts))].append(j)
    classes = tuple(tuple(members) for members in by_distance.values() if len(members) > 1)
    if not classes:
        fix = (
            "The nearest stations have no directions: leave out neighbours=, or give pattern=."
            if design.layout.scattered
            else "Use neighbours='rook', or terms such as 'v[row-1]' and 'v[col-1]'."
        )
        raise SpregError(
            f"No two of the terms {listing(design.spec.labels)} differ only in direction, so "
            f"there is nothing to compare. {fix}"
        )
    return classes


def _undirected(design: Design, part: Part) -> tuple[Any, ...]:
    layout, pattern = design.layout, design.spec.pattern
    cells = [shift for dim, shift in part.offsets if dim in layout.space]
    distance = math.hypot(*(pattern[cells[0] - 1] if pattern and cells else cells))
    rest = sorted(offset for offset in part.offsets if offset[0] not in layout.space)
    return part.name, part.factor, f"{distance:.3g}", tuple(rest)

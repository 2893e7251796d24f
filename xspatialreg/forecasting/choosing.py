"""The tasks that choose: the stencil for all sites, and each region's features and penalties."""

from dataclasses import replace
from typing import Any

import numpy as np

from xspatialreg.forecasting.features import Features
from xspatialreg.forecasting.problem import FEWEST_SITES, Given, Problem, training_rows
from xspatialreg.forecasting.sample import Candidates, RegionSample
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.forecasting import selection
from xspatialreg.numerics.forecasting.folds import CHOOSING, FITTING, Sums
from xspatialreg.numerics.forecasting.stencil import LAGS, Shape, shapes

PENALTIES = ("feature_penalty", "feature_site_penalty", "feature_gain")

_SHAPE_SHARE = 3  # the stencil is chosen on one sampled site in so many
_LUCK = 30  # rows' worth of error that the best of many useless stencils saves by chance


def stencil_alone(problem: Problem) -> Problem:
    """Keep only the response's own stencil."""
    assert problem.features.response is not None
    stencil = problem.features.members[problem.features.response]
    return replace(problem, features=Features((stencil,)), steps=1)


def shapes_of(problem: Problem) -> list[Shape]:
    """List the stencils on offer."""
    return shapes(stencil_alone(problem).features.size // LAGS, problem.strides)


def try_shapes(problem: Problem, candidates: Candidates, given: Given) -> dict[str, Floats]:
    """Give a region's votes on the stencils: the logs of their pooled errors at lead 1."""
    sample, offered = RegionSample.of(problem, candidates, given), shapes_of(problem)
    count, errors = sample.rows.sites.size, np.ones(len(offered))
    few = sample.rows.among(np.arange(count)[: max(count // _SHAPE_SHARE, FEWEST_SITES)])
    features = problem.features
    for stride in problem.strides if count else ():
        (training,) = training_rows(features, replace(few, stride=stride), problem.leads)
        for own in sample.regressions(features, training, features.groups(offered[-1])):
            sums = Sums.of(own.x, own.y, own.basis, own.blocks, FITTING)
            moments = sums.pooled()
            for k, shape in enumerate(offered):
                if shape.stride == stride:
                    errors[k] = selection.least_error(sums, moments, features.groups(shape)[0])
                    errors[k] *= 1 + _LUCK / sums.rows * (shape.rings > 0)
    return {"votes": np.log(np.fmax(errors, 1e-12))}


def elected_shape(offered: list[Shape], given: Given) -> dict[str, int]:
    """Name the stencil that the regions' votes chose."""
    votes = given["votes"]
    shape = offered[int(selection.simplest(np.exp(votes - votes.min())))]
    return {"stride": shape.stride, "n_rings": shape.rings, "n_lags": shape.lags}


def choose_penalties(problem: Problem, candidates: Candidates, given: Given) -> dict[str, Any]:
    """Give a region's `PENALTIES` for each lead and feature. An infinite one leaves it out."""
    sample, features = RegionSample.of(problem, candidates, given), problem.features
    pooled, site = np.full((2, problem.steps, len(features.members)), np.inf)
    gain = np.zeros(pooled.shape)
    for training in (
        training_rows(features, sample.rows, problem.leads) if sample.cycle.size else ()
    ):
        for own in sample.regressions(features, training, features.groups(given.shape)):
            sums, leads = (
                Sums.of(own.x, own.y, own.basis, own.blocks, CHOOSING),
                training.leads[own.leads],
            )
            (pooled[leads], site[leads]), gain[leads] = selection.choose_penalties(
                sums, own.groups, leads.size
            )
            if own.guess.any():  # the guidance has saved most before the solver starts
                after, before = (np.nansum(y**2, (0, 2)) for y in (own.y, training.y[:, own.leads]))
                shares = np.column_stack([own.guess[:, span].sum(1) for span in features.spans])
                gain[leads] = 1 - (1 - gain[leads]) * (after / before)[:, None] ** shares
    return dict(zip(PENALTIES, (pooled, site, gain), strict=True))

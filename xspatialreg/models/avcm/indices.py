"""The stable method's candidate indices: each site's own, and those pooled with its neighbours."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output
from xspatialreg.design import Design, Rows
from xspatialreg.hidden import hidden
from xspatialreg.models.avcm.samples import Sample
from xspatialreg.models.avcm.spatial import SPATIAL_KERNEL
from xspatialreg.numerics.avcm import index
from xspatialreg.numerics.averaging import Surroundings
from xspatialreg.numerics.compiled import Floats
from xspatialreg.smoothing import Smoother

POOLING = "tried_index_smooth"

_POOLED_STEPS = 4


def candidate_indices(design: Design, pooling: Floats, seed: int) -> xr.Variable:
    """Estimate an index for each spatial bandwidth in `pooling`, which may start with 0."""
    terms, pooled = len(design.spec.terms), pooling[pooling > 0]
    directions = index.spread_directions(terms, index.DIRECTIONS, seed)
    outputs = {"scores": Output({hidden("direction"): len(directions)})}
    if alone := pooling[0] == 0:
        outputs["alpha"] = Output({POOLING: 1, "term": terms})
    screened = design.map_groups(partial(_screen, directions, alone), outputs).variables
    found = [screened["alpha"]] if alone else []
    if pooled.size:
        found.append(_pooled_indices(design, pooled, directions, screened["scores"]))
    return xr.Variable.concat(found, POOLING).chunk({POOLING: -1})


def _pooled_indices(
    design: Design, bandwidths: Floats, directions: Floats, scores: xr.Variable
) -> xr.Variable:
    """Minimise the neighbourhood's criterion: over the screened directions, then step by step."""
    smoother = Smoother(design.layout, SPATIAL_KERNEL, bandwidths.max())
    groups = {*design.groups, POOLING}
    per_candidate = {POOLING: bandwidths.size, "term": directions.shape[1]}

    def pooled(values: xr.Variable) -> dict[str, xr.Variable]:
        own = {str(dim): size for dim, size in values.sizes.items() if dim not in groups}
        inputs = {"values": values, "bandwidth": xr.Variable(POOLING, bandwidths)}
        apart = (*design.layout.extra, POOLING)
        return smoother.map(_pool, inputs, {"pooled": Output(own)}, apart)

    form = {"form": Output(per_candidate | {hidden("term"): directions.shape[1]})}
    for _ in range(_POOLED_STEPS):
        stepped = design.map_groups(partial(_step, directions), form, pooled(scores))
        scores = stepped.variables["form"]
    alpha = {"alpha": Output(per_candidate)}
    return design.map_groups(partial(_settle, directions), alpha, pooled(scores))["alpha"].variable


def _screen(directions: Floats, alone: bool, rows: Rows) -> dict[str, Floats]:
    sample = Sample(rows)
    columns = sample.whitened()
    found = {"scores": index.screen_directions(columns, sample.frame, directions)}
    if alone:
        found["alpha"] = index.own_index(columns, sample.frame, directions, found["scores"])
    return {name: sample.scatter(each) for name, each in found.items()}


def _pool(around: Surroundings, values: Floats, bandwidth: Any) -> dict[str, Floats]:
    return {"pooled": around.smooth(values, float(bandwidth))}


def _step(directions: Floats, rows: Rows, pooled: Floats) -> dict[str, Floats]:
    sample = Sample(rows)
    form = index.local_form(sample.whitened(), sample.frame, _best(sample, directions, pooled))
    return {"form": sample.scatter(form)}


def _settle(directions: Floats, rows: Rows, pooled: Floats) -> dict[str, Floats]:
    sample = Sample(rows)
    return {"alpha": sample.scatter(sample.frame.alpha(_best(sample, directions, pooled)))}


def _best(sample: Sample, directions: Floats, pooled: Floats) -> Floats:
    """Read the best whitened direction off pooled scores, or off pooled quadratic forms."""
    pooled = pooled[sample.fitted]
    if pooled.ndim == 3:
        return index.feasible(sample.frame, directions[np.argmin(pooled, axis=-1)])
    return index.best_direction(sample.frame, pooled)

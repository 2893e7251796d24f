"""The stable method's candidate indices: each site's own, and those pooled with its neighbours."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output, per_group
from xspatialreg.design import Design, Rows
from xspatialreg.hidden import hidden
from xspatialreg.models.avcm.samples import FittableSites, on_all_sites, whitened_at
from xspatialreg.models.avcm.spatial import SPATIAL_KERNEL
from xspatialreg.numerics.avcm import index
from xspatialreg.numerics.avcm.standardise import Frame, packed_size
from xspatialreg.numerics.averaging import Surroundings
from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.smoothing import Smoother

POOLING = "tried_index_smooth"

Step = Callable[[Floats, Frame, Floats], Floats]  # (columns, frame, directions) -> forms

_STEPS: list[Step] = [partial(index.coarse_form, turn=turn) for turn in (1, 2)]
_STEPS += [partial(index.fine_form, last=last) for last in (False, True)]


class Indices(NamedTuple):
    """Candidate indices at each site. Its own is costly and seldom wins, so is found on demand."""

    usable: xr.Variable  # whether the site has any
    inputs: Mapping[str, xr.Variable]
    read: Callable[..., Floats]  # (rows, wanted, **inputs) -> (site, candidate, term)


def known_indices(design: Design, alpha: xr.Variable) -> Indices:
    """Make the user's index the only candidate."""
    output = {"alphas": Output({POOLING: 1, "term": alpha.sizes["term"]})}
    alphas = design.map_groups(_usable, output, {"alpha": alpha}).variables["alphas"]
    return Indices(alphas.isel({POOLING: 0, "term": 0}).notnull(), {"alphas": alphas}, _as_given)


def candidate_indices(design: Design, pooling: Floats, seed: int) -> Indices:
    """Estimate an index for each spatial bandwidth in `pooling`, which may start with 0."""
    terms, pooled = len(design.spec.terms), pooling[pooling > 0]
    directions = index.spread_directions(terms, index.DIRECTIONS, seed)
    outputs = {
        "scores": Output({hidden("direction"): len(directions)}),
        "frames": frames_output(terms),
        "usable": Output(dtype=bool),
    }
    screened = design.map_groups(partial(_screen, directions), outputs)
    inputs = {name: screened.variables[name] for name in ("scores", "frames")}
    if pooled.size:
        pool = Pool(design, inputs["frames"], xr.Variable(POOLING, pooled), pooled.max())
        starts = pool.minimise(partial(_best_screened, directions), inputs["scores"])
        inputs["alphas"] = pool.descend(starts, _STEPS)
    if pooling[0] > 0:
        return Indices(screened.variables["usable"], {"alphas": inputs["alphas"]}, _as_given)
    return Indices(screened.variables["usable"], inputs, partial(_with_own, directions))


def frames_output(terms: int) -> Output:
    """Declare each site's packed `Frame`, so that later passes need not repeat the linear fit."""
    return Output({hidden("frame"): packed_size(terms)})


class Pool(NamedTuple):
    """Minimises the criterion averaged over each site's neighbourhood."""

    design: Design
    frames: xr.Variable
    bandwidth: xr.Variable
    widest: float

    def descend(self, alphas: xr.Variable, steps: Iterable[Step]) -> xr.Variable:
        """Improve ``(..., start, term)`` indices by `steps`, with one data pass for each."""
        own = {str(dim): alphas.sizes[dim] for dim in alphas.dims if dim not in self.design.groups}
        output = {"forms": Output(own | {hidden("term"): own["term"]})}
        for step in steps:
            inputs = {"frames": self.frames, "alphas": alphas}
            forms = self.design.map_groups(partial(_step, step), output, inputs).variables["forms"]
            alphas = self.minimise(index.best_direction, forms)
        return alphas

    def minimise(self, best: Callable[[Frame, Floats], Floats], values: xr.Variable) -> xr.Variable:
        """Average `values` over space, and give the indices that `best` chooses from them."""
        layout, terms = self.design.layout, len(self.design.spec.terms)
        apart = (*layout.extra, *(str(d) for d in self.bandwidth.dims if d not in layout.extra))
        starts = [dim for dim in values.dims[:-2] if dim not in (*self.design.groups, *apart)]
        output = {"alphas": Output({str(d): values.sizes[d] for d in starts} | {"term": terms})}
        inputs = {"values": values, "frames": self.frames}
        if not self.widest:
            settle = partial(_settle, best, terms)
            return per_group(settle, inputs, output, self.design.groups).variables["alphas"]
        smoother = Smoother(layout, SPATIAL_KERNEL, self.widest)
        inputs["bandwidth"] = self.bandwidth
        return smoother.map(partial(_pool, best, terms), inputs, output, apart)["alphas"]


def _usable(rows: Rows, alpha: Floats) -> dict[str, Floats]:
    sample = FittableSites(rows, alpha)
    return {"alphas": sample.scatter(alpha[sample.fitted])}


def _as_given(rows: Rows, wanted: Bools, alphas: Floats) -> Floats:
    return alphas


def _with_own(
    directions: Floats,
    rows: Rows,
    wanted: Bools,
    scores: Floats,
    frames: Floats,
    alphas: Floats | None = None,
) -> Floats:
    """Put each site's own index first. It is NaN where it is not `wanted`."""
    wanted = wanted & np.isfinite(frames[:, 0])
    own = np.full((len(wanted), 1, directions.shape[1]), np.nan)
    if wanted.any():
        columns, frame = whitened_at(rows, frames, wanted)
        own[wanted, 0] = index.own_index(columns, frame, directions, scores[wanted])
    return own if alphas is None else np.concatenate([own, alphas], axis=1)


def _screen(directions: Floats, rows: Rows) -> dict[str, Any]:
    sample = FittableSites(rows)
    scores = index.screen_directions(sample.whitened(), sample.frame, directions)
    frames = sample.scatter(sample.frame.packed())
    return {"scores": sample.scatter(scores), "frames": frames, "usable": sample.fitted}


def _best_screened(directions: Floats, frame: Frame, scores: Floats) -> Floats:
    return index.feasible(frame, directions[np.argmin(scores, axis=-1), None])


def _step(step: Step, rows: Rows, frames: Floats, alphas: Floats) -> dict[str, Floats]:
    fitted = np.isfinite(frames[:, 0])
    columns, frame = whitened_at(rows, frames, fitted)
    return {"forms": on_all_sites(step(columns, frame, frame.direction(alphas[fitted])), fitted)}


def _pool(
    best: Callable[[Frame, Floats], Floats],
    terms: int,
    around: Surroundings,
    values: Floats,
    frames: Floats,
    bandwidth: Any,
) -> dict[str, Floats]:
    return _settle(best, terms, around.smooth(values, float(bandwidth)), frames[around.own])


def _settle(
    best: Callable[[Frame, Floats], Floats], terms: int, values: Floats, frames: Floats
) -> dict[str, Floats]:
    fitted = np.isfinite(frames[:, 0])
    frame = Frame.unpacked(frames[fitted], terms)
    return {"alphas": on_all_sites(frame.alpha(best(frame, values[fitted])), fitted)}

"""Krige whole maps: the gaps of a field, and places that have no record of their own."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Job, Output, Tiling, map_tiles
from xspatialreg.design.variables import as_floats
from xspatialreg.filling.problem import STATISTIC, TOTAL, TOTALS, Filled, Problem
from xspatialreg.hidden import hidden
from xspatialreg.memory import check_memory
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kriging.calibration import ERROR, MEAN, SKILL
from xspatialreg.numerics.kriging.field import Geometry, Points, fill_maps
from xspatialreg.numerics.kriging.neighbours import nearest, tree_of
from xspatialreg.numerics.support import Hint, infer_support
from xspatialreg.smoothing import Targets

Arrays = Mapping[str, NDArray[Any]]

_PLACE = hidden("place")
_SAME_PLACE = 1e-4  # of the sites' spacing
_STRETCH_VALUES = 2**21  # in the steps of a filled record that share one covariance
_PLACE_BYTES = 1200  # for a target's neighbours


def krige_maps(
    problem: Problem,
    record: xr.Variable | None,
    targets: Targets | None,
    known: Sequence[xr.Variable],
    known_at_targets: Sequence[xr.Variable],
) -> Filled:
    """Krige the `targets`, or else the gaps, from a filled `record`'s statistics or the data."""
    time, sites = problem.layout.time, problem.layout.sites
    assert sites is not None
    count = len((targets or sites).positions)
    check_memory(f"Kriging {count:,} places", count * _PLACE_BYTES, "Fill one region at a time.")
    sources = {"values": problem.values if record is None else record}
    sources |= {f"known {k}": field for k, field in enumerate(known)}
    sources |= {f"target {k}": field for k, field in enumerate(known_at_targets)}
    sources["sites"] = xr.Variable((_PLACE, STATISTIC + " axis"), sites.positions / problem.units)
    if targets is not None:
        sources["targets"] = xr.Variable(sources["sites"].dims, targets.positions / problem.units)
    elif problem.steps > 1 and not sites.scattered:
        sources["asked"] = problem.values.notnull().any(time)
    # The stretches depend on the sizes alone, so chunks cannot change the result.
    parts = -(-problem.steps * max(count, len(sites.positions)) // _STRETCH_VALUES)
    length = 1 if record is None else -(-problem.steps // parts)
    stretches = tuple(np.diff([*range(0, problem.steps, length), problem.steps]).tolist())
    tiling = Tiling(problem.apart | ({time: stretches} if time else {}))
    lattice = None if sites.scattered or targets else sites.shape
    tolerance = _SAME_PLACE * sites.spacing / np.max(problem.units)
    geometry = Geometry(sites.geographic, tolerance, lattice)
    job = Job(partial(_krige, geometry, problem.hint, problem.probabilities, record is not None))
    statistics = Output((targets.sizes if targets else problem.space) | problem.statistics)
    outputs = {"statistics": statistics, "skill": TOTALS}
    results = map_tiles("krige", tiling, lambda _: job, sources, outputs)
    return Filled(
        results["statistics"], results["skill"].sum([time] if time else []).transpose(..., TOTAL)
    )


def _krige(
    geometry: Geometry, hint: Hint, probabilities: Floats, is_filled: bool, arrays: Arrays
) -> dict[str, Floats]:
    sites, width = arrays["sites"], 2 + probabilities.size
    own = as_floats(arrays["values"]).reshape(len(sites), -1, width if is_filled else 1)
    if not is_filled:
        own = own.repeat(width, axis=2)
        own[..., ERROR] *= 0
    targets = arrays.get("targets", sites)
    statistics = _copied(own, sites, targets, geometry) if "targets" in arrays else own.copy()
    wanted = np.isnan(statistics[..., MEAN]).any(axis=1) & np.isfinite(targets).all(axis=1)
    wanted &= np.ravel(arrays.get("asked", True))
    skill = np.zeros((own.shape[1], len(SKILL)))
    if wanted.any():
        values, doubts = own[..., MEAN], np.nan_to_num(own[..., ERROR])
        support = infer_support(values[doubts == 0][None], hint)
        origins = _with_covariates(sites, arrays, "known")
        places = _with_covariates(targets, arrays, "target") if "targets" in arrays else origins
        statistics[wanted], skill[0] = fill_maps(
            origins, values, doubts, places.take(wanted), geometry, support, probabilities
        )
    return {"statistics": statistics.swapaxes(0, 1), "skill": skill}


def _copied(own: Floats, sites: Floats, targets: Floats, geometry: Geometry) -> Floats:
    """Give a target that lies on a site with values that site's statistics."""
    statistics = np.full((len(targets), *own.shape[1:]), np.nan)
    usable = np.flatnonzero(np.isfinite(sites).all(axis=1) & ~np.isnan(own[:, 0, MEAN]))
    placed = np.flatnonzero(np.isfinite(targets).all(axis=1))
    if usable.size and placed.size:
        distance, site = nearest(tree_of(sites[usable]), targets[placed], 1)
        same = distance[:, 0] <= geometry.tolerance
        statistics[placed[same]] = own[usable[site[same, 0]]]
    return statistics


def _with_covariates(positions: Floats, arrays: Arrays, kind: str) -> Points:
    fields = [
        _patched(positions, as_floats(array).reshape(len(positions), -1))
        for name, array in arrays.items()
        if name.startswith(f"{kind} ")
    ]
    if not fields:
        return Points(positions, np.empty((len(positions), 1, 0)))
    return Points(positions, np.stack(np.broadcast_arrays(*fields), axis=2))


def _patched(positions: Floats, covariate: Floats) -> Floats:
    """Give a place that lacks a covariate the value at the nearest one that has it."""
    placed = np.isfinite(positions).all(axis=1)
    for column in covariate.T:
        lacks, has = placed & np.isnan(column), placed & ~np.isnan(column)
        if lacks.any() and has.any():
            column[lacks] = column[has][tree_of(positions[has]).query(positions[lacks])[1]]
    return np.nan_to_num(covariate)

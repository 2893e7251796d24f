"""What each task of a fit does with the arrays that it is given."""

from dataclasses import replace
from typing import Any

import numpy as np

from xspatialreg.models.auto_avcm.gathering import Arrays, Gatherer
from xspatialreg.models.auto_avcm.variables import blank
from xspatialreg.numerics.auto_avcm import region, site
from xspatialreg.numerics.auto_avcm.region import Problem, Region
from xspatialreg.numerics.auto_avcm.ridges import simplest
from xspatialreg.numerics.auto_avcm.stencil import Shape
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.status import Status

_CYCLE_SITES = 32  # on which the cycle's gain is measured


def try_shapes(
    problem: Problem, gatherer: Gatherer, sites: Ints, places: Floats, arrays: Arrays
) -> dict[str, Floats]:
    """Give a region's votes on the stencils: the logs of their held-out errors."""
    around, _ = gatherer.gathered(sites, arrays)
    cycles = _cycles(sites, arrays)
    sound = region.sound_sites(around, cycles[:, 0], problem)
    if not sound.size:
        return {"errors": np.zeros(len(problem.shapes))}
    return {"errors": region.shape_errors(around, sound, _after(cycles[sound], problem))}


def name_shape(problem: Problem, strides: tuple[int, ...], arrays: Arrays) -> dict[str, int]:
    """Spell out the stencil that the regions chose."""
    shape = _chosen(problem, arrays)
    return {"stride": strides[shape.stride], "n_rings": shape.rings, "n_lags": shape.lags}


def fit_region(
    problem: Problem, gatherer: Gatherer, sites: Ints, places: Floats, arrays: Arrays
) -> dict[str, Any]:
    """Fit a region on its sample; NaN if that has no site with data."""
    around, seasons = gatherer.gathered(sites, arrays)
    cycles = _cycles(sites, arrays)
    sound = region.sound_sites(around, cycles[:, 0], problem)
    if not sound.size:
        return blank([*Region._fields, "seasonal_gain"], problem) | {"n_sampled": 0}
    problem = _after(cycles[sound], problem)
    found = region.fit_region(around, sound, problem, _chosen(problem, arrays), seasons, places)
    few = sound[:_CYCLE_SITES]
    anomalies = np.array([around.own(k)[gatherer.columns] for k in few])
    gain, excess = region.cycle_errors(anomalies, cycles[few], arrays["basis"])
    found = found.widened(excess, problem.removed, np.isfinite(anomalies).sum(axis=1).mean())
    return found._asdict() | {"n_sampled": sound.size, "seasonal_gain": gain}


def fit_sites(problem: Problem, gatherer: Gatherer, sites: Ints, arrays: Arrays) -> dict[str, Any]:
    """Fit each site of a tile, from the blend of its regions."""
    around, seasons = gatherer.gathered(sites, arrays)
    shape, means = _chosen(problem, arrays), _cycles(sites, arrays)[:, 0]
    leading = arrays["site_penalty"].ndim - 2  # the tile's levels and members, one of each
    priors = site.Prior(*(arrays[name][(0,) * leading] for name in site.Prior._fields))
    weights = arrays["weights"] * ~np.isnan(priors.site_penalty[:, 0])
    weights = np.nan_to_num(weights / weights.sum(axis=1, keepdims=True))
    status = [region.status_of(around.own(k), mean, problem.steps) for k, mean in enumerate(means)]
    found = blank(site.Site._fields, problem, sites.size)
    for k in np.flatnonzero(np.equal(status, Status.FITTED)).tolist():
        own = site.fit_site(around, k, problem, shape, priors.blended(weights[k]), seasons)
        for name, value in own._asdict().items():
            found[name][k] = value
    n_obs = [region.pair_count(around.own(k), 1) for k in range(sites.size)]
    return found | {"status": status, "n_obs": n_obs, "region_weight": weights}


def _after(cycles: Floats, problem: Problem) -> Problem:
    """Note how many coefficients the chosen cycle has; the mean is always one."""
    return replace(problem, removed=1 + int(np.count_nonzero(cycles[:, 1:].any(axis=0))))


def _chosen(problem: Problem, arrays: Arrays) -> Shape:
    logs = arrays["errors"].ravel()
    return problem.shapes[int(simplest(np.exp(logs - logs.min())))]


def _cycles(sites: Ints, arrays: Arrays) -> Floats:
    """Put the cycles, which arrive sorted by site, in the order of `sites`."""
    return np.asarray(arrays["cycle"].reshape(sites.size, -1)[np.argsort(np.argsort(sites))])

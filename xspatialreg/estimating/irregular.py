"""Irregular sites: neighbours matched to a pattern, and weights for how well they match."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design import Data, Design, Request
from xspatialreg.errors import MAX_TERMS, SpregError, as_numbers, one_of, positive
from xspatialreg.grid.space.pattern import Pattern, compass
from xspatialreg.grid.space.sites import Sites
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kernels import Kernel

_ROOK = [(0, -1), (0, 1), (-1, 0), (1, 0)]  # south, north, west, east: the order on a grid
_NAMED = {"rook": _ROOK, "queen": [*_ROOK, (-1, -1), (1, -1), (-1, 1), (1, 1)]}


def matched_design(data: Data, request: Request, pattern: Any) -> Design:
    """Build a design in which, given a `pattern`, ``station+k`` is the match to its k-th offset."""
    if pattern is None:
        return Design.build(data, request)
    average = isinstance(pattern, str) and pattern == "average"
    if request.neighbours is not None and not average:
        raise SpregError("pattern= sets the neighbours, so leave out neighbours=.")
    plain = Design.build(data, request)
    layout = plain.layout
    if not layout.scattered or layout.sites is None:
        raise SpregError(
            "pattern= is for irregular sites with coordinates (lat and lon, or x and y, along one "
            "dimension). On a grid, use neighbours= or terms=."
        )
    if average:
        offsets = _average_offsets(layout.sites, max(plain.spec.shifts(layout.space[0]), default=1))
    else:
        offsets = _offsets(pattern, layout.sites.spacing)
    count = len(offsets) if request.terms is None else None
    design = Design.build(data, replace(request, neighbours=count))
    if design.spec.shifts(layout.space[0]) != set(range(1, len(offsets) + 1)):
        raise SpregError(
            f"The pattern has {len(offsets)} offsets, so the terms must use each of "
            f"{layout.space[0]}+1 to {layout.space[0]}+{len(offsets)}, and no other."
        )
    return replace(design, spec=replace(design.spec, pattern=offsets))


def _average_offsets(sites: Sites, count: int) -> Pattern:
    """Average, over the sites, the offset of the nearest other site, of the next, and so on."""
    if sites.located.size <= count:
        raise SpregError(
            f"pattern='average' needs more than {count} sites with coordinates, not "
            f"{sites.located.size}. Reduce neighbours=."
        )
    places = sites.positions[sites.located]
    apart = sites.positions[sites.nearest(count)[sites.located]] - places[:, None]
    offsets = (apart @ compass(places, sites.geographic).swapaxes(1, 2)).mean(axis=0)
    return tuple((east, north) for east, north in offsets.tolist())


def _offsets(pattern: Any, spacing: float) -> Pattern:
    if isinstance(pattern, str):
        pattern = spacing * np.array(_NAMED[one_of("pattern", pattern, [*_NAMED, "average"])])
    offsets = as_numbers(pattern)
    well_shaped = offsets.shape[1:] == (2,) and 0 < len(offsets) <= MAX_TERMS
    if not well_shaped or not np.isfinite(offsets).all() or not offsets.any(axis=1).all():
        raise SpregError(
            "pattern must be 'rook', 'queen', 'average' or a list of (east, north) offsets other "
            f"than (0, 0), such as [(-100, 0), (100, 0)], not {pattern!r}."
        )
    return tuple((east, north) for east, north in offsets.tolist())


def site_weights(
    design: Design, kernel: Kernel, bandwidth: float | None, least: int
) -> tuple[dict[str, xr.Variable], dict[str, Any]]:
    """Weigh pooled sites by their discrepancy from the pattern; also give the settings used."""
    if design.spec.pattern is None:
        if bandwidth is not None:
            raise SpregError(
                "pattern_bandwidth= goes with pattern=. Add pattern=, or leave out "
                "pattern_bandwidth=."
            )
        return {}, {}
    dim, discrepancy = design.layout.space[0], design.matched[1]
    given = None if bandwidth is None else positive("pattern_bandwidth", bandwidth)
    if dim not in design.over or not np.isfinite(discrepancy).any():
        return {}, {}
    width = given or _usual_width(discrepancy, design.spec.pattern) * kernel.like("gaussian")
    weights = kernel(discrepancy / width)
    effective = weights.sum() ** 2 / (weights @ weights) if weights.max() > 1e-12 else 0.0
    if given and effective * design.sample_size / weights.size < least:
        raise SpregError(
            f"pattern_bandwidth={width:g} leaves about {effective:.0f} sites with any weight. "
            "Widen it: the median discrepancy between the neighbours and the pattern is "
            f"{np.median(discrepancy):.3g}."
        )
    # Scaled so that they add up to the effective number of sites.
    marks = {"weight": xr.Variable(dim, weights * effective / weights.sum())}
    return marks, {"pattern_bandwidth": width, "effective_sites": float(effective)}


def _usual_width(discrepancy: Floats, pattern: Pattern) -> float:
    """Give the default bandwidth: the median discrepancy, but at least a tenth of the offsets."""
    least = 0.1 * float(np.linalg.norm(pattern, axis=1).mean())
    return max(float(np.median(discrepancy[np.isfinite(discrepancy)])), least)

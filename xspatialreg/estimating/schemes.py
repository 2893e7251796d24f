"""Read a design's terms as an auto-normal scheme: its stencil, its ties and its codings."""

from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design import Design
from xspatialreg.errors import one_of
from xspatialreg.estimating.variables import Variable
from xspatialreg.fits import unit_ratio
from xspatialreg.numerics.autonormal.coding import SchemeSettings
from xspatialreg.numerics.autonormal.fields import Stencil
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.terms import TIME, Part, Term

_METHODS = ("coding", "pseudolikelihood")


def least_rows(settings: SchemeSettings) -> int:
    """Give the smallest sample size at which at least one coding has enough rows."""
    return max(2 * (len(settings.ties) + 1) * settings.codings + 1, settings.ties.shape[1] + 2)


def scheme_variables(design: Design) -> dict[str, Variable]:
    """List the results that a fitted scheme and its test share."""
    units = unit_ratio(design.units(), design.term_units())
    return {
        "beta": Variable({"term": len(design.spec.terms)}, "coefficient", units),
        "spectral_radius": Variable({}, "spectral radius of the scheme: below 1 if stationary"),
        "residual_variance": Variable({}, "residual variance"),
    }


def _is_neighbour(design: Design, part: Part) -> bool:
    """Tell whether `part` is the response elsewhere in space, at the same time."""
    dims = {dim for dim, _ in part.offsets}
    return part.name == design.spec.response and TIME not in dims and dims <= {*design.layout.space}


def stencil_of(design: Design) -> Stencil:
    """Collect the neighbours that the terms read."""
    space, terms = design.layout.space, design.spec.terms
    neighbours = [
        (j, p) for j, term in enumerate(terms) for p in term.parts if _is_neighbour(design, p)
    ]
    shifts = np.zeros((len(neighbours), len(space)), np.int64)
    loadings = np.zeros((len(neighbours), len(terms)))
    for row, (j, part) in enumerate(neighbours):
        shifts[row] = [dict(part.offsets).get(dim, 0) for dim in space]
        loadings[row, j] = part.factor
    return Stencil(shifts, loadings, not design.layout.scattered)


def mirrors_of(design: Design) -> list[int | None]:
    """Find each term's mirror image through the site, if it is made of neighbours and has one."""

    def key(term: Term, sign: int) -> frozenset[Any]:
        return frozenset(
            (part.factor, frozenset((dim, sign * cells) for dim, cells in part.offsets))
            for part in term.parts
        )

    terms = design.spec.terms
    pure = [all(_is_neighbour(design, part) for part in term.parts) for term in terms]
    numbers = {key(term, 1): j for j, term in enumerate(terms) if pure[j]}
    return [numbers.get(key(term, -1)) if pure[j] else None for j, term in enumerate(terms)]


def ties_of(design: Design, symmetric: bool) -> Floats:
    """Give opposite neighbours one coefficient, as any joint distribution requires."""
    mirrors = mirrors_of(design) if symmetric else [None] * len(design.spec.terms)
    first = np.array([j if other is None else min(j, other) for j, other in enumerate(mirrors)])
    ties: Floats = (np.unique(first)[:, None] == first).astype(np.float64)
    return ties


def codings_of(design: Design, method: str) -> tuple[xr.Variable, int]:
    """Split the pooled sites into codings, in none of which two sites are neighbours."""
    layout, shifts = design.layout, stencil_of(design).shifts
    pooled = [axis for axis, dim in enumerate(layout.space) if dim in design.over]
    shifts = shifts[~np.delete(shifts, pooled, axis=1).any(axis=1)][:, pooled]
    if one_of("method", method, _METHODS) != "coding" or not shifts.size:
        return xr.Variable((), np.int64(0)), 1
    if layout.scattered:
        assert layout.sites is not None
        colours = _greedy_colours(layout.sites.nearest(int(shifts.max())))
        return xr.Variable(layout.space[0], colours), int(colours.max()) + 1
    steps = [xr.Variable(dim, layout.axes[dim].steps) for dim in layout.space if dim in design.over]
    if (shifts.sum(axis=1) % 2).all():
        return sum(steps[1:], steps[0]) % 2, 2  # the chequerboard
    codings, count = xr.Variable((), np.int64(0)), 1
    for along, cells in zip(steps, shifts.T, strict=True):
        period = next(n for n in range(1, np.abs(cells).max() + 2) if (cells[cells != 0] % n).all())
        codings, count = codings * period + along % period, count * period
    return codings, count


def _greedy_colours(nearest: Ints) -> Ints:
    linked: list[set[int]] = [set() for _ in nearest]
    for site, others in enumerate(nearest.tolist()):
        for other in filter((-1).__ne__, others):
            linked[max(site, other)].add(min(site, other))
    colours: list[int] = []
    for earlier in linked:
        taken = {colours[other] for other in earlier}
        colours.append(min(set(range(len(taken) + 1)) - taken))
    return np.array(colours)

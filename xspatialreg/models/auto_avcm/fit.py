"""Check the arguments, and fit the model."""

from dataclasses import replace

import numpy as np
import xarray as xr

from xspatialreg import errors
from xspatialreg.design import Data, Design, Request
from xspatialreg.design.seasons import asked_harmonics
from xspatialreg.design.variables import fields, numeric
from xspatialreg.errors import SpregError, as_names, listing
from xspatialreg.fits import assemble
from xspatialreg.grid.phases import resolvable
from xspatialreg.models.auto_avcm.forecast import predictors
from xspatialreg.models.auto_avcm.gathering import Gatherer, columns_of
from xspatialreg.models.auto_avcm.passes import Passes
from xspatialreg.models.auto_avcm.rings import Rings
from xspatialreg.models.auto_avcm.variables import as_results
from xspatialreg.numerics.auto_avcm import stencil
from xspatialreg.numerics.auto_avcm.region import Problem
from xspatialreg.numerics.auto_avcm.varying import MAX_INDICES
from xspatialreg.numerics.cycles import Harmonics
from xspatialreg.terms import TIME, Part, Term

__all__ = ["estimate", "predictors"]

MAX_LEADS, MAX_EXOG = 60, 8

_LEAST_STEPS = 20  # and one more for each lead


def estimate(
    data: Data, request: Request, steps: int, indices: int | None, seed: int
) -> xr.Dataset:
    """Fit leads 1 to `steps`."""
    steps, seed = errors.whole("steps", steps, 1, MAX_LEADS), errors.entropy_of(seed)
    indices = None if indices is None else errors.whole("indices", indices, 0, MAX_INDICES)
    design = _with_cycles(_design(data, request, steps), request.seasonal)
    layout, rings = design.layout, Rings.of(design.layout)
    others = list(design.observed.values())[1:]
    is_field = (True, *(bool(set(layout.space) & set(each.dims)) for each in others))
    points = [stencil.RESPONSE_POINTS, *(stencil.FIELD_POINTS if f else 1 for f in is_field[1:])]
    terms = stencil.Terms(tuple(points) if rings.has_neighbours else (1,) * len(points))
    numbers = layout.axes[str(layout.time)].steps
    columns = columns_of(numbers, steps)
    gatherer = Gatherer(rings, terms.points, is_field, np.arange(numbers.size), columns)
    found = Passes(design, Problem(terms, len(rings.strides), steps, indices), gatherer, seed).run()
    settings = {
        "steps": steps,
        "indices": indices,
        "seed": seed,
        "points": terms.points,
        "is_field": is_field,
        "offered_strides": rings.strides,
        "spacing": rings.spacing,
    }
    return assemble(design, "auto_avcm", as_results(found, design, terms), settings)


def _design(data: Data, request: Request, steps: int) -> Design:
    """Read the axes. The design's terms only name the variables: the stencil has the rest."""
    own = replace(request, exog=None, seasonal=False, neighbours=0, lags=1, edges="nearest")
    design = Design.build(data, replace(own, over="time"))
    layout, spec = design.layout, design.spec
    if (found := layout.sizes[str(layout.time)]) < _LEAST_STEPS + steps:
        raise SpregError(
            f"The data has {found} time steps, but at least {_LEAST_STEPS + steps} steps are "
            f"needed to forecast {steps} ahead. Use a longer series"
            + " or fewer steps."
            * (steps > 1)
        )
    names = [name for name in dict.fromkeys(as_names(request.exog)) if name != spec.response]
    if len(names) > MAX_EXOG:
        raise SpregError(f"exog names {len(names)} variables. Choose at most {MAX_EXOG}.")
    for name in names:
        _check_exog(name, design)
    further = tuple(Term((Part(name, ((TIME, -1),)),)) for name in names)
    return replace(design, spec=replace(spec, terms=spec.terms + further))


def _check_exog(name: str, design: Design) -> None:
    layout = design.layout
    if name not in layout.data.variables:
        raise errors.unknown("variable", name, fields(layout.data), " in exog= (it takes names)")
    dims = numeric(layout.data, name).dims
    if layout.time not in dims:
        raise SpregError(
            f"{name!r} in exog= does not vary in time, so it has no past to use. Leave it out: "
            "each site has its own mean and coefficients already."
        )
    if not set(dims) <= set(layout.dims):
        raise SpregError(
            f"{name!r} in exog= has the dimensions {listing(dims)}, but {design.spec.response!r} "
            f"has {listing(layout.dims)}. Select or interpolate it to those first."
        )


def _with_cycles(design: Design, seasonal: bool | None) -> Design:
    """Take out the cycles, or at least the mean, from every variable."""
    if seasonal is None:
        return design.with_cycles(resolvable(design.layout.timeline), required=False)
    if errors.switch("seasonal", seasonal):
        return design.with_cycles(asked_harmonics(design.layout))
    return design.with_cycles(Harmonics(0, 0), required=False)

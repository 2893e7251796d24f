"""Choose how to fill a variable from its shape, and check the arguments."""

from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import is_lazy
from xspatialreg.design import Names
from xspatialreg.design.bounds import hint_of
from xspatialreg.design.variables import (
    Data,
    ambiguous_response,
    as_dataset,
    numeric,
    possible_responses,
)
from xspatialreg.errors import SpregError, listing
from xspatialreg.filling.known import arrays_in, covariates, names_in
from xspatialreg.filling.maps import krige_maps
from xspatialreg.filling.problem import Filled, Problem
from xspatialreg.filling.records import fill_records
from xspatialreg.filling.results import ROLE, finished
from xspatialreg.grid.layout import Layout
from xspatialreg.predicting.products import checked_quantiles
from xspatialreg.smoothing import Targets

FEWEST_STEPS = 6  # from which covariances are learned; shorter records are filled map by map


def fill(
    data: Data,
    response: str | None,
    *,
    at: Any,
    known: Any,
    quantiles: Any,
    bounds: Any,
    time: str | None,
    space: Names,
) -> xr.DataArray:
    """Fill one variable's gaps, or estimate it at other places."""
    dataset = as_dataset(data, response, time)
    dataset = dataset.drop_vars([name for name, c in dataset.coords.items() if ROLE in c.attrs])
    name = _response(dataset, response, known)
    layout = Layout.of(dataset, dataset[name].dims, time, space)
    probabilities = np.empty(0) if quantiles is None else checked_quantiles(quantiles)
    stored, hint = numeric(dataset, name), hint_of(name, dataset.variables[name], bounds)
    problem = Problem(layout, layout.arrange(stored), hint, probabilities)
    _check_fillable(problem, name, at)
    targets = None if at is None else Targets.read(at, layout)
    filled = _filled(problem, targets, *covariates(known, layout, at, targets))
    given = [data, *arrays_in(known)]
    result = finished(problem, filled, name, stored, targets, quantiles, is_lazy(*given))
    return result.rename(data.name) if isinstance(data, xr.DataArray) else result


def _response(dataset: xr.Dataset, response: str | None, known: Any) -> str:
    names = [name for name in possible_responses(dataset, response) if name not in names_in(known)]
    if not names:
        raise SpregError("known= names the variable that is to be filled. Name other variables.")
    if len(names) > 1:
        raise ambiguous_response(names)
    return names[0]


def _is_placed(layout: Layout) -> bool:
    return layout.sites is not None and layout.sites.located.size > 0


def _check_fillable(problem: Problem, name: str, at: Any) -> None:
    layout, values = problem.layout, problem.values
    if not _is_placed(layout) and (at is not None or problem.steps < 2):
        raise SpregError(
            f"Cannot krige {name!r}: found no positions along {listing(layout.dims)}. Attach lat "
            "and lon (or x and y) coordinates, or name the dimensions with space= or time=."
        )
    if values.chunks is None and not np.isfinite(values.values).any():
        raise SpregError(
            f"{name!r} has no values to fill from: all {values.size:,} are missing. Check the "
            "selection, and which values are marked as missing."
        )


def _filled(
    problem: Problem, targets: Targets | None, known: list[xr.Variable], at: list[xr.Variable]
) -> Filled:
    layout = problem.layout
    has_maps = _is_placed(layout) and (
        np.prod([*problem.space.values()]) > 1 or targets is not None
    )
    if (has_maps and problem.steps < FEWEST_STEPS) or problem.steps < 2:
        return krige_maps(problem, None, targets, known, at)
    record = fill_records(problem, [field for field in known if layout.time in field.dims])
    if not has_maps or (targets is None and not layout.scattered):
        return record
    places = krige_maps(problem, record.statistics, targets, known, at)
    return places if targets else places._replace(skill=places.skill + record.skill)

"""Write centred curves in the orthogonal form (2.3)."""

from functools import partial
from typing import NamedTuple

import xarray as xr

from xspatialreg.blocks import Output, per_group
from xspatialreg.numerics.avcm.forms import Anchor, resampled
from xspatialreg.numerics.compiled import Bools, Floats


class Estimate(NamedTuple):
    """A method's results in canonical order, with ``curves`` in centred form."""

    results: xr.Dataset
    grid: Floats  # the curves' knots, symmetric about zero
    raw: bool  # whether they are values of the index itself, or standardised ones
    widest: tuple[float, float] = (0, 0)  # the most that index and curves may have been smoothed


def orthogonal_form(
    estimate: Estimate,
    groups: tuple[str, ...],
    index_values: Floats | None,
    flipped: xr.DataArray | None = None,
) -> xr.Dataset:
    """Give the variables of form (2.3), on the raw index if there are `index_values`.

    Otherwise the knots are the estimate's own, or the raw values in its ``read_at``.
    """
    results, grid = estimate.results, estimate.grid if index_values is None else index_values
    inputs = {name: results[name] for name in (*Anchor._fields, "index_scale", "curves")}
    if "read_at" in results and index_values is None:
        inputs["read_at"] = results["read_at"]
    knots, terms = {"index_value": grid.size}, {"term": results.sizes["term"]}
    outputs = {
        "alpha": Output(terms),
        "intercept": Output(knots),
        "coefficient": Output(knots | terms),
        "index_centre": Output(),
        "index_scale": Output(),
    }
    convert = partial(_orthogonal, estimate.grid, estimate.raw, index_values)
    given = inputs if flipped is None else inputs | {"flipped": flipped}
    return per_group(convert, given, outputs, groups).assign_coords(index_value=grid)


def _orthogonal(
    grid: Floats,
    raw: bool,
    index_values: Floats | None,
    curves: Floats,
    index_scale: Floats,
    flipped: Bools | None = None,
    read_at: Floats | None = None,
    **anchors: Floats,
) -> dict[str, Floats]:
    anchor = Anchor(**anchors)
    if flipped is not None:
        anchor.alpha[flipped] *= -1
        curves[flipped] = curves[flipped, ::-1]
    centre, scale = anchor.centre[:, None], index_scale[:, None]
    intercept, coefficient = anchor.orthogonal(curves, grid - centre if raw else grid * scale)
    if (values := read_at if index_values is None else index_values) is not None:
        zero = 0 * scale  # or NaN, where there is no fit
        wanted = values + zero if raw else (values - centre) / scale
        intercept, coefficient = (resampled(grid, x, wanted) for x in (intercept, coefficient))
        centre, scale = zero, zero + 1
    return {
        "alpha": anchor.alpha,
        "intercept": intercept,
        "coefficient": coefficient,
        "index_centre": centre,
        "index_scale": scale,
    }

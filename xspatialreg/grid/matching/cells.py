"""Match the sites of a fit with those of the data that it is applied to."""

import numpy as np

from xspatialreg.errors import SpregError, warn
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.matching.agreement import Mismatch, check_frame, displacement
from xspatialreg.grid.matching.locating import in_stored_order, is_known, label_of, locate
from xspatialreg.numerics.compiled import Ints

MISMATCH = "The data does not match the fit"
_FIX = "Pass data on the fit's own sites, or cut the fit to the data with fit.sel(...)."


def match_cells(fit: Layout, data: Layout, partial: bool = False) -> dict[str, Ints]:
    """For each dimension of the fit, find its canonical cell for each of the data's, or -1.

    The data may cover more than the fit, but unless `partial`, every site of the fit must be in it.
    """
    try:
        check_frame(fit, data)
        located = {dim: _located(fit, data, dim, partial) for dim in fit.dims}
        cells, reason = displacement(fit, data, located)
        if cells:
            raise Mismatch(reason)
    except Mismatch as mismatch:
        raise SpregError(f"{MISMATCH}: {mismatch}. {_FIX}") from None
    matches = {dim: np.full(data.sizes[dim], -1) for dim in located}
    for dim, where in located.items():
        matches[dim][where[where >= 0]] = np.flatnonzero(where >= 0)
    return matches


def _located(fit: Layout, data: Layout, dim: str, partial: bool) -> Ints:
    where = locate(fit, data, dim, partial)
    if where is None:
        where = in_stored_order(fit, data, dim)
        _check_stored_order(fit, data, dim)
    lacking = np.flatnonzero(where < 0)
    if dim in fit.space and lacking.size and not partial:
        raise Mismatch(
            f"{lacking.size} of the fit's {where.size} values of {dim!r} are not in it, such as "
            f"{label_of(fit, dim, lacking[0])}"
        )
    if lacking.size == where.size:
        raise Mismatch(f"they share no value of {dim!r}")
    return where


def _check_stored_order(fit: Layout, data: Layout, dim: str) -> None:
    """Refuse to match by stored order unless the side with coordinates stores them sorted."""
    known = [layout for layout in (fit, data) if is_known(layout, dim)]
    if not known or fit.sizes[dim] == 1:
        return
    is_sorted = not any(layout.is_reordered(dim) for layout in known)
    if not is_sorted or (dim in fit.space and any(layout.scattered for layout in known)):
        raise lacking_coordinate(dim)
    if not is_known(data, dim):
        warn_of_order(dim)


def lacking_coordinate(dim: str) -> SpregError:
    """Make the error for a dimension whose direction or order only one side knows."""
    return SpregError(
        f"{MISMATCH}: they have no coordinate along {dim!r} in common, so their sites cannot be "
        "matched. Give the data the coordinates that the training data had, and no others."
    )


def warn_of_order(dim: str) -> None:
    """Warn that data without a coordinate is assumed to be in the training data's order."""
    warn(
        f"The data has no coordinate along {dim!r}, so it is taken to be stored in the order of "
        "the training data. Attach the coordinate, so that the order can be checked."
    )

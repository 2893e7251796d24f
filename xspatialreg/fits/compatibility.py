"""Check that new data has the units, time step and resolution that a fit was trained on.

Older fits lack some of the settings, and are checked on those that they have.
"""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from xspatialreg.design import Design, Spec
from xspatialreg.design.time_term import YEAR
from xspatialreg.design.variables import log_transformed
from xspatialreg.errors import SpregError, listing, warn
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.matching import agreement, resolution
from xspatialreg.grid.matching.cells import MISMATCH, lacking_coordinate, warn_of_order
from xspatialreg.grid.matching.locating import is_known
from xspatialreg.grid.time.timeline import JITTER
from xspatialreg.grid.units import same_units, unit_factor, units_of
from xspatialreg.terms import TIME

Settings = Mapping[str, Any]

_SAME_WIDTH = 0.05  # room for coordinates that were rounded, and for a Gaussian grid's latitudes
_SAME_STRIDE = 0.2  # the cells of a curvilinear grid vary from one region to the next
_OPPOSED = -0.8  # the product of two mean directions


def compatibility_settings(design: Design) -> dict[str, Any]:
    """Record the settings that the checks in this module read."""
    layout, variables = design.layout, design.layout.data.variables
    pooled = bool(set(layout.space) & set(design.over))
    placed = [name for name in (layout.roles.north, layout.roles.east) if name]
    return {
        "quantities": {
            name: agreement.quantity_of(variables[name]) for name in design.spec.variables
        },
        "step": resolution.step_of(layout),
        "cell_units": {dim: _cell_units(layout, dim) for dim in layout.cell_widths},
        "strides": resolution.strides(layout) if pooled else {},
        "reordered": [dim for dim in layout.cell_widths if layout.is_reordered(dim)],
        "distance_units": _distance_units(layout) if placed else None,
        "placed_by": list(layout.chosen),
    }


def check_quantities(settings: Settings, spec: Spec, data: xr.Dataset) -> None:
    """Refuse variables in other units or on another scale; warn if the quantity differs."""
    _check_logs(set(settings["log"]), set(log_transformed(data, spec.variables)))
    for name in spec.variables:
        trained, given = settings["units"].get(name), units_of(data.variables[name])
        if name == settings["time"] and data.variables[name].dtype.kind in "MmO":
            trained, given = trained or "plain numbers", YEAR
        if not same_units(trained, given):
            raise SpregError(
                f"{MISMATCH}: {name!r} is in {given!r}, but the fit was made in {trained!r}. "
                "Convert the data and set its 'units' attribute, or fit again."
            )
        quantity = settings.get("quantities", {}).get(name, {})
        for way in agreement.other_quantity(quantity, agreement.quantity_of(data.variables[name])):
            warn(f"{name!r} may not be the quantity that the model was trained on: {way}.")


def _check_logs(trained: set[str], given: set[str]) -> None:
    if trained - given:
        raise SpregError(
            f"{MISMATCH}: the fit was made on the log of {listing(sorted(trained - given))}. "
            f"Read the data with xspatialreg.open_data(..., log={sorted(trained)})."
        )
    if given - trained:
        raise SpregError(
            f"{MISMATCH}: the log of {listing(sorted(given - trained))} was taken, but not for "
            "the fit. Leave out log= (--log on the command line), or fit again with it."
        )


def check_scalars(settings: Settings, fit: xr.Dataset, data: xr.Dataset) -> None:
    """Refuse data from another level or site than the one that was selected for the fit."""
    travels = bool(set(settings["space"]) & set(settings["over"]))  # a pooled fit suits any site
    data = data.squeeze(
        [d for d in data.dims if data.sizes[d] == 1 and d not in settings["groups"]]
    )
    differing = agreement.differing_scalars(fit, data) + agreement.other_level(fit, data)
    for name, kind, text in differing:
        if kind == "level" or (kind == "site" and not travels):
            raise SpregError(
                f"{MISMATCH}: {text}. Select the same from both, or drop the data's {name!r} to "
                "apply the fit there anyway."
            )
        if kind == "member":
            warn(f"The model was trained on a different ensemble member: {text}.")
    _warn_if_broadcast(settings, fit, data)


def _warn_if_broadcast(settings: Settings, fit: xr.Dataset, data: xr.Dataset) -> None:
    """Warn if the data runs along a coordinate of which the training data had one value."""
    kinds = ("level",) if settings["space"] else ("level", "latitude", "site")
    for name, coordinate in fit.coords.items():
        given = data.variables.get(name, coordinate.variable)
        is_spread = (
            coordinate.ndim == 0 and given.size > 1 and not set(given.dims) & {*settings["groups"]}
        )
        if is_spread and agreement.scalar_kind(str(name), coordinate.variable) in kinds:
            warn(
                f"The model was trained at one {name!r}, but is applied at every {name!r} of the "
                "data."
            )
            return


def check_resolution(settings: Settings, spec: Spec, layout: Layout) -> None:
    """Refuse data whose time step or cell size differs from that of the training data."""
    step = settings.get("step") or (settings["step_seconds"] and (settings["step_seconds"], "s"))
    if step and (spec.difference or spec.shifts(TIME)):
        _check_step(resolution.Step(*step), layout)
    if spec.pattern is not None:
        _check_distances(settings.get("distance_units"), layout)
    shifted = [] if layout.scattered else [dim for dim in layout.space if spec.shifts(dim)]
    strides = resolution.strides(layout) if shifted and settings.get("strides") else {}
    for dim in shifted:
        if dim in strides and dim in settings["strides"]:
            _check_stride(dim, resolution.Stride(*settings["strides"][dim]), strides[dim])
        elif dim in settings.get("strides", ()) and not is_known(layout, dim):
            warn_of_order(dim)
        elif dim not in settings["groups"]:  # the others are matched cell by cell
            _check_direction(settings, layout, dim)
        _check_width(settings, layout, dim)


def _check_step(trained: resolution.Step, layout: Layout) -> None:
    if way := resolution.other_step(trained, layout):
        raise SpregError(f"{MISMATCH}: {way}. Resample the data, or fit again.")
    given = resolution.step_of(layout)
    if given is not None and (given.units is None) != (trained.units is None):
        warn(
            f"The data's time step, {given}, is assumed to equal the fit's, {trained}, though one "
            "has no units. Give both time axes dates or a 'units' attribute, so that they can be "
            "compared."
        )


def _check_distances(trained: str | None, layout: Layout) -> None:
    given = _distance_units(layout) if layout.place else None
    if not same_units(trained, given):
        raise SpregError(
            f"{MISMATCH}: its distances are in {given!r}, but the fit's pattern of neighbours is "
            f"in {trained!r}. Convert the coordinates, or fit again."
        )


def _check_direction(settings: Settings, layout: Layout, dim: str) -> None:
    """Check that an axis runs as in training, if only the fit or the data has its coordinate."""
    trained, given = dim in settings["cell_widths"], dim in layout.cell_widths
    if trained == given or layout.sizes[dim] == 1:
        return
    if layout.is_reordered(dim) if given else dim in settings.get("reordered", ()):
        raise lacking_coordinate(dim)
    if trained:
        warn_of_order(dim)


def _check_width(settings: Settings, layout: Layout, dim: str) -> None:
    width, given = settings["cell_widths"].get(dim), layout.cell_widths.get(dim)
    if not (width and given):
        return
    units, own = settings.get("cell_units", {}).get(dim), _cell_units(layout, dim)
    factor = unit_factor(own, units)
    slack = _SAME_WIDTH if resolution.is_evenly_spaced(layout, dim) else JITTER
    if factor is None or abs(given * factor / width - 1) > slack:
        raise SpregError(
            f"{MISMATCH}: its cells are {_with_units(given, own)} wide along {dim!r}, but the "
            f"fit's are {_with_units(width, units)}. Regrid the data, or fit again."
        )


def _check_stride(dim: str, trained: resolution.Stride, given: resolution.Stride) -> None:
    if trained.north * given.north + trained.east * given.east < _OPPOSED:
        raise SpregError(
            f"{MISMATCH}: its cells run the other way along {dim!r}. Reverse it with "
            f"isel({dim}=slice(None, None, -1)), and drop any coordinate called {dim!r}."
        )
    if abs(given.length / trained.length - 1) > _SAME_STRIDE:
        raise SpregError(
            f"{MISMATCH}: its cells are {given.length:.4g} wide along {dim!r}, but the fit's are "
            f"{trained.length:.4g}. Regrid the data, or fit again."
        )


def _cell_units(layout: Layout, dim: str) -> str | None:
    along = [coordinate for coordinate in layout.place or () if coordinate.dims == (dim,)]
    if along and layout.roles.geographic:
        return "degrees"
    return units_of(along[0] if along else layout.data.variables[dim])


def _distance_units(layout: Layout) -> str | None:
    return "km" if layout.roles.geographic else units_of(layout.data.variables[layout.roles.north])


def _with_units(number: float, units: str | None) -> str:
    return f"{number:g} {units or ''}".strip()

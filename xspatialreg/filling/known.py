"""Read ``known=``: covariates, brought to the data's sites and stamps and to those of ``at=``."""

from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design.variables import Data, as_dataset, fields, numeric
from xspatialreg.errors import MAX_TERMS, SpregError, as_names, listing, unknown
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.grid.layout import Layout
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kriging.neighbours import nearest, tree_of
from xspatialreg.smoothing.targets import Targets, as_places

_SOURCE, _CORNER = hidden("source"), hidden("corner")
_CORNERS = 4  # the nearest places, from which a covariate is interpolated


def arrays_in(known: Any) -> list[Data]:
    """List the arrays that `known` gives."""
    return [item for item in _items(known) if isinstance(item, Data)]


def names_in(known: Any) -> list[str]:
    """List the variables of the data itself that `known` names."""
    return [name for item in _items(known) if not isinstance(item, Data) for name in as_names(item)]


def _items(known: Any) -> list[Any]:
    return list(known) if isinstance(known, list | tuple) else [known]


def covariates(
    known: Any, layout: Layout, at: Any, targets: Targets | None
) -> tuple[list[xr.Variable], list[xr.Variable]]:
    """Give each covariate at the data's sites, and at any `targets`, in canonical order."""
    holders = [(layout.data, name) for name in names_in(known)]
    for data in map(as_dataset, arrays_in(known)):
        holders += [(data, str(name)) for name in fields(data) or data.data_vars]
    if len(holders) > MAX_TERMS:
        raise SpregError(f"known= has {len(holders):,} variables; the limit is {MAX_TERMS}.")
    space = {dim: layout.sizes[dim] for dim in layout.space}
    at_sites, at_targets = [], []
    for data, name in holders:
        if name not in data.variables:
            raise unknown("variable", name, data.variables, " in known=")
        if _shares_sites(data, name, layout):
            values = _on_stamps(data, name, layout, layout.space)
            at_sites.append(_spanning(layout.arrange(values), layout, space))
        else:
            assert layout.sites is not None
            at_sites.append(_interpolated(data, name, layout, layout.sites.positions, space))
        if targets is not None:
            is_sparse = data is layout.data and layout.scattered
            source = _source_for_targets(data, name, as_places(at), is_sparse)
            at_targets.append(_interpolated(source, name, layout, targets.positions, targets.sizes))
    return at_sites, at_targets


def _shares_sites(data: xr.Dataset, name: str, layout: Layout) -> bool:
    """Tell whether a variable lies on the data's sites in their order, or on no places at all."""
    own, placing = data.variables[name], [*layout.space, layout.roles.north, layout.roles.east]
    if layout.sites is None or set(own.dims) <= {layout.time, *layout.extra}:
        return True
    pairs = [(data.variables.get(key), layout.data.variables.get(key)) for key in placing]
    return all(own.sizes.get(dim) == layout.data.sizes[dim] for dim in layout.space) and all(
        first is None or second is None or first.equals(second) for first, second in pairs
    )


def _source_for_targets(
    data: xr.Dataset, name: str, places: xr.Dataset, is_sparse: bool
) -> xr.Dataset:
    if name in places.variables:
        return places
    if is_sparse:
        raise SpregError(
            f"known= names {name!r}, but at= has no such variable. Add its values at those places "
            "to at=, or give known= a DataArray that covers them."
        )
    return data


def _on_stamps(data: xr.Dataset, name: str, layout: Layout, places: Any) -> xr.Variable:
    """Match a variable's other dimensions to the data's, and average over any more."""
    values = numeric(data, name)
    matched = set(values.dims) & {layout.time, *layout.extra, *(() if layout.sites else places)}
    for dim in matched & set(data.indexes) & set(layout.data.indexes):
        own, wanted = data.indexes[dim], layout.data.indexes[dim]
        if own.equals(wanted):
            continue
        rows = own.get_indexer(wanted) if own.is_unique else np.full(1, -1)
        if (rows < 0).all():
            raise SpregError(
                f"known= ({name!r}) must have distinct values of {dim!r} that match the data's, "
                f"which run from {wanted[0]} to {wanted[-1]}. Interpolate it to those first."
            )
        values = values.isel({dim: rows}).where(xr.Variable(dim, rows >= 0))
    others = [dim for dim in values.dims if dim not in (*layout.dims, *places)]
    if any(is_named(dim, "T") and values.sizes[dim] > 1 for dim in others):
        raise SpregError(
            f"known= ({name!r}) lies along {listing(others)}, which the data lacks. Rename that "
            "to the data's time, or select one step."
        )
    values = values.mean(others) if others else values
    for dim in matched:
        if values.sizes[dim] != layout.data.sizes[dim]:
            raise SpregError(
                f"known= ({name!r}) has {values.sizes[dim]:,} values along {dim!r}, and the data "
                f"{layout.data.sizes[dim]:,}. Give both a coordinate there, to match them by."
            )
    return values


def _interpolated(
    data: xr.Dataset, name: str, layout: Layout, positions: Floats, sizes: dict[str, int]
) -> xr.Variable:
    """Weigh the nearest places by inverse squared distance, which is exact on a place itself."""
    if set(data.variables[name].dims) <= {layout.time, *layout.extra}:
        return _spanning(layout.arrange(_on_stamps(data, name, layout, ())), layout, sizes)
    try:
        places = Targets.read(data, layout)
    except SpregError as error:
        raise SpregError(str(error).replace("at=", "known=")) from None
    values = _on_stamps(data, name, layout, places.sizes)
    values = values.set_dims(dict(values.sizes) | places.sizes).stack({_SOURCE: list(places.sizes)})
    located = np.flatnonzero(np.isfinite(places.positions).all(axis=1))
    distances, corners = nearest(
        tree_of(places.positions[located]), np.nan_to_num(positions), _CORNERS
    )
    dims, shape = (*sizes, _CORNER), (*sizes.values(), -1)
    around = layout.arrange(values).isel(
        {_SOURCE: xr.Variable(dims, located[corners].reshape(shape))}
    )
    weights = 1 / (distances / (distances.max() or 1) + 1e-12) ** 2
    present = xr.Variable(dims, weights.reshape(shape)).where(around.notnull())
    total = present.sum(_CORNER)
    return _spanning((around * present).sum(_CORNER) / total.where(total > 0), layout, sizes)


def _spanning(values: xr.Variable, layout: Layout, places: dict[str, int]) -> xr.Variable:
    """Give a variable the extra dimensions, the places, and time last if it has any."""
    sizes = {dim: layout.sizes[dim] for dim in layout.extra} | places
    return values.set_dims(sizes | {d: n for d, n in values.sizes.items() if d not in sizes})

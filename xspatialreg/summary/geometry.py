"""Tabulate where the sites of some data are, and who their neighbours would be."""

from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design.spec import DEFAULT_STATION_NEIGHBOURS
from xspatialreg.errors import warn
from xspatialreg.grid.adjacency import adjoining_dims, warn_of_far_neighbours
from xspatialreg.grid.cell_labels import site_names
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.position_checks import unplaced_warning
from xspatialreg.grid.space.sites import Sites
from xspatialreg.summary.tables import Table, cell


def space_table(layout: Layout) -> Table | None:
    """Say what kind of sites there are, what places them, and how far apart they lie."""
    if not layout.space:
        return None
    sites, shape = layout.sites, " x ".join(f"{layout.sizes[dim]:,}" for dim in layout.space)
    rows = [["sites", f"{shape}, {_kind(layout)}"]]
    if sites is None:
        doubt = unplaced_warning(layout, layout.space[0])
        warn(doubt or "The sites have no positions, so no neighbours.")
        return Table("Space", [], rows)
    for side, name, values in zip(
        ("north", "east"), (layout.roles.north, layout.roles.east), layout.place or (), strict=False
    ):
        rows.append([side, f"{name}, {_extent(layout, values)}"])
    distance = "along great circles" if sites.geographic else "in a plane"
    rows.append(["distances", f"{distance}, in {_units(layout, sites)}"])
    if sites.located.size > 1:
        rows.append(["spacing", f"{cell(sites.spacing)} {_units(layout, sites)}"])
    if unplaced := len(sites.positions) - sites.located.size:
        rows.append(["no position", f"{unplaced:,} of the sites"])
    return Table("Space", [], rows + _joints(layout))


def _kind(layout: Layout) -> str:
    if layout.scattered:
        return "stations or points"
    if any(coordinate.ndim > 1 for coordinate in layout.place or ()):
        return "a curvilinear grid"
    return "a grid" if len(layout.space) > 1 else "a line"


def _extent(layout: Layout, coordinate: xr.Variable) -> str:
    if coordinate.ndim == 1 and layout.is_longitude(str(coordinate.dims[0])):
        west, east = layout.arrange(coordinate).values[[0, -1]]
        return f"from {west:.7g} to {east:.7g}"
    known = coordinate.values[np.isfinite(coordinate.values)]
    return f"from {known.min():.7g} to {known.max():.7g}" if known.size else "all unknown"


def _units(layout: Layout, sites: Sites) -> str:
    has_ruler = layout.place or any(layout.coordinate(dim) is not None for dim in layout.space)
    return sites.units if has_ruler else "cells"


def _joints(layout: Layout) -> list[list[str]]:
    """List the dimensions whose ends meet, and those that leave cells out."""
    wraps = [dim for dim in layout.space if layout.axes[dim].period]
    gaps = {dim: np.sum(np.diff(layout.axes[dim].steps) > 1) for dim in layout.space}
    rows = [["wraps", f"along {dim}"] for dim in wraps]
    return rows + [["gaps", f"{count:,} along {dim}"] for dim, count in gaps.items() if count]


def neighbour_table(layout: Layout) -> Table | None:
    """List the default neighbours of a site near the middle, with their distances."""
    sites = layout.sites
    if sites is None or sites.located.size < 2:
        return None
    site = int(sites.located[sites.located.size // 2])
    if layout.scattered:
        nearest = sites.nearest(DEFAULT_STATION_NEIGHBOURS)[site]
        around = {f"{layout.space[0]}+{k}": int(site) for k, site in enumerate(nearest, 1)}
    else:
        middle = int(np.ravel_multi_index([size // 2 for size in sites.shape], sites.shape))
        site = middle if np.isfinite(sites.positions[middle]).all() else site
        around = _adjoining(layout, sites, site)
    rows: list[list[Any]] = [
        [shift, _named(layout, sites, other), _distance(sites, site, other)]
        for shift, other in around.items()
        if other >= 0
    ]
    header = ["neighbour", "site", f"distance ({_units(layout, sites)})"]
    return Table(f"Neighbours of {_named(layout, sites, site)}", header, rows)


def _adjoining(layout: Layout, sites: Sites, site: int) -> dict[str, int]:
    dims = adjoining_dims(layout)
    warn_of_far_neighbours(layout, dims)
    own = dict(zip(layout.space, np.unravel_index(site, sites.shape), strict=True))
    cells = {
        f"{dim}{shift:+}": own | {dim: layout.axes[dim].shifted(shift)[own[dim]]}
        for dim in dims
        for shift in (-1, 1)
    }
    return {
        label: int(np.ravel_multi_index(list(position.values()), sites.shape))
        for label, position in cells.items()
        if min(position.values()) >= 0
    }


def _named(layout: Layout, sites: Sites, site: int) -> str:
    """Call a site by its name and its position, as far as it has them."""
    cells = dict(zip(layout.space, np.unravel_index(site, sites.shape), strict=True))
    stored = {dim: layout.axes[dim].order[cell] for dim, cell in cells.items()}
    if layout.place is None:
        return ", ".join(f"{dim}={layout.labels(dim)[cell]}" for dim, cell in cells.items())
    north, east = (
        float(coordinate.isel(stored, missing_dims="ignore")) for coordinate in layout.place
    )
    position = f"({north:.7g}, {east:.7g})"
    names = site_names(layout) if layout.scattered else None
    return position if names is None else f"{names[site]} {position}"


def _distance(sites: Sites, one: int, other: int) -> float:
    chord = float(np.linalg.norm(sites.positions[one] - sites.positions[other]))
    if not sites.geographic:
        return chord
    return 2 * sites.radius * float(np.arcsin(min(chord / (2 * sites.radius), 1)))

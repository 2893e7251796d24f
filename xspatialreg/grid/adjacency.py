"""Check that cells that are adjacent by index are also adjacent in space."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from xspatialreg.errors import SpregError, warn
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.position_checks import unplaced_warning
from xspatialreg.grid.space.sites import on_sphere
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.subsampling import evenly

_MOST_LINES = 64  # that are walked along each dimension
_JUMP = 4  # times the steps before and after it: grids are stretched far more gently
_OPEN_RING = 1.75  # the same for the step that joins the ends: a cell is lacking there
_TURNING_BACK = 0.25  # of the steps along a line; sites in no order do so at two in three


class Walk(NamedTuple):
    """The steps from each cell to the next along some lines of a lattice."""

    steps: Floats  # (cell, line, axis); NaN where there is no next cell or no position

    @classmethod
    def along(cls, layout: Layout, dim: str) -> "Walk | None":
        """Measure the steps along `dim`, unless the positions do not change along it."""
        lines = lines_along(layout, dim)
        if lines is None:
            return None
        places = on_sphere(*lines) if layout.roles.geographic else np.stack(lines, axis=-1)
        following = layout.axes[dim].shifted(1)
        return cls(np.where((following >= 0)[:, None, None], places[following] - places, np.nan))

    @property
    def lengths(self) -> Floats:
        """The length of each step. One that goes nowhere, as at a pole, is NaN."""
        lengths = np.linalg.norm(self.steps, axis=-1)
        return np.where(lengths > 0, lengths, np.nan)

    @property
    def usual(self) -> float:
        """The median length of a step."""
        return float(np.nanmedian(self.lengths)) if np.isfinite(self.lengths).any() else np.nan

    @property
    def is_scrambled(self) -> bool:
        """Whether the lines keep turning back on themselves."""
        turns = (self.steps[1:-1] * self.steps[:-2]).sum(axis=-1)  # the last step is the wrap
        turns = turns[np.abs(turns) > 0]
        return turns.size > 3 and bool(np.mean(turns < 0) > _TURNING_BACK)

    def jump(self) -> tuple[int, float] | None:
        """Find a cell from which most lines jump, and how far."""
        lengths = self.lengths
        beside = np.fmax(np.roll(lengths, 1, axis=0), np.roll(lengths, -1, axis=0))
        far = lengths > _JUMP * np.maximum(beside, self.usual)
        far[-1] = lengths[-1] > _OPEN_RING * np.maximum(beside[-1], self.usual)
        # In a few lines only, it is a model's fold or inland sea, which has land on either side.
        seams = np.flatnonzero(far.sum(axis=1) > 0.5 * np.isfinite(lengths).sum(axis=1))
        return (int(seams[0]), float(np.nanmedian(lengths[seams[0]]))) if seams.size else None


def lines_along(layout: Layout, dim: str) -> tuple[Floats, Floats] | None:
    """Give the north and east coordinates of some lines along `dim`, as (cell, line)."""
    if layout.place is None or not any(dim in coordinate.dims for coordinate in layout.place):
        return None
    sizes = {d: layout.sizes[d] for d in layout.space if any(d in p.dims for p in layout.place)}
    picks = {d: evenly(size, _MOST_LINES) for d, size in sizes.items() if d != dim}
    cells = {d: layout.axes[d].order[picks.get(d, slice(None))] for d in sizes}
    shape = {d: indices.size for d, indices in cells.items()}
    north, east = (
        coordinate.isel(cells, missing_dims="ignore").set_dims(shape).transpose(dim, ...).values
        for coordinate in layout.place
    )
    return north.reshape(sizes[dim], -1), east.reshape(sizes[dim], -1)


def adjoining_dims(layout: Layout) -> list[str]:
    """List the dimensions along which a lattice has neighbours; refuse unordered sites."""
    tiles = _tile_dims(layout)
    dims = [dim for dim in layout.space if layout.sizes[dim] > 1 and dim not in tiles]
    for dim in dims:
        if is_named(dim, "mesh") and (doubt := unplaced_warning(layout, dim)):
            raise SpregError(f"{doubt} Or pass neighbours=0.")
        walk = Walk.along(layout, dim)
        if walk is not None and walk.is_scrambled:
            raise SpregError(_scrambled(layout, dim))
    return dims


def warn_of_far_neighbours(layout: Layout, dims: Iterable[str]) -> None:
    """Warn if a shift along any of `dims` does not lead to a cell nearby."""
    for dim in dims:
        if not layout.scattered and (doubt := _doubt(layout, dim)):
            warn(doubt)


def _doubt(layout: Layout, dim: str) -> str | None:
    walk = Walk.along(layout, dim)
    if walk is None:
        return unplaced_warning(layout, dim)
    if dim in _tile_dims(layout):
        return (
            f"{dim!r} counts the tiles of a grid, so a shift along it leads to no neighbour. Fit "
            "one tile at a time."
        )
    if walk.is_scrambled:
        return _scrambled(layout, dim)
    jump = walk.jump()
    if jump is None:
        return None
    cell, length = jump
    units = " km" if layout.roles.geographic else ""
    apart = f"{length:,.4g}{units} apart, where a step is usually {walk.usual:,.4g}{units}"
    if cell < layout.sizes[dim] - 1:
        return (
            f"Along {dim!r}, cell {layout.axes[dim].order[cell]} and the next are taken as "
            f"neighbours, but lie {apart}. Fit the parts on either side separately."
        )
    if not layout.roles.geographic:
        return None  # a plane whose ends are joined is a torus, and meant to be one
    return (
        f"The ends of {dim!r} are joined, but lie {apart}. Leave out wrap= unless the axis is "
        "periodic."
    )


def _scrambled(layout: Layout, dim: str) -> str:
    return (
        f"By {layout.roles.north!r} and {layout.roles.east!r}, the sites along {dim!r} are in no "
        "order, so the next one is no neighbour. Make them stations along one spatial "
        "dimension, with stack() or with space=, to get the nearest ones."
    )


def _tile_dims(layout: Layout) -> list[str]:
    """Find the dimensions that number the faces of a cubed sphere or a similar tiled grid."""
    placed = [
        dim
        for dim in layout.space
        if layout.sizes[dim] > 1
        and any(dim in coordinate.dims for coordinate in layout.place or ())
    ]
    if len(placed) < 3:
        return []
    steps = {dim: walk.usual for dim in placed if (walk := Walk.along(layout, dim))}
    moving = [dim for dim in steps if steps[dim] > 0]
    return sorted(moving, key=steps.__getitem__)[2:]

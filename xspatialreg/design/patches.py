"""Group a design's pooled rows into the patches that a spatially robust variance sums over."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.design.core import Design
from xspatialreg.errors import distance
from xspatialreg.grid.space.sites import Sites
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.robust import Taper

MOST_PATCHES = 4096

_PATCHES_PER_REACH = 5  # finer patches would trace the triangle no better
_LEAST_WIDTH = 2.0  # patches, once they hold several sites: adjacent ones must count


class Ruler(NamedTuple):
    """The positions of the pooled rows along one direction, in steps between sites."""

    dim: str
    places: Floats  # of each cell of `dim`, from 0 to extent - 1
    extent: float
    wraps: bool
    reach: float  # the default distance at which correlation is taken to have died away


@dataclass(frozen=True)
class Patches:
    """The patch of every row, and the taper between patches.

    Pass `numbers` among the ``row_inputs`` of `Design.reduce_groups`, return
    ``taper.totals(numbers[g], scores)`` for each group, and give the combined totals to
    ``taper.covariance``. Only `taper` should travel to the tasks.
    """

    taper: Taper
    numbers: xr.Variable  # over the pooled dimensions, in canonical order; lazy if large
    reach: float | None  # as the user gave it

    @classmethod
    def of(
        cls, design: Design, reach: float | None = None, most: int = MOST_PATCHES, roots: int = 1
    ) -> "Patches":
        """Cut the pooled dimensions into at most `most` patches.

        The taper ends `reach` steps away: by default, `roots` times the root of an axis's steps.
        """
        reach = None if reach is None else distance("reach", reach)
        axes = rulers(design)
        reaches = [min(reach or roots * ruler.reach, ruler.extent) for ruler in axes]
        shape = _shape(axes, reaches, most)
        widths = []
        for ruler, steps, count in zip(axes, reaches, shape, strict=True):
            width = steps * count / ruler.extent
            widths.append(max(width, _LEAST_WIDTH) if count < int(ruler.extent) else width)
        taper = Taper(tuple(shape), tuple(widths), tuple(ruler.wraps for ruler in axes))
        return cls(taper, patch_numbers(design, axes, taper.shape), reach)


def patch_numbers(design: Design, axes: list[Ruler], shape: tuple[int, ...]) -> xr.Variable:
    """Cut each ruler into its number of equal parts, and number the patches that this makes."""
    numbers = xr.Variable((), np.int64(0))
    for ruler, count in zip(axes, shape, strict=True):
        along = xr.Variable(ruler.dim, _parts(ruler, count))
        if design.sample_size > 2**22:
            along = along.chunk(math.ceil(2 ** (21 / len(design.over))))
        numbers = numbers * count + along
    return numbers


def _parts(ruler: Ruler, count: int) -> Ints:
    parts = ruler.places + 0.5
    parts *= count  # in place: on a long ruler, new arrays cost more than the arithmetic
    parts /= ruler.extent
    return parts.astype(np.int64)


def square_cut(axes: list[Ruler], most: int) -> tuple[int, ...]:
    """Cut rulers into at most `most` patches that are as near to square as they can be."""
    extents = np.array([ruler.extent for ruler in axes])
    sides = 1.01 ** np.arange(math.log(extents.max(initial=1), 1.01) + 1)
    shapes = np.maximum(np.round(extents / sides[:, None]), 1)
    return tuple(map(int, shapes[np.argmax(shapes.prod(axis=1) <= max(most, 1))]))


def rulers(design: Design) -> list[Ruler]:
    """Give a `Ruler` for each pooled direction. Points without positions lie in stored order."""
    layout, axes = design.layout, []
    for dim in design.over:
        sites = layout.sites if layout.scattered and dim in layout.space else None
        if sites is not None and sites.located.size:
            axes += _point_rulers(dim, sites)
            continue
        axis = layout.axes[dim]
        places = np.subtract(axis.steps, axis.steps[0], dtype=np.float64)
        extent = float(axis.period or places[-1] + 1)
        axes.append(Ruler(dim, places, extent, bool(axis.period), math.ceil(math.sqrt(extent))))
    return axes


def _point_rulers(dim: str, sites: Sites) -> list[Ruler]:
    """Give the rulers of scattered points. One step is their spacing if they were spread evenly."""
    offsets = np.nan_to_num(sites.positions - sites.positions[sites.located].min(axis=0))
    sides, count = offsets.max(axis=0), sites.located.size
    second, longest = np.sort(sides)[-2:]
    step = max(math.sqrt(longest * second / count), longest / count) or 1.0
    reach = math.sqrt(longest / step + 1)
    return [
        Ruler(dim, along / step, side / step + 1, False, reach)
        for along, side in zip(offsets.T, sides, strict=True)
    ]


def _shape(axes: list[Ruler], reaches: list[float], most: int) -> list[int]:
    shape = [
        int(ruler.extent * min(1, _PATCHES_PER_REACH / steps))
        for ruler, steps in zip(axes, reaches, strict=True)
    ]
    while math.prod(shape) > most:
        longest = shape.index(max(shape))
        shape[longest] = shape[longest] * 9 // 10
    return shape

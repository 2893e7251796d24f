"""Choose how standard errors allow for correlation between observations in space and time."""

import math
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xspatialreg.design.core import Design
from xspatialreg.design.patches import Patches, Ruler, patch_numbers, rulers, square_cut
from xspatialreg.numerics.long_run_variance import Cosines, View
from xspatialreg.numerics.robust import Robust, Taper

_MOST_PATCHES = 1024
_WAVES_IN_SPACE, _WAVES_IN_TIME = 8, (6, 12)
_PATCHES_ALONE, _PATCHES_OF_SERIES = 256, 64
_PATCHES_IN_TIME, _PATCHES_BESIDE_TIME = 40, 25
_LONG_SERIES = 16  # steps: from here on the waves run chiefly along time
_LEAST_PATCHES = 4  # of a second view


@dataclass(frozen=True)
class Dependence:
    """The patch of every row, and the estimator of a variance from the patches' sums.

    Pass `numbers` among the marks of `run_passes`, or the ``row_inputs`` of a `Design`. Gather
    ``robust.totals(numbers, scores)``, and give their total to ``robust.pointwise``, ``joint``
    or ``p_value``. Only `robust` should travel to the tasks.
    """

    robust: Robust
    numbers: xr.Variable  # over the pooled dimensions, in canonical order; lazy if large
    reach: float | None  # as the user gave it

    @classmethod
    def of(
        cls,
        design: Design,
        reach: float | None = None,
        most: int = _MOST_PATCHES,
        taper: bool = False,
    ) -> "Dependence":
        """Use cosine projections, or a taper if asked or given `reach`, on up to `most` patches."""
        if taper or reach is not None:
            patches = Patches.of(design, reach, most)
            return cls(patches.taper, patches.numbers, patches.reach)
        planned = _planned(rulers(design), design.layout.time, most)
        views = tuple(view for _, view in planned)
        shape = tuple(size for view in views for size in view.shape)
        numbers = patch_numbers(design, [ruler for along, _ in planned for ruler in along], shape)
        return cls(Cosines(shape, views), numbers, None)

    @property
    def recorded(self) -> dict[str, Any]:
        """The settings that a fit keeps, and that `summary.dependence` reads."""
        method = "taper" if isinstance(self.robust, Taper) else "cosines"
        return {"dependence": method, "reach": self.reach}


def _planned(axes: list[Ruler], time: str | None, most: int) -> list[tuple[list[Ruler], View]]:
    """Divide the patches between time and space, with the more reliable direction first."""
    steps = [ruler for ruler in axes if ruler.dim == time]
    sites = [ruler for ruler in axes if ruler.dim != time]
    if not steps or not sites:
        most = min(most, _PATCHES_OF_SERIES) if len(axes) == 1 else most
        return [(axes, _view(axes, most, _waves(steps)))]
    shrink = min(1.0, math.sqrt(most / (_PATCHES_IN_TIME * _PATCHES_BESIDE_TIME)))
    in_time = _view(steps, int(_PATCHES_IN_TIME * shrink), _waves(steps))
    in_space = _view(sites, most // in_time.shape[0], _WAVES_IN_SPACE)
    planned = [(steps, in_time), (sites, in_space)]
    if in_time.shape[0] < min(_LONG_SERIES, math.prod(in_space.shape)):
        planned.reverse()
    if math.prod(planned[1][1].shape) < _LEAST_PATCHES:
        planned[1] = planned[1][0], _view(planned[1][0], 1, 0)
    return planned


def _waves(steps: list[Ruler]) -> int:
    """Choose the number of cosines; in time, as Lazarus, Lewis, Stock and Watson (2018) do."""
    if not steps:
        return _WAVES_IN_SPACE
    fewest, most = _WAVES_IN_TIME
    return min(max(round(0.4 * steps[0].places.size ** (2 / 3)), fewest), most)


def _view(along: list[Ruler], patches: int, waves: int) -> View:
    extents, wraps = zip(*((ruler.extent, ruler.wraps) for ruler in along), strict=True)
    return View(square_cut(along, min(patches, _PATCHES_ALONE)), extents, wraps, waves)

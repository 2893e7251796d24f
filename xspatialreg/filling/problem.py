"""What the tasks of a fill are given, and what they give back."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, Tiling, map_tiles
from xspatialreg.grid.layout import Layout
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kriging.calibration import SKILL
from xspatialreg.numerics.support import Hint

STATISTIC, TOTAL = hidden("statistic"), hidden("total")
TOTALS = Output({TOTAL: len(SKILL)})

_UNLIKE_STEPS = 4  # the ratio beyond which a grid's axes are taken to have different units


class Filled(NamedTuple):
    """Lazy results in canonical order."""

    statistics: xr.Variable  # along `STATISTIC`: the mean, the standard error, then the quantiles
    skill: xr.Variable  # along `TOTAL`, for each level or member
    observed: xr.Variable | None = None  # the data, if the tasks of the statistics hand it on


@dataclass(frozen=True)
class Problem:
    """A variable in canonical order, and what is asked of it."""

    layout: Layout
    values: xr.Variable
    hint: Hint
    probabilities: Floats

    @property
    def steps(self) -> int:
        """The number of time steps."""
        return self.layout.sizes[self.layout.time] if self.layout.time else 1

    @property
    def space(self) -> dict[str, int]:
        """The spatial dimensions."""
        return {dim: self.layout.sizes[dim] for dim in self.layout.space}

    @property
    def apart(self) -> dict[str, tuple[int, ...]]:
        """Tiles that fill each level or member by itself."""
        return {dim: (1,) * self.layout.sizes[dim] for dim in self.layout.extra}

    @property
    def statistics(self) -> dict[str, int]:
        """The dimension of a value's statistics."""
        return {STATISTIC: 2 + self.probabilities.size}

    @cached_property
    def units(self) -> Floats | float:
        """Divisors of positions. A section of latitude by height, say, is measured in cells."""
        sites = self.layout.sites
        if sites is None or sites.geographic or sites.scattered:
            return 1.0
        grid = sites.positions.reshape(*sites.shape, -1)
        steps = [
            np.nanmedian(np.abs(np.diff(grid, axis=axis)).reshape(-1, grid.shape[-1]), axis=0)
            for axis, size in enumerate(sites.shape)
            if size > 1
        ]
        cell = np.max(steps, axis=0) if steps else np.ones(1)
        return cell if 0 < _UNLIKE_STEPS * cell.min() < cell.max() else 1.0


def retiled(field: xr.Variable, tiling: Tiling) -> xr.Variable:
    """Rechunk a lazy field without holding it all in memory, as Dask's own rechunking would."""
    outputs = {"values": Output(dtype=field.dtype)}
    return map_tiles("retile", tiling, lambda _: Job(dict), {"values": field}, outputs)["values"]

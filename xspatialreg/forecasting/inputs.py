"""What features are made from: anomalies at the sites, other grids' values, and the calendar."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from xspatialreg.forecasting.calendar import Calendar
from xspatialreg.forecasting.guidance.tables import Guide
from xspatialreg.forecasting.rings import Rings
from xspatialreg.forecasting.rows import Read
from xspatialreg.forecasting.sites import CELL, STEP, flat, site_count
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Ints


@dataclass(frozen=True)
class Inputs:
    """Lazy arrays. Sites are numbered as in training, whatever sites the data has."""

    layout: Layout
    calendar: Calendar
    rings: Rings
    anomalies: Mapping[str, xr.Variable]  # canonical, the response first
    guides: Mapping[str, Guide]
    read_as: Ints | None = None  # the data's site, or -1, for each training site, if they differ

    def around(self, name: str, points: int, span: tuple[int, int]) -> Read:
        """Read a variable at the first `points` of each site's stencil. A series has one."""
        values, numbers = self.anomalies[name], self.calendar.numbers[: self.calendar.observed]
        if not set(self.layout.space) & set(values.dims):
            series = values.set_dims([*values.dims, CELL]).transpose(..., CELL, self.layout.time)
            return Read(xr.Variable([*series.dims[:-1], STEP], series.data), numbers, span, _alone)
        locate = partial(_in_data, self.rings, points, self.read_as)
        return Read(flat(values, self.layout, CELL), numbers, span, locate)

    def at_sites(self, name: str, sites: Ints) -> xr.Variable:
        """Give the whole series of some training sites, along `CELL` and `STEP`."""
        cells = sites if self.read_as is None else self.read_as[sites]
        values = flat(self.anomalies[name], self.layout, CELL).isel({CELL: np.maximum(cells, 0)})
        return values if (cells >= 0).all() else values.where(xr.Variable(CELL, cells >= 0))

    @property
    def site_count(self) -> int:
        """The number of training sites."""
        return site_count(self.layout) if self.read_as is None else self.read_as.size


def _in_data(
    rings: Rings, points: int, read_as: Ints | None, sites: Ints, strides: tuple[int, ...]
) -> Ints:
    around = rings.around(points, sites, strides if points > 1 else strides[:1])
    return around if read_as is None else read_as[around]


def _alone(sites: Ints, strides: tuple[int, ...]) -> Ints:
    return np.zeros((sites.size, 1, 1), np.int64)

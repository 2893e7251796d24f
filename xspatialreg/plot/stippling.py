"""Dots on the significant sites of each panel of a map."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from matplotlib.axes import Axes

from xspatialreg.grid.layout import Layout
from xspatialreg.plot.frames import Frame
from xspatialreg.plot.maps import Overlay, facets
from xspatialreg.plot.overlays import stipple
from xspatialreg.predicting.significance import significant

_FDR = 0.05


def stippling(
    layout: Layout, p_values: xr.DataArray, cells: Sequence[Mapping[str, int]], what: str
) -> Overlay:
    """Make the overlay for panels that show these `cells` of the p-values' own dimensions."""
    marks = significant(p_values, fdr=_FDR, over=layout.space).variable
    panels = [("", layout.arrange(marks.isel(cell))) for cell in cells]
    marked = f"{what} is significant" if marks.any() else f"none: no site's {what} is significant"
    label, turns = f"{marked}, at a false discovery rate of {_FDR:.0%}", itertools.count()

    def draw(ax: Axes, frame: Frame, *_: Any) -> None:
        stipple(ax, frame, facets(layout, panels, frame.places.dims)[next(turns)][1] == 1, label)

    return draw

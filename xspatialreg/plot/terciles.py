"""The colours of a map of the most likely tercile."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, ListedColormap

from xspatialreg.numerics.compiled import Floats
from xspatialreg.plot.colours import Scale

_EDGES = np.array([0.4, 0.5, 0.6, 0.7])  # under the first, no tercile stands out
_SHADES = _EDGES.size


def most_likely(chances: xr.DataArray) -> xr.DataArray:
    """Give each site a class, from surely below normal to surely above. 0 is no favourite."""
    highest = chances.max("category", skipna=False)
    category = chances.fillna(0).argmax("category")
    shade = highest.copy(data=np.searchsorted(_EDGES, highest.values, "right"))
    classes = xr.where(category == 0, -shade, xr.where(category == 1, 1, shade + 1) * (shade > 0))
    return xr.DataArray(classes.where(highest.notnull()).variable)


class TercileScale(Scale):
    """Blue to red, or for an amount brown to green, with white and grey between."""

    def __init__(self, is_amount: bool, _: Floats) -> None:
        ramp, depths = (
            colormaps["BrBG" if is_amount else "RdBu_r"],
            np.linspace(0.14, 0.46, _SHADES),
        )
        colours = [*ramp(0.5 - depths[::-1]), "w", "0.6", *ramp(0.5 + depths)]
        super().__init__(np.zeros(1), cmap=ListedColormap(colours))
        self.norm = BoundaryNorm(np.arange(-_SHADES, _SHADES + 3) - 0.5, len(colours))

    def explain(self, axes: list[Any], label: str, below: bool = False) -> Any:
        """Put a colour bar with a name for each class."""
        bar, chances = super().explain(axes, label, below), [f"{edge:.0%}+" for edge in _EDGES]
        between = "\n" if below else " "
        sides = ([f"{side}{between}{own}" for own in chances] for side in ("below", "above"))
        names = [*next(sides)[::-1], "none", f"normal{between}{chances[0]}", *next(sides)]
        bar.set_ticks(np.arange(-_SHADES, _SHADES + 2), labels=names, fontsize="small")
        bar.minorticks_off()
        return bar

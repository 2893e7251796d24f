"""Colour scales: diverging and centred on zero for signed values, and from zero for amounts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from xspatialreg.design.bounds import hint_of
from xspatialreg.errors import SpregError, unknown
from xspatialreg.numerics.compiled import Floats

_TAIL = 0.01  # the share of values beyond each end of the scale


def is_amount(field: xr.DataArray) -> bool:
    """Tell rain, wind speed and the like by their names, also in an anomaly or a probability."""
    words = str(field.attrs.get("long_name", "")).replace("anomaly", "")
    named = xr.Variable((), 0, field.attrs | {"long_name": words})
    return hint_of(str(field.name), named)[:2] == (0, np.inf)


def amount_style(field: xr.DataArray, values: xr.Variable, space: Sequence[str]) -> dict[str, Any]:
    """Colour an amount that comes near zero from there, up to what no one wild site decides."""
    if not is_amount(field) or not 0 <= values.min() < values.max() / 4:
        return {}
    peaks = values.max([dim for dim in values.dims if dim not in space]).values
    usual = np.quantile(peaks[peaks > 0], 0.95, method="lower")
    top = np.nanmax(peaks) if np.nanmax(peaks) < 2 * usual else 1.25 * usual
    return {"cmap": "YlGnBu", "vmin": 0, "vmax": float(top)}


class Scale(ScalarMappable):
    """The colours of some values: of their `whole` range, or of all but outliers."""

    def __init__(
        self,
        values: Floats,
        signed: bool | None = None,
        cmap: Any = None,
        vmin: float | None = None,
        vmax: float | None = None,
        least_range: float = 0.0,
        whole: bool = False,
    ) -> None:
        if isinstance(cmap, str) and cmap not in colormaps:
            raise unknown("colour map", cmap, colormaps)
        known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        low, high = np.quantile(known, [_TAIL, 1 - _TAIL], method="nearest")
        if whole or low == high or np.ptp(known) < 1.2 * (high - low):  # none to leave out
            low, high = known.min(), known.max()
        signed = low < 0 < high if signed is None else signed
        if signed:
            reach = max(-low, high) if vmax is None else vmax
            low, high = -(reach or 1), reach or 1
        elif high - low <= least_range:
            low, high = (low + high + np.array([-1, 1]) * (least_range or 1)) / 2
        low, high = low if vmin is None else vmin, high if vmax is None else vmax
        if not low < high:
            raise SpregError(
                f"The colour scale would run from {low:g} to {high:g}. Give a vmin below vmax."
            )
        super().__init__(Normalize(low, high), cmap or ("RdBu_r" if signed else "viridis"))
        self.admit(known)

    def admit(self, values: Floats) -> None:
        """Point the bar at each end beyond which some of `values` lie."""
        low, high = self.get_clim()
        below, above = (values < low).any(), (values > high).any()
        self.extend = ("neither", "min", "max", "both")[int(below) + 2 * int(above)]

    @property
    def style(self) -> dict[str, Any]:
        """The keywords that colour an artist."""
        return {"norm": self.norm, "cmap": self.cmap}

    def explain(self, axes: list[Any], label: str, below: bool = False) -> Any:
        """Put a colour bar beside some panels, or below them."""
        place = {"location": "bottom", "aspect": 35, "shrink": 0.7} if below else {}
        return axes[0].figure.colorbar(self, ax=axes, label=label, extend=self.extend, **place)

"""Observations beside a fitted curve."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xspatialreg.blocks import Output
from xspatialreg.blocks.running import compute
from xspatialreg.design import Rows
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import apply_fit
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.subsampling import evenly

_MOST_DOTS = 3_000


def observations(fit: Fit, data: Any) -> Floats | None:
    """Read some complete rows of the data: the response, then the first and the last term."""
    if data is None:
        return None
    applied = apply_fit(fit, data)
    rows = applied.design.map_rows(_read, dict.fromkeys(("response", "first", "last"), Output()))
    rows = rows.isel({dim: np.flatnonzero(cells >= 0) for dim, cells in applied.cells.items()})
    sizes = rows["response"].sizes
    count = int(np.prod(list(sizes.values())))
    # Drawn at random, since a regular stride could keep to one row of a grid.
    chosen = np.random.default_rng(0).choice(count, min(count, 4 * _MOST_DOTS), replace=False)
    cells = np.unravel_index(np.sort(chosen), tuple(sizes.values()))
    picked = rows.isel(
        {d: xr.Variable(hidden("row"), at) for d, at in zip(sizes, cells, strict=True)}
    )
    values = compute(picked).to_dataarray().values
    values = values[:, np.isfinite(values).all(axis=0)]
    return np.asarray(values[:, evenly(values.shape[1], _MOST_DOTS)])


def _read(rows: Rows) -> dict[str, Floats]:
    return {"response": rows.y, "first": rows.x[:, 0], "last": rows.x[:, -1]}


def draw_dots(ax: Axes, x: Floats, y: Floats, **style: Any) -> None:
    """Draw observations, and widen the panel to hold them."""
    usual: dict[str, Any] = {
        "color": "0.25",
        "linewidths": 0,
        "alpha": 0.5 if x.size < 500 else 0.25,
    }
    label = "data" if x.size < _MOST_DOTS else f"{x.size:,} rows of the data"
    limits = ax.get_ylim()
    ax.scatter(x, y, 9 if x.size < 500 else 4, label=label, zorder=2.2, **(usual | style))
    if not style and y.size:
        room = 0.04 * np.ptp(y)
        ax.set_ylim(min(limits[0], y.min() - room), max(limits[1], y.max() + room))

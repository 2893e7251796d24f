"""What is drawn over a map's colours: contours, and dots on chosen cells."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.frames import Frame

_FINE = 3_000  # cells
_MOST_LABELLED = 40  # contours; among more, labels hide the map, and the colour bar must do
_MOST_DOTS = 60  # along a side; a finer grid is stippled at every second or third cell


def contours(ax: Axes, frame: Frame, values: Floats, scale: Scale) -> None:
    """Draw labelled contours on a grid, at round values that all panels share."""
    if frame.places.cells is None or min(values.shape) < 3:
        return
    field = frame.places.on_mesh(values)
    x, y = frame.centres(ax)
    # No contour may cross the seam of the map, where x jumps back.
    jumps = np.abs(np.diff(x, axis=1, append=x[:, -1:])) > np.ptp(x[np.isfinite(x)]) / 2
    hidden = (jumps & (x.shape[1] > 3)) | ~np.isfinite(x + y)
    x, y = np.nan_to_num([x, y], posinf=0, neginf=0)
    field = np.ma.masked_invalid(np.where(hidden, np.nan, field))
    levels = np.asarray(MaxNLocator(9, steps=[1, 2, 4, 5, 10]).tick_values(*scale.get_clim()))
    if field.count() and (crossed := levels[(levels > field.min()) & (levels < field.max())]).size:
        width = 0.8 if field.size < _FINE else 0.4
        lines = Axes.contour(ax, x, y, field, crossed, colors="w", linewidths=width, zorder=1.8)
        lines.set_path_effects([withStroke(linewidth=1.6 * width, foreground="0.3", alpha=0.5)])
        named = np.intersect1d(crossed, levels[::2]) if crossed.size > 2 else crossed
        if len(named) and sum(map(len, lines.allsegs)) <= _MOST_LABELLED:
            for label in ax.clabel(lines, named, fontsize=7, fmt="%.7g", colors="k", inline=False):
                label.set(clip_on=True, path_effects=[withStroke(linewidth=2, foreground="w")])


def stipple(ax: Axes, frame: Frame, marked: Bools, label: str) -> None:
    """Dot the `marked` cells, or ring the marked stations."""
    places = frame.places
    if places.cells is None:
        ring: dict[str, Any] = {"facecolors": "none", "edgecolors": "k", "linewidths": 1.3}
        area = 1.4 * places.dot_area
        ax.scatter(
            places.x[marked],
            places.y[marked],
            area,
            label=label,
            zorder=3,
            **ring,
            **frame.keywords(ax),
        )
        return
    stride = -(-max(marked.shape) // _MOST_DOTS)
    shown = np.s_[stride // 2 :: stride, stride // 2 :: stride]
    dotted = places.on_mesh(marked.astype(float))[shown] == 1
    x, y = (centres[shown][dotted] for centres in frame.centres(ax))
    style: dict[str, Any] = {"edgecolors": "w", "linewidths": 0.3, "zorder": 3}
    ax.scatter(x, y, float(np.clip(250 / max(dotted.shape), 4, 12)), "k", label=label, **style)

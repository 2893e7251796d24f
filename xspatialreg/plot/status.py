"""Which sites were fitted, and why the others were not."""

from typing import Any

from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from xspatialreg.fits import Fit
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.status import Status
from xspatialreg.plot.canvas import COLOURS, Canvas, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.maps import can_map, draw_maps
from xspatialreg.plot.places import Places
from xspatialreg.plot.samples import loaded
from xspatialreg.record import Model

_STATUS_COLOURS = (COLOURS[5], "0.8", COLOURS[4], COLOURS[3], COLOURS[1], COLOURS[2], COLOURS[0])


class _StatusScale(Scale):
    """One colour for each status, explained by a legend that counts them."""

    def __init__(self, values: Floats) -> None:
        super().__init__(values, False, ListedColormap(_STATUS_COLOURS), -0.5, len(Status) - 0.5)
        self._counts = _counts(values)

    def explain(self, axes: list[Any], label: str, below: bool = False) -> None:
        for status, count in self._counts.items():
            name = f"{status.words} ({count:,})"
            axes[0].add_artist(Rectangle((0, 0), 0, 0, fc=_STATUS_COLOURS[status], label=name))


def status(model: Model, fit: Fit, ax: Any) -> Figure:
    """Map which sites were fitted and why others were not; without sites, count the fits."""
    fit = loaded(fit)
    layout = fit.layout
    values = layout.arrange(fit.variable("status"))
    if can_map(layout) and Places.of(layout) is not None:
        return draw_maps(layout, [("", values)], "", ax, _StatusScale).finish("Status of the fit")
    counts = _counts(values.values)
    canvas = Canvas.of(ax, size=(5, 0.8 + 0.3 * len(counts)))
    colours = [_STATUS_COLOURS[status] for status in counts]
    (panel,) = canvas.axes
    panel.bar_label(panel.barh([status.words for status in counts], counts.values(), color=colours))
    panel.locator_params(axis="x", integer=True)
    panel.margins(x=0.1)
    name_panel(panel, x="number of fits")
    return canvas.finish("Status of the fit")


def _counts(values: Floats) -> dict[Status, int]:
    return {status: count for status in Status if (count := int((values == status).sum()))}

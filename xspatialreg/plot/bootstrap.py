"""A test's statistic in its bootstrap distribution."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from xspatialreg.fits import Fit
from xspatialreg.plot.canvas import COLOURS, Canvas, name_panel
from xspatialreg.plot.components import is_field
from xspatialreg.plot.fields import variable_map
from xspatialreg.plot.samples import Samples
from xspatialreg.plot.text import fit_title, joined
from xspatialreg.record import Model


def bootstrap(model: Model, fit: Fit, ax: Any) -> Figure:
    """Draw the statistic against its bootstrap distribution; of many tests, the p-values."""
    if is_field(fit):
        colours: dict[str, Any] = {"cmap": "viridis_r", "vmin": 0, "vmax": 1}
        return variable_map(fit, "p_value", ax, **colours).finish(fit_title(model, fit))
    samples = Samples.of(fit, "statistic", "p_value", "bootstrap_statistic")
    if len(samples) > len(COLOURS):
        return _p_values(samples, ax, fit_title(model, fit))
    canvas, value = Canvas.of(ax, len(samples)), samples.values
    for row, panel in enumerate(canvas.axes):
        draws = value("bootstrap_statistic", "replicate")[row]
        draws = draws[np.isfinite(draws)]
        bins = int(np.clip(np.sqrt(draws.size), 5, 40))
        bars = {"color": COLOURS[5], "edgecolor": "w", "linewidth": 0.4}
        panel.hist(draws, bins, label="bootstrap, under the null", **bars)
        panel.axvline(value("statistic")[row], color=COLOURS[1], linewidth=2, label="observed")
        title = joined(samples.name(row), f"p = {value('p_value')[row]:.3g}")
        name_panel(panel, title, "test statistic", f"replicates, of {draws.size:,}")
        panel.locator_params(axis="y", integer=True)
    return canvas.finish(fit_title(model, fit))


def _p_values(samples: Samples, ax: Any, title: str) -> Figure:
    canvas = Canvas.of(ax)
    (panel,) = canvas.axes
    panel.hist(samples.values("p_value"), np.linspace(0, 1, 21), color=COLOURS[5], edgecolor="w")
    panel.axhline(len(samples) / 20, color=COLOURS[1], label="expected under the null")
    name_panel(panel, x="bootstrap p-value", y="number of tests")
    return canvas.finish(title)

"""Where each site's information comes from, the indices as patterns, and their curves.

The figures show the fit's first lead, and the region that weighs most at its sites. Select from
the fit to see another.
"""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.fits.cells import TrainingSites
from xspatialreg.forecasting.rings import Rings, ways_at
from xspatialreg.forecasting.sites import site_numbers
from xspatialreg.models.auto_avcm.tables import region_weights
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.forecasting.stencil import COMPASS, LAGS, OFFSETS, RADII, RING
from xspatialreg.numerics.subsampling import evenly
from xspatialreg.plot.canvas import COLOURS, Canvas, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.frames import Frame
from xspatialreg.plot.lines import draw_zero
from xspatialreg.plot.maps import draw_maps
from xspatialreg.plot.samples import loaded
from xspatialreg.plot.text import literal, with_units
from xspatialreg.plot.wording import span_words

_MOST_INDICES, _MOST_LEADS, _ARROWS_ACROSS = 4, 4, 18
# The far rings' weights describe the longest waves, which would hide how weather systems move.
_TAPER = np.exp(-((np.hypot(*OFFSETS.T) / 3) ** 2) / 2)
_SIDES = {"N": "north", "E": "east", "S": "south", "W": "west"}


def sources(fit: Fit, ax: Any, **colours: Any) -> Figure:
    """Map the way to each site from the centre of its weights on the latest values."""
    fit = loaded(fit, "coefficient", "stride", "cycle")
    layout, lead = fit.layout, _first_lead(fit)
    if (
        layout.sites is None
        or not fit.settings.get("history", True)
        or fit.settings["points"][0] == 1
    ):
        raise SpregError("This fit has no neighbouring sites to draw. Use plot.features().")
    travel = _travel(fit)
    shape = [layout.sizes[dim] for dim in layout.dims]
    distance = xr.Variable(layout.dims, np.hypot(*np.moveaxis(travel, -1, 0)).reshape(shape))
    label = with_units("distance from the source", layout.sites.units)
    arrows = partial(_arrows, layout, iter(travel))
    canvas = draw_maps(layout, [("", distance)], label, ax, partial(Scale, **colours), over=arrows)
    return canvas.finish(
        literal(f"Where the forecast of {fit.spec.response} comes from, at lead {lead}")
    )


def _travel(fit: Fit) -> Floats:
    """Give ``(level or member, site, north and east)``."""
    layout, settings = fit.layout, fit.settings
    trained = TrainingSites.of(fit, layout)
    assert trained.layout.sites is not None
    rings = Rings.recorded(trained.layout, tuple(settings["offered_strides"]), settings["spacing"])
    sites, positions = site_numbers(trained, layout)[0], trained.layout.sites.positions
    around = rings.around(len(OFFSETS), sites, rings.strides)
    coefficient = layout.arrange(fit.variable("coefficient").isel(lead=0, missing_dims="ignore"))
    weights = _on_latest(coefficient.values).reshape(-1, sites.size, len(OFFSETS)) * _TAPER
    strides, moves = layout.arrange(fit.variable("stride")).values.ravel(), []
    for lead_weights, stride in zip(weights, strides, strict=True):
        away = positions[sites, None] - positions[around[:, rings.strides.index(int(stride))]]
        total = np.maximum(
            lead_weights.sum(axis=1), abs(lead_weights).sum(axis=1) / 8 + 1e-9
        )  # they may cancel
        mean = np.einsum("sp,spa->sa", lead_weights, away) / total[:, None]
        moves.append(
            np.einsum(
                "swa,sa->sw", ways_at(positions[sites], trained.layout.sites.geographic), mean
            )
        )
    return np.array(moves)


def _on_latest(weights: Floats) -> Floats:
    """Turn weights of ``(..., term)`` into those of the response's latest ``(..., point)``."""
    count = len(OFFSETS)
    return weights[..., :count] + weights[..., count : 2 * count]


def _arrows(layout: Any, travels: Any, ax: Axes, frame: Frame, values: Floats, _: Scale) -> None:
    shape, (north, east) = layout.sites.shape, next(travels).T
    places = [layout.arrange(coordinate) for coordinate in layout.place] if layout.place else None
    if places is None:
        y, x = layout.sites.positions[:, -2:].T
    else:
        sizes = {dim: layout.sizes[dim] for dim in layout.space}
        y, x = (place.set_dims(sizes).transpose(*sizes).values.ravel() for place in places)
    step = max(shape) // _ARROWS_ACROSS + 1 if len(shape) > 1 else x.size // 300 + 1
    shown = np.arange(x.size).reshape(shape)[(slice(step // 2, None, step),) * len(shape)].ravel()
    shown = shown[np.isfinite((x + y + north)[shown]) & (np.hypot(north, east)[shown] > 0)]
    if not shown.size:
        return
    length = np.hypot(north, east)[shown]
    east = east / np.maximum(np.cos(np.radians(y)), 0.05) if layout.roles.geographic else east
    u, v = np.array([east, north])[:, shown] * length / np.hypot(east, north)[shown]
    style: dict[str, Any] = {"angles": "xy", "pivot": "tip", "zorder": 3, "width": 0.004}
    on_stations = {"color": "0.35", "zorder": 0.9, "width": 0.003}
    style |= on_stations if layout.scattered else {"color": "w", "edgecolor": "k", "linewidth": 0.4}
    scale = np.quantile(length, 0.95) * (_ARROWS_ACROSS + 2)
    ax.quiver(x[shown], y[shown], u, v, scale=scale, **style, **frame.keywords(ax))


def patterns(fit: Fit, ax: Any) -> Figure:
    """Draw the weights of the strongest indices on the stencil's levels and last changes."""
    data, count = _main_region(fit, "pattern")
    points = fit.settings["points"][0]
    weights = data["pattern"].values[:count, : LAGS * points].reshape(count, LAGS, points)[:, :2]
    weights = weights / np.abs(weights).max(axis=(1, 2), keepdims=True)
    scale, ring = Scale(weights, signed=True, whole=True), RING[:points, None]
    north, east = (
        ring * OFFSETS[:points] / np.maximum(np.hypot(*OFFSETS[:points].T), 1)[:, None]
    ).T
    canvas = Canvas.of(ax, 2 * count, count, (2.3, 2.4), (1.2, 1.0))
    for panel, (lag, index) in zip(canvas.axes, np.ndindex(2, count), strict=True):
        panel.scatter(
            east, north, 110, weights[index, lag], edgecolors="0.5", linewidths=0.4, **scale.style
        )
        reach = len(RADII) + 0.7
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=[], yticks=[], aspect=1)
        name_panel(panel, f"index {index + 1}: {('anomaly', 'last change')[lag]}")
    scale.explain(canvas.axes, "weight, relative to the largest")
    cells = ", ".join(str(int(data["stride"]) * radius) for radius in RADII)
    title = f"The strongest indices of {fit.spec.response}, as patterns around a site"
    return canvas.finish(literal(title), f"North is up. The rings lie {cells} cells from the site.")


def curves(fit: Fit, ax: Any) -> Figure:
    """Draw what the strongest indices add to the coefficients of the site and its first ring."""
    data, count = _main_region(fit, "pattern", "curve")
    effects = data["curve"].values[:count, :, 1:] @ data["pattern"].values
    lines = {"the site": effects[..., 0] + effects[..., fit.settings["points"][0]]}
    if fit.settings["points"][0] > 1:
        latest = _on_latest(effects)
        lines |= {
            f"{word} neighbour": latest[..., 1 + list(COMPASS).index(way)]
            for way, word in _SIDES.items()
        }
    canvas = Canvas.of(ax, count)
    for index, panel in enumerate(canvas.axes):
        for colour, (label, values) in zip(COLOURS, lines.items(), strict=False):
            panel.plot(data["index_value"], values[index], ".-", color=colour, label=label)
        draw_zero(panel)
        name_panel(
            panel, f"index {index + 1}", "index (standard deviations)", "added to the coefficient"
        )
    canvas.share("y")
    title = (
        f"How the coefficients of the latest {fit.spec.response} vary, at lead {_first_lead(fit)}"
    )
    return canvas.finish(literal(title))


def features(fit: Fit, ax: Any) -> Figure:
    """Draw the share of the held-out squared error that each feature saves, at some leads."""
    if "feature_gain" not in fit.dataset:
        raise SpregError("This fit does not tell its features' gains. Fit auto_avcm again.")
    fit = loaded(fit, "feature_gain", "region_weight", "residual_variance")
    weights, gains = region_weights(fit), fit.dataset["feature_gain"]
    gains = gains if "lead" in gains.dims else gains.expand_dims("lead")
    gains = 100 * gains.weighted(weights).mean(weights.dims).transpose("lead", "feature_group")
    gains = gains.isel(lead=evenly(gains.sizes["lead"], _MOST_LEADS))
    if gains.isnull().all():
        raise SpregError("This fit measured no gains on held-out time. Fit on a longer record.")
    names, height = gains["feature_group"].values, 0.8 / len(gains)
    canvas = Canvas.of(ax, size=(6.0, 0.8 + names.size * (0.2 + 0.06 * len(gains))))
    (panel,) = canvas.axes
    for k, own in enumerate(gains):
        places = np.arange(names.size) + (k + 0.5) * height - 0.4
        lead = f"{span_words(int(own['lead']), fit.settings['step_seconds'])} ahead"
        panel.barh(places, own.fillna(0), height, color=COLOURS[k], label=lead)
    panel.set_yticks(range(names.size), [literal(name) for name in names])
    panel.invert_yaxis()
    panel.axvline(0, color="k", linewidth=0.6)
    name_panel(panel, x="held-out squared error saved (%)")
    return canvas.finish(literal(f"What each feature adds to the forecast of {fit.spec.response}"))


def _first_lead(fit: Fit) -> int:
    return int(np.ravel(fit.dataset["lead"])[0])


def _main_region(fit: Fit, *names: str) -> tuple[xr.Dataset, int]:
    """Select the region that weighs most, and count the indices to show."""
    if not fit.settings.get("history", True):
        raise SpregError(
            "This figure shows weights on the response's past, which a fit with history=False "
            "does not read. Use plot.features()."
        )
    data = fit.dataset[[*names, "stride", "n_indices", "region_weight"]].compute()
    if others := [dim for dim in fit.layout.extra if data.sizes.get(dim, 1) > 1]:
        raise SpregError(f"This figure shows one {others[0]}. Select first: .isel({others[0]}=0).")
    weights = data["region_weight"].sum([d for d in data["region_weight"].dims if d != "region"])
    chosen = {"region": int(np.argmax(weights.values)), "lead": 0} | dict.fromkeys(
        fit.layout.extra, 0
    )
    data = data.isel(chosen, missing_dims="ignore")
    if not data["n_indices"] > 0:
        raise SpregError(
            "The fit is linear here: no index gained on held-out time, so there is none to draw. "
            "Use plot.sources()."
        )
    return data, min(int(data["n_indices"]), _MOST_INDICES)

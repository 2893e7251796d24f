"""A forecast against time: at one site, or its members' means over a region."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xspatialreg.blocks.running import compute
from xspatialreg.design.seasons import Cycles
from xspatialreg.design.variables import as_dataset
from xspatialreg.errors import SpregError, unknown
from xspatialreg.forecasting.observations import observations_for
from xspatialreg.grid.areas import site_weights
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.time.phases import resolvable
from xspatialreg.grid.units import same_units
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.subsampling import evenly
from xspatialreg.plot.canvas import COLOURS, Canvas, name_panel
from xspatialreg.plot.forecasts import central, events_of, has_members, layout_of, title_of
from xspatialreg.plot.lines import draw_zero, positions_along, tint
from xspatialreg.plot.text import described, joined, site_words

_PAST = 14  # steps of the data that lead up to a plume, at the least
_MOST_PATHS = 100
_OF_MEMBERS = [0.05, 0.25, 0.5, 0.75, 0.95]


def plume(forecast: xr.DataArray, data: Any, ax: Any) -> Figure:
    """Draw a forecast within its quantiles or members, after and beside any observations."""
    if data is not None and "spreg_event" in forecast.attrs:
        raise SpregError("A plume of probabilities shows no observations. Leave out the data.")
    forecast, data, where = _one_series(forecast, data)
    forecast, layout = compute(forecast), layout_of(forecast)
    forecast, stamps = layout.arrange(forecast), layout.labels(str(layout.time))
    seen_at, seen = (stamps[:0], np.zeros(0)) if data is None else _observed(data, layout, forecast)
    canvas = Canvas.of(ax, size=(6.4, 3.0))
    (panel,) = canvas.axes
    labels = np.union1d(seen_at, stamps)
    x = positions_along(panel, labels)
    ahead, behind = (x[np.searchsorted(labels, own)] for own in (stamps, seen_at))
    _draw_members(panel, ahead, forecast)
    _draw_quantiles(panel, ahead, forecast)
    middle, which = central(forecast)
    for k, (event, values) in enumerate(events_of(middle)):
        name, colour = event or "forecast" + f" ({which})" * bool(which), COLOURS[k % len(COLOURS)]
        panel.plot(ahead, values, "o-", color=colour, markersize=4, label=name)
    is_anomaly = "spreg_anomalies" in forecast.attrs
    if seen.size:
        name = "observed" + ", less the data's cycle" * is_anomaly
        panel.plot(behind, seen, "k.-", linewidth=1, label=name)
    if "spreg_event" in forecast.attrs:
        panel.set_ylim(0, 1)
    elif is_anomaly:
        draw_zero(panel)
    name_panel(panel, where, "", described(forecast, forecast.name))
    return canvas.finish(title_of(forecast))


def _one_series(forecast: xr.DataArray, data: Any) -> tuple[xr.DataArray, Any, str]:
    """Average members and observations over the sites. Other products have no such mean."""
    layout = layout_of(forecast)
    for dim in layout.extra:
        if layout.sizes[dim] > 1:
            raise SpregError(f"A plume shows one {dim!r}. Select it, as in .isel({dim}=0).")
    forecast = forecast.isel(dict.fromkeys(layout.extra, 0))
    layout, time = layout_of(forecast), str(layout.time)
    if not has_members(forecast) or all(layout.sizes[dim] == 1 for dim in layout.space):
        site = _one_site(forecast)
        return site, data, site_words(site.drop_vars(["quantile", "threshold"], errors="ignore"))
    forecast = compute(forecast)
    areas = layout.restore(site_weights(layout, "area" if layout.sites else None), layout.space)
    weights = forecast.notnull().all([time, "member"]) * areas
    if not weights.any():
        raise SpregError("The forecast is missing at these sites. Select some that were fitted.")
    if data is not None:
        design = observations_for(forecast, data, [time], time, layout.space)
        values = design.layout.restore(design.observed[design.spec.response], design.layout.dims)
        field = design.layout.data[design.spec.response]
        data = (
            field.copy(data=values.transpose(*field.dims).data).weighted(weights).mean(layout.space)
        )
    mean = forecast.weighted(weights).mean(layout.space, keep_attrs=True)
    return mean, data, joined(f"mean over {int((weights > 0).sum()):,} sites", site_words(mean))


def _one_site(forecast: xr.DataArray) -> xr.DataArray:
    """Of many sites, take the one with a forecast that lies nearest to the middle."""
    middle, layout = events_of(central(forecast)[0])[0][1], layout_of(forecast)
    first = layout.arrange(middle.variable).isel({layout.time: 0})
    known = np.isfinite(first.values).ravel()
    if not known.any():
        raise SpregError("The forecast is missing at this site. Select one that was fitted.")
    places = layout.sites.positions if known.size > 1 and layout.sites else known[:, None] * 1.0
    apart = np.nan_to_num(np.square(places - np.nanmean(places, axis=0)).sum(axis=1), nan=1e300)
    cells = np.unravel_index(np.argmin(np.where(known, apart, np.inf)), (1, *first.shape))[1:]
    site = {dim: layout.axes[dim].order[at] for dim, at in zip(layout.space, cells, strict=True)}
    return forecast.isel(site)


def _draw_quantiles(ax: Axes, x: Floats, forecast: xr.DataArray) -> None:
    """Pair the quantiles from the outside in, and shade between each pair."""
    if "quantile" not in forecast.dims:
        return
    ordered = forecast.sortby("quantile").transpose("quantile", ...)
    levels, values, pairs = ordered["quantile"].values, ordered.values, len(ordered) // 2
    for k in range(pairs):
        shade, bounds = tint(COLOURS[0], 0.18 + 0.36 * k / pairs), values[[k, -1 - k]]
        name = f"{100 * levels[k]:g}% to {100 * levels[-1 - k]:g}%"
        if x.size > 1:
            ax.fill_between(x, *bounds, color=shade, linewidth=0, label=name)
        else:
            ax.vlines(x, *bounds, color=shade, linewidth=12, label=name, zorder=1)


def _draw_members(ax: Axes, x: Floats, forecast: xr.DataArray) -> None:
    if not has_members(forecast):
        return
    _draw_quantiles(ax, x, forecast.quantile(_OF_MEMBERS, "member"))
    paths = forecast.transpose(..., "member").values[
        :, evenly(forecast.sizes["member"], _MOST_PATHS)
    ]
    lines = ax.plot(x, paths, "-" if x.size > 1 else "_", color="0.3", linewidth=0.4, alpha=0.4)
    lines[0].set_label("members")


def _observed(data: Any, ahead: Layout, site: xr.DataArray) -> tuple[Any, Floats]:
    """Read the forecast's site in the data, from some steps before it to its last."""
    dataset = as_dataset(data, str(site.name))
    if site.name not in dataset.data_vars:
        raise unknown("variable", site.name, dataset.data_vars)
    field, time = dataset[site.name], str(ahead.time)
    if not same_units(site.attrs.get("units"), field.attrs.get("units")):
        raise SpregError("The data is in other units than the forecast. Convert it first.")
    series = field.isel(_cell_of(site, field, time))
    layout, future = layout_of(series), ahead.labels(time)
    stamps, values = layout.labels(time), layout.arrange(series.variable)
    if "spreg_anomalies" in site.attrs:
        cycles = Cycles.estimate(layout, {"": values}, resolvable(layout.timeline), required=False)
        values = cycles.anomaly("", values, layout)
    start, end = np.searchsorted(stamps, future[0]), np.searchsorted(stamps, future[-1], "right")
    shown = slice(max(start - max(_PAST, 2 * future.size), 0), end)
    return stamps[shown], compute(xr.DataArray(values[shown])).values.astype(float)


def _cell_of(site: xr.DataArray, field: xr.DataArray, time: str) -> dict[Any, Any]:
    dims = {dim: size for dim, size in field.sizes.items() if dim != time}
    same = xr.Variable(list(dims), np.ones(list(dims.values()), bool))
    for name, coordinate in field.coords.items():
        if name in site.coords and coordinate.ndim and time not in coordinate.dims:
            same = same & (coordinate.variable == site[name].variable)
    if same.sum() != 1:
        raise SpregError(
            "Cannot find the forecast's site by its coordinates. Give the data that it was made "
            "from, or the same selection or mean of it."
        )
    return dict(zip(dims, np.argwhere(same.values)[0], strict=True))

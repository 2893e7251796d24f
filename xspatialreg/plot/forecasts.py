"""Forecasts: a map for each lead, and a plume at one site."""

import re
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xspatialreg.blocks.running import compute
from xspatialreg.design.variables import as_dataset
from xspatialreg.errors import SpregError, unknown
from xspatialreg.grid.clues import is_named
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.units import same_units
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.picking import evenly
from xspatialreg.plot.canvas import COLOURS, Canvas, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.lines import positions_along, tint
from xspatialreg.plot.maps import draw_maps
from xspatialreg.plot.overlays import contours
from xspatialreg.plot.text import described, joined, literal, site_words, value_text
from xspatialreg.plot.wording import duration_words

_ORIGIN = "forecast_origin"  # the attribute that marks a forecast
_MOST_LEADS = 12
_PAST = 14  # steps of the data that lead up to a plume, at the least


def as_forecast(data: xr.Dataset | xr.DataArray, name: str | None = None) -> xr.DataArray | None:
    """Find the forecast in `data`, if there is one that still knows its stamps."""
    arrays = [data] if isinstance(data, xr.DataArray) else list(data.data_vars.values())
    found = [each for each in arrays if _ORIGIN in each.attrs and name in (None, each.name)]
    if len(found) != 1:
        return None
    (forecast,) = found
    if _layout(_middle(forecast)[0]).time:
        return forecast
    stamps = [n for n, each in forecast.coords.items() if not each.ndim and is_named(n, "T")]
    return forecast.expand_dims(stamps[0]) if stamps else None


def forecast_maps(forecast: xr.DataArray, ax: Any, **colours: Any) -> Figure:
    """Map each lead with contours, on a scale that holds every extreme."""
    middle, which = _middle(forecast)
    layout = _layout(middle)
    if not any(layout.sizes[dim] > 1 for dim in layout.space):
        return plume(forecast, None, ax)
    time = str(layout.time)
    values, titles = layout.arrange(middle.variable), _lead_titles(layout, forecast.attrs[_ORIGIN])
    shown = evenly(layout.sizes[time], _MOST_LEADS)
    values = compute(xr.DataArray(values.isel({time: shown}))).variable
    panels = [(titles[step], values.isel({time: k})) for k, step in enumerate(shown)]
    scale = partial(Scale, whole=True, **colours)
    canvas = draw_maps(layout, panels, described(forecast, forecast.name), ax, scale, over=contours)
    return canvas.finish(joined(_title(forecast), which))


def _middle(forecast: xr.DataArray) -> tuple[xr.DataArray, str]:
    """Of several quantiles, take the one nearest to the median."""
    if "quantile" in forecast.dims:
        forecast = forecast.isel(quantile=int(np.argmin(abs(forecast["quantile"].values - 0.5))))
    if "quantile" not in forecast.coords:
        return forecast, ""
    return forecast.drop_vars("quantile"), _quantile_name(float(forecast["quantile"]))


def _quantile_name(level: float) -> str:
    return "median" if level == 0.5 else f"{100 * level:g}% quantile"


def _layout(field: xr.DataArray) -> Layout:
    return Layout.of(as_dataset(field), field.dims)


def _title(forecast: xr.DataArray) -> str:
    origin = re.sub(r"T(\d\d:\d\d):00$", r" \1", value_text(forecast.attrs[_ORIGIN]))
    return literal(f"Forecast from {origin.removesuffix(' 00:00')}")


def _lead_titles(layout: Layout, origin: Any) -> list[str]:
    """Count the leads from the stamps, since a selection may have dropped some."""
    timeline = layout.timeline
    assert timeline is not None
    stamps = timeline.stamps
    if not timeline.in_seconds:
        name = literal(layout.time)
        return [f"{each - float(origin):g} ahead, {name} = {each:g}" for each in stamps]
    leads = _seconds_since(origin, stamps)
    # Daily leads stay in days, even the one that happens to be a month long.
    spans = [duration_words(each, unit_of=np.diff(leads, prepend=0).min()) for each in leads]
    shown = len("2001-01") if "month" in spans[0] else None  # mid-month stamps have odd hours
    dates = [value_text(each)[:shown] for each in stamps]
    return [f"{span} ahead, {date}" for span, date in zip(spans, dates, strict=True)]


def _seconds_since(origin: Any, stamps: Any) -> Floats:
    """Read the origin in the stamps' own calendar."""
    if stamps.dtype.kind == "m":
        return np.asarray(stamps / np.timedelta64(1, "s") - float(origin))
    if stamps.dtype.kind == "M":
        return np.asarray((stamps - np.datetime64(origin)) / np.timedelta64(1, "s"))
    start = type(stamps[0])(*map(int, re.findall(r"\d+", origin)))
    return np.array([(each - start).total_seconds() for each in stamps])


def plume(forecast: xr.DataArray, data: Any, ax: Any) -> Figure:
    """Draw one site's forecast within its quantiles, after and beside any observations."""
    forecast = compute(_one_site(forecast))
    middle, which = _middle(forecast)
    layout = _layout(middle)
    forecast, stamps = layout.arrange(forecast), layout.labels(str(layout.time))
    seen_at, seen = (stamps[:0], np.zeros(0)) if data is None else _observed(data, layout, middle)
    canvas = Canvas.of(ax, size=(6.4, 3.0))
    (panel,) = canvas.axes
    labels = np.union1d(seen_at, stamps)
    x = positions_along(panel, labels)
    ahead, behind = (x[np.searchsorted(labels, each)] for each in (stamps, seen_at))
    _draw_quantiles(panel, ahead, forecast)
    name = "forecast" + f" ({which})" * bool(which)
    panel.plot(ahead, layout.arrange(middle), "o-", color=COLOURS[0], markersize=4, label=name)
    if seen.size:
        panel.plot(behind, seen, "k.-", linewidth=1, label="observed")
    name_panel(panel, site_words(middle), "", described(forecast, forecast.name))
    return canvas.finish(_title(forecast))


def _one_site(forecast: xr.DataArray) -> xr.DataArray:
    """Of many sites, take the one with a forecast that lies nearest to the middle."""
    middle = _middle(forecast)[0]
    layout = _layout(middle)
    for dim in layout.extra:
        if layout.sizes[dim] > 1:
            raise SpregError(f"A plume shows one {dim!r}. Select it, as in .isel({dim}=0).")
    first = layout.arrange(middle.variable).isel(dict.fromkeys([*layout.extra, layout.time], 0))
    known = np.isfinite(first.values).ravel()
    if not known.any():
        raise SpregError("The forecast is missing at this site. Select one that was fitted.")
    places = layout.sites.positions if known.size > 1 and layout.sites else known[:, None] * 1.0
    apart = np.nan_to_num(np.square(places - np.nanmean(places, axis=0)).sum(axis=1), nan=1e300)
    cells = np.unravel_index(np.argmin(np.where(known, apart, np.inf)), (1, *first.shape))[1:]
    site = {dim: layout.axes[dim].order[at] for dim, at in zip(layout.space, cells, strict=True)}
    return forecast.isel(site | dict.fromkeys(layout.extra, 0))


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


def _observed(data: Any, ahead: Layout, site: xr.DataArray) -> tuple[Any, Floats]:
    """Read the forecast's site in the data, from some steps before it to its last."""
    dataset = as_dataset(data, str(site.name))
    if site.name not in dataset.data_vars:
        raise unknown("variable", site.name, dataset.data_vars)
    field, time = dataset[site.name], str(ahead.time)
    if not same_units(site.attrs.get("units"), field.attrs.get("units")):
        raise SpregError("The data is in other units than the forecast. Convert it first.")
    series = field.isel(_cell_of(site, field, time))
    layout, future = _layout(series), ahead.labels(time)
    stamps = layout.labels(time)
    start, end = np.searchsorted(stamps, future[0]), np.searchsorted(stamps, future[-1], "right")
    shown = slice(max(start - max(_PAST, 2 * future.size), 0), end)
    return stamps[shown], compute(layout.arrange(series)[shown]).values.astype(float)


def _cell_of(site: xr.DataArray, field: xr.DataArray, time: str) -> dict[Any, Any]:
    dims = {dim: size for dim, size in field.sizes.items() if dim != time}
    same = xr.Variable(list(dims), np.ones(list(dims.values()), bool))
    for name, each in field.coords.items():
        if name in site.coords and each.ndim and time not in each.dims:
            same = same & (each.variable == site[name].variable)
    if same.sum() != 1:
        raise SpregError(
            "Cannot find the forecast's site by its coordinates. Give the data that it was made "
            "from, or that site's series alone."
        )
    return dict(zip(dims, np.argwhere(same.values)[0], strict=True))

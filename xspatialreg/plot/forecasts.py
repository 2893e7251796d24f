"""Forecasts as maps: one for each lead, coloured to suit the product."""

import re
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from xspatialreg.blocks.running import compute
from xspatialreg.design.variables import as_dataset
from xspatialreg.errors import SpregError
from xspatialreg.fits.training import plain_stamp
from xspatialreg.forecasting.hindcast_record import Record, hindcast_in
from xspatialreg.forecasting.hindcasts import month_starts
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.subsampling import evenly
from xspatialreg.plot.colours import Scale, amount_style, is_amount
from xspatialreg.plot.maps import draw_maps
from xspatialreg.plot.overlays import contours
from xspatialreg.plot.terciles import TercileScale, most_likely
from xspatialreg.plot.text import described, joined, literal, quantity, value_text
from xspatialreg.plot.wording import duration_words
from xspatialreg.predicting.products import DRAWN
from xspatialreg.summary.scores import event_words

ORIGIN = "forecast_origin"  # the attribute that marks a forecast

_MOST_LEADS = 12
_OF_CHANCES: dict[str, Any] = {"cmap": "YlGnBu", "vmin": 0, "vmax": 1}


def as_forecast(data: xr.Dataset | xr.DataArray, name: str | None = None) -> xr.DataArray | None:
    """Find the forecast in `data`, if one still knows its stamps. A hindcast gives its last."""
    if (past := hindcast_in(data)) is not None:
        return of_last_start(past)
    arrays = [data] if isinstance(data, xr.DataArray) else list(data.data_vars.values())
    marked = [array for array in arrays if ORIGIN in array.attrs and name in (None, array.name)]
    if len(marked) != 1:
        return None
    (forecast,) = marked
    if layout_of(forecast).time:
        return forecast
    stamps = [n for n, coord in forecast.coords.items() if not coord.ndim and is_named(n, "T")]
    return forecast.expand_dims(stamps[0]) if stamps else None


def of_last_start(past: xr.DataArray) -> xr.DataArray:
    """Turn the last start of a hindcast into a forecast."""
    last, time = past.isel(init=int(past["init"].values.argmax())), Record.of(past).time
    stamps, origin = last["valid_time"].values, last["init"].values[()]
    if past["lead"].attrs.get("units") in ("months", "years"):  # `init` is the month's first day
        origin = origin + (stamps[0] - month_starts(stamps)[0])
    timed = last.drop_vars(["init", "lead", "valid_time", "trained_until"]).rename(lead=time)
    return timed.assign_coords({time: stamps}).assign_attrs({ORIGIN: plain_stamp(origin)})


def forecast_maps(forecast: xr.DataArray, ax: Any, **colours: Any) -> Figure:
    """Map each lead, and each threshold, on one scale."""
    layout, time = layout_of(forecast), str(layout_of(forecast).time)
    middle, which = central(forecast)
    most = _MOST_LEADS // min(middle.sizes.get("threshold", 1), _MOST_LEADS)
    shown, titles = evenly(layout.sizes[time], most), _lead_titles(layout, forecast.attrs[ORIGIN])
    values = compute(layout.arrange(middle).isel({time: shown}))
    is_terciles, label = "category" in values.dims, described(forecast, forecast.name)
    panels = [
        (joined(event, titles[step]), own.variable.isel({time: k}))
        for event, own in ([("", most_likely(values))] if is_terciles else events_of(values))
        for k, step in enumerate(shown)
    ]
    scale, over = _style(forecast, values, colours)
    label = "probability of the most likely tercile" if is_terciles else label
    canvas = draw_maps(layout, panels, label, ax, scale, over=over)
    name = literal(
        quantity(forecast, forecast.name).removeprefix("probability of each tercile of ")
    )
    return canvas.finish(joined(title_of(forecast), which, name * is_terciles))


def _style(
    forecast: xr.DataArray, values: xr.DataArray, colours: dict[str, Any]
) -> tuple[Any, Any]:
    """Choose the colour scale, and what is drawn over it."""
    if "category" in values.dims:
        if any(own is not None for own in colours.values()):
            raise SpregError(
                "A map of terciles has its own colours. Leave out cmap, vmin and vmax."
            )
        return partial(TercileScale, is_amount(forecast)), None
    given = {name: own for name, own in colours.items() if own is not None}
    if "spreg_event" in forecast.attrs:
        return partial(Scale, **_OF_CHANCES | given), None
    if "spreg_anomalies" in forecast.attrs:
        style = {"cmap": "BrBG"} if is_amount(forecast) else {"whole": True}
        return partial(Scale, signed=True, **style | given), contours
    if from_zero := amount_style(forecast, values.variable, layout_of(forecast).space):
        return partial(Scale, **from_zero | given), None
    return partial(Scale, whole=True, **given), contours


def events_of(values: xr.DataArray) -> list[tuple[str, xr.DataArray]]:
    """Cut probabilities into their thresholds or categories, and name each."""
    for dim in ("threshold", "category"):
        if dim in values.dims:
            cut = [values.isel({dim: k}) for k in range(values.sizes[dim])]
            return [events_of(own)[0] for own in cut]
    if "category" in values.coords:
        return [(str(values["category"].item()), values)]
    return [(literal(event_words(values.attrs.get("spreg_event", ""), values)), values)]


def central(forecast: xr.DataArray) -> tuple[xr.DataArray, str]:
    """Take the mean of members, or of several quantiles the one nearest to the median."""
    if has_members(forecast):
        return forecast.mean(
            "member", keep_attrs=True
        ), f"mean of {forecast.sizes['member']} members"
    if "quantile" in forecast.dims:
        forecast = forecast.isel(quantile=int(np.argmin(abs(forecast["quantile"].values - 0.5))))
    if "quantile" not in forecast.coords:
        return forecast, ""
    return forecast.drop_vars("quantile"), _quantile_name(float(forecast["quantile"]))


def has_members(forecast: xr.DataArray) -> bool:
    """Tell the members that were drawn from any that the data had."""
    return "member" in forecast.dims and forecast["member"].attrs.get("long_name") == DRAWN


def _quantile_name(level: float) -> str:
    return "median" if level == 0.5 else f"{100 * level:g}% quantile"


def layout_of(forecast: xr.DataArray) -> Layout:
    """Lay out a forecast without the dimension of its product."""
    own = ["quantile", "threshold", "category", *["member"] * has_members(forecast)]
    field = forecast.isel(dict.fromkeys(own, 0), drop=True, missing_dims="ignore")
    return Layout.of(as_dataset(field), field.dims)


def title_of(forecast: xr.DataArray) -> str:
    """Name the start of a forecast."""
    origin = re.sub(r"T(\d\d:\d\d):00$", r" \1", value_text(forecast.attrs[ORIGIN]))
    return literal(f"Forecast from {origin.removesuffix(' 00:00')}")


def _lead_titles(layout: Layout, origin: Any) -> list[str]:
    """Count the leads from the stamps, since a selection may have dropped some."""
    timeline = layout.timeline
    assert timeline is not None
    stamps = timeline.stamps
    if not timeline.in_seconds:
        name = literal(layout.time)
        return [f"{stamp - float(origin):g} ahead, {name} = {stamp:g}" for stamp in stamps]
    leads = _seconds_since(origin, stamps)
    # Daily leads stay in days, even the one that happens to be a month long.
    spans = [duration_words(lead, unit_of=np.diff(leads, prepend=0).min()) for lead in leads]
    shown = len("2001-01") if "month" in spans[0] else None  # mid-month stamps have odd hours
    dates = [value_text(stamp)[:shown] for stamp in stamps]
    return [f"{span} ahead, {date}" for span, date in zip(spans, dates, strict=True)]


def _seconds_since(origin: Any, stamps: Any) -> Floats:
    """Read the origin in the stamps' own calendar."""
    if stamps.dtype.kind == "m":
        return np.asarray(stamps / np.timedelta64(1, "s") - float(origin))
    if stamps.dtype.kind == "M":
        return np.asarray((stamps - np.datetime64(origin)) / np.timedelta64(1, "s"))
    start = type(stamps[0])(*map(int, re.findall(r"\d+", origin)))
    return np.array([(stamp - start).total_seconds() for stamp in stamps])

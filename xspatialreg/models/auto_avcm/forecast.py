"""Forecast with a fit: from every stamp of the data, or beyond its end."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, Tile, map_tiles
from xspatialreg.errors import SpregError, warn
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import Applied
from xspatialreg.fits.cells import Trained
from xspatialreg.grid.layout import Layout
from xspatialreg.hidden import hidden
from xspatialreg.models.auto_avcm import gathering, regions
from xspatialreg.models.auto_avcm.gathering import SITE, Arrays, Gatherer
from xspatialreg.models.auto_avcm.rings import Rings
from xspatialreg.numerics.auto_avcm import features, site
from xspatialreg.numerics.auto_avcm.stencil import LAGS, Terms
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.predicting.leads import checked_lead
from xspatialreg.predicting.predictors import persistence
from xspatialreg.predicting.quantiles import Probabilistic, Spread, seasons_of

_PARTS = ("auto_avcm", "linear", "damped_persistence", "climatology", "width")
_OF_SITES = ("coefficient", "scale", "damping", "spread_level", "spread_slope", "region_weight")
_OUT = hidden("stamp")

Parts = dict[str, xr.Variable]


def predictors(fit: Fit) -> dict[str, Any]:
    """Give the model, and its baselines. One pass over the data serves them all."""
    parts = cache(_at_every_stamp)

    def mean(name: str) -> Callable[[Applied], xr.Variable]:
        return lambda applied: _restored(applied, parts(applied)[name], applied.design.layout)

    def spread(applied: Applied) -> Spread:
        table = applied.aligned("error_quantile").isel(lead=applied.lead - 1)
        return Spread(parts(applied)["width"], table)

    return {
        "auto_avcm": Probabilistic(mean("auto_avcm"), spread),
        "linear": mean("linear"),
        "damped_persistence": mean("damped_persistence"),
        "persistence": persistence,
        "climatology": mean("climatology"),
    }


def forecast(applied: Applied, future: Layout, with_spread: bool) -> tuple[xr.Variable, Spread]:
    """Forecast each of the `future` stamps from the last one of the data, by its own lead."""
    layout, time = applied.design.layout, str(applied.design.layout.time)
    count, leads = layout.sizes[time], np.arange(future.sizes[time])
    checked_lead(applied.fit, leads.size, "steps")
    if count < LAGS:
        raise SpregError(
            f"A forecast reads the last {LAGS} time steps, but the data has only {count}. "
            "Pass more history."
        )
    recent = np.arange(count - LAGS, count)
    columns = gathering.columns_of(layout.axes[time].steps[recent], 1)
    parts = _parts(applied, recent, columns, leads, np.full(leads.size, columns[-1]))
    table = applied.aligned("error_quantile").isel(lead=leads)
    table = xr.Variable([time if dim == "lead" else dim for dim in table.dims], table.data)
    return _restored(applied, parts["auto_avcm"], future), Spread(parts["width"], table)


def _at_every_stamp(applied: Applied) -> Parts:
    layout, lead = applied.design.layout, applied.lead
    numbers = layout.axes[str(layout.time)].steps
    if numbers.size < LAGS + lead:
        raise SpregError(
            f"A prediction {lead} step(s) ahead needs {LAGS + lead} time steps, but the data has "
            f"only {numbers.size}. Pass more history, or call forecast to go beyond its end."
        )
    columns = gathering.columns_of(numbers, lead)
    origins = np.maximum(columns - lead, 0)  # the first has no history, and so gives NaN
    origins = origins if applied.wanted is None else origins * applied.wanted
    return _parts(applied, np.arange(numbers.size), columns, np.array([lead - 1]), origins)


def _restored(applied: Applied, anomaly: xr.Variable, layout: Layout) -> xr.Variable:
    assert applied.design.cycles is not None
    return applied.design.cycles.restored(applied.fit.spec.response, anomaly, layout)


def _parts(applied: Applied, steps: Ints, columns: Ints, leads: Ints, origins: Ints) -> Parts:
    """Forecast anomalies from the columns `origins`, at one lead or at one lead each."""
    layout, settings = applied.design.layout, applied.fit.settings
    trained = Trained.of(applied.fit, layout)
    rings = Rings.recorded(trained.layout, tuple(settings["offered_strides"]), settings["spacing"])
    as_trained, read_as = gathering.site_numbers(trained, layout)
    points, is_field = tuple(settings["points"]), tuple(settings["is_field"])
    gatherer = Gatherer(rings, points, is_field, np.arange(steps.size), columns, read_as)
    if max(points) > 1:
        _warn_if_cut(read_as)
    places = regions.places(trained.layout)

    def plan(tile: Tile) -> Job:
        sites = np.maximum(as_trained[tile[SITE]], 0)  # the untrained have NaN for coefficients
        task = partial(_forecast_sites, gatherer, sites, places[sites], origins)
        return Job(task, gatherer.halos(sites, tile))

    tiling = gathering.site_tiles(layout, len(_PARTS) * max(steps.size, 100))
    outputs = dict.fromkeys(_PARTS, Output({_OUT: origins.size}))
    found = map_tiles("forecast", tiling, plan, _sources(applied, steps, leads), outputs)
    unflat = {name: gathering.unflat(each, layout) for name, each in found.items()}
    return {name: xr.Variable(layout.dims, each.data) for name, each in unflat.items()}


def _sources(applied: Applied, steps: Ints, leads: Ints) -> dict[str, xr.Variable]:
    design, layout = applied.design, applied.design.layout
    assert design.cycles is not None
    seasons = seasons_of(layout, design.cycles.harmonics, design.cycles.step)[:, steps]
    sources = gathering.sources_of(design.at_steps(steps), seasons)
    for name in (*_OF_SITES, *site.Curves._fields, "stride"):
        each = applied.aligned(name).isel(lead=leads, missing_dims="ignore")
        hiding = [dim if dim in layout.extra else hidden(dim) for dim in each.dims]
        sources[name] = (
            gathering.flat(each, layout) if name in _OF_SITES else xr.Variable(hiding, each.data)
        )
    return sources


def _warn_if_cut(read_as: Ints) -> None:
    if lacking := int((read_as < 0).sum()):
        warn(
            f"The data lacks {lacking:,} of the {read_as.size:,} training sites. Forecasts "
            "that read them are less accurate: pass the data whole, and select from the fit alone."
        )


def _forecast_sites(
    gatherer: Gatherer, sites: Ints, places: Floats, origins: Ints, arrays: Arrays
) -> dict[str, Floats]:
    around, seasons = gatherer.gathered(sites, arrays)
    leading = arrays["stride"].ndim  # the tile's levels and members, one of each
    fit = {name: arrays[name][(0,) * leading] for name in (*_OF_SITES, *site.Curves._fields)}
    curves, terms = site.Curves(*(fit[n] for n in site.Curves._fields)), Terms(gatherer.points)
    found = {name: np.full((sites.size, origins.size), np.nan) for name in _PARTS}
    distinct, position = np.unique(origins, return_inverse=True)
    pick = (np.arange(origins.size) % fit["damping"].shape[1], position)
    for k in np.flatnonzero(~np.isnan(fit["scale"][:, 0])).tolist():
        stride = gatherer.rings.strides.index(int(arrays["stride"].item()))
        x = around.terms(k, stride, fit["scale"][k], np.float64)[:, distinct]
        context, linear = (
            features.context(seasons[:, distinct], places[k]),
            fit["coefficient"][k] @ x,
        )
        level, slope = fit["spread_level"][k], fit["spread_slope"][k]
        own = {
            "auto_avcm": linear + curves.at(x, context, fit["region_weight"][k]),
            "linear": linear,
            "damped_persistence": fit["damping"][k][:, None] * x[0],
            "climatology": np.zeros_like(linear),
            "width": site.widths(x, terms, seasons[:, distinct], level, slope),
        }
        for name, values in own.items():
            found[name][k] = fit["scale"][k, 0] * values[pick]
    return found

"""The index through time beside the first principal component: Figure 7a of Lu et al. (2009)."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xspatialreg.blocks import Output
from xspatialreg.blocks.running import compute
from xspatialreg.design import Design, Rows, Spec
from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import apply_fit
from xspatialreg.hidden import hidden
from xspatialreg.models.avcm import reading
from xspatialreg.models.avcm.verdict import EVIDENCE, index_caveat
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.subsampling import evenly
from xspatialreg.plot.canvas import COLOURS, Canvas, name_panel
from xspatialreg.plot.errors import on_fitted_cells, steps_within
from xspatialreg.plot.lines import MOST_LINES, draw_thin, positions_along, running_mean, window_for
from xspatialreg.plot.maps import facets
from xspatialreg.plot.samples import loaded
from xspatialreg.plot.text import described, joined, literal, response_name, term_name
from xspatialreg.plot.wording import running_words
from xspatialreg.terms import TIME, Part, Term

_PERSISTS = 0.2  # of the variance, in the running mean
_MOST_SITES = 1_000  # a first principal component needs no more, and a globe must fit in memory


def index_series(fit: Fit, data: Any, period: Any, ax: Any) -> Figure:
    """Draw the index of each site, and the leading pattern of the response."""
    fit = loaded(fit, *reading.INDEX, *EVIDENCE, "neighbour")
    applied = apply_fit(fit, data)
    layout = applied.design.layout
    steps = steps_within(layout, period)
    term, response = _lagged_response(applied.design)
    index = layout.arrange(reading.index_series(_lazy(fit), data).variable)
    both = xr.Dataset({"index": index, "response": response}).isel({layout.time: steps})
    both, fitted = on_fitted_cells(applied, both, layout.extra), applied.aligned("index_scale")
    usable = fitted.notnull().any(layout.extra).transpose(*layout.space).values
    sites = np.flatnonzero(usable)[evenly(int(usable.sum()), _MOST_SITES)]
    cells = np.unravel_index(sites, (1, *usable.shape))[1:]
    picked = {
        dim: xr.Variable(hidden("site"), at) for dim, at in zip(layout.space, cells, strict=True)
    }
    both = compute(both.isel(picked) if picked else both.expand_dims(hidden("site")))
    if not both["index"].notnull().any():
        raise SpregError("The index is missing throughout. Give data that covers the fitted sites.")
    kept = [hidden("site"), str(layout.time)]
    indices, responses = (facets(fit.layout, [("", both.variables[n])], kept) for n in both)
    canvas = Canvas.of(
        ax, len(indices), 1 + (len(indices) > 3), (8 if len(indices) < 4 else 6, 2.9)
    )
    window = window_for(steps.size)
    what, running = _running(window, indices[0][1])
    for panel, (title, z), (_, y) in zip(canvas.axes, indices, responses, strict=True):
        x = positions_along(panel, layout.labels(str(layout.time))[steps])
        note = _draw(panel, x, z, y, literal(term_name(fit, str(term))), running)
        name_panel(panel, joined(title, note), "", described(fit.variable("index_value")))
    title = f"The index of {literal(response_name(fit))} through time"
    return canvas.finish(joined(title, running_words(window, layout, what)), index_caveat(fit))


def _running(window: int, index: Floats) -> tuple[str, Callable[[Floats], Floats]]:
    """Show a long series' running mean, or its size if it averages out, as changes do."""
    mean = partial(running_mean, window=window)
    if window == 1 or np.nansum(mean(index) ** 2) >= _PERSISTS * np.nansum(index**2):
        return "mean", mean
    return "root mean square", lambda values: np.sqrt(abs(mean(values**2)))


def _lazy(fit: Fit) -> Fit:
    """Keep the index from being computed at sites that will not be drawn."""
    return Fit(fit.dataset.chunk(), fit.model, fit.settings)


def _lagged_response(design: Design) -> tuple[Term, xr.Variable]:
    """Read the response at the latest step that the index has seen."""
    spec = design.spec
    lags = [dict(part.offsets).get(TIME, 0) for term in spec.terms for part in term.parts]
    lag = max((lag for lag in lags if lag < 0), default=0)
    term = Term((Part(spec.response, ((TIME, lag or -1),)),))
    alone = replace(design, spec=Spec(spec.response, (term,), spec.difference), recorded=None)
    series = alone.map_rows(_read, {"lagged": Output(), "now": Output()}).variables
    return (term, series["lagged"]) if lag else (Term((Part(spec.response),)), series["now"])


def _read(rows: Rows) -> dict[str, Floats]:
    return {"lagged": rows.x[:, 0], "now": rows.y}


def _draw(
    ax: Axes,
    x: Floats,
    index: Floats,
    response: Floats,
    name: str,
    running: Callable[[Floats], Floats],
) -> str:
    """Draw ``(site, time)`` series, and say what the component explains."""
    seen = np.isfinite(index).any(axis=1) & np.isfinite(response).any(axis=1)
    if not seen.any():
        return ""
    index, response = index[seen], response[seen]
    shown = running(index[evenly(len(index), MOST_LINES)])
    label = f"index at each of {len(shown)} sites" if len(shown) > 1 else "index"
    draw_thin(ax, x, shown, colour=COLOURS[0], label=label)
    component, share = first_component(response)
    sign = -1 if np.nansum(component * (index - np.nanmean(index))) < 0 else 1
    scaled = running(np.nanmean(index) + sign * np.nanstd(index) * component)
    ax.plot(x, scaled, "k", linewidth=1.3, label=f"first principal component of {name}, rescaled")
    ax.margins(x=0)
    return f"the component holds {share:.0%} of the variance"


def first_component(values: Floats) -> tuple[Floats, float]:
    """Give the leading series of ``(site, time)`` values, of unit variance, and its share.

    A missing value counts as its site's mean.
    """
    anomalies = np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True))
    variances, patterns = np.linalg.eigh(anomalies @ anomalies.T)
    series = np.where(np.isfinite(values).any(axis=0), patterns[:, -1] @ anomalies, np.nan)
    return series / (np.nanstd(series) or 1), float(variances[-1] / (variances.sum() or 1))

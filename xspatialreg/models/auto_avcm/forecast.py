"""Forecast with a fit: from every stamp of the data, or beyond its end."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import Applied
from xspatialreg.forecasting.applying import Run, rivals
from xspatialreg.forecasting.saved import Saved, records_of
from xspatialreg.forecasting.sites import LEAD
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.forecasting.stencil import LAGS
from xspatialreg.predicting.distribution import Outlook, Probabilistic
from xspatialreg.predicting.leads import checked_lead
from xspatialreg.predicting.predictors import persistence


def predictors(fit: Fit) -> dict[str, Any]:
    """Give the model, and its baselines. One pass over the data serves them all, at all leads."""
    runs: dict[Any, Run] = {}

    def shared(read: Callable[[Run], Any], applied: Applied) -> Any:
        leads = tuple(sorted(applied.leads or [applied.lead]))
        if (key := (id(applied.design), leads)) not in runs:
            runs[key] = _at_wanted_steps(applied, leads)
        at_lead = partial(_at_lead, applied, leads.index(applied.lead))
        return own.mapped(at_lead) if isinstance(own := read(runs[key]), Outlook) else at_lead(own)

    def part(name: str) -> Callable[[Applied], xr.Variable]:
        return partial(shared, lambda run: run.parts[name])

    models = {
        "auto_avcm": Probabilistic(partial(shared, lambda run: run.outlook)),
        "linear": partial(shared, lambda run: run.linear),
    }
    ahead = [record for record in records_of(fit) if record.ahead]
    history = fit.settings.get("history", True)
    models |= {name: part(name) for name in rivals(ahead, history)}
    models |= {"persistence": persistence} if history else {}
    return models | {"climatology": part("normal")}


def steps_read(applied: Applied) -> int:
    """Count the steps before an origin on which its forecast depends."""
    return Saved(applied).features.history + 1


def forecast(applied: Applied, future: Layout, with_spread: bool) -> Outlook:
    """Forecast each of the `future` stamps from the last one of the data, by its own lead."""
    layout, time = applied.design.layout, str(applied.design.layout.time)
    leads = np.arange(1, checked_lead(applied.fit, future.sizes[time], "steps") + 1)
    if applied.fit.settings.get("history", True) and layout.sizes[time] < LAGS:
        raise SpregError(
            f"A forecast reads the last {LAGS} time steps, but the data has only "
            f"{layout.sizes[time]}. Pass more history."
        )
    assert future.timeline is not None
    run = Run(applied, leads, layout.axes[time].steps[-1] + leads[:, None], future.timeline.stamps)
    return run.outlook.mapped(partial(_leads_as_stamps, time))


def _leads_as_stamps(time: str, values: xr.Variable) -> xr.Variable:
    values = values.isel({time: 0}, missing_dims="ignore")
    return xr.Variable([time if dim == LEAD else dim for dim in values.dims], values.data)


def _at_wanted_steps(applied: Applied, leads: tuple[int, ...]) -> Run:
    layout = applied.design.layout
    numbers = layout.axes[str(layout.time)].steps
    if applied.fit.settings.get("history", True) and numbers.size < LAGS + leads[-1]:
        raise SpregError(
            f"A prediction {leads[-1]} step(s) ahead needs {LAGS + leads[-1]} time steps, but the "
            f"data has only {numbers.size}. Pass more history, or call forecast to go past its end."
        )
    targets = numbers if applied.wanted is None else numbers[applied.wanted]
    return Run(applied, np.array(leads), np.tile(targets, (len(leads), 1)))


def _at_lead(applied: Applied, position: int, values: xr.Variable) -> xr.Variable:
    """Select a lead. The steps that are not wanted repeat one that is."""
    values, time = values.isel({LEAD: position}, missing_dims="ignore"), applied.design.layout.time
    if applied.wanted is None or applied.wanted.all() or time not in values.dims:
        return values
    return values.isel({time: np.maximum(np.cumsum(applied.wanted) - 1, 0)})

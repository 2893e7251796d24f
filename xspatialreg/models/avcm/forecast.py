"""Forecast beyond the end of the data, feeding each step's forecast into the next."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from xspatialreg.blocks import run
from xspatialreg.design import Spec
from xspatialreg.design.variables import as_floats
from xspatialreg.errors import SpregError
from xspatialreg.fits.applying import Applied
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.restamping import with_stamps
from xspatialreg.models.avcm.reading import predictors
from xspatialreg.models.avcm.spatial import SPATIAL_KERNEL
from xspatialreg.models.avcm.spread import spread_of
from xspatialreg.numerics.avcm.feedback import damped
from xspatialreg.numerics.compiled import Floats
from xspatialreg.predicting.distribution import Outlook
from xspatialreg.predicting.predictors import Predictor
from xspatialreg.smoothing import Smoother
from xspatialreg.terms import TIME, Part

_CARRYING_CELLS = 1.5  # the spatial bandwidth with which unfitted sites follow fitted ones


def forecast(applied: Applied, future: Layout, with_spread: bool) -> Outlook:
    """Give the values at the `future` stamps, and if asked for, the spread of the first."""
    predictor, design = predictors(applied.fit)["avcm"], applied.design
    layout, name, time = design.layout, design.spec.response, str(design.layout.time)
    steps, spread = future.sizes[time], None
    if with_spread and steps > 1:
        raise SpregError("avcm has quantiles for one step only. Use steps=1, or fit auto_avcm.")
    _check_known(design.spec, layout, steps)
    past, forecasts = design.spec.steps_lost, []
    series = {n: _recent(variable, layout, past, steps) for n, variable in design.variables.items()}
    window = replace(
        design, layout=with_stamps(layout, np.arange(past + 1), counted=True), cycles=None
    )
    recent = series[name].isel({time: slice(past + 1)})
    for step in range(steps):
        span = {time: slice(step, step + past + 1)}
        known = {n: v.isel(span, missing_dims="ignore") for n, v in series.items()}
        now = replace(applied, design=replace(window, given=known | {name: recent}))
        ahead = _damp_feedback(predictor, design.spec, step)(now).isel({time: [past]})
        forecasts.append(_computed_unless_lazy(ahead, applied))
        spread = spread_of(now, future) if with_spread else None
        if past and step + 1 < steps:
            filled = _fill_unfitted(forecasts[-1], recent.isel({time: [past - 1]}), layout)
            pieces = [recent.isel({time: slice(1, past)}), filled, recent.isel({time: [past]})]
            pieces = [piece for piece in pieces if piece.size]  # Dask cannot chunk an empty one
            recent = _computed_unless_lazy(xr.Variable.concat(pieces, time), applied)
    values = xr.Variable.concat(forecasts, time)
    values = design.cycles.restored(name, values, future) if design.cycles else values
    return spread.around(values) if spread else Outlook(values)


def _damp_feedback(predictor: Predictor, spec: Spec, step: int) -> Predictor:
    """Damp the terms that are themselves forecasts, so that feedback cannot grow without bound."""
    fed = [
        [p.factor for p in term.parts if p.name == spec.response and _lag(p) <= step]
        for term in spec.terms
    ]
    if not any(fed):
        return predictor
    # In residual variances. It grows with the lead, but much of a long-range error is smooth.
    noise = min(step / 2, 1) * np.array([np.square(factors).sum() for factors in fed])
    needed = (*predictor.variables, "term_mean", "term_covariance", "residual_variance")
    return Predictor(partial(_damped_mean, predictor.function, noise), needed)


def _damped_mean(
    mean: Callable[..., Floats],
    noise: Floats,
    x: Floats,
    term_mean: Floats,
    term_covariance: Floats,
    residual_variance: Floats,
    **curves: Floats,
) -> Floats:
    return mean(damped(x, term_mean, term_covariance, residual_variance[:, None] * noise), **curves)


def _lag(part: Part) -> int:
    return -dict(part.offsets).get(TIME, 0)


def _check_known(spec: Spec, layout: Layout, steps: int) -> None:
    """Refuse terms whose values at some step would be neither observed nor forecast."""
    for term in spec.terms:
        for part in term.parts:
            lag = _lag(part)
            needed = 1 if part.name == spec.response else steps
            if layout.time in layout.data.variables[part.name].dims and lag < needed:
                most = f"Forecast at most {lag} step(s), or append" if lag > 0 else "Append"
                raise SpregError(
                    f"Cannot forecast {steps} step(s): the term '{term}' would need future values "
                    f"of {part.name!r}. {most} those values to the data and call predict."
                )


def _recent(variable: xr.Variable, layout: Layout, past: int, future: int) -> xr.Variable:
    """Cut out the last `past` steps, with NaN for gaps and for the `future` ones."""
    time = str(layout.time)
    if time not in variable.dims:
        return variable
    axis = layout.axes[time]
    cells = np.array([axis.shifted(-back)[-1] for back in range(past - 1, -1, -1)] + [-1] * future)
    cut = variable.isel({time: np.where(cells < 0, axis.size - 1, cells)})
    floats = xr.apply_ufunc(as_floats, cut, dask="parallelized", output_dtypes=[np.float64])
    recent: xr.Variable = floats.where(xr.Variable(time, cells >= 0))
    return recent


def _fill_unfitted(ahead: xr.Variable, last: xr.Variable, layout: Layout) -> xr.Variable:
    """Fill unfitted sites with their fitted neighbours' change, or NaN would spread each step."""
    change = xr.zeros_like(ahead)
    if layout.sites is not None and layout.sites.located.size:
        bandwidth = _CARRYING_CELLS * layout.sites.spacing
        smoother = Smoother(layout, SPATIAL_KERNEL, bandwidth)
        change = smoother.average(ahead - last, xr.Variable((), bandwidth), fill=True).fillna(0)
    return ahead.fillna(last + change).transpose(*last.dims)


def _computed_unless_lazy(values: xr.Variable, applied: Applied) -> xr.Variable:
    """Compute a step at once unless the input is lazy, which keeps the task graph short."""
    return run(xr.DataArray(values), applied.lazy).variable

"""What each site's own record shows: its status, its climate, and how its anomalies persist."""

from functools import partial

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output
from xspatialreg.design.bounds import support_in
from xspatialreg.design.series import map_series
from xspatialreg.forecasting.calendar import Calendar, positions_of
from xspatialreg.forecasting.screening import Learned
from xspatialreg.forecasting.sites import LEAD
from xspatialreg.grid.layout import Layout
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting.climate import CLIMATE_SCORES, climate_tables
from xspatialreg.numerics.forecasting.stencil import LAGS
from xspatialreg.numerics.status import Status, is_constant

LEAST_ROWS = 12  # that a site needs, at some lead
MONTH, CLIMATE_SCORE = hidden("climate_month"), hidden("climate_score")

_DRY_SPELL = 120  # steps: so few equal values do not show that a site is constant


def site_records(
    layout: Layout, response: Learned, calendar: Calendar, steps: int, history: bool
) -> dict[str, xr.Variable]:
    """Give the status, the baselines' parameters, and the size of the usual ``change``."""
    months = 12 if calendar.cycles.harmonics.annual else 1
    numbers = calendar.numbers
    later = positions_of(numbers + np.arange(1, steps + 1)[:, None], numbers)
    later[:, numbers < numbers[0] + LAGS - 1] = -1
    outputs = dict.fromkeys(["status", "n_obs", "change"], Output()) | {
        "damping": Output({LEAD: steps}),
        "climate_quantile": Output({MONTH: months, CLIMATE_SCORE: CLIMATE_SCORES.size}, np.float32),
    }
    task = partial(_records, calendar.basis, later, calendar.months, months, history)
    inputs = {"cycle": response.raw_cycle, "working_cycle": response.normals.cycle}
    return map_series(
        task, layout, response.plausible, inputs | dict(response.normals.support), outputs
    )


def _records(
    basis: Floats,
    later: Ints,
    month: Ints,
    months: int,
    history: bool,
    values: Floats,
    cycle: Floats,
    working_cycle: Floats,
    **fields: Floats,
) -> dict[str, Floats]:
    support, present = support_in(fields), np.isfinite(values)
    cycle, working_cycle = (own.reshape(len(values), -1) for own in (cycle, working_cycle))
    anomalies, count = np.where(present, values - cycle @ basis, 0), present.sum(axis=1)
    pairs, damping = np.zeros((2, len(later), len(values)))
    for lead, steps in enumerate(later):
        both = present & present[:, steps] & (steps >= 0)
        start, pairs[lead] = anomalies * both, both.sum(axis=1)
        along, size = (np.einsum("st,st->s", start, end) for end in (anomalies[:, steps], start))
        damping[lead] = along / np.maximum(size, 1e-300)
    rows = pairs if history else count[None]
    constant = is_constant(np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1))
    constant &= (count >= min(_DRY_SPELL, basis.shape[1] / 2)) & (count >= LEAST_ROWS)
    causes = [count == 0, constant, rows.max(axis=0) < LEAST_ROWS]
    flags = [Status.MASKED, Status.DEGENERATE, Status.TOO_FEW_OBSERVATIONS]
    working = support.working(values)
    changes = np.abs(np.diff(working, axis=1))
    return {
        "status": np.select(causes, flags, Status.FITTED),
        "n_obs": rows[0],
        "change": np.nansum(changes, axis=1) / np.isfinite(changes).sum(axis=1),
        "damping": damping.T,
        "climate_quantile": climate_tables(working, working_cycle @ basis, month, months, support),
    }

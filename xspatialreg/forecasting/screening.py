"""Turn variables into anomalies that are safe to forecast from, in training and in use alike."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks import Output, is_lazy, per_group
from xspatialreg.design.bounds import support_in
from xspatialreg.design.samples import sample_of_sites
from xspatialreg.design.series import computed_unless_lazy, map_series
from xspatialreg.design.variables import as_floats
from xspatialreg.forecasting.calendar import Calendar
from xspatialreg.grid.layout import Layout
from xspatialreg.hidden import hidden
from xspatialreg.numerics import outliers
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.support import Support

LIMIT, FLAG, SUM = hidden("limit"), hidden("flag"), hidden("sum")
LIMITS = ("lowest plausible value", "highest plausible value", "largest ordinary anomaly")

Variables = Mapping[str, xr.Variable]


class Flags(NamedTuple):
    """What was odd at each site, from some step on. They lie along `FLAG`."""

    implausible: Any  # values treated as missing
    extreme: Any  # anomalies beyond the site's ordinary ones
    step: Any  # of the last of either
    value: Any
    late: Any  # whether the last step has no value, though training had some


class Normals(NamedTuple):
    """What training learned of a variable at each site."""

    cycle: xr.Variable  # on the working scale
    limits: xr.Variable  # along `LIMITS`
    support: Variables  # the response's; a further variable has none


class Learned(NamedTuple):
    """`Normals`, and what else training needs of a variable."""

    normals: Normals
    raw_cycle: xr.Variable
    plausible: xr.Variable  # the values within the outer limits
    sums: xr.Variable  # of the squared anomalies, and their count


def learn(
    layout: Layout, values: xr.Variable, calendar: Calendar, required: bool, support: Variables
) -> Learned:
    """Learn a variable's limits and cycles. A cycle may be `required`, or else just the mean."""
    time, sample = {str(layout.time): calendar.observed}, sample_of_sites(layout, values)[0]
    groups = [str(dim) for dim in sample.dims[:-2]]
    typical = per_group(_typical, {"sample": sample}, {"typical": Output({LIMIT: 2})}, groups)
    outputs = {"values": Output(time), "limits": Output({LIMIT: 2})}
    screened = map_series(
        _screened, layout, values, computed_unless_lazy(typical.variables, values), outputs
    )
    plausible = working = screened["values"]
    raw_cycle = cycle = calendar.cycles.fitted(layout, plausible, required)
    if support and (is_lazy(values) or support["square_root"].any()):
        working = map_series(_working, layout, plausible, support, {"values": Output(time)})[
            "values"
        ]
        cycle = calendar.cycles.fitted(layout, working, required)
    inputs = {"cycle": cycle, "limits": screened["limits"], **support}
    outputs = {"limits": Output({LIMIT: len(LIMITS)}), "sums": Output({SUM: 2})}
    sized = map_series(partial(_sized, calendar.basis), layout, working, inputs, outputs)
    return Learned(Normals(cycle, sized["limits"], support), raw_cycle, plausible, sized["sums"])


def anomalies(
    layout: Layout, values: xr.Variable, calendar: Calendar, normals: Normals, since: int = 0
) -> tuple[xr.Variable, xr.Variable]:
    """Give the anomalies of the calendar's observed steps, and `Flags` from the step `since`."""
    count = calendar.observed
    follows = np.diff(calendar.numbers[:count], prepend=calendar.numbers[0]) == 1
    task = partial(_anomalies, calendar.basis[:, :count], follows, since)
    inputs = {"cycle": normals.cycle, "limits": normals.limits, **normals.support}
    outputs = {
        "values": Output({str(layout.time): count}),
        "flags": Output({FLAG: len(Flags._fields)}),
    }
    results = map_series(task, layout, values, inputs, outputs)
    return results["values"], results["flags"]


def _typical(sample: Floats) -> dict[str, Any]:
    return {"typical": [outliers.typical_reach(group) for group in as_floats(sample)]}


def _screened(values: Floats, typical: Floats) -> dict[str, Floats]:
    limits = outliers.outer_limits(values, typical)
    values[(values < limits[:, :1]) | (values > limits[:, 1:])] = np.nan
    return {"values": values, "limits": limits}


def _working(values: Floats, **support: Floats) -> dict[str, Floats]:
    own = support_in(support)
    return {"values": own.working(values) if own.square_root else values}


def _sized(
    basis: Floats, values: Floats, cycle: Floats, limits: Floats, **support: Floats
) -> dict[str, Floats]:
    cycle = cycle.reshape(len(values), -1)
    values -= cycle @ basis
    count = np.isfinite(values).sum(axis=1)
    squares = np.einsum("st,st->s", *[np.nan_to_num(values, copy=False)] * 2)
    # Amounts have long tails; and a constant's anomalies are mere rounding.
    limit = outliers.inner_limit(values, count) * (2 if _support(support).square_root else 1)
    limits = np.column_stack([limits.reshape(-1, 2), limit + 1e-6 * np.abs(cycle[:, 0])])
    return {"limits": limits, "sums": np.column_stack([squares, count])}


def _anomalies(
    basis: Floats,
    follows: Any,
    since: int,
    values: Floats,
    cycle: Floats,
    limits: Floats,
    **support: Floats,
) -> dict[str, Floats]:
    cycle, own = cycle.reshape(len(values), -1), _support(support)
    lowest, highest, largest = limits.reshape(-1, len(LIMITS)).T
    implausible = (values < lowest[:, None]) | (values > highest[:, None])
    departures = own.working(values) - cycle @ basis
    departures[implausible] = np.nan
    extreme = np.abs(departures[:, since:]) > largest[:, None]
    last = values.shape[1] - 1 - (implausible[:, since:] | extreme)[:, ::-1].argmax(axis=1)
    flags = Flags(
        implausible[:, since:].sum(axis=1),
        extreme.sum(axis=1) * bool(support and not own.square_root),
        last,
        values[np.arange(len(values)), last],
        np.isnan(values[:, -1]) & np.isfinite(cycle[:, 0]),
    )
    return {
        "values": outliers.capped(departures, largest, follows),
        "flags": np.column_stack(flags),
    }


def _support(fields: Mapping[str, Floats]) -> Support:
    return support_in(fields) if fields else Support()

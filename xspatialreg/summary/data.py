"""Say how data is understood, before anything is fitted to it."""

import math
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xspatialreg.design import Names
from xspatialreg.design.variables import (
    Data,
    as_dataset,
    as_floats,
    fields,
    numeric,
    possible_responses,
)
from xspatialreg.errors import SpregError
from xspatialreg.fits import is_fit
from xspatialreg.grid.cf_roles import values_of
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.matching.resolution import Step, step_of
from xspatialreg.grid.position_checks import DOUBTS, collected_warnings
from xspatialreg.grid.time.leads import warn_if_lags_skip
from xspatialreg.grid.time.stamps import elapsed
from xspatialreg.grid.time.timeline import Timeline
from xspatialreg.grid.units import units_of
from xspatialreg.summary.geometry import neighbour_table, space_table
from xspatialreg.summary.tables import Summary, Table

Part = TypeVar("Part")

_MOST_VARIABLES = 40
_MOST_VALUES = 5_000_000  # that are read of each variable
_WIDTH = 94


def describe_data(data: Data, response: str | None, time: str | None, space: Names) -> Summary:
    """Tabulate the variables, the axes and the geometry, and list what is doubtful."""
    if is_fit(data):
        raise SpregError("This is a fit, not data. Show it with summary (xspatialreg summary FIT).")
    doubts = list(data.encoding.get(DOUBTS, ()))
    with collected_warnings(doubts):
        dataset = as_dataset(data, response, time)
        name = max(possible_responses(dataset, response), key=lambda name: dataset[name].ndim)
        names = [name] if response is not None else fields(dataset) or [name]
        tables = [_variable_table(dataset, names, doubts)]
        layout = _tried(doubts, Layout.of, dataset, dataset[name].dims, time, space)
        if layout and layout.time and time is None:
            warn_if_lags_skip(dataset, layout.time)
        parts = (_axis_table, _time_table, space_table, neighbour_table) if layout else ()
        tables += [table for part in parts if (table := _tried(doubts, part, layout))]
    return Summary.of(
        f"Data: {name} ({', '.join(map(str, dataset[name].dims))})", [*tables, _doubt_table(doubts)]
    )


def _tried(doubts: list[str], part: Callable[..., Part], *arguments: Any) -> Part | None:
    """Record an error as a warning, so that the rest of the description can help to correct it."""
    try:
        return part(*arguments)
    except SpregError as refusal:
        doubts.append(str(refusal))
        return None


def _doubt_table(doubts: Iterable[str]) -> Table:
    rows = [
        ["" if number else "-", line]
        for doubt in dict.fromkeys(doubts)
        for number, line in enumerate(textwrap.wrap(doubt, _WIDTH, break_on_hyphens=False))
    ]
    return Table("Doubts", [], rows or [["none"]])


def _variable_table(data: xr.Dataset, names: list[str], doubts: list[str]) -> Table:
    shown = names[:_MOST_VARIABLES]
    rows = [row for name in shown if (row := _tried(doubts, _variable_row, data, name, doubts))]
    caption = (
        "Variables" if shown == names else f"Variables (the first {len(shown)} of {len(names)})"
    )
    if any(data[name].size > _MOST_VALUES for name in shown):
        caption += "; ~ marks a figure from an even sample"
    return Table(caption, ["name", "dimensions", "units", "missing", "least", "most"], rows)


def _variable_row(data: xr.Dataset, name: str, doubts: list[str]) -> list[Any]:
    variable = data.variables[name]
    values = as_floats(values_of(numeric(data.isel(_thinning(variable)), name)))
    present = values[~np.isnan(values)]
    if present.size == 0:
        doubts.append(f"{name!r} has no values.")
    missing = 1 - present.size / max(values.size, 1)
    share = "<0.1%" if 0 < missing < 0.001 else f"{missing:.1%}"
    extremes = [present.min(), present.max()] if present.size else [np.nan, np.nan]
    dims = " x ".join(map(str, variable.dims))
    return [
        name,
        dims,
        units_of(variable) or "-",
        "~" * (values.size < variable.size) + share,
        *extremes,
    ]


def _thinning(variable: xr.Variable) -> dict[Any, slice]:
    """Skip along the leading dimensions, which costs a file's reader least."""
    excess, strides = variable.size / _MOST_VALUES, {}
    for dim, size in variable.sizes.items():
        if excess > 1:
            stride = min(math.ceil(excess), size)
            strides[dim] = slice(None, None, stride)
            excess *= math.ceil(size / stride) / size
    return strides


def _axis_table(layout: Layout) -> Table:
    def row(dim: str) -> list[Any]:
        role = "time" if dim == layout.time else "space" if dim in layout.space else "fitted apart"
        known = dim in layout.data.variables or (dim == layout.time and step_of(layout) is not None)
        is_ranged = known and not (layout.scattered and dim in layout.space)
        ends = map(_label, layout.labels(dim)[[0, -1]]) if is_ranged else ["-", "-"]
        return [dim, role, layout.data.sizes[dim], *ends]

    return Table("Axes", ["name", "role", "size", "from", "to"], list(map(row, layout.stored_dims)))


def _label(value: Any) -> str:
    if isinstance(value, np.timedelta64):
        return str(Step(value / np.timedelta64(1, "s"), "s"))
    if isinstance(value, np.datetime64) or hasattr(value, "calendar"):
        return str(value).replace("T", " ")[:19].removesuffix(":00").removesuffix(" 00:00")
    return f"{value:.7g}" if isinstance(value, np.floating) else str(value)


def _time_table(layout: Layout) -> Table | None:
    timeline, step = layout.timeline, step_of(layout)
    if timeline is None:
        return None
    if timeline.source is None:
        return Table("Time", [], [["stamps", "none: steps are counted in stored order"]])
    calendar = getattr(timeline.stamps[0], "calendar", "standard")
    kind = f"dates, {calendar} calendar" if timeline.stamps.dtype.kind in "MO" else "not dates"
    zone = f", in {timeline.zone} (shown in UTC)" if timeline.zone else ""
    rows = [["stamps", f"{timeline.source}: {kind}{zone}"]]
    if step is not None:
        rows += [["step", str(step)], ["gaps", _gaps(timeline)]]
    return Table("Time", [], rows)


def _gaps(timeline: Timeline) -> str:
    """Count the places that no lag reaches across, and show the longest."""
    breaks = np.flatnonzero(np.diff(timeline.axis.steps) > 1)
    if breaks.size == 0:
        return "none"
    longest = breaks[np.argmax(np.diff(elapsed(timeline.stamps))[breaks])]
    before, after = map(_label, timeline.stamps[longest : longest + 2])
    return f"{breaks.size:,}; the longest lies between {before} and {after}"

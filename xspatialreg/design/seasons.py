"""The seasonal cycle of each variable at each site: estimated, taken out and put back."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Job, Output, is_lazy, map_tiles, per_group, plan_tiles, run
from xspatialreg.design.variables import as_floats
from xspatialreg.errors import SpregError
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.phases import DAY, is_dated, phases, resolvable
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.cycles import Harmonics, fit_cycles, held_out_errors
from xspatialreg.numerics.picking import evenly

HARMONIC = hidden("harmonic")

Arrays = Mapping[str, NDArray[Any]]

_CANDIDATE = hidden("candidate")
_SAMPLED_SITES = 64  # at which a fit without cycles looks for one


@dataclass(frozen=True)
class Cycles:
    """The coefficients of some variables' cycles, over their canonical sites and `HARMONIC`."""

    harmonics: Harmonics
    step: float | None  # of the training data, in seconds
    coefficients: Mapping[str, xr.Variable]

    @classmethod
    def estimate(
        cls,
        layout: Layout,
        variables: Mapping[str, xr.Variable],
        harmonics: Harmonics,
        required: bool = True,
    ) -> "Cycles":
        """Fit canonical variables. Unless a cycle is `required`, the data may choose the mean."""
        blank = cls(harmonics, layout.timeline.step if layout.timeline else None, {})
        basis, candidates = blank.basis(layout), harmonics.candidates(required)
        found = {name: _fitted(layout, each, basis, candidates) for name, each in variables.items()}
        found = {name: _settled(each, variables[name]) for name, each in found.items()}
        return cls(harmonics, blank.step, found)

    def basis(self, layout: Layout) -> xr.Variable:
        """Evaluate the harmonics at the stamps of `layout`."""
        timeline = layout.timeline
        if timeline is None or (any(self.harmonics) and timeline.stamps.dtype.kind not in "MO"):
            raise SpregError(
                "The fit has a seasonal cycle, so the data needs dates on a time axis. "
                "Give it a time coordinate of dates, and select with a list or a slice."
            )
        basis = self.harmonics.basis(*phases(timeline.stamps, self.step))
        return xr.Variable((str(layout.time), HARMONIC), basis)

    def anomaly(self, name: str, values: xr.Variable, layout: Layout) -> xr.Variable:
        """Take the cycle out of canonical values, if `name` has one."""
        return self._added(-1, name, values, layout) if name in self.coefficients else values

    def restored(self, name: str, values: xr.Variable, layout: Layout) -> xr.Variable:
        """Put the cycle back."""
        return self._added(1, name, values, layout)

    def _added(self, sign: int, name: str, values: xr.Variable, layout: Layout) -> xr.Variable:
        time, cycle = str(layout.time), self.coefficients[name]
        order, values = values.dims, values.transpose(..., time)
        sizes = {str(dim): size for dim, size in values.sizes.items()}
        sites = {dim: size for dim, size in sizes.items() if dim != time}
        cycle = cycle.set_dims(sites | {HARMONIC: cycle.sizes[HARMONIC]})
        sources = {"values": values, "cycle": cycle, "basis": self.basis(layout)}
        job, tiling = Job(partial(_add_cycle, sign)), plan_tiles(sizes, stored=values.chunksizes)
        found = map_tiles("cycle", tiling, lambda _: job, sources, {"values": Output()})["values"]
        return _settled(found, values, cycle).transpose(*order)


def asked_harmonics(layout: Layout) -> Harmonics:
    """Give the harmonics for ``seasonal=True``, or say why the record has no cycle to show."""
    timeline, harmonics = layout.timeline, resolvable(layout.timeline)
    if any(harmonics):
        return harmonics
    if timeline is None or not is_dated(timeline):
        cause = "needs dates on a time axis, and the data has none. Give it some"
    elif (timeline.step or 0) > 200 * DAY:
        cause = "needs several steps in a year, and the data has one. Use finer data"
    else:
        cause = (
            "needs a record of at least a year, or of four days for the daily cycle alone, but "
            f"this one is too short: {timeline.stamps[0]} to {timeline.stamps[-1]}. Use more"
        )
    raise SpregError(f"seasonal=True {cause}, or leave out seasonal=.")


def varying(layout: Layout, variables: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
    """Pick the variables that can have a cycle: those along time, other than coordinates."""
    names = [n for n, each in variables.items() if layout.time in each.dims]
    return {name: variables[name] for name in names[:1] + _measured(layout, names[1:])}


def _measured(layout: Layout, names: Iterable[str]) -> list[str]:
    return [name for name in names if name in layout.data.data_vars]


def seasonal_share(layout: Layout, values: xr.Variable) -> xr.Variable | None:
    """Estimate, for each level or member, the share of the variance that a cycle would explain."""
    harmonics = resolvable(layout.timeline)
    if not any(harmonics):
        return None
    assert layout.timeline is not None
    per_side = math.ceil(_SAMPLED_SITES ** (1 / max(len(layout.space), 1)))
    sample = values.isel({dim: evenly(layout.sizes[dim], per_side) for dim in layout.space})
    sample = sample.transpose(*layout.extra, ..., str(layout.time))
    task = partial(_share, harmonics, *phases(layout.timeline.stamps, layout.timeline.step))
    found = per_group(task, {"values": sample}, {"share": Output()}, layout.extra, eager=True)
    return found.variables["share"]


def _share(harmonics: Harmonics, year: Floats, day: Floats, values: Floats) -> dict[str, Any]:
    basis, candidates = harmonics.basis(year, day), harmonics.candidates(required=False)
    shares = []
    for group in as_floats(values).reshape(len(values), -1, year.size):
        errors = held_out_errors(group, basis, candidates)
        errors = errors[np.isfinite(errors).all(axis=1)].mean(axis=0, keepdims=True)
        shares.append(1 - errors.min() / errors[0, 0])
    return {"share": shares}


def _fitted(
    layout: Layout, values: xr.Variable, basis: xr.Variable, candidates: Bools
) -> xr.Variable:
    """Choose one candidate for all sites, whose anomalies then stay as smooth as the field."""
    time = str(layout.time)
    values = values.transpose(*layout.dims, missing_dims="ignore")
    sizes = {str(dim): size for dim, size in values.sizes.items()}
    tiling = plan_tiles(sizes, [time], stored=values.chunksizes)
    extra = [dim for dim in layout.extra if dim in sizes]
    sources = {"values": values, "basis": basis}
    sites = [dim for dim in sizes if dim != time]
    if len(candidates) > 1:
        job, output = Job(partial(_try, candidates)), Output({_CANDIDATE: len(candidates)})
        errors = map_tiles("try_cycles", tiling, lambda _: job, sources, {"e": output}, sites)["e"]
        total = errors.sum([dim for dim in sites if dim not in extra], skipna=False)
        sources["errors"] = total.set_dims({dim: sizes[dim] for dim in sites} | dict(total.sizes))
    fit, output = Job(partial(_fit, candidates)), Output({HARMONIC: candidates.shape[1]})
    return map_tiles("fit_cycles", tiling, lambda _: fit, sources, {"c": output}, sites)["c"]


def _try(candidates: Bools, arrays: Arrays) -> dict[str, Floats]:
    values = as_floats(arrays["values"]).reshape(-1, len(arrays["basis"]))
    errors = held_out_errors(values, arrays["basis"], candidates)
    # In logs, so that one site whose record fits badly cannot outvote the rest.
    return {"e": np.nan_to_num(np.log(np.maximum(errors, 1e-12)), posinf=0)}


def _fit(candidates: Bools, arrays: Arrays) -> dict[str, Floats]:
    values = as_floats(arrays["values"]).reshape(-1, len(arrays["basis"]))
    errors = arrays.get("errors", np.zeros(len(values))).reshape(len(values), -1)
    best, found = np.round(errors, 6).argmin(axis=1), np.empty((len(values), candidates.shape[1]))
    for which in np.unique(best):  # several only where a tile spans levels or members
        found[best == which] = fit_cycles(values[best == which], arrays["basis"], candidates[which])
    return {"c": found}


def _add_cycle(sign: int, arrays: Arrays) -> dict[str, Floats]:
    return {"values": as_floats(arrays["values"]) + sign * arrays["cycle"] @ arrays["basis"].T}


def _settled(result: xr.Variable, *inputs: xr.Variable) -> xr.Variable:
    return run(xr.DataArray(result), is_lazy(*inputs)).variable

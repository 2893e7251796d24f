"""Estimate each variable's seasonal cycle at each site, remove it, and add it back."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, map_tiles, per_group, plan_tiles
from xspatialreg.design.samples import SAMPLED, SAMPLED_STEP, sample_of_sites
from xspatialreg.design.series import Arrays, computed_unless_lazy, map_series
from xspatialreg.design.variables import as_floats
from xspatialreg.errors import SpregError
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.time.phases import DAY, is_dated, phases, resolvable
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.cycles import Harmonics, best_candidate, held_out_errors
from xspatialreg.numerics.short_record_cycles import Donors, borrowed_cycles
from xspatialreg.numerics.subsampling import evenly

HARMONIC = hidden("harmonic")

_BORROWED_DAYS = 45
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
        fitted = {
            name: blank.fitted(layout, variable, required) for name, variable in variables.items()
        }
        return cls(harmonics, blank.step, fitted)

    def fitted(self, layout: Layout, values: xr.Variable, required: bool) -> xr.Variable:
        """Fit one variable. All sites get the same harmonics, so its anomalies stay smooth."""
        basis, candidates = self.basis(layout).values, self.harmonics.candidates(required)
        sample, numbers = sample_of_sites(layout, values)
        size, groups = basis.shape[1], [str(dim) for dim in sample.dims[:-2]]
        outputs = {
            "used": Output({HARMONIC: size}),
            "cycle": Output({SAMPLED: numbers.size, HARMONIC: size}),
            "anomaly": Output({SAMPLED: numbers.size, SAMPLED_STEP: len(basis)}),
            "most_variance": Output(),
        }
        choose = partial(_choose, basis, candidates)
        inputs = computed_unless_lazy(
            per_group(choose, {"sample": sample}, outputs, groups).variables, values
        )
        inputs["positions"] = positions = _positions(layout, values)
        donors = positions.values.reshape(-1, positions.shape[-1])[numbers]
        fit = partial(_fit_cycles, basis, donors, self._prior_rows())
        return map_series(fit, layout, values, inputs, {"c": Output({HARMONIC: size})})["c"]

    def _prior_rows(self) -> Floats:
        """Give the weight, in observations, of the neighbours' harmonics. The mean has none."""
        annual, daily = self.harmonics.orders.T
        period = np.where(annual > 0, _BORROWED_DAYS * DAY, 2 * DAY)
        return np.where(annual + daily > 0, np.maximum(period / (self.step or DAY), 3), 1e-9)

    def basis(self, layout: Layout) -> xr.Variable:
        """Evaluate the harmonics at the stamps of `layout`."""
        timeline = layout.timeline
        if timeline is None or (any(self.harmonics) and timeline.stamps.dtype.kind not in "MO"):
            raise SpregError(
                "The fit has a seasonal cycle, so the data needs dates on a time axis. "
                "Give it a time coordinate of dates, and select time with a list or a slice, so "
                "that the dimension is kept."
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
        added = map_tiles("cycle", tiling, lambda _: job, sources, {"values": Output()})
        return computed_unless_lazy(added, values, cycle)["values"].transpose(*order)


def asked_harmonics(layout: Layout) -> Harmonics:
    """Give the harmonics for ``seasonal=True``, or refuse a record that resolves none."""
    timeline, harmonics = layout.timeline, resolvable(layout.timeline)
    if any(harmonics):
        return harmonics
    if timeline is None or not is_dated(timeline):
        cause = "needs dates on a time axis, and the data has none. Add a date coordinate"
    elif (timeline.step or 0) > 200 * DAY:
        cause = "needs several steps in a year, and the data has one. Use monthly or finer data"
    else:
        cause = (
            "needs a record of at least a year, or of four days for the daily cycle alone, but "
            f"this one is too short: {timeline.stamps[0]} to {timeline.stamps[-1]}. Use a longer "
            "record"
        )
    raise SpregError(f"seasonal=True {cause}, or leave out seasonal=.")


def seasonal_variables(
    layout: Layout, variables: Mapping[str, xr.Variable]
) -> dict[str, xr.Variable]:
    """Pick the variables that can have a cycle: those along time, other than coordinates."""
    names = [n for n, variable in variables.items() if layout.time in variable.dims]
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
    shares = per_group(task, {"values": sample}, {"share": Output()}, layout.extra, eager=True)
    return shares.variables["share"]


def _share(harmonics: Harmonics, year: Floats, day: Floats, values: Floats) -> dict[str, Any]:
    basis, candidates = harmonics.basis(year, day), harmonics.candidates(required=False)
    shares = []
    for group in as_floats(values).reshape(len(values), -1, year.size):
        errors = held_out_errors(group, basis, candidates)
        errors = errors[np.isfinite(errors).all(axis=1)].mean(axis=0, keepdims=True)
        shares.append(1 - errors.min() / errors[0, 0])
    return {"share": shares}


def _positions(layout: Layout, values: xr.Variable) -> xr.Variable:
    """Give the positions of the sites of `values`, or NaN if they have none."""
    sizes = {dim: layout.sizes[dim] for dim in layout.space if dim in values.dims}
    sites = layout.sites if len(sizes) == len(layout.space) else None
    positions = (
        np.full((math.prod(sizes.values()), 1), np.nan) if sites is None else sites.positions
    )
    return xr.Variable([*sizes, hidden("axis")], positions.reshape(*sizes.values(), -1))


def _choose(basis: Floats, candidates: Bools, sample: Floats) -> dict[str, Any]:
    groups = as_floats(sample)
    used = [best_candidate(values, basis, candidates) for values in groups]
    donors = [Donors.of(values, basis, own) for values, own in zip(groups, used, strict=True)]
    return {"used": used} | dict(zip(Donors._fields, zip(*donors, strict=True), strict=True))


def _fit_cycles(
    basis: Floats,
    donor_positions: Floats,
    prior_rows: Floats,
    values: Floats,
    used: Floats,
    positions: Floats,
    **donors: Floats,
) -> dict[str, Floats]:
    positions = positions.reshape(len(values), -1)
    sample = Donors(**donors), donor_positions
    return {"c": borrowed_cycles(values, positions, basis, used > 0, *sample, prior_rows)}


def _add_cycle(sign: int, arrays: Arrays) -> dict[str, Floats]:
    return {"values": as_floats(arrays["values"]) + sign * arrays["cycle"] @ arrays["basis"].T}

"""The leading principal components of a whole field, on which each site has its own slopes."""

from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, Tiling, map_tiles, plan_tiles
from xspatialreg.design.series import Arrays, computed_unless_lazy
from xspatialreg.fits import describe
from xspatialreg.forecasting.features.base import Feature, Offer, State, running_means
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.rows import FeatureRows, Read
from xspatialreg.forecasting.sites import CELL, SLOT, STEP, one_by_one
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Ints
from xspatialreg.numerics.forecasting.components import amplitudes, leading_patterns
from xspatialreg.numerics.forecasting.ridges import Group
from xspatialreg.numerics.forecasting.stencil import Array, Shape
from xspatialreg.numerics.subsampling import spread_out

_MOST_CELLS, _FEWEST_CELLS = 400, 9
_OF_PAST, _OF_GUIDANCE = 12, 40
_WINDOWS = (1, 6)
_IN_STATE = 4


@dataclass(frozen=True)
class Components(Feature):
    """The components of the response's past, or of a field on another grid, and their means."""

    variable: str
    count: int
    windows: tuple[int, ...]
    most_cells: int
    key: str  # in the names of what it learns

    turn = 7
    slow = True

    @classmethod
    def offered(cls, offer: Offer) -> list[Self]:
        cells = {offer.response: offer.sites} if offer.history else {}
        cells |= {guide.name: guide.cells for guide in offer.guides if not guide.ahead}
        return [
            cls(name, min(_OF_PAST, count // 2), _WINDOWS, _MOST_CELLS, f"field_{k}")
            for k, (name, count) in enumerate(cells.items())
            if count >= _FEWEST_CELLS
        ]

    @property
    def name(self) -> str:
        return f"components of {self.variable}"

    @property
    def labels(self) -> list[str]:
        means = [f", mean of {window} steps" * (window > 1) for window in self.windows]
        return [f"{self.variable}, component {k + 1}{m}" for k in range(self.count) for m in means]

    @property
    def history(self) -> int:
        return max(self.windows) - 1

    def _field(self, inputs: Inputs) -> xr.Variable:
        if self.variable in inputs.guides:
            return inputs.guides[self.variable].field(self.most_cells)
        return inputs.at_sites(self.variable, spread_out(inputs.site_count, self.most_cells))

    def learn(self, inputs: Inputs, steps: int) -> State:
        return _learned(inputs, self._field(inputs), steps, self.count, self.key)

    def reads(self, inputs: Inputs, state: State, steps: int) -> dict[str, Read]:
        return {self.name: _read(inputs, self._field(inputs), state, self.key, (-self.history, 0))}

    def write(self, rows: FeatureRows, out: Array) -> None:
        def means() -> Array:
            series, numbers = rows.read(self.name)[0], rows.tables[self.name].numbers
            return running_means(series, numbers, rows.origins, self.windows)[0].astype(out.dtype)

        out[...] = rows.once(self.name, means).reshape(out.shape[1:])

    def group(self, shape: Shape) -> Group:
        return super().group(shape)._replace(pooled_weights=None)


@dataclass(frozen=True)
class GuidanceComponents(Feature):
    """The joint components of all the fields that are known ahead, at the time forecast."""

    variables: tuple[str, ...]
    count: int
    most_cells: int

    turn = 3
    by_lead = True

    @classmethod
    def offered(cls, offer: Offer) -> list[Self]:
        fields = [guide for guide in offer.guides if guide.ahead and guide.cells >= _FEWEST_CELLS]
        count = min(_OF_GUIDANCE, sum(g.cells for g in fields) // 2, offer.calendar.observed // 4)
        names = tuple(guide.name for guide in fields)
        return [cls(names, count, _MOST_CELLS // min(len(names), 4))] if names else []

    @property
    def name(self) -> str:
        return "components of the guidance"

    @property
    def labels(self) -> list[str]:
        return [f"guidance, component {k + 1}" for k in range(self.count)]

    def _field(self, inputs: Inputs) -> xr.Variable:
        fields = [inputs.guides[name].field(self.most_cells) for name in self.variables]
        slots = np.arange(max(field.sizes[SLOT] for field in fields))
        alike = [field.isel({SLOT: np.minimum(slots, field.sizes[SLOT] - 1)}) for field in fields]
        return xr.Variable.concat(alike, CELL)

    def learn(self, inputs: Inputs, steps: int) -> State:
        return _learned(inputs, self._field(inputs), steps, self.count, "guidance")

    def reads(self, inputs: Inputs, state: State, steps: int) -> dict[str, Read]:
        return {self.name: _read(inputs, self._field(inputs), state, "guidance", (1, steps))}

    def write(self, rows: FeatureRows, out: Array) -> Array | None:
        series = rows.read(self.name, rows.origins + rows.lead, rows.lead)
        out[...] = np.nan_to_num(series)
        return np.broadcast_to(np.isnan(series), out.shape) if np.isnan(series).any() else None

    def group(self, shape: Shape) -> Group:
        return super().group(shape)._replace(pooled_weights=None)

    @property
    def state_columns(self) -> Ints:
        return np.arange(min(_IN_STATE, self.count))


def _learned(inputs: Inputs, field: xr.Variable, steps: int, count: int, key: str) -> State:
    field = field.isel(
        {STEP: slice(steps), SLOT: min(1, field.sizes.get(SLOT, 1) - 1)}, missing_dims="ignore"
    )
    own = {hidden(f"{key}_component"): count}
    outputs = {
        "pattern": Output({hidden(f"{key}_cell"): field.sizes[CELL]} | own),
        "factor": Output(own),
    }
    job, tiling = Job(partial(_patterns, count)), Tiling(one_by_one(inputs.layout))
    learned = computed_unless_lazy(
        map_tiles("patterns", tiling, lambda _: job, {"field": field}, outputs), field
    )
    return {
        f"{key}_pattern": describe(learned["pattern"], "principal component pattern", "1"),
        f"{key}_factor": describe(learned["factor"], "factor of the component's amplitude"),
    }


def _patterns(count: int, arrays: Arrays) -> dict[str, Any]:
    field = arrays["field"].reshape(arrays["field"].shape[-2:])
    return dict(zip(("pattern", "factor"), leading_patterns(field, count), strict=True))


def _read(
    inputs: Inputs, field: xr.Variable, state: State, key: str, span: tuple[int, int]
) -> Read:
    field = field if SLOT in field.dims else field.set_dims([*field.dims[:-2], SLOT, CELL, STEP])
    sources = {"field": field} | {name: state[f"{key}_{name}"] for name in ("pattern", "factor")}
    steps = plan_tiles({STEP: field.sizes[STEP]}, depth=field.sizes[CELL]).chunks
    tiling = Tiling(one_by_one(inputs.layout) | {SLOT: (1,) * field.sizes[SLOT]} | steps)
    outputs = {"series": Output({CELL: sources["factor"].shape[-1]})}
    series = map_tiles("components", tiling, lambda _: Job(_amplitudes), sources, outputs)
    values = computed_unless_lazy(series, *sources.values())["series"].transpose(..., CELL, STEP)
    return Read(values, inputs.calendar.numbers[: field.sizes[STEP]], span)


def _amplitudes(arrays: Arrays) -> dict[str, Any]:
    field, pattern = (
        arrays[name].reshape(arrays[name].shape[-2:]) for name in ("field", "pattern")
    )
    return {"series": amplitudes(field, np.nan_to_num(pattern)).T * arrays["factor"].ravel()}

"""A design bound to its data, and the three ways to map an estimator over it."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Job, Output, Tile, is_lazy, map_tiles, plan_tiles
from xspatialreg.blocks.sources import as_cells
from xspatialreg.design.angles import warn_if_angle
from xspatialreg.design.halos import Halos
from xspatialreg.design.seasons import Cycles, asked_harmonics, seasonal_variables
from xspatialreg.design.spec import Names, Request, Spec, expand_terms
from xspatialreg.design.stations import RANK, StationNeighbours, choose_neighbours
from xspatialreg.design.tasks import CHOSEN, Estimator, estimate
from xspatialreg.design.time_term import YEAR, holds_stamps, years
from xspatialreg.design.variables import (
    Data,
    ambiguous_response,
    as_dataset,
    numeric,
    possible_responses,
)
from xspatialreg.errors import SpregError, as_names, name_clash, switch, unknown
from xspatialreg.grid.axis import as_indexer
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.space.pattern import match_pattern
from xspatialreg.grid.time.leads import warn_if_lags_skip
from xspatialreg.hidden import hidden
from xspatialreg.numerics.cycles import Harmonics
from xspatialreg.terms import TIME

Inputs = Mapping[str, xr.DataArray | xr.Variable] | None
Outputs = Mapping[str, Output]


@dataclass(frozen=True)
class Design:
    """A response and its terms on some data. Nothing is lagged until a task runs.

    The dimensions in `over` are pooled into one sample; each combination of the others is a
    group, fitted by itself. The ``map`` methods call ``estimator(rows, **inputs)`` on tiles and
    return lazy Datasets in canonical order, without coordinates. An input reaches the estimator
    shaped ``(group, ...)``, or ``(group, row, ...)`` if it is among `row_inputs`. With `eager`,
    small data in memory is computed at once.
    """

    layout: Layout
    spec: Spec
    over: tuple[str, ...]
    recorded: StationNeighbours | None = None
    given: Mapping[str, xr.Variable] | None = None  # canonical values in place of the data's own
    cycles: Cycles | None = None  # taken out of the variables before they are lagged

    @classmethod
    def build(
        cls,
        data: Data,
        request: Request,
        default_lag: int = 0,
        least_steps: Callable[[int], int] | None = None,
    ) -> "Design":
        """Check a user's arguments against the data, and build the design.

        Shorthand uses `default_lag` where the data has a time axis and ``lags=`` is left out.
        A model that needs time passes `least_steps`: the steps it needs for a number of terms.
        """
        dataset = as_dataset(data, request.response, request.time)
        candidates = possible_responses(dataset, request.response)
        if len(candidates) > 1 and least_steps is not None:
            # A series that is too short is reported first: naming a response would not help.
            first = None
            with suppress(SpregError):
                first = cls.build(
                    dataset, replace(request, response=candidates[0], seasonal=False), 1
                )
            if first is not None:
                first.require_steps(least_steps)
        if len(candidates) > 1:
            raise ambiguous_response(candidates, len(dataset.dims) == 1)
        dims = numeric(dataset, candidates[0]).dims
        needs_time = least_steps is not None or request.names_time
        layout = Layout.of(dataset, dims, request.time, request.space, request.wrap, needs_time)
        spec = expand_terms(request, candidates[0], layout, default_lag if layout.time else 0)
        if request.time is None and spec.steps_lost:
            warn_if_lags_skip(dataset, layout.time)
        for name in spec.variables:
            warn_if_angle(name, dataset.variables[name])
        design = cls(layout, spec, pooled_dims(layout, request.over))
        if least_steps is not None:
            design.require_steps(least_steps)
        if switch("seasonal", request.seasonal):
            return design.with_cycles(asked_harmonics(layout))
        return design

    def with_cycles(self, harmonics: Harmonics, required: bool = True) -> "Design":
        """Estimate each variable's seasonal cycle. Unless `required`, it may be just the mean."""
        variables = seasonal_variables(self.layout, self.observed)
        return replace(self, cycles=Cycles.estimate(self.layout, variables, harmonics, required))

    def at_steps(self, steps: NDArray[np.int64]) -> "Design":
        """Keep some of the canonical time steps."""
        time = str(self.layout.time)
        if steps.size == self.layout.sizes[time]:
            return self
        cut = self.layout.data.isel({time: as_indexer(self.layout.axes[time].order[steps])})
        return replace(self, layout=replace(self.layout, data=cut))

    def require_steps(self, least_steps: Callable[[int], int]) -> None:
        """Refuse a series so short that no site could be fitted."""
        needed = least_steps(len(self.spec.terms)) + self.spec.steps_lost
        steps = self.layout.sizes[str(self.layout.time)]
        if steps < needed:
            raise SpregError(
                f"The data has {steps} time steps, but at least {needed} steps are needed for "
                f"{len(self.spec.terms)} terms. Use a longer series or fewer terms."
            )

    @property
    def groups(self) -> tuple[str, ...]:
        """The dimensions that a fit keeps."""
        return tuple(dim for dim in self.layout.dims if dim not in self.over)

    @property
    def sample_size(self) -> int:
        """The number of rows in each sample, complete or not."""
        return math.prod(self.layout.sizes[dim] for dim in self.over)

    @property
    def lazy(self) -> bool:
        """Whether results should stay lazy."""
        return is_lazy(*self.observed.values())

    @cached_property
    def variables(self) -> dict[str, xr.Variable]:
        """The `observed` variables, less any cycles."""
        if self.cycles is None:
            return self.observed
        return {
            n: self.cycles.anomaly(n, variable, self.layout)
            for n, variable in self.observed.items()
        }

    @cached_property
    def observed(self) -> dict[str, xr.Variable]:
        """The variables that the design reads, in canonical order: groups, then rows."""
        order = self.groups + self.over
        variables = self.given or {name: self._arranged(name) for name in self.spec.variables}
        return {
            n: variable.transpose(*order, missing_dims="ignore")
            for n, variable in variables.items()
        }

    def _arranged(self, name: str) -> xr.Variable:
        if holds_stamps(self.layout, name):
            return years(self.layout)
        return self.layout.arrange(numeric(self.layout.data, name))

    @cached_property
    def neighbours(self) -> StationNeighbours | None:
        """The stations behind terms such as ``tmax[station+1]``, if there are such terms."""
        ranks = self.spec.shifts(self.layout.space[0]) if self.layout.scattered else set()
        if not ranks or self.recorded is not None:
            return self.recorded
        if self.spec.pattern is not None:
            chosen = self.matched[0]
            return StationNeighbours(chosen, xr.Variable((self.layout.space[0], RANK), chosen))
        return choose_neighbours(self.layout, self.observed[self.spec.response], max(ranks))

    @cached_property
    def matched(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Each station's matches to the pattern of neighbours, and their discrepancy from it."""
        assert self.layout.sites is not None and self.spec.pattern is not None
        return match_pattern(self.layout.sites, self.spec.pattern)

    def units(self, name: str | None = None) -> str | None:
        """Give the units of a variable, by default the response, if it declares any."""
        if name is not None and holds_stamps(self.layout, name):
            return YEAR
        units = self.layout.data.variables[name or self.spec.response].attrs.get("units")
        return None if units is None else str(units)

    def term_units(self, terms: slice = slice(None)) -> str | None:
        """Give the units of some terms, by default all, if their parts agree on any."""
        units = {self.units(part.name) for term in self.spec.terms[terms] for part in term.parts}
        return units.pop() if len(units) == 1 else None

    def map_groups(
        self,
        estimator: Estimator,
        outputs: Outputs,
        inputs: Inputs = None,
        row_inputs: Inputs = None,
        eager: bool = False,
    ) -> xr.Dataset:
        """Run `estimator` on whole samples. Outputs are shaped ``(group, ...)``."""
        return self._map(estimator, outputs, inputs, row_inputs, self.over, self.groups, eager)

    def reduce_groups(
        self,
        estimator: Estimator,
        outputs: Outputs,
        inputs: Inputs = None,
        row_inputs: Inputs = None,
        eager: bool = False,
    ) -> xr.Dataset:
        """Run `estimator` on parts of samples, and combine the ``(group, ...)`` outputs."""
        return self._map(estimator, outputs, inputs, row_inputs, (), self.groups, eager)

    def map_rows(
        self,
        estimator: Estimator,
        outputs: Outputs,
        inputs: Inputs = None,
        row_inputs: Inputs = None,
    ) -> xr.Dataset:
        """Run `estimator` on parts of samples, and keep the ``(group, row, ...)`` outputs."""
        return self._map(estimator, outputs, inputs, row_inputs, (), self.groups + self.over)

    def _map(
        self,
        estimator: Estimator,
        outputs: Outputs,
        inputs: Inputs,
        row_inputs: Inputs,
        whole: tuple[str, ...],
        kept: tuple[str, ...],
        eager: bool = False,
    ) -> xr.Dataset:
        for dim in {dim for output in outputs.values() for dim in output.sizes} & set(kept):
            raise name_clash(dim)
        sizes = {dim: self.layout.sizes[dim] for dim in self.groups + self.over}
        stored = self.variables[self.spec.response].chunksizes
        tiling = plan_tiles(sizes, whole, len(self.spec.terms) + 1, stored)
        given = {n: (_leading(v, self.groups), False) for n, v in (inputs or {}).items()}
        given |= {n: (_leading(v, tuple(sizes)), True) for n, v in (row_inputs or {}).items()}
        sources = {**self.variables, **{hidden(n): variable for n, (variable, _) in given.items()}}
        if self.neighbours is not None:
            sources[CHOSEN] = self.neighbours.chosen
        shapes = {name: (variable.dims, per_row) for name, (variable, per_row) in given.items()}
        dims = {name: tuple(map(str, variable.dims)) for name, variable in self.variables.items()}
        halos = Halos(self.layout, self.spec, self.over, self.neighbours, dims)

        def plan(tile: Tile) -> Job:
            lagger = halos.lagger(tile)
            cells = tile | {dim: as_cells(halo) for dim, halo in lagger.halo.items()}
            return Job(partial(estimate, estimator, lagger, shapes), dict.fromkeys(dims, cells))

        label = getattr(estimator, "func", estimator).__name__.strip("_")
        return xr.Dataset(map_tiles(label, tiling, plan, sources, outputs, kept, eager))


def pooled_dims(layout: Layout, over: Names) -> tuple[str, ...]:
    """Resolve ``over=``, in which ``time`` and ``space`` stand for those axes."""
    if over is None:
        return layout.space + as_names(layout.time)
    chosen: set[str] = set()
    for name in as_names(over):
        if name == TIME and layout.time is not None:
            chosen.add(layout.time)
        elif name in layout.dims:
            chosen.add(name)
        elif name == "space":
            chosen.update(layout.space)
        else:
            raise unknown("dimension", name, layout.dims, " in over=")
    if not chosen:
        raise SpregError("over= names no dimension. Name the dimensions to pool, or leave it out.")
    return tuple(dim for dim in layout.dims if dim in chosen)


def _leading(given: xr.DataArray | xr.Variable, dims: tuple[str, ...]) -> xr.Variable:
    """Put `dims` first, and give the other dimensions private names so that they are not tiled."""
    variable = given.variable if isinstance(given, xr.DataArray) else given
    ordered = variable.transpose(*(dim for dim in dims if dim in variable.dims), ...)
    return xr.Variable([d if d in dims else hidden(d) for d in ordered.dims], ordered.data)

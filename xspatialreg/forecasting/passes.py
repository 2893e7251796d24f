"""The passes of a fit: choose the stencil and the penalties; then fit the regions and the sites."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, Tile, Tiling, is_lazy, map_tiles
from xspatialreg.blocks.sources import as_cells
from xspatialreg.design.series import Arrays, computed_unless_lazy
from xspatialreg.forecasting import baselines, carrying, choosing, regions
from xspatialreg.forecasting.features.base import State
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.local import Prior, SiteTask
from xspatialreg.forecasting.problem import BASIS, TARGET, Given, Problem
from xspatialreg.forecasting.regional import fit_region
from xspatialreg.forecasting.rows import Delivery, Read
from xspatialreg.forecasting.sample import Candidates
from xspatialreg.forecasting.sites import REGION, SITE, one_by_one, site_count, tiles
from xspatialreg.forecasting.variables import LOCAL, REGIONAL, SHAPE, declared
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting import varying

_SAMPLED_ORIGINS = 6144  # of a longer record, a region reads so many, in blocks
_SPARE = 3  # so many times the sites that it needs, since some may have no data
_MOST_READ = 2**24  # values, by one region
_EARLY = 0.6  # the share of the record from which features learn while they are being chosen
_ANCHOR = hidden("anchor")

Variables = dict[str, xr.Variable]


@dataclass(frozen=True)
class Passes:
    """A fit's task graph. Results have flat sites, and are lazy if the data is."""

    inputs: Inputs
    problem: Problem
    own: Mapping[str, xr.Variable]  # what the sites' own records gave, and the response's support
    origins: Ints
    templates: Ints  # the positions of the origins whose errors are kept
    seed: int

    def choose(self) -> Variables:
        """Choose the stencil, and then the features and their penalties."""
        shape, features = self._shape(), self.problem.features
        state = features.learn(self.inputs, int(_EARLY * self.inputs.calendar.observed))
        task, outputs = (
            partial(choosing.choose_penalties, self.problem),
            declared(choosing.PENALTIES, self.problem),
        )
        return shape | self._by_region(task, self.problem, state, shape, outputs)

    def fit(self, choices: Variables) -> tuple[Variables, State]:
        """Fit with these choices. Give the results, and what the features learned."""
        state = self.problem.features.learn(self.inputs, self.inputs.calendar.observed)
        task = partial(fit_region, self.problem, set(varying.Choices._fields) <= set(choices))
        regional = self._by_region(
            task, self.problem, state, choices, declared(REGIONAL, self.problem)
        )
        weights = xr.Variable((SITE, REGION), self._weights)
        weights = weights.set_dims({**choices["stride"].sizes, **weights.sizes})
        priors = {name: (choices | regional)[name] for name in Prior._fields}
        sites = self._by_site(state, choices | priors | {"weights": weights})
        return choices | regional | sites, state

    def _shape(self) -> Variables:
        layout, problem = self.inputs.layout, self.problem
        if problem.features.response is None:
            sizes = {dim: layout.sizes[dim] for dim in layout.extra}
            return {
                name: xr.Variable((), float(name == "stride")).set_dims(sizes) for name in SHAPE
            }
        alone, offered = choosing.stencil_alone(problem), choosing.shapes_of(problem)
        outputs = {"votes": Output({hidden("shape"): len(offered)})}
        votes = self._by_region(
            partial(choosing.try_shapes, alone), alone, {}, {}, outputs, layout.extra
        )
        job = self._job(partial(choosing.elected_shape, offered))
        return self._mapped(
            "shape", Tiling(one_by_one(layout)), lambda _: job, votes, declared(SHAPE, problem)
        )

    def _by_region(
        self,
        task: Any,
        problem: Problem,
        state: State,
        given: Variables,
        outputs: dict[str, Output],
        kept: Iterable[str] | None = None,
    ) -> Variables:
        delivery = self._delivery(problem, state, self._sampled_origins, self._strides(given))

        def plan(tile: Tile) -> Job:
            preferred = self._candidates[tile[REGION].start]
            sites, order = np.unique(preferred, return_inverse=True)
            tables, halos = delivery.for_sites(sites, tile)
            candidates = Candidates(
                tables, sites, order, self._places[sites], self._sampled_origins
            )
            return self._job(
                partial(task, candidates),
                halos | {name: {**tile, SITE: sites} for name in self.own},
            )

        tiling = Tiling(one_by_one(self.inputs.layout) | {REGION: (1,) * self._weights.shape[1]})
        sources = {**delivery.sources, **self.own, **given}
        return self._mapped(task.func.__name__, tiling, plan, sources, outputs, kept)

    def _by_site(self, state: State, given: Variables) -> Variables:
        layout, problem = self.inputs.layout, self.problem
        every, strides = carrying.thinning(layout, problem), self._strides(given)
        coarse = tuple(stride for stride in strides if stride >= every > 1)
        fine, anchored = tuple(stride for stride in strides if stride not in coarse), {}
        anchors, anchor_of = carrying.anchors_of(layout, every) if coarse else (None, None)
        if anchors is not None:
            anchored = self._by_anchor(state, given, anchors, every, coarse)
        delivery = self._delivery(problem, state, self.origins, fine)

        def plan(tile: Tile) -> Job:
            sites = np.arange(tile[SITE].start, tile[SITE].stop)
            tables, halos = delivery.for_sites(sites, tile)
            needed, which = np.unique(
                sites if anchor_of is None else anchor_of[sites], return_inverse=True
            )
            own = SiteTask(tables, sites, self.origins, self.templates)
            halos |= {name: {**tile, _ANCHOR: as_cells(needed)} for name in anchored}
            return self._job(partial(carrying.finish_sites, problem, every, own, which), halos)

        names = {*LOCAL, "spread_slope", "error_quantile", "scale", "residual_variance"} - {
            "mean_square"
        }
        outputs = declared(sorted(names), problem) | {
            "region_weight": Output({REGION: self._weights.shape[1]})
        }
        tiling = tiles(layout, site_count(layout), self.origins.size)
        return self._mapped(
            "fit_sites",
            tiling,
            plan,
            {**delivery.sources, **self.own, **given, **anchored},
            outputs,
        )

    def _by_anchor(
        self, state: State, given: Variables, anchors: Ints, every: int, strides: tuple[int, ...]
    ) -> Variables:
        delivery = self._delivery(self.problem, state, self.origins, strides)

        def plan(tile: Tile) -> Job:
            sites = anchors[tile[_ANCHOR]]
            tables, halos = delivery.for_sites(sites, tile)
            own = SiteTask(tables, sites, self.origins, self.templates)
            halos |= {name: {**tile, SITE: sites} for name in [*self.own, "weights"]}
            return self._job(partial(carrying.fit_anchors, self.problem, every, own), halos)

        tiling = tiles(self.inputs.layout, anchors.size, every * self.origins.size, _ANCHOR)
        sources, outputs = (
            {**delivery.sources, **self.own, **given},
            declared([*LOCAL, "change"], self.problem),
        )
        fitted = self._mapped("fit_anchors", tiling, plan, sources, outputs)
        return {carrying.ANCHOR + name: values for name, values in fitted.items()}

    def _delivery(
        self, problem: Problem, state: State, origins: Ints, strides: tuple[int, ...]
    ) -> Delivery:
        """Plan the reads for these strides. With none, nothing is read."""
        inputs, steps = self.inputs, problem.steps
        reads = problem.features.reads(inputs, state, steps) | baselines.reads(
            inputs, problem.guides, steps
        )
        reads[TARGET] = inputs.around(next(iter(inputs.anomalies)), 1, (0, steps))
        reads[BASIS] = Read.shared(inputs.calendar.basis, inputs.calendar.numbers, (0, steps))
        return Delivery(reads if strides else {}, origins, strides)

    def _strides(self, given: Variables) -> tuple[int, ...]:
        return strides_in(given.get("stride"), self.problem.strides)

    def _job(self, task: Callable[[Given], Any], halos: Any = None) -> Job:
        return Job(partial(with_given, task, len(self.inputs.layout.extra)), halos or {})

    def _mapped(
        self,
        label: str,
        tiling: Tiling,
        plan: Any,
        sources: Variables,
        outputs: Any,
        kept: Any = None,
    ) -> Variables:
        return computed_unless_lazy(
            map_tiles(label, tiling, plan, sources, outputs, kept), *sources.values()
        )

    @cached_property
    def _weights(self) -> Floats:
        return regions.region_weights(self.inputs.layout)

    @cached_property
    def _places(self) -> Floats:
        return regions.places(self.inputs.layout)

    @cached_property
    def _sampled_origins(self) -> Ints:
        """The origins that regions read: of a long record, blocks from all over it."""
        origins, length = self.origins, max(128, 8 * self.problem.steps)
        if origins.size <= _SAMPLED_ORIGINS:
            return origins
        blocks = regions.scattered_order(-(-origins.size // length), self.seed)
        return origins[
            np.isin(np.arange(origins.size) // length, blocks[: _SAMPLED_ORIGINS // length])
        ]

    @cached_property
    def _candidates(self) -> list[Ints]:
        """The sites that each region may sample, in its order of preference."""
        orders = (
            regions.in_sampling_order(self._places, own, self.seed) for own in self._weights.T
        )
        return [self._affordable(order) for order in orders]

    def _affordable(self, order: Ints) -> Ints:
        origins, rings = self._sampled_origins.size, self.inputs.rings
        needed = self.problem.sampled(origins)
        sites = order[: _SPARE * needed]
        while (
            sites.size > needed
            and np.unique(rings.around(33, sites, rings.strides)).size * origins > _MOST_READ
        ):
            sites = sites[: max(sites.size * 3 // 4, needed)]
        return sites


def strides_in(chosen: xr.Variable | None, offered: tuple[int, ...]) -> tuple[int, ...]:
    """List the strides whose cells must be read: all on offer, until the choice is known."""
    if chosen is None or is_lazy(chosen):
        return offered
    return tuple(stride for stride in offered if (chosen == stride).any()) or offered[:1]


def with_given(task: Callable[[Given], Any], leading: int, arrays: Arrays) -> Any:
    """Run a task on the arrays of one level or member."""
    return task(Given(arrays, leading))

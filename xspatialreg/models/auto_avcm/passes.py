"""The three passes of a fit: choose the stencil, fit each region, and then fit each site."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, Tile, Tiling, map_tiles
from xspatialreg.blocks.sources import Cells
from xspatialreg.design import Design
from xspatialreg.design.seasons import HARMONIC
from xspatialreg.hidden import hidden
from xspatialreg.models.auto_avcm import regions, tasks
from xspatialreg.models.auto_avcm.gathering import (
    SITE,
    STEP,
    Gatherer,
    columns_of,
    flat,
    one_by_one,
    site_tiles,
    sources_of,
)
from xspatialreg.models.auto_avcm.variables import REGION, outputs_of
from xspatialreg.numerics.auto_avcm.region import Problem, Region
from xspatialreg.numerics.auto_avcm.site import Prior, Site
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.predicting.quantiles import seasons_of

_SAMPLED_STEPS = 6144  # of a longer record, a region reads so many, in blocks
_SPARE = 3  # so many times the sites that it needs, since some may have no data
_MOST_READ = 2**24  # values, by one region


@dataclass(frozen=True)
class Passes:
    """A fit's task graph. Results are lazy, with flat sites and hidden dimensions."""

    design: Design
    problem: Problem
    gatherer: Gatherer
    seed: int

    def run(self) -> dict[str, xr.Variable]:
        """Give the variables of the stencil, the regions and the sites."""
        errors = {"errors": Output({hidden("shape"): len(self.problem.shapes)})}
        found = self._by_region(tasks.try_shapes, {}, errors, kept=self.design.layout.extra)
        outputs = outputs_of([*Region._fields, "n_sampled", "seasonal_gain"], self.problem)
        regional = self._by_region(tasks.fit_region, found, outputs)
        shape = map_tiles(
            "choose_shape",
            Tiling(one_by_one(self.design.layout)),
            lambda _: Job(partial(tasks.name_shape, self.problem, self.gatherer.rings.strides)),
            found,
            outputs_of(["stride", "n_rings", "n_lags"], self.problem),
        )
        return shape | regional | self._by_site(found | {n: regional[n] for n in Prior._fields})

    @cached_property
    def weights(self) -> Floats:
        """The ``(site, region)`` weights."""
        return regions.region_weights(self.design.layout)

    @cached_property
    def _sources(self) -> dict[str, xr.Variable]:
        layout, cycles = self.design.layout, self.design.cycles
        assert cycles is not None
        cycle = flat(cycles.coefficients[self.design.spec.response], layout)
        basis = xr.Variable((STEP, hidden(HARMONIC)), cycles.basis(layout).data)
        found = sources_of(self.design, seasons_of(layout, cycles.harmonics, cycles.step))
        return found | {"cycle": cycle, "basis": basis}

    def _by_region(
        self,
        task: Any,
        inputs: dict[str, xr.Variable],
        outputs: dict[str, Output],
        kept: Any = None,
    ) -> dict[str, xr.Variable]:
        gatherer, tiling = self._sampler, self._region_tiles

        def plan(tile: Tile) -> Job:
            sites, places = self._samples[tile[REGION].start]
            own: dict[str, Cells] = {**tile, SITE: np.sort(sites), STEP: gatherer.steps}
            halos = gatherer.halos(sites, tile) | {"cycle": own, "basis": own}
            return Job(partial(task, self.problem, gatherer, sites, places), halos)

        return map_tiles(task.__name__, tiling, plan, self._sources | inputs, outputs, kept)

    def _by_site(self, inputs: dict[str, xr.Variable]) -> dict[str, xr.Variable]:
        def plan(tile: Tile) -> Job:
            sites = np.arange(tile[SITE].start, tile[SITE].stop)
            task = partial(tasks.fit_sites, self.problem, self.gatherer, sites)
            return Job(task, self.gatherer.halos(sites, tile))

        sources = self._sources | inputs | {"weights": xr.Variable((SITE, REGION), self.weights)}
        outputs = outputs_of([*Site._fields, "status", "n_obs"], self.problem)
        outputs["region_weight"] = Output({REGION: self.weights.shape[1]})
        tiling = site_tiles(self.design.layout, self.gatherer.steps.size)
        return map_tiles("fit_sites", tiling, plan, sources, outputs)

    @cached_property
    def _region_tiles(self) -> Tiling:
        return Tiling(one_by_one(self.design.layout) | {REGION: (1,) * self.weights.shape[1]})

    @cached_property
    def _sampler(self) -> Gatherer:
        """The gatherer for regions, which reads blocks from all over a long record."""
        whole, length = self.gatherer, max(128, 8 * self.problem.steps)
        if whole.steps.size <= _SAMPLED_STEPS:
            return whole
        blocks = regions.scattered_order(-(-whole.steps.size // length), self.seed)
        steps = whole.steps[np.isin(whole.steps // length, blocks[: _SAMPLED_STEPS // length])]
        columns = columns_of(whole.columns[steps], self.problem.steps)
        return replace(whole, steps=steps, columns=columns)

    @cached_property
    def _samples(self) -> list[tuple[Ints, Floats]]:
        """The sites that each region may sample, and their places."""
        places = regions.places(self.design.layout)
        orders = (regions.in_sampling_order(places, each, self.seed) for each in self.weights.T)
        return [(sites, places[sites]) for sites in map(self._affordable, orders)]

    def _affordable(self, order: Ints) -> Ints:
        times = self._sampler.steps.size
        needed = self.problem.sampled(times)
        sites = order[: _SPARE * needed]
        while sites.size > needed:
            if (
                sum(np.unique(each).size for each in self.gatherer.cells(sites)) * times
                < _MOST_READ
            ):
                break
            sites = sites[: max(sites.size * 3 // 4, needed)]
        return sites

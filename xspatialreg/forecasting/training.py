"""Fit the forecaster: screen the data, offer it features, choose among them, and estimate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, Tile, map_tiles
from xspatialreg.design import Design
from xspatialreg.design.seasons import HARMONIC
from xspatialreg.design.series import Arrays, computed_unless_lazy
from xspatialreg.errors import SpregError
from xspatialreg.forecasting import reports, screening
from xspatialreg.forecasting.calendar import Calendar
from xspatialreg.forecasting.features import Features, Offer
from xspatialreg.forecasting.features.base import State
from xspatialreg.forecasting.guidance.guides import Candidate
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.passes import Passes, Variables
from xspatialreg.forecasting.problem import Problem
from xspatialreg.forecasting.records import site_records
from xspatialreg.forecasting.rings import Rings
from xspatialreg.forecasting.sites import CELL, LEAD, SITE, flat, site_count, tiles
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting import members
from xspatialreg.numerics.forecasting.stencil import LAGS, OFFSETS
from xspatialreg.numerics.subsampling import spread_out

LEAST_STEPS = 20  # and one more for each lead


class Options(NamedTuple):
    """The user's arguments, checked."""

    steps: int
    indices: int | None
    history: bool
    seasonal: bool | None
    seed: int


class Chosen(NamedTuple):
    """What an earlier fit chose."""

    features: Features
    variables: Variables
    rings: Rings


class Trained(NamedTuple):
    """All that goes into a fit."""

    design: Design  # with the variables' cycles
    inputs: Inputs
    problem: Problem
    results: Variables  # with flat sites
    state: State
    normals: Mapping[str, screening.Normals]
    n_origins: int


def check_length(design: Design, steps: int, is_guided: bool = False) -> None:
    """Refuse a record that is too short for any site."""
    if (count := design.layout.sizes[str(design.layout.time)]) < LEAST_STEPS + steps:
        where = " within the span of known=, which starts too late or ends too early" * is_guided
        raise SpregError(
            f"The data has {count} time steps{where}, but at least {LEAST_STEPS + steps} steps are "
            f"needed to forecast {steps} ahead. Use a longer series"
            f"{' or fewer steps' * (steps > 1)}."
        )


def train(
    design: Design,
    calendar: Calendar,
    candidates: Sequence[Candidate],
    support: Variables,
    options: Options,
    chosen: Chosen | None = None,
) -> Trained:
    """Fit, lazily if the data is. Unless they were `chosen` before, make the choices too."""
    layout, response = design.layout, design.spec.response
    learned = {
        name: screening.learn(
            layout, values, calendar, bool(options.seasonal), support if name == response else {}
        )
        for name, values in design.observed.items()
    }
    normals = {name: own.normals for name, own in learned.items()}
    rings = chosen.rings if chosen else Rings.of(layout)
    inputs, said = _inputs(design, calendar, rings, candidates, normals, options.steps)
    records = site_records(layout, learned[response], calendar, options.steps, options.history)
    records = {name: flat(values, layout) for name, values in records.items()}
    own = {name: records[name] for name in ("status", "change")} | support | said
    own |= {
        "working_cycle": flat(normals[response].cycle, layout),
        "scale": _scales(inputs, learned),
    }
    origins = _origins(calendar.numbers, options, any(c.record.ahead for c in candidates))
    templates = spread_out(origins.size, members.TEMPLATES)
    offer = _offer(inputs, options.history)
    features = (
        Features(tuple(f.renewed(offer) for f in chosen.features))
        if chosen
        else Features.offered(offer)
    )
    ahead = tuple(name for name, guide in inputs.guides.items() if guide.record.ahead)
    sizes = {"source": len(learned), "past_origin": templates.size}
    sizes["least_squares_term"] = len(calendar.basis) + len(ahead)
    problem = Problem(features, options.steps, options.indices, inputs.rings.strides, ahead, sizes)
    passes = Passes(inputs, problem, own, origins, templates, options.seed)
    results, state = passes.fit(chosen.variables if chosen else passes.choose())
    results |= records | support | {"past_origin_usable": _usable(results["past_error"])}
    cycles = replace(
        calendar.cycles, coefficients={name: own.raw_cycle for name, own in learned.items()}
    )
    return Trained(
        replace(design, cycles=cycles), inputs, problem, results, state, normals, origins.size
    )


def _inputs(
    design: Design,
    calendar: Calendar,
    rings: Rings,
    candidates: Sequence[Candidate],
    normals: Mapping[str, screening.Normals],
    steps: int,
) -> tuple[Inputs, Variables]:
    layout, anomalies, odd = design.layout, {}, []
    for name, values in design.observed.items():
        anomalies[name], flags = screening.anomalies(layout, values, calendar, normals[name])
        flags = flags * xr.Variable(screening.FLAG, [1, 0, 1, 1, 1])  # training keeps its extremes
        odd.append(reports.of_variable(name, flags, layout, calendar, late=False))
    cycle, _, support = normals[design.spec.response]
    used = (cycle.fillna(0) != 0).any(layout.space) | xr.Variable(
        HARMONIC, np.arange(cycle.sizes[HARMONIC]) == 0
    )
    guides = {
        c.record.name: c.learned(calendar, steps, {"used": used, **support}) for c in candidates
    }
    odd += map(reports.of_coverage, guides.values())
    return Inputs(layout, calendar, rings, anomalies, guides), reports.announced(odd)


def _offer(inputs: Inputs, history: bool) -> Offer:
    is_field = {
        name: bool(set(inputs.layout.space) & set(v.dims)) for name, v in inputs.anomalies.items()
    }
    records = [guide.record for guide in inputs.guides.values()]
    sites, has_neighbours = inputs.site_count, inputs.rings.has_neighbours
    return Offer(
        next(iter(is_field)), is_field, records, inputs.calendar, sites, has_neighbours, history
    )


def _origins(numbers: Ints, options: Options, is_guided: bool) -> Ints:
    """List the steps from which training forecasts. With guidance, they need not be observed."""
    if not is_guided:
        return numbers[numbers >= numbers[0] + LAGS - 1]
    return np.unique(numbers - np.arange(1, options.steps + 1)[:, None])


def _scales(inputs: Inputs, learned: Mapping[str, screening.Learned]) -> xr.Variable:
    """Give each variable's root mean square anomaly around each site, or 1 where it has none."""
    layout = inputs.layout
    sources = {name: flat(own.sums, layout, CELL) for name, own in learned.items()}

    def plan(tile: Tile) -> Job:
        return Job(
            partial(_scale_around, inputs.rings, np.arange(tile[SITE].start, tile[SITE].stop))
        )

    tiling, output = (
        tiles(layout, site_count(layout), len(OFFSETS)),
        Output({hidden("source"): len(sources)}),
    )
    return computed_unless_lazy(
        map_tiles("scales", tiling, plan, sources, {"scale": output}), *sources.values()
    )["scale"]


def _scale_around(rings: Rings, sites: Ints, arrays: Arrays) -> dict[str, Floats]:
    around = rings.around(len(OFFSETS) if rings.has_neighbours else 1, sites, (1,))[:, 0]
    squares, count = np.stack(
        [sums.reshape(-1, 2)[around].sum(axis=1) for sums in arrays.values()], 1
    ).T
    return {"scale": np.where(squares > 0, np.sqrt(squares / count), 1).T}


def _usable(past_error: xr.Variable) -> xr.Variable:
    """Mark the past origins whose errors are about as complete as any."""
    count = (past_error != members.MISSING).sum([SITE, LEAD])
    return (count >= 0.8 * count.max(hidden("past_origin"))).astype(np.float64)

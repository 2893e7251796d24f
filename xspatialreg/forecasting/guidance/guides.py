"""Make `Guide`s from what a user gives: learned in a fit, or matched to those of a fit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.design import Design
from xspatialreg.errors import SpregError, listing, warn
from xspatialreg.forecasting.calendar import Calendar
from xspatialreg.forecasting.guidance import placing
from xspatialreg.forecasting.guidance.reading import Predictor, gathered, levels_of
from xspatialreg.forecasting.guidance.record import GuideRecord
from xspatialreg.forecasting.guidance.tables import Guide, Records
from xspatialreg.forecasting.guidance.timing import Timing
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.space.sites import Sites
from xspatialreg.grid.units import conversion, same_units, units_of
from xspatialreg.numerics.compiled import Floats, Ints

MAX_GUIDES = 16

Variables = Mapping[str, xr.Variable]


@dataclass(frozen=True)
class Candidate:
    """A predictor that is offered to a fit, one level of one variable."""

    record: GuideRecord
    predictor: Predictor
    cells: Ints  # that are read, among all of its own
    placement: placing.Placement

    def learned(self, calendar: Calendar, steps: int, response: Variables) -> Guide:
        """Learn its cycle and its size. `response` is as for `Records.learn`."""
        timing = Timing.of(self.predictor, calendar)
        picks = timing.picks(steps * self.record.ahead, calendar.numbers[-1])
        _check_leads(self.record, picks, steps)
        records = Records.of(self.record, self.predictor, self.cells, picks)
        state = records.learn(calendar.basis, response)
        tables = records.tables(calendar.basis, {**response, **state})
        return Guide(self.record, self.placement, calendar.numbers, tables, state)


def candidates(
    holders: Mapping[str, xr.Dataset],
    ahead: bool,
    layout: Layout,
    taken: Sequence[str],
    calendar: Calendar,
) -> list[Candidate]:
    """Read and place the predictors. `taken` has the response's name, then others in use."""
    offered: list[Candidate] = []
    keyword = "known" if ahead else "exog"
    for variable, holder in holders.items():
        whole = Predictor(holder[variable], layout, f"{variable!r} in {keyword}=")
        for selection in levels_of(whole):
            if len(offered) == MAX_GUIDES:
                raise SpregError(
                    f"{keyword}= has more than {MAX_GUIDES} variables, counting every level. "
                    "Select fewer."
                )
            predictor = Predictor(whole.array.sel(selection), layout, whole.argument)
            name = variable + f" ({keyword})" * (variable in taken)
            name += "".join(f" {dim}={label}" for dim, label in selection.items())
            is_only = ahead and len(holders) == 1 and not selection
            change = (
                _to_response(predictor.array, layout.data[taken[0]], is_only) if ahead else None
            )
            described = {"name": name, "variable": variable, "selection": selection, "ahead": ahead}
            offered.append(_placed(predictor, described, change, calendar))
    return offered


def _placed(
    predictor: Predictor,
    described: dict[str, Any],
    change: tuple[float, float] | None,
    calendar: Calendar,
) -> Candidate:
    layout = predictor.response
    lone = None if layout.sites else placing.lone_position(layout.data)
    sites, all_cells = placing.positions_of_both(predictor, layout, lone)
    cells = placing.cells_needed(predictor.argument, sites, all_cells)
    record = GuideRecord(
        **described,
        comparable=change is not None,
        conversion=change or (1.0, 0.0),
        units=units_of(predictor.array.variable),
        has_members=any(predictor.array.sizes[dim] > 1 for dim in predictor.member_dims),
        cells=cells.size,
        spacing=all_cells.spacing,
        interval=Timing.of(predictor, calendar).interval,
        lone_site=lone,
    )
    return Candidate(
        record, predictor, cells, _placement(record, sites, all_cells.positions[cells], all_cells)
    )


def _placement(record: GuideRecord, sites: Floats, cells: Floats, like: Sites) -> placing.Placement:
    read = Sites(cells, (len(cells),), like.geographic, True, like.units)
    return placing.Placement(sites, read, record.spacing)


def _to_response(
    guidance: xr.DataArray, response: xr.DataArray, is_only: bool
) -> tuple[float, float] | None:
    """Give the change of units that makes guidance the response's own quantity, if it is that."""
    theirs, ours = units_of(guidance.variable), units_of(response.variable)
    names = [array.attrs.get("standard_name") for array in (guidance, response)]
    words = re.split(r"[\W_]+", str(guidance.name).lower())
    is_named = str(response.name).lower() in [*words, str(guidance.name).lower()]
    is_same = is_named or (names[0] == names[1] if all(names) else is_only and theirs and ours)
    return conversion(theirs, ours) if is_same else None


def _check_leads(record: GuideRecord, picks: Ints, steps: int) -> None:
    reached = np.flatnonzero((picks >= 0).any(axis=1))
    if not reached.size:
        raise SpregError(
            f"{record.argument} has no value at any of the data's stamps. Check that the two "
            "overlap in time, and are stamped alike."
        )
    if record.ahead and len(picks) > 1 and reached[-1] < steps:
        raise SpregError(
            f"{record.argument} ends too early: the runs that have started by an origin reach "
            f"{reached[-1]} step(s) beyond it, but steps={steps}. Give longer runs, or fewer steps."
        )


def within_guidance(design: Design, offered: Sequence[Candidate], steps: int) -> Design:
    """Keep the time that all guidance spans, so that its anomalies and the data's are alike."""
    calendar = Calendar.of(design.layout)
    covered = np.ones(calendar.observed, bool)
    for candidate in offered:
        if candidate.record.ahead:
            timing = Timing.of(candidate.predictor, calendar)
            reached = timing.periods <= np.nanmax(timing.valid)
            covered &= reached & (
                np.sum(timing.periods < np.nanmin(timing.valid)) - steps - 2
                <= np.arange(covered.size)
            )
            if not covered[reached].any() or timing.periods[-1] < np.nanmin(timing.valid):
                raise SpregError(
                    f"{timing.argument} starts too late or ends too early: it does not overlap the "
                    "data in time. Give it for the period of training."
                )
            if not reached.all():
                warn(
                    f"{timing.argument} ends at {timing.last_stamp}, before the data. "
                    "Training stops there."
                )
    return design.at_steps(np.flatnonzero(covered))


def supplied(
    records: Sequence[GuideRecord], known: Any, exog: Any, layout: Layout, own: Sequence[str]
) -> list[Predictor]:
    """Find a fit's predictors in ``known=`` and ``exog=``, or else among the data's variables."""
    given = {
        True: gathered(known, layout.data, "known"),
        False: gathered(exog, layout.data, "exog"),
    }
    if known is not None and not records:
        raise SpregError(
            "This fit was made without known=, so it cannot use it. Fit again with it."
        )
    predictors = []
    for record in records:
        holders, variable = given[not record.ahead] | given[record.ahead], record.variable
        wanted = {other.variable for other in records if other.ahead == record.ahead}
        is_unnamed = {variable, *given[record.ahead]} & {"known", "exog"}  # then, or now
        if len(wanted) == len(given[record.ahead]) == 1 and is_unnamed:
            (variable,) = given[record.ahead]
        if variable not in holders and (variable in own or variable not in layout.data.variables):
            raise SpregError(
                f"The fit needs {record.argument}, but was given {listing(given[record.ahead])}. "
                "Pass it as in training, renamed if need be."
            )
        array = holders.get(variable, layout.data)[variable]
        predictors.append(Predictor(_at_level(record, array), layout, record.argument))
    return predictors


def _at_level(record: GuideRecord, array: xr.DataArray) -> xr.DataArray:
    if not same_units(record.units, units := units_of(array.variable)):
        raise SpregError(
            f"{record.argument} is in {units!r}, but was in {record.units!r} in training. Convert "
            "it and set its 'units' attribute, or fit again."
        )
    try:
        return array.sel(record.selection)
    except (KeyError, ValueError):
        raise SpregError(f"{record.argument} lacks the level {record.selection}.") from None


@dataclass(frozen=True)
class Saved:
    """What a fit keeps of a predictor."""

    record: GuideRecord
    positions: Floats  # of the cells that are read
    state: Variables

    def candidate(self, predictor: Predictor, trained: Layout) -> Candidate:
        """Find the cells of training among those of new values."""
        sites, all_cells = placing.positions_of_both(predictor, trained, self.record.lone_site)
        cells = placing.cells_as_trained(self.record, self.positions, all_cells)
        placement = _placement(self.record, sites, self.positions, all_cells)
        return Candidate(self.record, predictor, cells, placement)

    def guide(
        self, candidate: Candidate, calendar: Calendar, picks: Ints, support: Variables
    ) -> Guide:
        """Make the tables of new values, as in training."""
        records = Records.of(self.record, candidate.predictor, candidate.cells, picks)
        tables = records.tables(calendar.basis, {**support, **self.state})
        return Guide(self.record, candidate.placement, calendar.numbers, tables, self.state)

"""Tell the user what was odd in the inputs: at once, or when a lazy result is computed."""

import pickle
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, Tiling, is_lazy, map_tiles
from xspatialreg.design.series import Arrays
from xspatialreg.errors import SpregError, SpregWarning, warn
from xspatialreg.fits.training import plain_stamp, stamp_text
from xspatialreg.forecasting.calendar import Calendar
from xspatialreg.forecasting.features import Features
from xspatialreg.forecasting.features.guidance import RecentErrors
from xspatialreg.forecasting.guidance.record import GuideRecord
from xspatialreg.forecasting.guidance.tables import Guide
from xspatialreg.forecasting.screening import Flags
from xspatialreg.forecasting.sites import CELL, SLOT, STEP
from xspatialreg.grid.layout import Layout
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Floats, Ints

_MOST_LISTED = 5
_BEYOND_RANGE = {True: 1.0, False: 0.15}  # with and without the response's past, in ranges
_SHARE_BEYOND = 0.02

Report = tuple[Callable[[Any], list[str]], xr.Variable]


def announced(reports: Sequence[Report]) -> dict[str, xr.Variable]:
    """Warn now; or, of lazy values, give a source that warns when a task depends on it."""
    sources = {str(k): values for k, (_, values) in enumerate(reports)}
    task = partial(_announce, [words for words, _ in reports])
    if not is_lazy(*sources.values()):
        task({key: values.values for key, values in sources.items()})
        return {}
    return map_tiles("report", Tiling({}), lambda _: Job(task), sources, {hidden("said"): Output()})


def _announce(reports: Sequence[Callable[[Any], list[str]]], arrays: Arrays) -> dict[str, int]:
    for k, words in enumerate(reports):
        for message in words(arrays[str(k)]):
            _warn_from_task(message)
    return {hidden("said"): 0}


def _warn_from_task(message: str) -> None:
    """Warn where the user is: a cluster's worker passes the warning to its clients."""
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):  # not on a worker
            event = {"message": pickle.dumps(message), "category": pickle.dumps(SpregWarning)}
            distributed.get_worker().log_event("warn", event)
            return
    warn(message)


def of_variable(
    name: str, flags: xr.Variable, layout: Layout, calendar: Calendar, late: bool
) -> Report:
    """Report wild values; and, if `late`, the sites that have none at the last step."""
    labels = {str(dim): layout.labels(str(dim)) for dim in flags.dims[:-1]}
    return partial(_variable_words, name, labels, calendar.stamps[: calendar.observed], late), flags


def _variable_words(
    name: str, labels: Mapping[str, Any], stamps: Any, late: bool, values: Floats
) -> list[str]:
    flags, messages = Flags(*np.moveaxis(values, -1, 0)), []
    actions = {
        "cannot be right, and were treated as missing": flags.implausible.sum(),
        "may be real, but a sudden one is not extrapolated": flags.extreme.sum(),
    }
    if done := [f"{count:,.0f} {text}" for text, count in actions.items() if count]:
        odd = np.argwhere(np.atleast_1d(flags.implausible + flags.extreme))[:, : len(labels)]
        places = [
            f"{flags.value[at]:.6g}{_place(labels, at)} on {_day(stamps[int(flags.step[at])])}"
            for at in map(tuple, odd[:_MOST_LISTED])
        ]
        messages.append(
            f"{name!r} has values far outside the usual range of its training data: "
            f"{_listed(places, len(odd))}. Of these, {'; '.join(done)}. Check them and their units."
        )
    if late and flags.late.any():
        absent = np.argwhere(np.atleast_1d(flags.late))[:, : len(labels)]
        places = [_place(labels, at) for at in map(tuple, absent[:_MOST_LISTED])]
        messages.append(
            f"{name!r} is missing on {_day(stamps[-1])}{_listed(places, len(absent), ',')}. "
            "Gaps are filled from any neighbours that have values, and the intervals are widened."
        )
    return messages


def _place(labels: Mapping[str, Any], at: tuple[int, ...]) -> str:
    named = ", ".join(f"{dim} {own[k]}" for (dim, own), k in zip(labels.items(), at, strict=True))
    return f" at {named}" if named else ""


def _day(stamp: Any) -> str:
    return stamp_text(plain_stamp(stamp))


def _listed(items: list[str], count: int, separator: str = "; ") -> str:
    return separator.join(items) + (
        f"; and at {count - len(items):,} more sites" * (count > len(items))
    )


def of_coverage(guide: Guide) -> Report:
    """Report the sites at which a predictor had no value in training, as under a land mask."""
    placement, lowest = guide.placement, guide.state["limits"][..., 0]
    cells = placement.corners(np.flatnonzero(np.isfinite(placement.sites).all(axis=1)))[0]
    has_values = lowest.notnull().any([dim for dim in lowest.dims if dim != CELL])
    return partial(_coverage_words, guide.record.argument, cells), has_values


def _coverage_words(argument: str, cells: Ints, has_values: Any) -> list[str]:
    bare = ~((cells >= 0) & (has_values[cells] > 0)).any(axis=1)
    if bare.all():
        raise SpregError(f"{argument} is missing at every site in training. Check its values.")
    return [
        f"{argument} is always missing around {bare.sum():,} of the {bare.size:,} sites, whose "
        "forecasts will be poor. Fill its masked cells, or leave those sites out."
    ] * bool(bare.any())


def warn_without_past(features: Features, record: GuideRecord, picks: Ints) -> None:
    """Point out guidance for the future alone, if the fit reads its ``(slot, step)`` past."""
    used = [feature for k, feature in enumerate(features) if k not in features.idle]
    for feature in used if (picks[min(1, len(picks) - 1) :] < 0).all() else ():
        if isinstance(feature, RecentErrors) and feature.variable == record.name:
            warn(
                f"{record.argument} has no forecasts for the time before the origin, so the "
                f"{feature.name} cannot be used, and the intervals are widened. Pass those for "
                f"the last {feature.history + 1} steps too."
            )


def of_guide(guide: Guide, calendar: Calendar, slots: Ints, steps: Ints, history: bool) -> Report:
    """Report missing runs, and values beyond those of training, at some slots and steps."""
    slots = np.minimum(slots, guide.tables["doubt"].sizes[SLOT] - 1)
    others = [dim for dim in guide.tables["doubt"].dims if dim not in (SLOT, STEP)]
    doubt, excess = guide.tables["doubt"], guide.tables["excess"]
    parts = [doubt.max(others), excess.max(others), (excess > 0).mean(others)]
    words = partial(_guide_words, guide.record.argument, calendar.stamps, slots, steps, history)
    return words, xr.Variable.concat(parts, hidden("part"))


def _guide_words(
    argument: str, stamps: Any, slots: Ints, steps: Ints, history: bool, values: Floats
) -> list[str]:
    (doubt, excess, share), messages = values[:, slots, steps], []
    if (lacking := np.unique(steps[doubt > 0])).size:
        messages.append(
            f"{argument} is missing, at some or all cells, for {lacking.size:,} of the times to be "
            f"forecast, from {_day(stamps[lacking[0]])}. An older run is used if there is one, or "
            "else the usual value, and the intervals are widened."
        )
    is_common = not history and share.mean() > _SHARE_BEYOND and steps.size > 1 / _SHARE_BEYOND
    if excess.max() > _BEYOND_RANGE[history] or is_common:
        messages.append(
            f"{argument} leaves its range in training: {share.mean():.1%} of its values "
            f"lie outside, by up to {excess.max():.0%} of that range (on "
            f"{_day(stamps[steps[excess.argmax()]])}). The fit extrapolates. Check its units, "
            "and correct a climate model's bias against the training data first."
        )
    return messages

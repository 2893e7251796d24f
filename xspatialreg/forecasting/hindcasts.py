"""Forecast from many past starts, each with a fit that saw only earlier time."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg import errors
from xspatialreg.blocks import run
from xspatialreg.design import Design
from xspatialreg.design.bounds import hint_of
from xspatialreg.errors import SpregError, SpregWarning, name_clash, warn
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import Applied
from xspatialreg.fits.training import plain_stamp, stamp_text
from xspatialreg.forecasting.applying import Run
from xspatialreg.forecasting.binding import bind
from xspatialreg.forecasting.guidance.timing import EndsEarly
from xspatialreg.forecasting.hindcast_record import Record
from xspatialreg.forecasting.refitting import refit
from xspatialreg.forecasting.sites import LEAD
from xspatialreg.forecasting.training import LEAST_STEPS
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.restamping import with_stamps
from xspatialreg.grid.time.future import future_stamps
from xspatialreg.grid.time.phases import DAY
from xspatialreg.grid.time.timeline import Timeline
from xspatialreg.hidden import hidden
from xspatialreg.memory import check_memory
from xspatialreg.numerics.compiled import Ints
from xspatialreg.predicting.binding import as_product
from xspatialreg.predicting.products import Product
from xspatialreg.predicting.thresholds import PARTS_OF_DATES

MAX_REFITS = 500
INIT = hidden("init")

_UNITS = {"days": DAY, "hours": 3600, "minutes": 60, "seconds": 1}
_MONTH = 365.25 / 12 * DAY


class Schedule(NamedTuple):
    """The user's arguments that say when to forecast, and when to fit."""

    steps: int
    period: Any
    refit: str | int | None
    every: str | int


def refuse_moving_threshold(product: Product, layout: Layout) -> None:
    """Refuse a threshold along time, which a hindcast does not have."""
    for given in (product.above, product.below):
        for dim in {layout.time, *PARTS_OF_DATES} & set(getattr(given, "dims", ())):
            raise SpregError(
                f"In a hindcast, {product.kind}= cannot run along {dim!r}. For a threshold "
                "that follows the seasons, use anomalies=True or terciles=True."
            )


def hindcast(
    design: Design,
    first_fit: Callable[[xr.Dataset], xr.Dataset],
    schedule: Schedule,
    product: Product,
    known: Any,
    exog: Any,
    bounds: Any,
) -> xr.DataArray:
    """Give a product along ``init`` and ``lead``. `first_fit` makes the choices."""
    layout, time = design.layout, str(design.layout.time)
    for name in {"init", "lead"} & {*layout.dims, *layout.coords(layout.space + layout.extra)} - {
        time
    }:
        raise name_clash(name)
    refuse_moving_threshold(product, layout)
    stretches, pieces, fit = _stretches(layout, schedule), [], None
    if not design.lazy:
        size = sum(map(len, stretches)) * schedule.steps * (product.members or 1)
        size *= design.observed[design.spec.response].size // layout.sizes[time]
        check_memory(
            "The hindcast", 16 * size, "Use fewer starts (every=) or members, or chunk the data."
        )
    with _each_warning_once():
        for starts in stretches:
            earlier = design.at_steps(np.arange(starts[0])).layout.data
            fit = Fit.read(first_fit(earlier) if fit is None else refit(fit, earlier, known, exog))
            pieces.append(_from_starts(fit, design, starts, product, known, exog))
        assert fit is not None
        record = _record(bind(fit, layout.data, known, exog), product, bounds)
    joined = xr.concat(pieces, INIT, coords="minimal", compat="override", join="override")
    return _labelled(joined, layout, stretches, record)


def _record(applied: Applied, product: Product, bounds: Any) -> Record:
    fit, layout, cycles = applied.fit, applied.design.layout, applied.design.cycles
    assert layout.timeline is not None and cycles is not None
    hint = hint_of(fit.spec.response, layout.data.variables[fit.spec.response], bounds)
    return Record(
        model=fit.model,
        event=product.kind if product.is_chance else None,
        anomalies=product.anomalies,
        lead_length=_lead_unit(layout.timeline)[0],
        trained_from=(fit.settings["period"] or [plain_stamp(layout.timeline.stamps[0])])[0],
        harmonics=cycles.harmonics,
        seasonal=bool(fit.settings["seasonal_asked"]),
        bounds=hint[:2] if hint.given else None,
        time=str(layout.time),
        space=layout.space,
    )


def _stretches(layout: Layout, schedule: Schedule) -> list[Ints]:
    """List the canonical steps to start from, in runs that share a fit."""
    timeline = layout.timeline
    assert timeline is not None
    within = np.flatnonzero(timeline.within(schedule.period))
    if within[0] < LEAST_STEPS + schedule.steps:
        raise SpregError(
            f"The period starts at {stamp_text(plain_stamp(timeline.stamps[within[0]]))}, with "
            f"{within[0]} steps before it. The first fit needs {LEAST_STEPS + schedule.steps}, "
            "and gains from years of them. Start the period later."
        )
    starts = within[_firsts("every", schedule.every, timeline, within)]
    firsts = (
        [0]
        if schedule.refit is None
        else _firsts("refit", schedule.refit, timeline, starts).tolist()
    )
    if len(firsts) > MAX_REFITS:
        raise SpregError(
            f"refit={schedule.refit!r} asks for {len(firsts):,} fits; the limit is {MAX_REFITS}. "
            "Refit less often."
        )
    return [starts[first:last] for first, last in pairwise([*firsts, starts.size])]


def _firsts(name: str, interval: Any, timeline: Timeline, steps: Ints) -> Ints:
    """Find, among some steps, the first of each interval: so many steps, or a pandas frequency."""
    if not isinstance(interval, str):
        numbers, length = timeline.axis.steps[steps], errors.whole_number(name, interval, 1, 10**9)
        return np.unique((numbers - numbers[0]) // length, return_index=True)[1]
    positions = xr.DataArray(np.arange(steps.size), {"time": timeline.stamps[steps]})
    try:
        return positions.resample(time=interval).min().dropna("time").values.astype(np.int64)
    except (TypeError, ValueError):
        raise SpregError(
            f"{name}={interval!r} must be a number of steps, or, if the data has dates, a pandas "
            "frequency such as '1YS' or '1MS'."
        ) from None


def _from_starts(
    fit: Fit, design: Design, starts: Ints, product: Product, known: Any, exog: Any
) -> xr.DataArray:
    applied, timeline = bind(fit, design.layout.data, known, exog), design.layout.timeline
    assert timeline is not None
    leads, numbers = np.arange(1, fit.settings["steps"] + 1), timeline.axis.steps
    targets = numbers[starts] + leads[:, None]
    beyond = int(targets.max() - numbers[-1])
    try:
        outlook = Run(
            applied, leads, targets, future_stamps(timeline, beyond) if beyond > 0 else ()
        ).outlook
    except EndsEarly:  # guidance that stops with the data still serves all that can be verified
        outlook = Run(applied, leads, targets).outlook
    stamped = with_stamps(applied.design.layout, starts, counted=True)
    piece = as_product(product, outlook, applied, stamped, f"{fit.model} hindcast")
    time = str(stamped.time)
    return run(
        piece.drop_vars([n for n, c in piece.coords.items() if time in c.dims]).rename(
            {time: INIT}
        ),
        applied.lazy,
    )


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Hold back our warnings, which each refit would repeat."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SpregWarning)
        yield
    for message in dict.fromkeys(
        str(warning.message) for warning in caught if warning.category is SpregWarning
    ):
        warn(message)


def _labelled(
    array: xr.DataArray, layout: Layout, stretches: list[Ints], record: Record
) -> xr.DataArray:
    """Name the times as climpred does."""
    timeline, starts = layout.timeline, np.concatenate(stretches)
    assert timeline is not None
    leads = np.arange(1, array.sizes[LEAD] + 1)
    length, units = _lead_unit(timeline)
    inits = timeline.stamps[starts]
    last_trained = np.concatenate([np.full(own.size, own[0] - 1) for own in stretches])
    coords = {
        "init": (
            "init",
            month_starts(inits) if units in ("months", "years") else inits,
            {"standard_name": "forecast_reference_time"},
        ),
        "lead": ("lead", (length * leads).astype(np.int32), {"long_name": "lead", "units": units}),
        "valid_time": (
            ("init", "lead"),
            _valid_times(timeline, starts, leads),
            {"standard_name": "time"},
        ),
        "trained_until": (
            "init",
            timeline.stamps[last_trained],
            {"long_name": "last stamp of training"} | record.attrs,
        ),
    }
    named = array.rename({INIT: "init", LEAD: "lead"}).assign_coords(coords)
    named.attrs.pop("featureType", None)
    return named.transpose("init", "lead", ...).assign_attrs(spreg_hindcast=record.model)


def _lead_unit(timeline: Timeline) -> tuple[int, str]:
    """Give the step as a whole number of a real unit; or else leads count steps."""
    step = timeline.step or 0
    if not timeline.in_seconds:
        return 1, "1"
    if (months := round(step / _MONTH)) and abs(step / _MONTH / months - 1) < 0.03:
        return (months // 12, "years") if months % 12 == 0 else (months, "months")
    whole = (
        (round(step / size), name)
        for name, size in _UNITS.items()
        if abs(step / size - round(step / size)) < 0.02 and step > 0.9 * size
    )
    return next(whole, (1, "1"))


def month_starts(stamps: Any) -> Any:
    """Move dates to the first of their months."""
    if stamps.dtype == object:
        return np.array(
            [t.replace(day=1, hour=0, minute=0, second=0, microsecond=0) for t in stamps]
        )
    return stamps.astype("M8[M]").astype(stamps.dtype)


def _valid_times(timeline: Timeline, starts: Ints, leads: Ints) -> Any:
    """Give ``(start, lead)`` stamps: the data's own, continued into its gaps and beyond its end."""
    numbers, stamps = timeline.axis.steps, timeline.stamps
    wanted = numbers[starts, None] + leads
    before = np.searchsorted(numbers, wanted, "right") - 1
    valid, ahead = stamps[before], wanted - numbers[before]
    for last in np.unique(before[ahead > 0]):
        axis = replace(
            timeline.axis, order=timeline.axis.order[: last + 1], steps=numbers[: last + 1]
        )
        following = future_stamps(
            replace(timeline, axis=axis, stamps=stamps[: last + 1]), leads.size
        )
        absent = (before == last) & (ahead > 0)
        valid[absent] = following[ahead[absent] - 1]
    return valid

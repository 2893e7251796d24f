"""Score a hindcast of any product, beside baselines that saw no more than it did."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xspatialreg.blocks import is_lazy, run
from xspatialreg.design.bounds import hint_of, support_of
from xspatialreg.design.series import computed_unless_lazy
from xspatialreg.errors import SpregError, one_of, warn
from xspatialreg.fits.training import plain_stamp, stamp_text
from xspatialreg.forecasting.calendar import positions_of
from xspatialreg.forecasting.climatology import Climatology
from xspatialreg.forecasting.hindcast_record import Record
from xspatialreg.forecasting.hindcasts import INIT, refuse_moving_threshold
from xspatialreg.forecasting.observations import observations_for
from xspatialreg.forecasting.training import LEAST_STEPS
from xspatialreg.grid.time.timeline import Timeline, read_timeline
from xspatialreg.hidden import hidden
from xspatialreg.numerics import verification
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.cycles import Harmonics
from xspatialreg.numerics.distributions import Distribution
from xspatialreg.predicting.distribution import Outlook, Variables
from xspatialreg.predicting.predictors import observed
from xspatialreg.predicting.products import CATEGORIES, Product
from xspatialreg.predicting.tallies import JUDGED, LEAD, MONTH, Evidence, Scoring
from xspatialreg.predicting.thresholds import THRESHOLD

BASELINES = ("damped_persistence", "persistence", "climatology")

_MEMBER, _QUANTILE = hidden("member"), hidden("quantile")


def score_hindcast(
    past: xr.DataArray, data: Any, period: Any, lead: Any, weights: Any, event: Product, by: Any
) -> xr.Dataset:
    """Score each lead over the starts, and over the starts and space."""
    record, past = Record.of(past), _selected(past.sortby("init"), period, lead)
    design = observations_for(past, data, ("init", "lead"), record.time, record.space)
    layout, timeline = design.layout, design.layout.timeline
    assert timeline is not None
    past, event, quantiles = _with_product(past, record, event, layout.dims)
    refuse_moving_threshold(event, layout)
    steps = _lead_steps(past, record, timeline)
    targets = _positions(past["valid_time"].values.T, timeline)
    if (targets < 0).all():
        raise SpregError(
            f"The data, from {timeline.stamps[0]} to {timeline.stamps[-1]}, has none of the "
            "hindcast's valid times. Give the observations that it was made from."
        )
    own = [dim for dim in past.dims if dim not in layout.dims]
    values = layout.arrange(past.rename({dim: hidden(str(dim)) for dim in own}).variable)
    scoring = Scoring(design, [record.model, *BASELINES], weights, event, quantiles)
    verifier = _Verifier(scoring, record, steps, targets, values)
    evidence, support = verifier.evidence(past["trained_until"].values)
    totals = _totals(scoring, evidence, (targets >= 0).any(axis=0), _months(past, by))
    scores = scoring.scores(totals, support, f"score of {record.model} hindcast")
    first, last = (stamp_text(plain_stamp(stamp)) for stamp in past["init"].values[[0, -1]])
    scores.attrs |= {"scored_hindcast": record.model, "scored_period": f"{first} to {last}"}
    if timeline.in_seconds and timeline.step:
        scores.attrs["step_seconds"] = timeline.step / record.lead_length
    leads = ("lead", (steps * record.lead_length).astype(np.int32), past["lead"].attrs)
    scores = scores.assign_coords(lead=leads)
    is_single = lead is not None and not np.ndim(lead)
    return run(scores.squeeze("lead") if is_single else scores, design.lazy or is_lazy(past))


def _selected(past: xr.DataArray, period: Any, lead: Any) -> xr.DataArray:
    if period is not None:
        past = past.isel(
            init=read_timeline(past["init"].coords.to_dataset(), "init").within(period)
        )
    if lead is None:
        return past
    held, wanted = past["lead"].values.tolist(), np.ravel(lead).tolist()
    if not wanted or not all(own in held for own in wanted):
        raise SpregError(f"This hindcast has the leads {held}, not {lead!r}. Choose among them.")
    return past.sel(lead=list(dict.fromkeys(wanted)))


def _with_product(
    past: xr.DataArray, record: Record, asked: Product, dims: tuple[str, ...]
) -> tuple[xr.DataArray, Product, Floats | None]:
    """Give the product its dimension, and find the event and the quantiles that it speaks of."""
    has_members = "member" in past.dims and "member" not in dims
    if asked.is_chance and not (has_members or asked.kind == record.event):
        raise SpregError(
            f"This hindcast has no members to give the chances for {asked.kind}=. Make it with "
            f"members= or {asked.kind}=, or leave that out."
        )
    event, quantiles = replace(asked, anomalies=record.anomalies and not asked.terciles), None
    if record.event == "terciles":
        if past.sizes.get("category") != len(CATEGORIES):
            raise SpregError("Terciles are scored together. Keep all three of 'category'.")
        past, event = past.sel(category=list(CATEGORIES)), Product(terciles=True)
    elif record.event:
        if "threshold" in past.coords:
            limits = past["threshold"].values
            if asked.is_chance and not np.array_equal(getattr(asked, asked.kind), limits):
                raise SpregError(
                    f"This hindcast's own threshold is {limits}. Leave out {asked.kind}=."
                )
            event = replace(event, **{record.event: limits.tolist()})
        elif not asked.is_chance:
            raise SpregError(
                f"This hindcast does not hold its field of thresholds. Pass it as {record.event}=."
            )
        past = past if "threshold" in past.dims else past.expand_dims("threshold")
    elif "quantile" in past.coords and "quantile" not in dims:
        past = (past if "quantile" in past.dims else past.expand_dims("quantile")).sortby(
            "quantile"
        )
        quantiles = past["quantile"].values
    return past, event, quantiles


def _lead_steps(past: xr.DataArray, record: Record, timeline: Timeline) -> Ints:
    """Count the leads in steps. A reader may have turned them into durations."""
    leads = past["lead"].values
    if leads.dtype.kind == "m":
        return np.round(leads / np.timedelta64(1, "s") / timeline.step).astype(np.int64)
    return np.asarray(leads // record.lead_length, np.int64)


def _positions(stamps: Any, timeline: Timeline) -> Ints:
    """Find stamps in the data, or give -1."""
    if (stamps.dtype.kind in "MmO" or timeline.in_seconds) and (
        type(stamps.flat[0]) is not type(timeline.stamps[0])
    ):
        raise SpregError("The data's time is not in the hindcast's calendar. Convert it.")
    index, wanted = pd.Index(timeline.stamps), pd.Index(stamps.ravel())
    if stamps.dtype.kind == "M":  # a file may have rounded them
        index, wanted = index.round("ms"), wanted.round("ms")
    return np.asarray(index.get_indexer(wanted).reshape(stamps.shape))


def _months(past: xr.DataArray, by: Any) -> Ints | None:
    if by is None:
        return None
    one_of("by", by, ["month"])
    if past["init"].dtype.kind not in "MO":
        raise SpregError('by="month" needs dates, and the starts are numbers. Leave it out.')
    return np.asarray(past["init"].dt.month.values)


def _totals(scoring: Scoring, evidence: Evidence, scored: Any, months: Ints | None) -> xr.Dataset:
    if months is None:
        return scoring.sums(evidence, INIT, scored)
    labels, sums = np.unique(months[scored]), []
    for month in labels:
        starts = np.flatnonzero(scored & (months == month))
        own = evidence.mapped(partial(xr.Variable.isel, indexers={INIT: starts}))
        sums.append(scoring.sums(own, INIT, np.ones(starts.size, bool)))
    coordinate = xr.Variable(MONTH, labels.astype(np.int32), {"long_name": "month of the start"})
    return Scoring.stacked(sums, MONTH).assign_coords({MONTH: coordinate})


@dataclass(frozen=True)
class _Verifier:
    """A hindcast's canonical values, and where in the data each is verified."""

    scoring: Scoring
    record: Record
    steps: Ints  # of each lead
    targets: Ints  # (lead, start): positions in the data, or -1
    values: xr.Variable

    def evidence(self, trained_until: Any) -> tuple[Evidence, Variables]:
        """Gather the evidence of each run of starts that share a fit. Give the bounds too."""
        design, response = self.scoring.design, self.scoring.design.spec.response
        lasts, which = np.unique(trained_until, return_inverse=True)
        trainings = self._trainings(lasts)
        first = design.at_steps(trainings[0])
        hint = hint_of(response, design.layout.data.variables[response], self.record.bounds)
        values = first.observed[response]
        support = computed_unless_lazy(support_of(first.layout, values, hint), values)
        series = computed_unless_lazy(observed(design).variables, values)["now"].transpose(
            *design.layout.dims
        )
        choices = Harmonics(*self.record.harmonics), self.record.seasonal, support
        pieces = []
        for k, training in enumerate(trainings):
            climatology = Climatology.of(design, training, *choices, int(self.steps.max()))
            pieces.append(self._of_starts(np.flatnonzero(which == k), series, climatology))
        return Evidence.joined(pieces, INIT), support

    def _trainings(self, lasts: Any) -> list[Ints]:
        """List the data's steps that each fit saw."""
        timeline, record = self.scoring.design.layout.timeline, self.record
        assert timeline is not None
        first = bisect_left(timeline.stamps, record.trained_from, key=plain_stamp)
        trainings = [np.arange(first, end) for end in timeline.stamps.searchsorted(lasts, "right")]
        if plain_stamp(timeline.stamps[0]) > record.trained_from:
            lack = (
                f"The data starts at {stamp_text(plain_stamp(timeline.stamps[0]))}, but the "
                f"hindcast was trained from {stamp_text(record.trained_from)}."
            )
            if trainings[0].size < LEAST_STEPS or record.anomalies or record.event == "terciles":
                raise SpregError(f"{lack} Include that time: the climatology is learned from it.")
            warn(f"{lack} The baselines learn from less, which flatters the hindcast.")
        return trainings

    def _of_starts(self, starts: Ints, series: xr.Variable, climatology: Climatology) -> Evidence:
        targets, numbers = self.targets[:, starts], climatology.calendar.numbers
        origins = positions_of(numbers[targets] - self.steps[:, None], numbers)
        at_targets, at_origins = (xr.Variable((LEAD, INIT), own) for own in (targets, origins))
        now, outlook = _read(series, at_targets), climatology.outlook(at_targets)
        values, normal = self.values.isel({INIT: starts}), outlook.mean
        if self.record.event:
            return self.scoring.with_chances(Evidence(now), self._checked(values, outlook), outlook)
        values = values + normal if self.record.anomalies else values
        before = _read(series, at_origins)
        damping = climatology.records["damping"].isel({LEAD: self.steps - 1})
        damped = normal + damping * (before - climatology.normal(at_origins))
        low, high = (climatology.learned.normals.support[f"{e}_bound"] for e in ("lower", "upper"))
        damped = damped.where(~(damped < low), low).where(~(damped > high), high)
        evidence = self._of_spread(Evidence(now, anomaly=now - normal), values, outlook)
        forecasts = [_central(values, self.scoring.quantiles), damped, before, normal]
        return evidence._replace(errors=[now - forecast for forecast in forecasts])

    def _checked(self, chances: xr.Variable, outlook: Outlook) -> xr.Variable:
        design, count = self.scoring.design, chances.sizes.get(THRESHOLD)
        limits = self.scoring.event.limits(outlook, design.layout, design.spec.response)
        if count not in (None, limits.sizes[THRESHOLD]):
            raise SpregError(
                f"The hindcast has {count} thresholds. Give those that it was made with."
            )
        return chances

    def _of_spread(self, evidence: Evidence, values: xr.Variable, outlook: Outlook) -> Evidence:
        """Add the evidence of members or quantiles."""
        now, levels, climate = evidence.observed, self.scoring.quantiles, outlook.climate
        assert climate is not None
        if levels is not None:
            judge = partial(verification.judged_quantiles, levels=levels)
            usual = climate.ask(partial(_pinball, levels), observed=now)
            return evidence._replace(
                judged=_judged(judge, values, now, _QUANTILE), usual_loss=usual
            )
        if _MEMBER not in values.dims:
            return evidence
        if self.scoring.event.is_chance:
            context = outlook, self.scoring.design.layout, self.scoring.design.spec.response
            chance = self.scoring.event.occurrences(values, *context).mean(_MEMBER, skipna=False)
            evidence = self.scoring.with_chances(evidence, chance, outlook)
        return evidence._replace(
            judged=_judged(verification.judged_members, values, now, _MEMBER),
            usual_loss=climate.ask(Distribution.crps, values=now),
        )


def _read(series: xr.Variable, positions: xr.Variable) -> xr.Variable:
    """Take values along the last dimension, with NaN at the position -1."""
    leads = [series[..., row] for row in np.maximum(positions.values, 0)]
    data = np.stack([lead.data for lead in leads], axis=-2)
    return xr.Variable([*series.dims[:-1], *positions.dims], data).where(positions >= 0)


def _central(values: xr.Variable, levels: Floats | None) -> xr.Variable:
    """Give the members' mean, or the median as far as the quantiles tell it."""
    if levels is not None:
        weights = [np.interp(0.5, levels, row) for row in np.eye(levels.size)]
        return (values * xr.Variable(_QUANTILE, weights)).sum(_QUANTILE, skipna=False)
    return values.mean(_MEMBER, skipna=False) if _MEMBER in values.dims else values


def _judged(judge: Any, values: xr.Variable, now: xr.Variable, dim: str) -> xr.Variable:
    judged: xr.Variable = xr.apply_ufunc(
        judge,
        values.chunk({dim: -1}) if is_lazy(values) else values,
        now,
        input_core_dims=[[dim], []],
        output_core_dims=[[JUDGED]],
        dask="parallelized",
        output_dtypes=[np.float64],
        dask_gufunc_kwargs={"output_sizes": {JUDGED: 3}, "allow_rechunk": True},
    )
    return judged


def _pinball(levels: Floats, distribution: Distribution, observed: Floats) -> Floats:
    return verification.pinball(distribution.quantiles(levels), levels, observed)

"""Verify a fit against its baselines, the same for every model."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import run
from xspatialreg.errors import SpregError, warn
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import Applied
from xspatialreg.fits.training import plain_stamp, stamp_text
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics import verification
from xspatialreg.numerics.compiled import Bools
from xspatialreg.numerics.distributions import Distribution
from xspatialreg.predicting.binding import bind
from xspatialreg.predicting.distribution import Outlook, Probabilistic
from xspatialreg.predicting.leads import checked_leads
from xspatialreg.predicting.predictors import observed
from xspatialreg.predicting.products import Product
from xspatialreg.predicting.tallies import JUDGED, LEAD, MODEL, Evidence, Scoring
from xspatialreg.record import Model


def score(
    model: Model,
    fit: Fit,
    data: Any,
    period: Any = None,
    lead: Any = 1,
    weights: Any = None,
    known: Any = None,
    exog: Any = None,
    event: Product | None = None,
) -> xr.Dataset:
    """Score each lead over time, and over time and space."""
    is_list = np.ndim(lead) > 0
    predictors, leads = model.predictors(fit), checked_leads(fit, lead if is_list else [lead])
    applied = _on_period(
        model, replace(bind(model, fit, data, known, exog), leads=tuple(leads)), period
    )
    layout, scored = applied.design.layout, applied.wanted
    assert scored is not None
    scoring = Scoring(applied.design, list(predictors), weights, event or Product())
    sums = []
    for own_lead in leads:
        evidence, outlook = _evidence(predictors, replace(applied, lead=own_lead), scoring)
        sums.append(scoring.sums(evidence, layout.time, scored))
    totals = sums[0]
    if is_list:
        totals = xr.concat(sums, LEAD).assign_coords({LEAD: np.array(leads, dtype=np.int32)})
    support = outlook.predictive.support if outlook.predictive else {}
    scores = scoring.scores(totals, support, f"score of {fit.model}")
    if fit.settings.get("step_seconds"):  # for figures to name the leads
        scores.attrs["step_seconds"] = fit.settings["step_seconds"]
    if layout.timeline is not None and layout.timeline.source is not None:
        stamps = [plain_stamp(stamp) for stamp in layout.timeline.stamps[scored]]
        scores.attrs["scored_period"] = f"{stamp_text(stamps[0])} to {stamp_text(stamps[-1])}"
        _warn_of_overlap(fit, stamps)
    return run(scores, applied.lazy)


def _evidence(
    predictors: dict[str, Any], applied: Applied, scoring: Scoring
) -> tuple[Evidence, Outlook]:
    own, now = predictors[applied.fit.model], observed(applied.design).variables["now"]
    evidence = Evidence(now.transpose(*applied.design.layout.dims), _errors(predictors, applied))
    outlook = own.outlook(applied) if isinstance(own, Probabilistic) else Outlook(now)
    if outlook.predictive is not None:
        judged = outlook.predictive.ask(verification.judged, {JUDGED: 3}, observed=now)
        evidence = evidence._replace(judged=judged)
    if outlook.climate is not None:
        evidence = evidence._replace(usual_loss=outlook.climate.ask(Distribution.crps, values=now))
    if scoring.event.is_chance:
        if outlook.predictive is None or outlook.climate is None:
            raise SpregError(
                f"{scoring.event.kind}= is scored against the fit's climatology, and this fit has "
                "none. Fit auto_avcm with this version of xspatialreg."
            )
        layout, response = applied.design.layout, applied.fit.spec.response
        chance = scoring.event.chances(outlook.predictive, outlook, layout, response)
        evidence = scoring.with_chances(evidence, chance, outlook)
    return evidence, outlook


def errors_by_model(model: Model, applied: Applied) -> xr.DataArray:
    """Stack the errors of the model and its baselines, on the rows that all of them predict."""
    predictors = model.predictors(applied.fit)
    errors = [xr.DataArray(error) for error in _errors(predictors, applied)]
    usable = sum(errors[1:], errors[0]).notnull()
    stacked = xr.concat([error.where(usable) for error in errors], MODEL)
    return stacked.assign_coords({MODEL: list(predictors)})


def _errors(predictors: dict[str, Any], applied: Applied) -> list[xr.Variable]:
    now, dims = observed(applied.design).variables["now"], applied.design.layout.dims
    return [(now - predictor(applied)).transpose(*dims) for predictor in predictors.values()]


def _on_period(model: Model, applied: Applied, period: Any) -> Applied:
    """Mark the steps to score. If the model says how far back it reads, drop all the others."""
    layout, scored = applied.design.layout, _scored_steps(applied.design.layout, period)
    if scored.all() or not hasattr(model.part("fit"), "steps_read"):
        return replace(applied, wanted=scored)
    numbers = layout.axes[str(layout.time)].steps
    first, last = numbers[scored][[0, -1]]
    start = np.searchsorted(
        numbers, first - max(applied.leads) - model.part("fit").steps_read(applied)
    )
    steps = np.arange(max(start - max(applied.leads) - 2, 0), np.searchsorted(numbers, last) + 1)
    return replace(applied, design=applied.design.at_steps(steps), wanted=scored[steps])


def _scored_steps(layout: Layout, period: Any) -> Bools:
    if period is None:
        return np.ones(layout.sizes[layout.time] if layout.time else 1, dtype=bool)
    if layout.timeline is None:
        raise SpregError("period= needs a time axis, and the data has none. Leave it out.")
    return layout.timeline.within(period)


def _warn_of_overlap(fit: Fit, stamps: list[Any]) -> None:
    trained = fit.settings.get("period")
    if not trained or isinstance(trained[0], str) != isinstance(stamps[0], str):
        return
    count = sum(trained[0] <= stamp <= trained[1] for stamp in stamps)
    if count and fit.settings["time"] in fit.settings["over"]:
        warn(
            f"{count:,} of the {len(stamps):,} scored steps overlap the training period, "
            f"{' to '.join(map(stamp_text, trained))}, so the scores are too optimistic. "
            "Score later steps with period= (--period)."
        )

"""Verify a fit against its baselines, the same for every model."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, Tile, map_tiles, per_group, plan_tiles, run
from xspatialreg.errors import SpregError, name_clash, warn
from xspatialreg.fits import Fit, describe, label
from xspatialreg.fits.applying import Applied
from xspatialreg.fits.training import plain_stamp, stamp_text
from xspatialreg.grid.areas import site_weights
from xspatialreg.grid.layout import Layout
from xspatialreg.hidden import hidden
from xspatialreg.numerics import verification
from xspatialreg.numerics.compiled import Bools
from xspatialreg.predicting.binding import bind
from xspatialreg.predicting.distribution import Probabilistic
from xspatialreg.predicting.leads import checked_leads
from xspatialreg.predicting.predictors import observed
from xspatialreg.record import Model

# Hidden until the data is known to leave the names free.
_LEAD, _MODEL, _INTERVAL, _QUANTILE = map(hidden, ("lead", "model", "interval", "quantile"))
_PATCH = hidden("patch")
_LONG_NAMES = {
    "mae": "mean absolute error",
    "rmse": "root mean square error",
    "gain": "share of this model's mean absolute error that the fit removes",
    "gain_p_value": "p-value of no gain, one-sided, allowing for serial correlation",
    "crps": "continuous ranked probability score",
    "coverage": "share of observations within the central interval",
    "reliability": "share of observations below the forecast quantile",
}
_IN_UNITS = ("mae", "rmse", "crps")


def score(
    model: Model,
    fit: Fit,
    data: Any,
    period: Any = None,
    lead: Any = 1,
    weights: Any = None,
    known: Any = None,
    exog: Any = None,
) -> xr.Dataset:
    """Score each lead over time, and over time and space."""
    is_list = np.ndim(lead) > 0
    predictors, leads = model.predictors(fit), checked_leads(fit, lead if is_list else [lead])
    applied = _on_period(
        model, replace(bind(model, fit, data, known, exog), leads=tuple(leads)), period
    )
    layout, scored = applied.design.layout, applied.wanted
    assert scored is not None
    shares = site_weights(layout, weights)
    sums = [_sums(predictors, replace(applied, lead=each), scored) for each in leads]
    results = _scores(xr.concat(sums, _LEAD) if is_list else sums[0], applied, shares)
    labels = {_MODEL: list(predictors), _LEAD: np.array(leads, dtype=np.int32)}
    labels |= {_INTERVAL: verification.INTERVALS, _QUANTILE: verification.LEVELS}
    results = results.assign_coords({d: labels[d] for d in results.dims if d in labels})
    source = layout.data.variables[fit.spec.response]
    scores = _with_plain_names(label(results, layout, source, f"score of {fit.model}"))
    scores.attrs["scored_variable"] = fit.spec.response
    if fit.settings.get("step_seconds"):  # for figures to name the leads
        scores.attrs["step_seconds"] = fit.settings["step_seconds"]
    if layout.timeline is not None and layout.timeline.source is not None:
        stamps = [plain_stamp(each) for each in layout.timeline.stamps[scored]]
        scores.attrs["scored_period"] = f"{stamp_text(stamps[0])} to {stamp_text(stamps[-1])}"
        _warn_of_overlap(fit, stamps)
    return run(scores, applied.lazy)


def errors_by_model(model: Model, applied: Applied) -> xr.DataArray:
    """Stack the errors of the model and its baselines, on the rows that all of them predict."""
    predictors = model.predictors(applied.fit)
    errors = [xr.DataArray(each) for each in _errors(predictors, applied)]
    usable = sum(errors[1:], errors[0]).notnull()
    stacked = xr.concat([each.where(usable) for each in errors], _MODEL)
    return stacked.assign_coords({_MODEL: list(predictors)})


def _errors(predictors: dict[str, Any], applied: Applied) -> list[xr.Variable]:
    now, dims = observed(applied.design).variables["now"], applied.design.layout.dims
    return [(now - each(applied)).transpose(*dims) for each in predictors.values()]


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
    count = sum(trained[0] <= each <= trained[1] for each in stamps)
    if count and fit.settings["time"] in fit.settings["over"]:
        warn(
            f"{count:,} of the {len(stamps):,} scored steps overlap the training period, "
            f"{' to '.join(map(stamp_text, trained))}, so the scores flatter the fit. "
            "Score later steps with period= (--period)."
        )


def _sums(predictors: dict[str, Any], applied: Applied, scored: Bools) -> xr.Dataset:
    """Add up, at each site, all that the scores are made of."""
    layout, own = applied.design.layout, predictors[applied.fit.model]
    errors, patches = _errors(predictors, applied), verification.patches_of(scored)
    sources = {str(k): each for k, each in enumerate(errors)}
    count = int(patches.max()) + 1
    outputs = {
        "count": Output({_PATCH: count}),
        "absolute": Output({_MODEL: len(errors), _PATCH: count}),
        "squared": Output({_MODEL: len(errors)}),
    }
    if isinstance(own, Probabilistic):
        predictive, now = own.outlook(applied).predictive, observed(applied.design).variables["now"]
        assert predictive is not None
        sources["judged"] = predictive.ask(verification.judged, {hidden("judged"): 3}, observed=now)
        outputs |= {
            "crps": Output(),
            "below": Output({_QUANTILE: verification.LEVELS.size}),
            "inside": Output({_INTERVAL: verification.INTERVALS.size}),
        }

    def plan(tile: Tile) -> Job:
        along = patches[tile[layout.time]] if layout.time else patches
        return Job(partial(verification.sums, len(errors), along, count))

    tiling = plan_tiles(layout.sizes, depth=len(sources), stored=errors[0].chunksizes)
    kept = [dim for dim in layout.dims if dim != layout.time]
    return xr.Dataset(map_tiles("score", tiling, plan, sources, outputs, kept))


def _scores(sums: xr.Dataset, applied: Applied, shares: xr.Variable) -> xr.Dataset:
    layout, units = applied.design.layout, applied.design.units()
    count = sums["count"].sum(_PATCH).astype(np.int64)
    results = xr.Dataset({"n_obs": describe(count, "number of predictions scored", "1")})
    overall = (sums * xr.DataArray(shares)).sum(layout.space)
    for prefix, totals in (("", sums), ("overall_", overall)):
        for name, values in _averages(totals, tested=layout.time is not None).items():
            if prefix or name != "reliability":
                own = units if name in _IN_UNITS else "1"
                results[prefix + name] = describe(values, _LONG_NAMES[name], own)
    return results


def _averages(totals: xr.Dataset, tested: bool) -> dict[str, xr.DataArray]:
    count = totals["count"].sum(_PATCH)
    count = count.where(count > 0)
    mae = totals["absolute"].sum(_PATCH) / count
    found = {"mae": mae, "rmse": (totals["squared"] / count) ** 0.5}
    found["gain"] = (1 - mae.isel({_MODEL: 0}) / mae.where(mae > 0)).transpose(*mae.dims)
    if tested:
        groups, output = list(map(str, count.dims)), Output({_MODEL: mae.sizes[_MODEL]})
        inputs = {
            "absolute": totals["absolute"].transpose(..., _MODEL, _PATCH),
            "count": totals["count"],
        }
        tests = per_group(verification.gain_test, inputs, {"gain_p_value": output}, groups)
        found["gain_p_value"] = tests["gain_p_value"]
    if "crps" in totals:
        shares = {"crps": "crps", "coverage": "inside", "reliability": "below"}
        found |= {name: totals[total] / count for name, total in shares.items()}
    return found


def _with_plain_names(scores: xr.Dataset) -> xr.Dataset:
    """Give the scores' own dimensions their names, and put them first."""
    own = [dim for dim in (_MODEL, _LEAD, _INTERVAL, _QUANTILE) if dim in scores.dims]
    names = {dim: dim.removeprefix(hidden("")) for dim in own}
    for name in set(names.values()) & {*scores.variables, *scores.dims}:
        raise name_clash(name)
    return scores.rename(names).transpose(*names.values(), ...)

"""Add up forecasts and outcomes, and label the scores: the same for a fit and for a hindcast."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, Tile, map_tiles, per_group, plan_tiles
from xspatialreg.design import Design
from xspatialreg.errors import name_clash
from xspatialreg.fits import describe, label
from xspatialreg.grid.areas import site_weights
from xspatialreg.hidden import hidden
from xspatialreg.numerics import verification
from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.predicting.distribution import Change, Outlook, Variables
from xspatialreg.predicting.products import CATEGORIES, CATEGORY, Product
from xspatialreg.predicting.thresholds import THRESHOLD

# Hidden until the data is known to leave the names free.
LEAD, MODEL, MONTH, JUDGED = map(hidden, ("lead", "model", "month", "judged"))
SKILLS = {
    "brier": "Brier score",
    "rps": "ranked probability score",
    "crps": "continuous ranked probability score",
    "pinball": "quantile score",
}

_INTERVAL, _QUANTILE, _TENTH = map(hidden, ("interval", "quantile", "tenth"))
_PATCH, _MOMENT, _TERM = map(hidden, ("patch", "moment", "term"))
_PAIR = hidden("pair")  # the forecast, and climatology
_ONE_SIDED = "one-sided, allowing for serial correlation"
_AT_SITES = {
    "mae": "mean absolute error",
    "rmse": "root mean square error",
    "gain": "share of this model's mean absolute error that the fit removes",
    "gain_p_value": f"p-value of no gain, {_ONE_SIDED}",
    "acc": "anomaly correlation",
    "coverage": "share of observations within the central interval",
    **SKILLS,
    **{f"{name}_skill": f"share of climatology's {text} removed" for name, text in SKILLS.items()},
}
_OVERALL = {
    "reliability": "share of observations below the forecast quantile",
    "rmse_p_value": f"p-value of no gain in squared error, {_ONE_SIDED}",
    **{f"{name}_p_value": f"p-value of no skill, {_ONE_SIDED}" for name in SKILLS},
    "event_count": "number of forecasts in this tenth of probability",
    "event_probability": "mean probability of the forecasts in this tenth",
    "event_frequency": "share of the forecasts in this tenth that came true",
}
_IN_UNITS = ("mae", "rmse", "crps", "pinball")


def headline(scores: xr.Dataset) -> str | None:
    """Name the probabilistic score that was asked for, if any has a skill."""
    return next((name for name in SKILLS if f"overall_{name}_skill" in scores), None)


class Evidence(NamedTuple):
    """What was said and what happened, in canonical order."""

    observed: xr.Variable
    errors: Sequence[xr.Variable] = ()  # of each model
    anomaly: xr.Variable | None = None  # observed
    judged: xr.Variable | None = None  # see `verification.judged`
    usual_loss: xr.Variable | None = None  # climatology's CRPS or pinball loss
    chance: xr.Variable | None = None  # along thresholds or categories, like the next two
    usual_chance: xr.Variable | None = None
    outcome: xr.Variable | None = None

    def named(self) -> dict[str, xr.Variable]:
        """Give the fields that are there, with the errors by number."""
        fields = {n: own for n, own in self._asdict().items() if isinstance(own, xr.Variable)}
        return fields | {str(k): errors for k, errors in enumerate(self.errors)}

    def mapped(self, change: Change) -> "Evidence":
        """Select from all the fields."""
        return self._of({name: change(values) for name, values in self.named().items()})

    @classmethod
    def joined(cls, pieces: Sequence["Evidence"], dim: str) -> "Evidence":
        """Concatenate all the fields."""
        named = [piece.named() for piece in pieces]
        return cls._of({n: xr.Variable.concat([own[n] for own in named], dim) for n in named[0]})

    @classmethod
    def _of(cls, named: dict[str, Any]) -> "Evidence":
        errors = [named.pop(name) for name in list(named) if name.isdigit()]
        return cls(errors=errors, **named)


@dataclass(frozen=True)
class Scoring:
    """What is scored, and how."""

    design: Design
    models: Sequence[str]
    weights: Any
    event: Product
    quantiles: Floats | None = None  # if forecasts have no others

    @cached_property
    def levels(self) -> Floats:
        """The quantiles whose reliability is told."""
        return verification.LEVELS if self.quantiles is None else self.quantiles

    @cached_property
    def intervals(self) -> Floats:
        """The central intervals whose coverage is told."""
        if self.quantiles is None:
            return verification.INTERVALS
        has_twin = np.isclose(self.levels[:, None], 1 - self.levels).any(axis=1)
        return np.round(2 * self.levels[has_twin & (self.levels > 0.5)] - 1, 10)

    def with_chances(self, evidence: Evidence, chance: xr.Variable, outlook: Outlook) -> Evidence:
        """Add the events' forecast probabilities, climatology's, and what happened."""
        assert outlook.climate is not None
        context = outlook, self.design.layout, self.design.spec.response
        return evidence._replace(
            chance=chance,
            usual_chance=self.event.chances(outlook.climate, *context),
            outcome=self.event.occurrences(evidence.observed, *context),
        )

    def sums(self, evidence: Evidence, time: str | None, scored: Bools) -> xr.Dataset:
        """Add up, over the `scored` steps of the last dimension, all that scores are made of."""
        sizes = {str(dim): size for dim, size in evidence.observed.sizes.items()}
        sources = {name: own.transpose(*sizes, ...) for name, own in evidence.named().items()}
        patches = verification.patches_of(scored)
        count = int(patches.max()) + 1

        def plan(tile: Tile) -> Job:
            along = patches[tile[time]] if time else patches
            return Job(partial(verification.sums, along, count, self.levels, self.intervals))

        depth = sum(own.size for own in sources.values()) // evidence.observed.size
        stored = sources["0" if evidence.errors else "chance"].chunksizes
        outputs = {name: Output(own) for name, own in self._shapes(sources, count).items()}
        tiling, kept = plan_tiles(sizes, (), depth, stored), [d for d in sizes if d != time]
        totals = xr.Dataset(map_tiles("score", tiling, plan, sources, outputs, kept))
        return totals if "usual_loss" in sources or "spread" not in totals else _unpaired(totals)

    @staticmethod
    def stacked(sums: Sequence[xr.Dataset], dim: str) -> xr.Dataset:
        """Put the sums of several groups along a new dimension."""
        most = max(own.sizes[_PATCH] for own in sums)
        ends = [{_PATCH: (0, most - own.sizes[_PATCH])} for own in sums]
        padded = [own.pad(end, constant_values=0) for own, end in zip(sums, ends, strict=True)]
        return xr.concat(padded, dim)

    def _shapes(self, sources: Variables, patches: int) -> dict[str, dict[str, int]]:
        models, paired = {MODEL: len(self.models)}, {_PAIR: 2, _PATCH: patches}
        shapes = {"count": {_PATCH: patches}}
        if "0" in sources:
            shapes |= dict.fromkeys(["absolute", "squared"], models | {_PATCH: patches})
        if "anomaly" in sources:
            shapes["moments"] = models | {_MOMENT: len(verification.MOMENTS)}
        if "judged" in sources:
            shapes |= {"spread": paired, "below": {_QUANTILE: self.levels.size}}
            shapes |= {"inside": {_INTERVAL: self.intervals.size}} if self.intervals.size else {}
        if "chance" in sources:
            events = {str(sources["chance"].dims[-1]): sources["chance"].shape[-1]}
            shapes |= {"rps": paired} if self.event.terciles else {"brier": events | paired}
            shapes["tenths"] = events | {_TENTH: verification.TENTHS.size, _TERM: 3}
        return shapes

    def scores(self, sums: xr.Dataset, support: Variables, action: str) -> xr.Dataset:
        """Turn `sums` into labelled scores, at each site and overall."""
        layout, response = self.design.layout, self.design.spec.response
        if "spread" in sums:
            sums = sums.rename(spread="crps" if self.quantiles is None else "pinball")
        count = sums["count"].sum(_PATCH).astype(np.int64)
        results = xr.Dataset({"n_obs": describe(count, "number of predictions scored", "1")})
        shares = xr.DataArray(site_weights(layout, self.weights))
        overall = _averages((sums * shares).sum(layout.space), layout.time is not None, True)
        if "tenths" in sums:
            counts = sums["tenths"].isel({_TERM: 0}) * (shares > 0)
            overall["event_count"] = counts.sum(layout.space).astype(np.int64)
        at_sites = _averages(sums, layout.time is not None, False)
        for prefix, own in (("", at_sites), ("overall_", overall)):
            for name, values in own.items():
                units = self.design.units() if name in _IN_UNITS else "1"
                results[prefix + name] = describe(values, (_AT_SITES | _OVERALL)[name], units)
        if "near_bound" in support and ("crps_skill" in overall or "acc" in overall):
            is_near = (support["near_bound"] > 0).astype(np.int8)
            results["near_bound"] = describe(is_near, "whether a bound shapes the values", "1")
        labels = {MODEL: list(self.models), _INTERVAL: self.intervals, _QUANTILE: self.levels}
        labels |= {_TENTH: verification.TENTHS, CATEGORY: list(CATEGORIES)}
        results = results.assign_coords({d: labels[d] for d in results.dims if d in labels})
        scores = _with_plain_names(label(results, layout, layout.data.variables[response], action))
        scores.attrs["scored_variable"] = response
        if self.event.is_chance:
            scores.attrs["scored_event"] = self.event.kind
        if self.event.kind in ("above", "below"):
            return self.event.thresholds(layout, response).labelled(scores)
        return scores


def _unpaired(totals: xr.Dataset) -> xr.Dataset:
    """Drop the place of climatology's loss, which the model did not give."""
    return totals.assign(spread=totals["spread"].isel({_PAIR: 0}))


def _averages(totals: xr.Dataset, tested: bool, overall: bool) -> dict[str, xr.DataArray]:
    count = totals["count"].sum(_PATCH)
    count, scores = count.where(count > 0), {}
    if "absolute" in totals:
        mae, squared = (totals[name].sum(_PATCH) / count for name in ("absolute", "squared"))
        scores = {"mae": mae, "rmse": squared**0.5}
        scores["gain"] = (1 - mae.isel({MODEL: 0}) / mae.where(mae > 0)).transpose(*mae.dims)
        if tested:
            scores["gain_p_value"] = _p_values(totals["absolute"], totals["count"], MODEL)
        if tested and overall:
            scores["rmse_p_value"] = _p_values(totals["squared"], totals["count"], MODEL)
    if "moments" in totals:
        scores["acc"] = _correlation(totals["moments"] / count)
    for name in filter(totals.__contains__, SKILLS):
        loss = totals[name].sum(_PATCH) / count
        scores[name] = loss.isel({_PAIR: 0}, missing_dims="ignore")
        if _PAIR in loss.dims:
            scores[f"{name}_skill"] = 1 - scores[name] / loss.where(loss > 0).isel({_PAIR: 1})
            if tested and overall:
                p_values = _p_values(totals[name], totals["count"], _PAIR)
                scores[f"{name}_p_value"] = p_values.isel({_PAIR: 1})
    if "inside" in totals:
        scores["coverage"] = totals["inside"] / count
    if overall and "below" in totals:
        scores["reliability"] = totals["below"] / count
    if overall and "tenths" in totals:
        number, stated, happened = (totals["tenths"].isel({_TERM: k}) for k in range(3))
        number = number.where(number > 0)
        scores |= {"event_probability": stated / number, "event_frequency": happened / number}
    return scores


def _p_values(loss: xr.DataArray, count: xr.DataArray, rivals: str) -> xr.DataArray:
    """Test that the first along `rivals` loses no less than each of the others."""
    groups = [str(dim) for dim in loss.dims if dim not in (rivals, _PATCH)]
    inputs = {
        "loss": loss.transpose(..., rivals, _PATCH),
        "count": count.broadcast_like(loss.isel({rivals: 0})),
    }
    outputs = {"gain_p_value": Output({rivals: loss.sizes[rivals]})}
    return per_group(verification.gain_test, inputs, outputs, groups)["gain_p_value"]


def _correlation(means: xr.DataArray) -> xr.DataArray:
    """Give Pearson's correlation from the means of `verification.MOMENTS`; NaN for a constant."""
    x, y, xx, yy, xy = (means.isel({_MOMENT: k}) for k in range(len(verification.MOMENTS)))
    of_x, of_y = xx - x**2, yy - y**2
    varies = (of_x > 1e-10 * (xx + yy)) & (of_y > 1e-10 * (xx + yy))
    return (xy - x * y) / (of_x * of_y).where(varies) ** 0.5


def _with_plain_names(scores: xr.Dataset) -> xr.Dataset:
    """Give the scores' own dimensions their names, and put them first."""
    order = (MODEL, MONTH, LEAD, THRESHOLD, CATEGORY, _INTERVAL, _QUANTILE, _TENTH)
    names = {dim: dim.removeprefix(hidden("")) for dim in order if dim in scores.dims}
    for name in set(names.values()) & {*scores.variables, *scores.dims}:
        raise name_clash(name)
    return scores.rename(names).transpose(*names.values(), ...)

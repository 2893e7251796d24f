"""Tabulate the result of `score`, with a verdict in words."""

import calendar
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.predicting.tallies import headline
from xspatialreg.summary.tables import Summary, Table, cell

_SIGNIFICANT = 0.05
_SHORT = {"brier": "Brier", "rps": "RPS", "crps": "CRPS", "pinball": "quantile"}
_OWN = ("model", "lead", "month", "threshold", "category", "interval", "quantile", "tenth")


def skill_table(scores: xr.Dataset) -> Summary:
    """Tabulate each lead, pooled over any levels or members."""
    period = f", {scores.attrs['scored_period']}" if "scored_period" in scores.attrs else ""
    if "scored_hindcast" in scores.attrs:
        scores = scores if "lead" in scores.dims else scores.expand_dims("lead")
        title = f"Scores of {int(scores['n_obs'].sum()):,} forecasts, from the starts{period[1:]}"
        return Summary.of(title, _by_month(scores) if "month" in scores.dims else _by_lead(scores))
    leads = along(scores, "lead")
    title = f"Errors over {int(leads[0]['n_obs'].sum()):,} predictions{period}"
    return Summary.of(title, [table for lead in leads for table in _tables(lead)])


def event_words(kind: str, result: xr.Dataset | xr.DataArray) -> str:
    """Name the event of a result that has one threshold, or terciles."""
    if not kind or "threshold" not in result.coords:
        return f"{kind} the threshold" if kind in ("above", "below") else str(kind)
    units = result["threshold"].attrs.get("units", "1")
    return f"{kind} {float(result['threshold']):g}" + f" {units}" * (units != "1")


def scored_event(scores: xr.Dataset) -> str:
    """Name the event of scores that have one."""
    return event_words(scores.attrs.get("scored_event", ""), scores)


def along(scores: xr.Dataset, dim: str) -> list[xr.Dataset]:
    """Cut scores along a dimension, which they may lack."""
    return [scores.isel({dim: k}, missing_dims="ignore") for k in range(scores.sizes.get(dim, 1))]


def _pooled(scores: xr.Dataset, name: str) -> xr.DataArray:
    """Give an overall score. Levels and members count by their number of forecasts."""
    values = scores[f"overall_{name}"]
    if not (others := [dim for dim in values.dims if dim not in _OWN]):
        return values
    if name.endswith("p_value"):
        return np.nan * values.sum(others)
    counts = scores["n_obs"].sum([dim for dim in scores["n_obs"].dims if dim not in values.dims])
    if name.startswith("event_"):
        counts = scores["overall_event_count"]
    if name == "event_count":
        return counts.sum(others)
    power = 2 if name == "rmse" else 1
    return (values**power).weighted(counts).mean(others) ** (1 / power)


def _units(scores: xr.Dataset) -> str:
    return f" ({scores['mae'].attrs['units']})" if "units" in scores["mae"].attrs else ""


def _is_bounded(scores: xr.Dataset) -> bool:
    """Tell data like rain, on which always forecasting the bound would win on MAE."""
    return "near_bound" in scores and bool(scores["near_bound"].any())


def _tables(scores: xr.Dataset) -> list[Table]:
    """Tabulate one lead of a fit."""
    is_bounded = _is_bounded(scores)
    mae, rmse = (_pooled(scores, name).values for name in ("mae", "rmse"))
    errors, test = (rmse, "rmse_p_value") if is_bounded else (mae, "gain_p_value")
    names, units = [str(name) for name in scores["model"].values], _units(scores)
    p_values = _pooled(scores, test).values if f"overall_{test}" in scores else np.nan * mae
    gains = 1 - errors[0] / np.where(errors > 0, errors, np.nan)
    rows = [
        [
            name,
            _figure(mae[k]),
            _figure(rmse[k]),
            *([_share(gains[k]), _p(p_values[k])] if k else ["", ""]),
        ]
        for k, name in enumerate(names)
    ]
    caption = f"Lead {int(scores['lead'])}" if "lead" in scores.coords else ""
    notes = []
    if "overall_crps" in scores:
        covered = float(_pooled(scores, "coverage").sel(interval=0.9))
        notes.append(["90% intervals", f"cover {_share(covered)}"])
        notes.append([f"CRPS{units}", _figure(float(_pooled(scores, "crps")))])
    if is_bounded:
        notes[-1][1] += f", {_skill_words(scores, 'crps')}"
    if np.isfinite(p_values[1:]).all():
        verdict = _verdict(names[1:], p_values[1:])
        if is_bounded:
            on_crps = _verdict(["climatology"], [float(_pooled(scores, "crps_p_value"))])
            verdict = f"on RMSE, {verdict}. On CRPS, {on_crps}"
        notes.append(["verdict", verdict])
    if (name := headline(scores)) in ("brier", "rps"):
        for own in along(scores, "threshold"):
            words = f"{cell(float(_pooled(own, name)))}, {_skill_words(own, name)}"
            notes.append([f"{_SHORT[name]}, {scored_event(own)}", words])
    gain = "gain in RMSE" if is_bounded else "gain"
    header = ["model", f"MAE{units}", f"RMSE{units}", gain, "p-value"]
    return [Table(caption, header, rows), *[Table("", [], notes)] * bool(notes), *_tenths(scores)]


def _skill_words(scores: xr.Dataset, name: str) -> str:
    skill, p_value = (float(_pooled(scores, f"{name}_{part}")) for part in ("skill", "p_value"))
    tested = "" if np.isnan(p_value) else f" (p {'= ' * (p_value >= 0.001)}{_p(p_value)})"
    return f"a skill of {_decimal(skill)} over climatology{tested}"


def _tenths(scores: xr.Dataset) -> Iterator[Table]:
    """Tabulate how often each event came true, over all the leads and categories."""
    if "overall_event_count" not in scores:
        return
    for own in along(scores, "threshold"):
        counts = _pooled(own, "event_count")
        others = [dim for dim in counts.dims if dim != "tenth"]
        stated, happened = (
            _pooled(own, f"event_{name}").weighted(counts).mean(others).values
            for name in ("probability", "frequency")
        )
        rows = [
            [f"{10 * k}% to {10 * k + 10}%", int(count), _share(stated[k]), _share(happened[k])]
            for k, count in enumerate(counts.sum(others).values)
            if count
        ]
        header = ["chance", "forecasts", "stated", "came true"]
        yield Table(f"Reliability, {scored_event(own)}", header, rows)


def _by_lead(scores: xr.Dataset) -> list[Table]:
    """Tabulate a hindcast, with a row for each lead."""
    tables, verdicts = [], []
    if "overall_rmse" in scores:
        names = [str(name) for name in scores["model"].values]
        for name, caption, write in (
            ("rmse", f"Root mean square error{_units(scores)}", _figure),
            ("acc", "Anomaly correlation", _decimal),
        ):
            values = _pooled(scores, name)
            shown = [own for own in names if name == "rmse" or own != "climatology"]
            columns = {own: list(map(write, values.sel(model=own).values)) for own in shown}
            tables.append(_lead_table(scores, caption, columns))
        measure, test = ("RMSE", "rmse") if _is_bounded(scores) else ("MAE", "gain")
        p_values = _pooled(scores, f"{test}_p_value")
        verdicts = [(measure, name, p_values.sel(model=name)) for name in names[1:]]
    columns = {}
    for name, short in _SHORT.items():
        if f"overall_{name}" in scores:
            for own in along(scores, "threshold") if name == "brier" else [scores]:
                title = short + f", {scored_event(own)}" * (name == "brier")
                columns[f"{title} score" if name == "pinball" else title] = list(
                    map(_figure, _pooled(own, name).values)
                )
                columns[f"{title} skill"] = list(
                    map(_decimal, _pooled(own, f"{name}_skill").values)
                )
                verdicts.append((title, "climatology", _pooled(own, f"{name}_p_value")))
    if "overall_coverage" in scores:
        covered = _pooled(scores, "coverage").sel(interval=0.9, method="nearest")
        columns[f"{float(covered['interval']):.0%} intervals cover"] = list(
            map(_share, covered.values)
        )
    if columns:
        tables.append(_lead_table(scores, "Probabilities, with skill over climatology", columns))
    rows = [
        [f"{measure}, against {rival.replace('_', ' ')}", _leads_won(p_values)]
        for measure, rival, p_values in verdicts
        if p_values.notnull().any()
    ]
    return [*tables, *_tenths(scores), *[Table("The verdict, at 5%", [], rows)] * bool(rows)]


def _by_month(scores: xr.Dataset) -> list[Table]:
    name = headline(scores)
    captions = {"acc": "Anomaly correlation"} if "overall_acc" in scores else {}
    captions |= {f"{name}_skill": f"{_SHORT[name]} skill over climatology"} if name else {}
    tables = []
    for score, caption in captions.items():
        for own in along(scores, "threshold") if score == "brier_skill" else [scores]:
            values = _pooled(own, score).isel(model=0, missing_dims="ignore")
            columns = {
                calendar.month_abbr[month]: list(map(_decimal, values.sel(month=month).values))
                for month in values["month"].values
            }
            event = f", {scored_event(own)}" * (score == "brier_skill")
            tables.append(_lead_table(scores, f"{caption}{event}, by month of the start", columns))
    return tables


def _lead_table(scores: xr.Dataset, caption: str, columns: dict[str, list[str]]) -> Table:
    units = scores["lead"].attrs.get("units", "1")
    header = ["lead" + f" ({units})" * (units != "1"), *columns]
    return Table(caption, header, list(zip(scores["lead"].values, *columns.values(), strict=True)))


def _leads_won(p_values: xr.DataArray) -> str:
    won = p_values["lead"].values[p_values.values < _SIGNIFICANT]
    if won.size in (0, p_values.size):
        return "better at every lead" if won.size else "not shown to be better"
    return f"better at lead {', '.join(map(str, won))}"


def _verdict(names: list[str], p_values: Any) -> str:
    pairs = [(name.replace("_", " "), p) for name, p in zip(names, p_values, strict=True)]
    groups = {
        "better than": [name for name, p in pairs if p < _SIGNIFICANT],
        "not shown to beat": [name for name, p in pairs if not p < _SIGNIFICANT],
    }
    return "; ".join(f"{words} {', '.join(rivals)}" for words, rivals in groups.items() if rivals)


def _figure(error: float) -> str:
    return f"{error:.1f}" if error >= 100 else cell(error)


def _decimal(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.2f}"


def _share(share: float) -> str:
    return "-" if np.isnan(share) else f"{share:.1%}"


def _p(p_value: float) -> str:
    return "-" if np.isnan(p_value) else "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"

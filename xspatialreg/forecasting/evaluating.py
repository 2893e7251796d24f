"""The task that forecasts at some sites."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from xspatialreg.design.bounds import support_in
from xspatialreg.forecasting import baselines
from xspatialreg.forecasting.features import Features
from xspatialreg.forecasting.features.table import Missing, context, seasons_at
from xspatialreg.forecasting.local import gap_variance
from xspatialreg.forecasting.problem import BASIS, Given, basis_at
from xspatialreg.forecasting.regional import fixed_width
from xspatialreg.forecasting.rows import FeatureRows, Table
from xspatialreg.forecasting.sites import batches
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting import varying
from xspatialreg.numerics.forecasting.stencil import LAGS
from xspatialreg.numerics.support import Support


class ForecastTask(NamedTuple):
    """The sites of one task, and the steps that all tasks forecast."""

    features: Features
    tables: Mapping[str, Table]
    sites: Ints
    places: Floats
    origins: Ints
    leads: Ints
    targets: Ints  # (lead, row)
    picks: Ints  # (lead, row): the position of each one's origin, or -1
    guides: Sequence[str]
    raw: int  # the one among them that is the response's own quantity


def forecast_sites(task: ForecastTask, given: Given) -> dict[str, Floats]:
    """Give ``(site, lead, row)`` forecasts and baselines; NaN at sites without a fit."""
    rows = given.rows(task.tables, task.sites, task.origins, np.float64)
    support = support_in({name: given[name] for name in Support._fields})
    basis = rows.read(BASIS, task.targets.ravel())[0]
    shape, fitted = (task.sites.size, *task.targets.shape), np.isfinite(given["scale"][:, 0])
    normal, working_normal = (
        np.where(fitted[:, None], given[name] @ basis, np.nan).reshape(shape)
        for name in ("cycle", "working_cycle")
    )
    names = ("centre", "linear", "width", "damped_persistence", "least_squares", "guidance")
    results = {name: np.full(shape, np.nan) for name in names}
    coefficient, pattern = (
        _joined(task.features, given, name) for name in ("coefficient", "pattern")
    )
    for batch in batches(np.flatnonzero(fitted), task.features.size * task.origins.size):
        for which, parts in _forecast(
            task, rows.among(batch), given, batch, coefficient[batch], pattern, support
        ):
            picks = task.picks[which]
            for name, values in parts.items():
                picked = np.take_along_axis(values, picks[None], axis=2)
                results[name][batch[:, None], which] = np.where(picks < 0, np.nan, picked)
    results["centre"] += working_normal
    results["linear"] += working_normal
    for name, start in (("damped_persistence", normal), ("least_squares", 0)):
        results[name] = np.clip(start + results[name], *support[:2])
    return results | {"normal": normal, "working_normal": working_normal}


def _joined(features: Features, given: Given, name: str) -> Floats:
    """Put a variable's two parts back along all the columns."""
    parts = {name: features.in_stencil, f"feature_{name}": ~features.in_stencil}
    parts = {key: columns for key, columns in parts.items() if columns.any()}
    whole = np.empty((*given[next(iter(parts))].shape[:-1], features.size))
    for key, columns in parts.items():
        whole[..., columns] = given[key]
    return whole


class _Batch(NamedTuple):
    """Some of a task's sites, at the leads that share their columns."""

    given: Given
    sites: Ints  # positions among the task's
    leads: Ints  # likewise
    coefficient: Floats  # (site, lead, column)

    def get(self, name: str) -> Floats:
        """Give a variable of the fit, as ``(site, lead, ...)``."""
        return np.asarray(self.given[name][self.sites][:, self.leads], np.float64)


def _forecast(
    task: ForecastTask,
    rows: FeatureRows,
    given: Given,
    sites: Ints,
    coefficient: Floats,
    pattern: Floats,
    support: Support,
) -> Iterator[tuple[Ints, dict[str, Floats]]]:
    """Yield positions among the leads, and their ``(site, lead, origin)`` anomalies and widths."""
    features, seasons, scale = task.features, seasons_at(rows), rows.scale[:, :1, None]
    for which, x, missing in features.tables(rows, task.leads):
        batch = _Batch(given, sites, which, coefficient[:, which])
        linear = batch.coefficient @ x
        linear += batch.get("intercept")[..., None] if "intercept" in given else 0
        is_varying = np.fmax.reduce(batch.get("spread_level"), axis=1, keepdims=True) > -np.inf
        weights = given["region_weight"][sites] * is_varying
        curved = _curves(given, pattern, which, x, context(seasons, task.places[sites]), weights)
        width = _width(features, batch, features.spread(x, seasons), missing, support)
        parts = {
            "centre": scale * (linear + curved),
            "linear": scale * linear,
            "width": fixed_width(support, scale * width),
        } | _baselines(task, rows, batch, x, support)
        if not task.guides and features.response in missing:
            levels = np.split(missing[features.response], LAGS, axis=1)[0]
            blind = np.expand_dims(levels.all(axis=1) & is_varying, 1)
            parts = {name: np.where(blind, np.nan, values) for name, values in parts.items()}
        yield which, parts


def _width(
    features: Features, batch: _Batch, table: Floats, missing: Missing, support: Support
) -> Floats:
    """Give the errors' mean size, with what `missing` inputs add to it."""
    width = np.exp(batch.get("spread_level")[..., None] + batch.get("spread_slope") @ table)
    # With a mass on a bound, gaps draw the forecast towards climatology, whose table is wide.
    is_in_table = support.mass_at_bound and not features.is_guided
    if not missing or is_in_table or "gap_variance" not in batch.given:
        return np.asarray(width)
    lone, whole = batch.given["fill_error"][batch.sites], batch.get("gap_variance")
    added = gap_variance(features, missing, batch.coefficient, lone, whole)
    unusual = np.maximum(added - batch.get("usual_gap")[..., None], 0)
    return np.asarray(np.sqrt(width**2 + 2 / np.pi * unusual))


def _baselines(
    task: ForecastTask, rows: FeatureRows, batch: _Batch, x: Floats, support: Support
) -> dict[str, Floats]:
    features, parts = task.features, {}
    if features.response is not None:
        level = x[:, features.spans[features.response].start]
        last = _last_anomaly(rows, batch.given, batch.sites, level, support)
        parts["damped_persistence"] = batch.get("damping")[..., None] * last[:, None]
    if task.guides:
        terms = baselines.predictors(rows, task.guides, int(task.leads[batch.leads[0]]))
        parts["least_squares"] = batch.get("least_squares") @ terms
        parts["guidance"] = terms[:, [task.raw - len(task.guides)]]
    return parts


def _curves(
    given: Given, pattern: Floats, which: Ints, x: Floats, context: Floats, weights: Floats
) -> Floats:
    """Blend the regions' ``(site, lead, origin)`` corrections to the linear forecast."""
    total = np.zeros((len(x), which.size, x.shape[2]))
    for region in np.flatnonzero(weights.any(axis=0)):
        if (curves := np.nan_to_num(given["curve"][region, which])).any():
            inside = weights[:, region] > 0
            sites = slice(None) if inside.all() else inside
            components = (
                pattern[region] @ x[sites] + given["pattern_context"][region] @ context[sites]
            )
            components -= given["pattern_centre"][region][:, None]
            values = varying.evaluate(
                components.swapaxes(0, 1).reshape(components.shape[1], -1), curves
            )
            total[sites] += weights[sites, region, None, None] * values.reshape(
                which.size, -1, x.shape[2]
            ).swapaxes(0, 1)
    return total


def _last_anomaly(
    rows: FeatureRows, given: Given, batch: Ints, level: Floats, support: Support
) -> Floats:
    """Turn the stencil's own level into an anomaly in the response's units."""
    anomaly = level * rows.scale[:, :1]
    if not support.square_root:
        return np.asarray(anomaly)
    basis = basis_at(rows, 0)
    return np.asarray(
        support.restored(anomaly + given["working_cycle"][batch] @ basis)
        - given["cycle"][batch] @ basis
    )

"""Fit each site's departure from its regions, and the level of its errors."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from xspatialreg.design.bounds import support_in
from xspatialreg.forecasting import baselines
from xspatialreg.forecasting.calendar import positions_of
from xspatialreg.forecasting.features import Features
from xspatialreg.forecasting.features.table import seasons_at
from xspatialreg.forecasting.problem import (
    Given,
    Problem,
    Training,
    idle_unless_used,
    targets,
    training_rows,
)
from xspatialreg.forecasting.records import LEAST_ROWS
from xspatialreg.forecasting.rows import FeatureRows, Table
from xspatialreg.forecasting.sites import batches
from xspatialreg.forecasting.variables import LOCAL, blank
from xspatialreg.numerics import spread
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting import members, ridges
from xspatialreg.numerics.forecasting.gaps import added_variance
from xspatialreg.numerics.forecasting.stencil import Array, Shape
from xspatialreg.numerics.status import Status
from xspatialreg.numerics.support import Support

_LONE_PENALTY = 3.0  # of a site whose regions sampled no site with data
_PRIOR_ROWS = 10  # the weight of the regions' level and intercept, beside the site's own rows
_OWN_NUMBERS = 4  # that a site's rows must estimate, whatever it borrows


class Prior(NamedTuple):
    """What a site takes from its regions, at each lead."""

    pooled: Floats
    feature_site_penalty: Floats
    spread_slope: Floats
    usual_level: Floats
    error_quantile: Floats

    @classmethod
    def blended(cls, given: Given) -> "Prior":
        """Average the regions that have results. Without any, `usual_level` is NaN."""
        weights = given["weights"][..., None] * np.isfinite(given["usual_level"])
        weights = np.nan_to_num(weights / weights.sum(axis=1, keepdims=True))
        alone = ~weights.any(axis=1)

        def mean(values: Floats) -> Floats:
            return np.asarray(
                np.einsum("srl,rl...->sl...", weights, np.nan_to_num(values), optimize=True)
            )

        # A penalty is one over a variance, and may be infinite.
        penalty = 1 / mean(1 / given["feature_site_penalty"])
        penalty[alone, 0] = _LONE_PENALTY
        return cls(
            mean(given["pooled"]),
            penalty,
            mean(given["spread_slope"]),
            np.where(alone, np.nan, mean(given["usual_level"])),
            np.where(alone[..., None], spread.normal_table(), mean(given["error_quantile"])),
        )


class SiteTask(NamedTuple):
    """The sites of one task."""

    tables: Mapping[str, Table]
    sites: Ints
    origins: Ints
    templates: Ints  # the positions of the origins whose errors are kept


def fit_sites(problem: Problem, task: SiteTask, given: Given) -> dict[str, Any]:
    """Give the `LOCAL` variables. A site that cannot be fitted keeps those of its regions."""
    prior, results = Prior.blended(given), unfitted(problem, task.sites.size)
    results["coefficient"][...], results["spread_level"][...] = prior.pooled, prior.usual_level
    problem = idle_unless_used(problem, given["feature_penalty"], given["feature_site_penalty"])
    rows = given.rows(task.tables, task.sites, task.origins, np.float32)
    support = support_in({name: given[name] for name in Support._fields})
    fitted = np.flatnonzero(given["status"] == Status.FITTED)
    for batch in batches(fitted, problem.features.size * task.origins.size):
        own, own_prior = rows.among(batch), Prior(*(part[batch] for part in prior))
        lone = np.column_stack([feature.lone_gap(own) for feature in problem.features])
        results["fill_error"][batch] = lone
        for training in training_rows(problem.features, own, problem.leads):
            fit = _fit(
                problem.features, given.shape, own, training, own_prior, lone, task.templates
            )
            for name, values in fit.items():
                results[name][batch[:, None], training.leads] = values
        if problem.guides:
            cycle = given["working_cycle"][batch]
            results["least_squares"][batch] = baselines.fit_least_squares(
                problem, own, cycle, support
            )
    return results


def unfitted(problem: Problem, count: int) -> dict[str, Any]:
    """Make the `LOCAL` variables of sites that add nothing of their own."""
    results = blank(LOCAL, problem, count)
    for name in ("intercept", "gap_variance", "usual_gap", "fill_error"):
        results[name][...] = 0
    results["past_error"][...] = members.MISSING
    return results


def _fit(
    features: Features,
    shape: Shape,
    rows: FeatureRows,
    training: Training,
    prior: Prior,
    lone: Floats,
    templates: Ints,
) -> dict[str, Floats]:
    leads, x, y, _ = training
    pooled, penalty, slope, usual_level, _ = (part[:, leads] for part in prior)
    known = np.isfinite(y)
    count, usable = known.sum(axis=2), known.any(axis=1, keepdims=True)
    coefficient = ridges.fit_sites(x, y, features.groups(shape), pooled, penalty)
    by_feature = [coefficient[..., span].astype(x.dtype) @ x[:, span] for span in features.spans]
    forecast = sum(by_feature[1:], by_feature[0])
    intercept = np.nansum(y - forecast, axis=2) / (count + _PRIOR_ROWS)
    forecast = forecast + intercept[..., None].astype(x.dtype)
    errors = y - forecast
    widths = np.exp(slope.astype(x.dtype) @ features.spread(x, seasons_at(rows)))
    level = _level(np.nansum(np.abs(errors) / widths, axis=2), count, usual_level)
    rows_used = np.maximum(usable.sum(axis=2), 1)
    whole = np.stack([(part**2 * usable).sum(axis=2) / rows_used for part in by_feature], axis=-1)
    added = gap_variance(features, training.missing, coefficient, lone, whole)
    past = _outcomes(features, rows, training, templates) - forecast[..., templates]
    return {
        "coefficient": np.where(np.isnan(level)[..., None], np.nan, coefficient),
        "intercept": intercept,
        "spread_level": level,
        "gap_variance": whole,
        "usual_gap": (added * usable).sum(axis=2) / rows_used,
        "past_error": members.packed(past / (widths[..., templates] * np.exp(level)[..., None])),
        "mean_square": np.nansum(errors**2, axis=2) / count,
    }


def _level(sizes: Floats, count: Floats, usual: Floats) -> Floats:
    """Give the log of the errors' mean size, drawn towards the regions' where rows are few."""
    own = np.log(np.maximum(sizes / np.maximum(count, 1), 1e-30))
    blend = (count * own + _PRIOR_ROWS * usual) / (count + _PRIOR_ROWS)
    # The regions' table allows for what a usual site estimates; a shorter record errs more.
    shortfall = _OWN_NUMBERS * np.maximum(1 / (count + _PRIOR_ROWS) - 1 / 100, 0)
    return np.where(np.isnan(usual), np.where(count < LEAST_ROWS, np.nan, own), blend) + shortfall


def gap_variance(
    features: Features,
    missing: Mapping[int, Array],
    coefficient: Floats,
    lone: Floats,
    whole: Floats,
) -> Floats:
    """Give the ``(site, lead, origin)`` variance that `missing` inputs add, or one 0 for all."""
    total = np.zeros((*coefficient.shape[:2], 1))
    for k, share in missing.items():
        total = total + added_variance(
            share, coefficient[..., features.spans[k]], lone[:, k], whole[..., k]
        )
    return total


def _outcomes(features: Features, rows: FeatureRows, training: Training, templates: Ints) -> Array:
    """Give the anomalies that followed some origins, with gaps filled from the neighbours."""
    outcomes = targets(rows, training.leads + 1)[..., templates]
    if features.response is None:
        return outcomes
    later = positions_of(rows.origins[templates] + training.leads[:, None] + 1, rows.origins)
    filled = training.x[:, features.spans[features.response].start][:, later]
    return np.where(np.isnan(outcomes) & (later >= 0) & (filled != 0), filled, outcomes)

"""Fit the pooled ridge, the curves and the errors' distribution for a region."""

from typing import Any, NamedTuple

import numpy as np

from xspatialreg.design.bounds import support_in
from xspatialreg.forecasting.features import Features
from xspatialreg.forecasting.features.table import context, seasons_at
from xspatialreg.forecasting.problem import (
    FEWEST_SITES,
    TARGET,
    Given,
    Problem,
    Training,
    basis_at,
    idle_unless_used,
    training_rows,
)
from xspatialreg.forecasting.sample import Candidates, RegionSample
from xspatialreg.forecasting.variables import REGIONAL, STAGES, blank
from xspatialreg.numerics import spread
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.cycles import held_out_gain
from xspatialreg.numerics.distributions import OutcomeTable
from xspatialreg.numerics.forecasting import ridges, varying
from xspatialreg.numerics.forecasting.ridges import Group, Penalties
from xspatialreg.numerics.forecasting.stencil import Array, distance_weights
from xspatialreg.numerics.search import FOLDS
from xspatialreg.numerics.support import Support

_SPREAD_ROWS = 60_000
_CURVE_ROWS = 200_000
_FEW_SITES = 32


class _Stages(NamedTuple):
    """The ``(site, lead, origin)`` errors of a sample, which the steps of its fit fill in."""

    held_out: Array  # with the `STAGES` as a first axis
    fitted: Array  # of the linear part, on the rows that it was fitted to


def fit_region(
    problem: Problem, chosen: bool, candidates: Candidates, given: Given
) -> dict[str, Any]:
    """Give the `REGIONAL` variables; NaN without data. The curves may be `chosen` already."""
    sample, results = RegionSample.of(problem, candidates, given), blank(REGIONAL, problem)
    results["n_sampled"] = count = sample.rows.sites.size
    if not count:
        return results
    penalties = Penalties(given["feature_penalty"][0], given["feature_site_penalty"][0])
    features, seasons = idle_unless_used(problem, *penalties).features, seasons_at(sample.rows)
    errors = np.full((len(STAGES) + 1, count, problem.steps, seasons.shape[1]), np.nan, np.float32)
    stages, states, widths = _Stages(errors[:-1], errors[-1]), [], []
    few = slice(max(_SPREAD_ROWS // seasons.shape[1], FEWEST_SITES))
    for training in training_rows(features, sample.rows, problem.leads):
        _fit_linear(features, sample, training, given, penalties, results["pooled"], stages)
        state_map = _state_map(features, sample, training, penalties)
        states.append(_state(state_map, training.x, seasons, sample.places))
        widths += [features.spread(training.x[few], seasons)] * training.leads.size
    choices = varying.Choices(*(given[n][0] for n in varying.Choices._fields)) if chosen else None
    results |= _fit_curves(problem, states, stages, state_map, choices)
    support = support_in({name: given[name] for name in Support._fields})
    for lead in np.flatnonzero(np.isfinite(results["pooled"][:, 0])).tolist():
        for name, value in _errors_at(lead, sample, widths[lead], stages, support).items():
            results[name][lead] = value
    return results | {"seasonal_gain": _seasonal_gain(sample)}


def _fit_linear(
    features: Features,
    sample: RegionSample,
    training: Training,
    given: Given,
    penalties: Penalties,
    pooled: Floats,
    stages: _Stages,
) -> None:
    """Fill in `pooled`, and the errors of the stages up to the linear part."""
    groups = features.groups(given.shape)
    is_used = np.minimum(*penalties)[training.leads].min(axis=0) < np.inf
    is_used[0] = True  # so that there is a column
    groups = [group for group, used in zip(groups, is_used, strict=True) if used]
    for own in sample.regressions(features, training, groups):
        leads = training.leads[own.leads]
        own_penalties = Penalties(*(part[leads][:, is_used] for part in penalties))
        linear = ridges.fit_linear(own.x, own.y, own.basis, own.blocks, own.groups, own_penalties)
        own.guess[:, own.columns] += linear.pooled
        pooled[leads] = own.guess
        stages.held_out[2][:, leads], stages.fitted[:, leads] = linear.held_out, linear.fitted
        first = features.spans[features.response or 0].start
        last_value = training.x[:, first : first + 1] * (features.response is not None)
        alone, never = [Group(np.arange(1), None, np.ones(1))], np.full((leads.size, 1), np.inf)
        for stage, penalty in enumerate([never, np.ones_like(never)]):
            y, ridge = training.y[:, own.leads], Penalties(never, penalty)
            simple = ridges.fit_linear(last_value, y, own.basis, own.blocks, alone, ridge)
            stages.held_out[stage][:, leads] = simple.held_out


def _state_map(
    features: Features, sample: RegionSample, training: Training, penalties: Penalties
) -> Floats:
    """Give ``(state, column)``: the state's own columns, then forecasts of the near changes."""
    own, changes = np.eye(features.size)[features.state_columns], features.near_changes
    if not changes.size:
        return own
    assert features.response is not None
    span = features.spans[features.response]
    usable = np.isfinite(training.y[:_FEW_SITES, 0, :-1]) & (np.diff(sample.rows.origins) == 1)
    x = training.x[:_FEW_SITES, span, :-1] * usable[:, None]
    gram, cross = (
        (left @ x.mT).sum(axis=0, dtype=np.float64)
        for left in (x, training.x[:_FEW_SITES, changes, 1:])
    )
    penalty = max(usable.sum(), 1) * min(penalties.pooled[0, features.response], 1.0)
    ridge = np.diag(penalty / distance_weights(len(gram) // 3) ** 2)
    forecasts = np.zeros((changes.size, features.size))
    forecasts[:, span] = np.linalg.solve(gram + ridge, cross.T).T
    return np.vstack([own, forecasts])


def _state(state_map: Floats, x: Array, seasons: Floats, places: Floats) -> Array:
    """Give the ``(origin, site, feature)`` with which coefficients may vary."""
    parts = state_map.astype(x.dtype) @ x, context(seasons, places).astype(x.dtype)
    return np.concatenate(parts, axis=1).transpose(2, 0, 1)


def _fit_curves(
    problem: Problem,
    states: list[Array],
    stages: _Stages,
    state_map: Floats,
    choices: varying.Choices | None,
) -> dict[str, Floats]:
    """Fit the varying coefficients to the linear part's held-out errors, and fill in their own.

    Leads with a state of their own share their curves, and are fitted as further rows.
    """
    sites, leads, origins = stages.fitted.shape
    shared, state = len(states) > 1, np.concatenate(states, axis=1)
    errors = stages.held_out[2].transpose(2, 1, 0).reshape(origins, 1 if shared else leads, -1)
    usable = np.isfinite(errors).any(axis=1)
    table, before = state[usable], errors.transpose(1, 0, 2)[:, usable]
    some = slice(None, None, -(-len(table) // _CURVE_ROWS) or 1)
    if choices is not None:
        choices = varying.Choices(*(np.nan_to_num(part[: len(before)]) for part in choices))
    elif problem.indices == 0 or len(table) < 2 * FOLDS:
        choices = varying.Choices.none(len(before))
    else:
        choices = varying.choose_varying(table[some], before[:, some], problem.indices)
    stage = varying.fit_varying(table[some], before[:, some], choices)
    if choices.n_indices.any():
        # Errors of the shape that the curves leave, and of the size that they left on unseen time.
        after = before - stage.fitted(table)
        squares = [np.nansum(e**2, axis=1, dtype=np.float64) for e in (before, after)]
        after *= np.sqrt((1 - choices.curve_gain) * squares[0] / np.maximum(squares[1], 1e-30))[
            :, None
        ]
        errors = errors.copy()
        errors.transpose(1, 0, 2)[:, usable] = after
    stages.held_out[3] = errors.reshape(origins, leads, sites).transpose(2, 1, 0)
    by_lead = choices._asdict() | {"curve": stage.curves}
    return {
        name: np.repeat(values, leads if shared else 1, axis=0) for name, values in by_lead.items()
    } | {
        "pattern": stage.loadings[:, : len(state_map)] @ state_map,
        "pattern_context": stage.loadings[:, len(state_map) :],
        "pattern_centre": stage.centre,
    }


def _errors_at(
    lead: int, sample: RegionSample, table: Array, stages: _Stages, support: Support
) -> dict[str, Any]:
    """Model the width and the shape of one lead's errors, against levels as each site has them."""
    rows, held = sample.rows, stages.held_out[-1][:, lead]
    scale = rows.scale[:, :1]
    outcome = rows.read(TARGET, rows.origins + lead + 1)[:, 0] + sample.cycle @ basis_at(
        rows, lead + 1
    )
    if support.mass_at_bound:  # then the table alone says how the errors vary
        slope, unseen, few = np.zeros(table.shape[1]), np.zeros_like(held), np.arange(len(held))
        level = spread.log_level(unseen[:, None], slope[:1], stages.fitted[:, lead])
    else:
        few = np.flatnonzero(np.isfinite(held[: len(table)]).any(axis=1))
        slope, unseen = spread.validated_slopes(table[few], held[few])
        level = spread.log_level(table[few], slope, stages.fitted[few, lead])
    width = fixed_width(support, scale[few] * np.exp(level[:, None] + unseen))
    errors = scale[few] * held[few]
    results = {
        "spread_slope": slope,
        "usual_level": np.nanmedian(level),
        "error_quantile": spread.tabulate(errors / width),
        "held_out_error": [
            _in_units(scale * e[:, lead], outcome, support) for e in stages.held_out
        ],
    }
    if not support.near_bound:
        return results
    unit = width if support.mass_at_bound else scale[few]
    outcomes = OutcomeTable.fit(outcome[few] - errors, width, unit, outcome[few], support)
    return results | {"outcome_index": outcomes.knots, "outcome_quantile": outcomes.errors}


def fixed_width(support: Support, width: Floats) -> Floats:
    """Between two bounds, with a mass on one, all sites must measure in the same unit."""
    low, high = support.ends
    return (
        np.where(width > 0, high - low, width)
        if support.mass_at_bound and high - low < np.inf
        else width
    )


def _in_units(errors: Floats, outcome: Floats, support: Support) -> float:
    """Give the root mean square of errors on the working scale, in the response's own units."""
    if support.square_root:
        errors = outcome**2 - np.maximum(outcome - errors, 0) ** 2
        errors -= np.nanmean(errors)  # the mean of a square is more than the square of the mean
    return float(np.sqrt(np.nanmean(errors**2)))


def _seasonal_gain(sample: RegionSample) -> float:
    rows, cycle = (
        sample.rows.among(np.arange(len(sample.cycle))[:_FEW_SITES]),
        sample.cycle[:_FEW_SITES],
    )
    basis = np.nan_to_num(basis_at(rows, 1))
    values = rows.read(TARGET, rows.origins + 1)[:, 0] + cycle[:, 1:] @ basis[1:]
    return held_out_gain(values, basis.T, (cycle != 0).any(axis=0))

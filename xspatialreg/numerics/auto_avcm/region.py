"""All that a region decides, from a sample of its sites."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics import spread
from xspatialreg.numerics.auto_avcm import features, ridges, varying
from xspatialreg.numerics.auto_avcm.sample import Sample
from xspatialreg.numerics.auto_avcm.stencil import LAGS, Array, Neighbourhood, Shape, Terms
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.cycles import held_out_errors
from xspatialreg.numerics.status import Status

LEAST_ROWS = 12  # of a site, at the last lead
STAGES = ("climatology", "damped_persistence", "linear", "auto_avcm")

_ROWS = 150_000  # more gain little, since neighbouring sites say much the same
_FEWEST_SITES, _MOST_SITES = 16, 200
_GRAM_VALUES = 2**21  # of all sampled sites, in one fold
_SHAPE_SHARE = 3  # the stencil is chosen on one sampled site in so many
_SPREAD_ROWS = 60_000
_MOST_EXCESS = 2.0
_OWN_NUMBERS = 2  # that each site fits beside its cycle: in effect a slope, and its width


@dataclass(frozen=True)
class Problem:
    """What all regions and sites of a fit share."""

    terms: Terms
    strides: int  # how many are on offer
    steps: int
    indices: int | None
    removed: int = 1  # coefficients of the cycle, which a task learns from its arrays

    @property
    def shapes(self) -> list[Shape]:
        """The stencils to choose from."""
        return self.terms.shapes(self.strides)

    def sampled(self, times: int) -> int:
        """Count the sites that a region would like to sample."""
        wanted = min(_ROWS // times, _GRAM_VALUES // self.terms.size**2)
        return int(np.clip(wanted, _FEWEST_SITES, _MOST_SITES))


class Region(NamedTuple):
    """A region's results, on standardised terms."""

    pooled: Floats  # (lead, term)
    pooled_penalty: Floats
    site_penalty: Floats
    pattern: Floats  # (component, term)
    pattern_context: Floats  # (component, context)
    pattern_centre: Floats
    curve: Floats  # (lead, index, knot, multiplier)
    n_indices: Floats
    spread_slope: Floats  # (lead, feature)
    error_quantile: Floats  # (lead, score)
    held_out_error: Floats  # (lead, stage): a root mean square, in the response's units

    def widened(self, excess: float, removed: int, rows: float) -> "Region":
        """Allow for the cycle's own error, which the folds cannot see: it was fitted to them all.

        It adds an `excess` share to the anomalies' variance, and a forecast that follows the last
        anomaly with a correlation r keeps (1 - r)² of that. But errors grow at least as after any
        regression on so many `rows` (Akaike 1970).
        """
        left = (self.held_out_error[:, -1] / self.held_out_error[:, 0]) ** 2
        r = np.sqrt(np.maximum(1 - left, 0))
        fitted = min(removed + _OWN_NUMBERS, rows / 2)
        growth = min(excess, _MOST_EXCESS) * (1 - r) / (1 + r)
        factor = np.sqrt(1 + np.fmax(growth, 2 * fitted / (rows - fitted)))
        return self._replace(error_quantile=self.error_quantile * factor[:, None])


def pair_count(own: Array, lead: int) -> int:
    """Count the origins at which a site has a value, and another `lead` steps later."""
    return int(np.isfinite(own[LAGS - 1 : -lead] + own[LAGS - 1 + lead :]).sum())


def status_of(own: Array, mean: float, steps: int) -> Status:
    """Judge a site by its anomalies, which are mere rounding if they are tiny beside its `mean`."""
    if np.isnan(own).all():
        return Status.MASKED
    if min(pair_count(own, lead) for lead in range(1, steps + 1)) < LEAST_ROWS:
        return Status.TOO_FEW_OBSERVATIONS
    return Status.DEGENERATE if np.nanmax(np.abs(own)) <= 1e-11 * abs(mean) else Status.FITTED


def sound_sites(around: Neighbourhood, means: Floats, problem: Problem) -> Ints:
    """Pick the first sites that can be fitted, as many as a sample needs."""
    status = [status_of(around.own(k), mean, problem.steps) for k, mean in enumerate(means)]
    sound = np.flatnonzero(np.equal(status, Status.FITTED))
    return sound[: problem.sampled(around.values[0].shape[1])]


def shape_errors(around: Neighbourhood, sites: Ints, problem: Problem) -> Floats:
    """Give the log of each stencil's held-out error."""
    sites = sites[: max(sites.size // _SHAPE_SHARE, _FEWEST_SITES)]
    found = np.zeros(len(problem.shapes))
    for stride in range(problem.strides):
        at = [k for k, shape in enumerate(problem.shapes) if shape.stride == stride]
        sample = Sample.of(around, sites, stride, 1, problem.removed)
        found[at] = ridges.shape_errors(sample, problem.terms, [problem.shapes[k] for k in at])
    return np.log(np.maximum(found, 1e-12))


def fit_region(
    around: Neighbourhood,
    sites: Ints,
    problem: Problem,
    shape: Shape,
    seasons: Floats,
    places: Floats,
) -> Region:
    """Fit the linear part, the varying coefficients and the errors' spread, in turn."""
    terms = problem.terms
    sample = Sample.of(around, sites, shape.stride, problem.steps, problem.removed)
    linear = ridges.fit_linear(sample, terms, shape)
    changes = features.near_changes(terms)
    forecasts = ridges.pooled_forecasts(sample, terms, changes, linear.pooled_penalty[0])
    state = features.state_map(terms, forecasts)
    stage, errors = _varying(
        sample, linear.held_out, state, seasons, places[sites], problem.indices
    )
    stages = [sample.y, _damped_errors(sample), linear.held_out, errors]
    return Region(
        *linear[:3],
        stage.loadings[:, : len(state)] @ state,
        stage.loadings[:, len(state) :],
        stage.centre,
        stage.curves,
        stage.indices.astype(np.float64),
        *_spread(sample, terms, seasons, linear.fitted, errors),
        np.stack([_root_mean_square(each, sample.scale) for each in stages], axis=1),
    )


def cycle_errors(anomalies: Floats, cycles: Floats, basis: Floats) -> tuple[float, float]:
    """Give a cycle's held-out gain over the mean, and excess over its fit, as shares."""
    used = (cycles != 0).any(axis=0) | (np.arange(basis.shape[1]) == 0)
    values = anomalies + cycles[:, 1:] @ basis[:, 1:].T
    errors = held_out_errors(values, basis, np.array([np.arange(used.size) == 0, used]))
    of_mean, of_cycle = np.nanvar(values, axis=1) @ np.nan_to_num(errors)
    return 1 - of_cycle / of_mean, of_cycle / np.nanmean(anomalies**2, axis=1).sum() - 1


def _varying(
    sample: Sample,
    errors: Array,
    state: Floats,
    seasons: Floats,
    places: Floats,
    indices: int | None,
) -> tuple[varying.Varying, Array]:
    """Fit the varying coefficients, and give errors of the size that they leave on unseen time."""
    size, leads = len(state) + len(features.CONTEXT), errors.shape[1]
    if indices == 0:
        return varying.Varying.none(size, leads), errors
    table = np.empty((sample.x.shape[2], len(sample.x), size), np.float32)
    for site, (x, place) in enumerate(zip(sample.x, places, strict=True)):
        table[:, site, : len(state)] = x.T @ state.T.astype(np.float32)
        table[:, site, len(state) :] = features.context(seasons, place).T
    usable = sample.usable.T
    table, starts = table[usable], np.concatenate([[0], np.cumsum(usable.sum(axis=1))])
    folds = [slice(starts[each.start], starts[each.stop]) for each in sample.folds]
    before = errors.transpose(1, 2, 0)[:, usable]
    stage = varying.fit_varying(table, before, folds, indices)
    after = before - stage.fitted(table)
    after *= np.sqrt(stage.kept * _squares(before) / np.maximum(_squares(after), 1e-30))[:, None]
    left = errors.copy()
    left.transpose(1, 2, 0)[:, usable] = after
    return stage, left


def _squares(errors: Array) -> Floats:
    return np.asarray(np.nansum(errors**2, axis=-1, dtype=np.float64))


def _spread(
    sample: Sample, terms: Terms, seasons: Floats, fitted: Array, errors: Array
) -> tuple[Floats, Floats]:
    """Model the width of `errors`, against a level from the `fitted` ones, as each site has."""
    few = slice(max(_SPREAD_ROWS // sample.x.shape[2], _FEWEST_SITES))
    table = np.array([features.spread_features(x, terms, seasons) for x in sample.x[few]])
    slopes, shapes = [], []
    for own, held in zip(fitted[few].swapaxes(0, 1), errors[few].swapaxes(0, 1), strict=True):
        slope, unseen = spread.validated_slopes(table, held)
        width = np.exp(spread.log_level(table, slope, own)[:, None] + unseen)
        slopes.append(slope)
        shapes.append(spread.tabulate(held / width))
    return np.array(slopes, np.float64), np.array(shapes)


def _damped_errors(sample: Sample) -> Array:
    """Give the held-out errors of a regression of each site on its own last anomaly."""
    last = np.where(np.isnan(sample.y), 0, sample.x[:, :1])
    along, size = np.nan_to_num(sample.y) * last, last**2
    found = sample.y.copy()
    for fold in sample.folds:
        top, bottom = (each.sum(axis=2) - each[..., fold].sum(axis=2) for each in (along, size))
        found[..., fold] -= (top / np.maximum(bottom, 1e-30))[..., None] * last[..., fold]
    return found


def _root_mean_square(errors: Array, scale: Floats) -> Floats:
    return np.asarray(np.sqrt(scale**2 @ _squares(errors) / np.isfinite(errors).sum(axis=(0, 2))))

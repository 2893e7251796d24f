"""Fill the gaps of a ``(time, site)`` record from the other sites and from each site's own series.

A gap's anomaly is kriged from the sites present at its step. Corrections from other steps, and
from known predictors, are added with weights that held-out gaps decide.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.kriging.anomalies import Anomalies, present_mean
from xspatialreg.numerics.kriging.calibration import (
    ERROR,
    SKILL,
    Estimates,
    Trial,
    calibrated,
    skill_totals,
)
from xspatialreg.numerics.kriging.held_out import held_out_of_record, steps_to_values
from xspatialreg.numerics.kriging.network import Conditional, Normal, distance_correlation
from xspatialreg.numerics.kriging.series import Memory
from xspatialreg.numerics.support import Support

_PRIOR_STEPS = (0.25, 1.0, 4.0, 16.0)  # for each site: the weights tried for the prior covariance
_EM_ROUNDS = 3
_CORRECTION_ROWS = 30  # the weight of the corrections' usual coefficients
_LOCAL_STEPS = 41  # over which a site's recent errors are averaged
_GROSS = 3  # times the range of 99% of the values, from its middle
_BRIEF = Memory(np.array([0.99]), np.array([3.0]))


class Setting(NamedTuple):
    """What does not depend on the values."""

    distances: Floats  # (site, site)
    times: Floats  # in steps
    cycles: Floats  # (time, column): a constant, then any harmonics


class Kriged(NamedTuple):
    """Estimates of some gaps, with corrections that are yet to be weighed."""

    cells: Bools  # (time, site)
    estimates: Estimates
    corrections: Floats  # (gap, correction)
    usual: Floats  # their coefficients, for want of evidence

    def learn(self, outcome: Floats) -> Floats:
        """Regress the errors on the corrections."""
        x = self.corrections / self.estimates.sd[:, None]
        y = (outcome - self.corrected(self.usual).centre) / self.estimates.sd
        ridge = _CORRECTION_ROWS * (np.sum(x**2, axis=0) / max(len(x), 1) + 0.01)
        return np.asarray(self.usual + np.linalg.solve(x.T @ x + np.diag(ridge), x.T @ y))

    def corrected(self, coefficients: Floats) -> Estimates:
        """Add the corrections."""
        centre = self.estimates.centre + self.corrections @ coefficients
        return self.estimates._replace(centre=centre)


@dataclass(frozen=True)
class Network:
    """A record with its covariance between sites."""

    anomalies: Anomalies
    setting: Setting
    prior: Floats  # the correlation that distance alone gives
    prior_steps: float  # its weight, as a number of steps
    covariance: Floats

    @classmethod
    def tuned(cls, record: Floats, truth: Floats, setting: Setting) -> "Network":
        """Learn the covariance, with the weight of the prior that best fills `record`'s gaps."""
        anomalies = Anomalies.of(record, setting.cycles)
        prior = distance_correlation(anomalies.values, setting.distances)
        network = cls(anomalies, setting, prior, len(prior), prior)
        # In a short record the prior outweighs the data, and one step of EM is enough.
        for _ in range(min(len(record) // len(prior), _EM_ROUNDS)):
            network = network.improved()
        products, hidden = network.products(), np.isnan(record) & ~np.isnan(truth)
        trials = [replace(network, prior_steps=steps * len(prior)) for steps in _PRIOR_STEPS]
        trials = [trial.improved(products) for trial in trials]
        wanted = ((truth - anomalies.normal) / anomalies.scale)[hidden]
        errors = [
            np.sum((trial.in_space(anomalies.zeroed)[hidden] - wanted) ** 2) for trial in trials
        ]
        return trials[int(np.argmin(errors)) if hidden.any() else -1]

    def refitted(self, record: Floats) -> "Network":
        """Go on learning from a fuller record."""
        return replace(self, anomalies=Anomalies.of(record, self.setting.cycles)).improved()

    @cached_property
    def normal(self) -> Normal:
        """The distribution of a step's anomalies."""
        return Normal(self.anomalies.gaps, self.covariance)

    def products(self) -> Floats:
        """Sum the anomalies' expected products."""
        return self.normal.expected_products(self.anomalies.zeroed)

    def improved(self, products: Floats | None = None) -> "Network":
        """Take a step of the EM algorithm."""
        total = (self.products() if products is None else products) + self.prior_steps * self.prior
        return replace(self, covariance=total / (len(self.setting.times) + self.prior_steps))

    def in_space(self, values: Floats) -> Floats:
        """Krige any complete field in the record's gaps, from where the record has values."""
        return self.normal.completed(values * self.anomalies.gaps.present)

    def krige(self, wanted: Bools, known: list[Floats]) -> tuple[Kriged, Kriged]:
        """Estimate the `wanted` gaps at steps with values, and at steps with none."""
        anomalies, times, present = self.anomalies, self.setting.times, self.anomalies.gaps.present
        occupied = np.array(present.any(axis=1))[:, None]
        guides = [self._completed(predictor) for predictor in known]
        unguided = [np.isnan(predictor).astype(float) for predictor in known]
        spatial = self.normal.condition(anomalies.zeroed)
        share = spatial.variance / np.diag(self.covariance)
        surprises = [guide - self.normal.condition(guide * present).mean for guide in guides]
        mean, sd = _guided(anomalies.values, spatial, surprises)
        # What the other sites could not foresee at a site tends to last.
        residuals = (anomalies.values - mean) / sd
        own = _in_time(Memory.fit(residuals.T, times), residuals, times)
        # So does the whole map, of which a wide gap hides more than the residuals show.
        completed = np.where(present, anomalies.values, np.where(occupied, mean, np.nan))
        memory = Memory.fit(completed.T, times)
        temporal = _in_time(memory, completed, times)
        lasting = temporal.mean - self.in_space(temporal.mean)
        corrections = [(own.mean * sd, 1), (lasting, 0.3), (lasting * share, 0.5)]
        idle = np.log(np.maximum(np.minimum(*steps_to_values(present, times)), 1))
        features = [np.log(share), idle, _at_step(residuals, self.covariance), _lately(residuals)]
        sd = sd * np.sqrt(own.variance)
        in_space = self._gathered(wanted & occupied, mean, sd, corrections, features + unguided)

        masked = [_in_time(memory, np.where(occupied, guide, np.nan), times) for guide in guides]
        surprises = [guide - foreseen.mean for guide, foreseen in zip(guides, masked, strict=True)]
        mean, sd = _guided(completed, temporal, surprises)
        # Exponential memory joins values by straight lines. A smooth series bends between them.
        bend = _in_time(_BRIEF, completed - mean, times).mean
        features = [_lately((completed - mean) / sd), *unguided]
        return in_space, self._gathered(wanted & ~occupied, mean, sd, [(bend, 0)], features)

    def _completed(self, predictor: Floats) -> Floats:
        """Give a predictor's anomalies, with its own gaps kriged."""
        anomalies = Anomalies.of(predictor, self.setting.cycles)
        return Normal(anomalies.gaps, self.covariance).completed(anomalies.zeroed)

    def _gathered(
        self,
        cells: Bools,
        mean: Floats,
        sd: Floats,
        corrections: list[tuple[Floats, float]],
        features: list[Floats],
    ) -> Kriged:
        """Pick out some cells, and take them from anomalies to the working scale."""
        anomalies, site = self.anomalies, np.nonzero(cells)[1]
        scale, count = anomalies.scale[site], anomalies.gaps.present.sum(axis=0)[site]
        estimates = Estimates(
            anomalies.normal[cells] + scale * mean[cells],
            scale * sd[cells] * np.sqrt(1 + 1 / count),
            np.column_stack([*(feature[cells] for feature in features), count**-0.5]),
        )
        columns = np.reshape(
            [term[cells] for term, _ in corrections], (len(corrections), site.size)
        )
        usual = np.array([coefficient for _, coefficient in corrections])
        return Kriged(cells, estimates, (columns * scale).T, usual)


def _in_time(memory: Memory, values: Floats, times: Floats) -> Conditional:
    mean, variance = memory.krige(values.T, times)
    return Conditional(mean.T, variance.T)


def _guided(values: Floats, kriged: Conditional, surprises: list[Floats]) -> tuple[Floats, Floats]:
    """Regress kriging errors on those of known predictors, and give the new mean and its error.

    A site's slopes are drawn towards those of all sites.
    """
    sd = np.sqrt(kriged.variance)
    if not surprises:
        return kriged.mean, sd
    errors, x = (values - kriged.mean) / sd, np.stack(surprises, axis=2) / sd[..., None]
    seen = x * ~np.isnan(errors)[..., None]
    grams = np.einsum("tsi,tsj->sij", seen, seen)
    products = np.einsum("tsi,ts->si", seen, np.nan_to_num(errors))
    ridge = _CORRECTION_ROWS * np.diag(np.mean(x**2, axis=(0, 1)) + 1e-9)
    pooled = np.linalg.solve(grams.sum(axis=0) + ridge / 10, products.sum(axis=0))
    slopes = np.linalg.solve(grams + ridge, (products + ridge @ pooled)[..., None])[..., 0]
    gain = np.einsum("tsi,si->ts", x, slopes)
    left = (np.nansum((errors - gain) ** 2, axis=0) + 1) / (np.nansum(errors**2, axis=0) + 1)
    return kriged.mean + sd * gain, sd * np.sqrt(left)


def _at_step(residuals: Floats, covariance: Floats) -> Floats:
    """Give the log size of the residuals at each step, at the sites most like each one."""
    distance = np.add.outer(np.diag(covariance), np.diag(covariance)) - 2 * covariance
    weights, by_rank = np.empty(distance.shape), 1 / (1 + (np.arange(len(distance)) / 8) ** 2)
    np.put_along_axis(weights.T, np.argsort(distance, axis=1), by_rank, axis=1)
    size = np.abs(np.nan_to_num(residuals)) @ weights + present_mean(np.abs(residuals).ravel(), 0)
    return np.asarray(np.log(size / (~np.isnan(residuals) @ weights + 1) + 0.01))


def _lately(residuals: Floats) -> Floats:
    """Give the log size of a site's residuals around each step, or else over all its record."""
    size, present = np.abs(residuals), ~np.isnan(residuals)
    total, count = (
        uniform_filter1d(values, _LOCAL_STEPS, axis=0, mode="constant")
        for values in (np.nan_to_num(size), present.astype(float))
    )
    return np.asarray(np.log((total + 0.25 * present_mean(size, 0)) / (count + 0.25) + 0.01))


def fill_record(
    record: Floats,
    known: list[Floats],
    weights: Floats,
    setting: Setting,
    support: Support,
    probabilities: Floats,
) -> tuple[Floats, Floats]:
    """Give ``(time, site, statistic)`` in the gaps of sites with `weights`, and totals of `SKILL`.

    Every site has a value at some step.
    """
    statistics = np.full((*record.shape, 2 + probabilities.size), np.nan)
    wanted, totals = np.isnan(record) & (weights > 0), np.zeros(len(SKILL))
    if not wanted.any():
        return statistics, totals
    if np.all(np.nanmax(record, axis=0) == np.nanmin(record, axis=0)):
        statistics[:], statistics[..., ERROR] = np.nanmax(record, axis=0)[:, None], 0
        if np.sum(~np.isnan(record), axis=0).max() == 1:  # nothing shows how values vary
            statistics[..., 1:] = np.nan
        return statistics, totals
    working = support.working(record) if support.near_bound else _plausible(record)
    hidden = held_out_of_record(np.isnan(working))
    trial = Network.tuned(np.where(hidden, np.nan, working), working, setting)
    tried = hidden & (weights > 0)
    tests = trial.krige(tried, [_as_lacking(predictor, wanted, hidden) for predictor in known])
    network = trial.refitted(working)
    kinds = zip(network.krige(wanted, known), tests, strict=True)
    for real, test in (pair for pair in kinds if pair[0].cells.any()):
        outcome = working[test.cells]
        coefficients = test.learn(outcome)
        held = Trial(test.corrected(coefficients), outcome, test.cells.any(axis=1).sum() / 2)
        estimates = real.corrected(coefficients)
        statistics[real.cells], skill = calibrated(estimates, held, support, probabilities)
        totals += skill_totals(skill, float(real.cells.sum(axis=0) @ weights))
    return statistics, totals


def _plausible(record: Floats) -> Floats:
    """Leave out gross errors, each of which would spoil its step and its site."""
    low, high = np.nanquantile(record, [0.005, 0.995])
    is_gross = np.abs(record - (low + high) / 2) > _GROSS * (high - low or np.inf)
    is_gross &= (np.isnan(record) | is_gross).mean(axis=0) < 1  # a site must keep a value
    return np.where(is_gross, np.nan, record)


def _as_lacking(predictor: Floats, gaps: Bools, hidden: Bools) -> Floats:
    """Make a predictor as often missing in the held-out gaps as it is in the real ones."""
    lost = np.random.default_rng(0).random(gaps.shape) < np.isnan(predictor[gaps]).mean()
    return np.where(hidden & lost, np.nan, predictor)

"""Turn kriging estimates into distributions, by their errors on held-out gaps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.distributions import Distribution, OutcomeTable, index
from xspatialreg.numerics.spread import NORMAL_SCORES, slopes, tabulate
from xspatialreg.numerics.subsampling import spread_out
from xspatialreg.numerics.support import Hint, Support, infer_support

MEAN, ERROR, QUANTILES = 0, 1, slice(2, None)  # along the last axis of a value's statistics
SKILL = ("filled", "squares", "covered", "held_out")  # totals that add up over tasks

_FEWEST = 10  # held-out errors; with fewer, the kriging variance stands
_FEWEST_BY_INDEX = 3000  # for the errors' shape to follow the estimate, without a mass at a bound
_PRIOR_SITUATIONS = 15  # the weight of the kriging variance against the held-out errors
_MOST = 50_000
_INTERVAL = np.array([0.025, 0.975])
_BATCH = 2**15
_SCORES = np.linspace(-3, 3, 13)  # at which quantiles give the standard deviation
_SCORE_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


class Estimates(NamedTuple):
    """Kriged values on the working scale, with what their errors' size may follow."""

    centre: Floats
    sd: Floats
    features: Floats  # (value, feature)

    def take(self, rows: np.ndarray | slice) -> "Estimates":
        """Select some of the values."""
        return Estimates(*(part[rows] for part in self))

    @classmethod
    def joined(cls, parts: Sequence["Estimates"]) -> "Estimates":
        """Put several sets of values end to end."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Trial(NamedTuple):
    """Estimates of held-out values."""

    estimates: Estimates
    outcome: Floats
    independent: float = np.inf  # roughly how many unrelated situations they come from

    def take(self, rows: np.ndarray) -> "Trial":
        """Select some of the values."""
        return Trial(self.estimates.take(rows), self.outcome[rows], self.independent)


@dataclass(frozen=True)
class Calibration:
    """The width and the shape of the errors."""

    support: Support
    level: float = 1.0
    slopes: Floats | None = None  # of the log width, on the features
    limits: Floats | None = None  # of the features that were seen
    table: Floats | OutcomeTable | None = None

    @classmethod
    def fit(cls, trial: Trial, support: Support) -> "Calibration":
        """Learn from a trial. The fewer its situations, the more the kriging variance counts."""
        held, outcome, independent = trial
        if outcome.size < _FEWEST or not np.any(outcome != held.centre):
            return cls(support)
        if support.mass_at_bound:  # the chance of a zero follows the estimate over its width
            width = cls(support).width(held)
            return cls(support, table=OutcomeTable.fit(held.centre, width, width, outcome, support))
        errors, trust = outcome - held.centre, 1 / (1 + _PRIOR_SITUATIONS / independent)
        limits = np.quantile(held.features, [0.001, 0.999], axis=0)
        slope = trust * slopes(np.clip(held.features, *limits).T[None], (errors / held.sd)[None])
        width = cls(support, 1.0, slope, limits).width(held)
        level = float(np.abs(errors / width).mean())
        # Few situations mostly look easy, since large errors are rare: so doubt only widens.
        doubt = max(np.mean(held.sd / width) / level, 1) ** (1 - trust)
        width, level = width * level, level * doubt * (1 + 1 / (independent + 2))  # as Student's t
        if support.near_bound and outcome.size >= _FEWEST_BY_INDEX:
            table = OutcomeTable.fit(held.centre, width, width, outcome, support)
            return cls(support, level, slope, limits, table)
        scaled = errors / width
        # A bias of the held-out gaps says nothing of the real ones.
        return cls(support, level, slope, limits, tabulate(scaled - scaled.mean()))

    def width(self, estimates: Estimates) -> Floats:
        """Give the scale of each value's error."""
        if self.slopes is None or self.limits is None:
            if self.support.mass_at_bound and np.isfinite(self.support[:2]).all():
                # Two bounds keep their places in a table only if all values have one width.
                return np.full(estimates.sd.size, np.ptp(self.support.ends) / 4)
            return estimates.sd
        features = np.clip(estimates.features, *self.limits) - self.limits.mean(axis=0)
        return np.asarray(self.level * estimates.sd * np.exp(features @ self.slopes))

    def distribution(self, estimates: Estimates) -> Distribution:
        """Give the distribution of the true values."""
        table, width = self.table, self.width(estimates)
        if table is None:
            return Distribution(estimates.centre, estimates.sd, NORMAL_SCORES, self.support)
        if isinstance(table, OutcomeTable):
            table = table.at(index(estimates.centre, width, self.support))
        return Distribution(estimates.centre, width, table, self.support)

    def statistics(self, estimates: Estimates, probabilities: Floats) -> Floats:
        """Give each value its mean, standard deviation and quantiles."""
        statistics = np.empty((estimates.sd.size, 2 + probabilities.size))
        for start in range(0, len(statistics), _BATCH):
            rows = slice(start, start + _BATCH)
            distribution = self.distribution(estimates.take(rows))
            nodes = distribution.quantiles(ndtr(_SCORES))
            spread = (nodes - (nodes @ _SCORE_WEIGHTS)[:, None]) ** 2 @ _SCORE_WEIGHTS
            statistics[rows, MEAN], statistics[rows, ERROR] = distribution.mean(), np.sqrt(spread)
            statistics[rows, QUANTILES] = distribution.quantiles(probabilities)
        return statistics


def calibrated(
    estimates: Estimates, trial: Trial, support: Support, probabilities: Floats
) -> tuple[Floats, Floats]:
    """Give the statistics of `estimates`, and the `SKILL` of one value in the `trial`.

    Each half of the trial is scored by a calibration on the other.
    """
    usable = np.flatnonzero(np.isfinite(trial.outcome))
    trial = trial.take(usable[spread_out(usable.size, _MOST)])
    statistics = Calibration.fit(trial, support).statistics(estimates, probabilities)
    if not (count := trial.outcome.size):
        return statistics, np.zeros(len(SKILL))
    half, scores = np.arange(count) * 8 // count % 2 == 0, []
    for seen in (half, ~half):
        held, outcome, _ = trial.take(~seen)
        unseen = Calibration.fit(trial.take(seen), support).distribution(held)
        truth, (low, high) = support.restored(outcome), unseen.quantiles(_INTERVAL).T
        scores.append([(unseen.mean() - truth) ** 2, (low <= truth) & (truth <= high)])
    return statistics, np.array([1, *np.hstack(scores).mean(axis=1), count])


def skill_totals(skill: Floats, filled: float) -> Floats:
    """Weigh the skill of one value by the number that were filled."""
    return np.append(skill[:-1] * filled, skill[-1])


def local_support(values: Floats, whole: Support) -> Support:
    """Keep the bounds of the `whole` record, but see how much they matter to these values."""
    low, high = whole[:2]
    sample = np.clip(values, low, high).ravel()[spread_out(values.size, 4 * _MOST)]
    return infer_support(sample[None], Hint(low, high, given=True))

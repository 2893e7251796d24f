"""Fit a covariance by restricted likelihood, as a product of conditionals (Vecchia 1988).

Each conditional is the ordinary kriging error of a site given some that come earlier in a random
order (Stein, Chi and Welty 2004). Early sites have distant neighbours and late ones near, so a
sample of a fixed size sees every scale, however large the field.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.kriging.covariance import Covariance
from xspatialreg.numerics.kriging.neighbours import nearest_earlier, weighted

_CONDITIONALS = (1500, 4000)  # the fewest and the most; between these, one site in 25
_NEIGHBOURS = 16
_ROUNDS, _CONVERGED = 15, 0.2  # of Fisher scoring, and its gain in log likelihood
_DIFFERENCE = 1e-3
_PRIOR_SD = 4.0  # of a log parameter about its start: it only stops drift along flat ridges
_SMOOTHER = 2.0  # the gain in log likelihood that a smoother covariance must bring: it is bolder


class Shape(NamedTuple):
    """A family of covariances, with the parameters of one of them."""

    smoothness: tuple[float, ...]  # of each component
    parameters: Floats  # logs of the nugget, the first range, then a variance and range for more
    anisotropy: Floats  # empty if there is none

    def covariance(self, bases: Floats, scale: float = 1.0) -> Covariance:
        """Build the covariance, given the ``(parameter, axis, axis)`` bases of the log stretch."""
        sizes = np.exp(np.insert(self.parameters[1:], 0, 0.0)).reshape(-1, 2) * [scale, 1]
        stretch = expm(np.tensordot(self.anisotropy, bases[: self.anisotropy.size], 1))
        components = np.column_stack([sizes, self.smoothness])
        return Covariance(scale * float(np.exp(self.parameters[0])), components, stretch)

    @property
    def vector(self) -> Floats:
        """All that is estimated."""
        return np.concatenate([self.parameters, self.anisotropy])

    def moved(self, step: Floats) -> "Shape":
        """Add `step` to the vector."""
        parameters, anisotropy = np.split(self.vector + step, [self.parameters.size])
        return Shape(self.smoothness, parameters, anisotropy)


class _Evaluated(NamedTuple):
    loss: float  # minus the log likelihood
    errors: Floats  # (conditional, field)
    variance: Floats  # (conditional,), but for each field's scale
    scale: Floats  # (field,)


@dataclass(frozen=True)
class Conditionals:
    """A sample of sites, each with its nearest neighbours among those before it."""

    positions: Floats
    sites: Ints
    neighbours: Ints

    @classmethod
    def sample(cls, positions: Floats) -> "Conditionals":
        """Take every site of a small field, and of a large one a share of each scale."""
        order = np.random.default_rng(0).permutation(len(positions))
        ranks = np.arange(1, len(order))
        count = int(np.clip(ranks.size // 25, *_CONDITIONALS))
        if ranks.size > count:
            skipped = np.linspace(0, 1, count) ** 5 * (ranks.size - count)
            ranks = 1 + np.arange(count) + skipped.astype(np.int64)
        earlier = nearest_earlier(positions[order], ranks, _NEIGHBOURS)[1]
        return cls(positions, order[ranks], np.where(earlier < 0, -1, order[earlier]))

    def errors(self, covariance: Covariance, values: Floats) -> tuple[Floats, Floats]:
        """Give the kriging errors of ``(site, column)`` values, and their variance."""
        targets = self.positions[self.sites]
        weights, variance = covariance.weights(self.positions, targets, self.neighbours)
        return values[self.sites] - weighted(weights, self.neighbours, values), variance

    def detrended(
        self, covariance: Covariance, values: Floats, covariates: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Regress each field on ``(site, field, covariate)`` by generalised least squares.

        Gives the errors that are left, their variance, and the ``(field, covariate)`` slopes.
        Covariates that all fields share may have a single field.
        """
        columns = np.hstack([values, covariates.reshape(len(values), -1)])
        errors, variance = self.errors(covariance, columns)
        errors, design = np.split(errors, [values.shape[1]], axis=1)
        if not design.size:
            return errors, variance, np.empty((values.shape[1], 0))
        design = design.reshape(len(errors), *covariates.shape[1:]).swapaxes(0, 1)
        sd = np.sqrt(variance)[:, None]
        size = np.abs(design).max(axis=1, keepdims=True) + 1e-300  # so that units do not matter
        slopes = np.linalg.pinv(design / size / sd, 1e-8) @ (errors / sd).T[..., None] / size.mT
        return errors - (design @ slopes)[..., 0].T, variance, slopes[..., 0]


class Likelihood:
    """Of ``(site, field)`` values that share a covariance but for its scale."""

    def __init__(
        self, sample: Conditionals, values: Floats, covariates: Floats, bases: Floats
    ) -> None:
        used, inverse = np.unique(np.append(sample.neighbours, sample.sites), return_inverse=True)
        neighbours = inverse[: sample.neighbours.size].reshape(sample.neighbours.shape)
        self.sample = Conditionals(
            sample.positions[used],
            inverse[sample.neighbours.size :],
            np.where(sample.neighbours < 0, -1, neighbours),
        )
        self.unit, self.bases = float(values.std(axis=0).mean()), bases
        self.values = (values[used] - values[0]) / self.unit
        self.covariates = covariates[used]

    def best(self) -> Covariance:
        """Add smoothness, anisotropy and a second scale in turn, where the data support them."""
        positions, nothing = self.sample.positions, np.empty(0)
        extent = np.log(np.linalg.norm(positions.std(axis=0)))
        last = positions[self.sample.sites[-50:]] - positions[self.sample.neighbours[-50:, 0]]
        spacing = np.log(np.linalg.norm(last, axis=1).mean())
        penalty = 0.5 * np.log(self.sample.sites.size + 1)  # BIC, for each parameter
        loss, shape = self._fit(Shape((0.5,), np.array([-3.0, extent - 1]), nothing))
        for smoothness in (1.5, 2.5):
            shorter = (min(shape.parameters[1], extent) + spacing) / 2
            trial = self._fit(
                Shape((smoothness,), np.append(shape.parameters[0], shorter), nothing)
            )
            if not trial[0] < loss - _SMOOTHER:
                break
            loss, shape = trial
        trial = self._fit(shape._replace(anisotropy=np.zeros(len(self.bases))))
        if trial[0] < loss - penalty * len(self.bases):
            loss, shape = trial
        nugget, short = shape.parameters[0], min(shape.parameters[1], (spacing + extent) / 2)
        start = np.array([nugget, short - 1, 1.0, extent])
        own = shape.smoothness[0]
        pairs = [(own, 0.5), (max(own, 1.5), 1.5 if own > 1 else 0.5)]
        trials = [self._fit(Shape(pair, start, shape.anisotropy)) for pair in pairs]
        trial = min(trials, key=lambda pair: pair[0] + _SMOOTHER * sum(pair[1].smoothness))
        if trial[0] < loss - 2 * penalty:
            loss, shape = trial
        return shape.covariance(self.bases, self.unit**2 * self._evaluate(shape).scale.mean())

    def _evaluate(self, shape: Shape) -> _Evaluated:
        covariance = shape.covariance(self.bases)
        errors, variance, _ = self.sample.detrended(covariance, self.values, self.covariates)
        scale = np.mean(errors**2 / variance[:, None], axis=0) + 1e-30
        loss = 0.5 * (scale.size * np.log(variance).sum() + variance.size * np.log(scale).sum())
        return _Evaluated(float(loss), errors, variance, scale)

    def _fit(self, shape: Shape) -> tuple[float, Shape]:
        """Climb by Fisher scoring, and give the loss with the shape."""
        start, now = shape.vector, self._evaluate(shape)

        def penalised(trial: Shape, evaluated: _Evaluated) -> float:
            return evaluated.loss + 0.5 * float(np.sum(((trial.vector - start) / _PRIOR_SD) ** 2))

        for _ in range(_ROUNDS):
            gradient, information = self._slopes(shape, now)
            gradient += (shape.vector - start) / _PRIOR_SD**2
            step = -np.linalg.solve(information + np.eye(start.size) / _PRIOR_SD**2, gradient)
            if not -0.5 * step @ gradient > _CONVERGED:
                break
            for length in np.array([1, 0.3, 0.1]) / max(1.0, np.abs(step).max() / 2):
                trial = shape.moved(length * step)
                if penalised(trial, after := self._evaluate(trial)) < penalised(shape, now):
                    shape, now = trial, after
                    break
            else:
                break
        return now.loss, shape

    def _slopes(self, shape: Shape, now: _Evaluated) -> tuple[Floats, Floats]:
        """Give the loss's gradient and the Fisher information, by finite differences."""
        steps = _DIFFERENCE * np.eye(shape.vector.size)
        moved = [self._evaluate(shape.moved(step)) for step in steps]
        sd = np.sqrt(now.variance[:, None] * now.scale)
        of_mean = np.array([((after.errors - now.errors) / sd).ravel() for after in moved])
        of_variance = np.log([after.variance / now.variance for after in moved])
        of_variance -= of_variance.mean(axis=1, keepdims=True)
        information = of_mean @ of_mean.T + 0.5 * now.scale.size * of_variance @ of_variance.T
        gradient = np.array([after.loss - now.loss for after in moved])
        return gradient / _DIFFERENCE, information / _DIFFERENCE**2

"""The partially linear fit of Gao, Lu and Tjøstheim (2006) to one sample, pass by pass.

The sample's terms are the nonlinear ones, X, and then the linear ones, Z. Marginal integration is
linear in the response, so Z and Y are smoothed together, as the *responses*, and beta is the least
squares fit of what that leaves of Y on what it leaves of Z.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.curves import binning
from xspatialreg.numerics.curves.base import LEAST_SLACK, CurveFit, Smoothing, unshrunk
from xspatialreg.numerics.curves.windows import Windows, rule_of_thumb
from xspatialreg.numerics.moments import inverse_covariance, least_squares
from xspatialreg.numerics.partially_linear import integration
from xspatialreg.numerics.partially_linear.curvature import kernel_test, null_residual_map
from xspatialreg.numerics.sample import Pass, Sample, Scales, Sums, picked_terms
from xspatialreg.numerics.status import Status

CANDIDATES = 9

_PILOT_ROWS = 8192  # from which the anchors are made
_BLOCK = 2048  # rows whose weights at every knot are held at once


@dataclass(frozen=True)
class PartiallyLinearSettings(Smoothing):
    """The arguments of a partially linear fit."""

    nonlinear: int  # the number of such terms
    kernel_order: int
    trim: float
    beta_null: tuple[float, ...]
    sample_size: int


class _Solution(NamedTuple):
    projections: list[integration.Projection]
    smooths: Floats  # (response, term, knot), centred
    products: Floats  # of what the smooths leave of the responses
    beta: Floats

    @property
    def curves(self) -> Floats:
        return self.smooths[-1] - np.tensordot(self.beta, self.smooths[:-1], 1)


class PartiallyLinear(CurveFit):
    """The estimator's state."""

    settings: PartiallyLinearSettings

    def __init__(self, settings: PartiallyLinearSettings, scales: Scales) -> None:
        p = settings.nonlinear
        super().__init__(settings, scales, p, CANDIDATES)
        # Smoothing what a linear fit leaves changes nothing where there is data, and makes the
        # linear fit the answer where there is none.
        self._trend = np.linalg.solve(scales.correlation[:p, :p], scales.correlation[:p, p:])
        self._bend = integration.order_polynomial(settings.kernel, settings.kernel_order)

    @classmethod
    def passes(cls, search: bool) -> list[Pass]:
        """List the readings of the data."""
        choice = [Pass(cls.all_moments, cls.try_all), Pass(cls.cross_validate, cls.choose)]
        final = [Pass(cls.moments, cls.solve), Pass(cls.residuals, cls.infer)]
        return [Pass(cls.bin, cls.prepare), *(choice if search else []), *final]

    def bin(self, sample: Sample) -> Sums:
        """Sum the histograms and the responses over the grid, and collect the pilot rows."""
        gram = self._gram(sample, self._responses(sample), np.ones(sample.y.size))
        return {"gram": gram} | sample.picked(self.settings.sample_size, _PILOT_ROWS)

    def prepare(self, sums: Sums) -> None:
        """Lay out the anchors and the windows."""
        self._products = sums["gram"]
        self.counts = binning.counts_of(self._products, *self.knots.shape)
        self._anchors = integration.anchors_of(picked_terms(sums)[: self.terms], self.settings.trim)
        kernel = self.settings.kernel
        self._windows = [
            Windows(kernel, *each) for each in zip(self.knots, self.counts, strict=True)
        ]

    def all_moments(self, sample: Sample) -> Sums:
        """Sum the local moments at every candidate bandwidth."""
        return {"moments": self._moments(sample, np.outer(self.candidates, np.ones(self.terms)))}

    def try_all(self, sums: Sums) -> None:
        """Fit at every candidate bandwidth."""
        self._trials = []
        for bandwidth, moments in zip(self.candidates, sums["moments"], strict=True):
            solution = self._solution(np.full(self.terms, bandwidth), moments)
            self._trials.append((solution.beta, solution.curves, self._leverage(solution)))

    def cross_validate(self, sample: Sample) -> Sums:
        """Sum the squared leave-one-out residuals, with leverages averaged within each bin."""
        places, scores = self.places(sample), []
        for beta, curves, leverage in self._trials:
            errors = sample.y - beta @ sample.x[self.terms :] - binning.sum_curves(places, curves)
            errors /= np.maximum(1 - binning.sum_curves(places, leverage), LEAST_SLACK)
            scores.append(np.square(errors).sum())
        return {"scores": np.array(scores)}

    def choose(self, sums: Sums) -> None:
        """Take the best bandwidth."""
        self.settle(sums["scores"] / self.scales.n_obs)

    def moments(self, sample: Sample) -> Sums:
        """Sum the local moments at the final bandwidths."""
        return {"moments": self._moments(sample, self.bandwidths[None])[0]}

    def solve(self, sums: Sums) -> None:
        """Find beta (2.11) and the components (2.13)."""
        self._fit = self._solution(self.bandwidths, sums["moments"])
        self.curves = self._fit.curves
        own = sum(max(each.leverage.sum() - 1, 1.0) for each in self._fit.projections)
        self.freedom = 1 + self._fit.beta.size + own

    def residuals(self, sample: Sample) -> Sums:
        """Sum what the variances of beta, of the components and of the tests need."""
        places, responses = self.places(sample), self._responses(sample)
        left = responses - [binning.sum_curves(places, each) for each in self._fit.smooths]
        errors = left[-1] - self._fit.beta @ left[:-1]
        scores = np.vstack([left[:-1] * errors, np.ones(errors.size)])
        taper, patches = self.settings.taper, sample.marks["patch"]
        hats = binning.sums_by_label(places, self.settings.points, errors, patches, taper.size)
        linear = taper.totals(patches, responses * errors)[:, :-1]
        sums = {
            "squares": np.square(errors).sum(),
            "noise": self._gram(sample, responses[:-1], errors**2),
            "patches": taper.totals(patches, scores),
            "binned": np.hstack([hats, linear]),
        }
        errors = unshrunk(errors, binning.sum_curves(places, self._leverage(self._fit)))
        return sums | self._influence(sample.x[: self.terms], places, errors, patches)

    def infer(self, sums: Sums) -> None:
        """Form the covariance of beta (Theorem 3.1), the intervals and the linearity tests."""
        n_obs, taper = self.scales.n_obs, self.settings.taper
        self.variance = sums["squares"] / (n_obs - 1)
        inflation = n_obs / max(n_obs - self.freedom, 1.0)  # residuals are smaller than errors
        normal = self._fit.products[:-1, :-1]
        self._covariance = inflation * taper.sandwich(normal, sums["patches"])
        centre, sd = np.stack([self._corrected(k, sums) for k in range(self.terms)], axis=1)
        self.set_intervals(centre, sd)
        self._tests = np.array(self._linearity_tests(sums, inflation))

    def results(self) -> dict[str, Any]:
        """Give the fit in the data's units."""
        scales, p = self.scales, self.terms
        if not np.isfinite(self._fit.beta).all():
            return {"status": Status.DEGENERATE}
        units = scales.response_sd / scales.term_sd[p:]
        beta, covariance = units * self._fit.beta, self._covariance * np.outer(units, units)
        found = super().results() | {
            "intercept": scales.response_mean - beta @ scales.term_mean[p:],
            "linearity_statistic": self._tests[:, 0],
            "linearity_p_value": self._tests[:, 1],
        }
        if not beta.size:
            return found
        se, gap = np.sqrt(np.diagonal(covariance)), beta - self.settings.beta_null
        wald = gap @ inverse_covariance(covariance) @ gap
        return found | {
            "beta": beta,
            "beta_se": se,
            "beta_lower": beta - self.quantile * se,
            "beta_upper": beta + self.quantile * se,
            "beta_covariance": covariance,
            "p_value": 2 * special.ndtr(-np.abs(gap) / se),
            "wald_statistic": wald,
            "wald_p_value": special.chdtrc(beta.size, wald),
        }

    def _leverage(self, solution: _Solution) -> Floats:
        """Give the mean leverage of the rows at each ``(term, knot)``."""
        summed = np.array([each.leverage for each in solution.projections])
        return summed / np.maximum(self.counts, 1e-9)

    def _responses(self, sample: Sample) -> Floats:
        return np.vstack([sample.x[self.terms :], sample.y])

    def _gram(self, sample: Sample, extra: Floats, weights: Floats) -> Floats:
        return binning.gram(self.places(sample), self.settings.points, extra, weights)

    def _integrators(self, bandwidths: Floats) -> list[integration.Integrator]:
        return [
            integration.Integrator(k, self._anchors, windows, bandwidths, self._bend)
            for k, windows in enumerate(self._windows)
        ]

    def _moments(self, sample: Sample, bandwidths: Floats) -> Floats:
        x, places = sample.x[: self.terms], self.places(sample)
        responses = self._responses(sample) - np.einsum("ks,kr->sr", self._trend, x)
        return np.array(
            [
                [each.moments(x, places, responses) for each in self._integrators(h)]
                for h in bandwidths
            ]
        )

    def _solution(self, bandwidths: Floats, moments: Floats) -> _Solution:
        count, projections, smooths = self.settings.points, [], []
        for k, integrator in enumerate(self._integrators(bandwidths)):
            own = slice(k * count, (k + 1) * count)
            projections.append(integrator.project(moments[k], self._products[own, own]))
            smooth = projections[k].curves + np.outer(self.knots[k], self._trend[k])
            smooths.append(binning.centring(self.counts[k]) @ smooth)
        left = np.vstack([-np.vstack(smooths), np.eye(self._trend.shape[1])])
        products = left.T @ self._products @ left
        by_response = np.ascontiguousarray(np.transpose(smooths, (2, 0, 1)))
        return _Solution(projections, by_response, products, least_squares(products))

    def _influence(self, x: Floats, places: Floats, errors: Floats, patches: Ints) -> Sums:
        """Sum what `_corrected` needs of the rows' weights at each knot, then 1 and the terms."""
        size = self.settings.points + 1 + self.terms
        spread = np.zeros((self.terms, size, size))
        loads = np.zeros((self.terms, size, 1 + self.terms))
        totals = np.zeros((self.terms, self.settings.taper.size, size))
        integrators = self._integrators(self.bandwidths)
        for start in range(0, errors.size, _BLOCK):
            block = slice(start, start + _BLOCK)
            base = np.column_stack([np.ones(errors[block].size), x[:, block].T])
            for k, projection in enumerate(self._fit.projections):
                rows = x[:, block].copy(), places[:, block].copy()
                weights = np.hstack([integrators[k].row_weights(projection, *rows), base])
                loads[k] += weights.T @ base
                weights *= errors[block, None]
                spread[k] += weights.T @ weights
                binning.add_by_label(weights, patches[block], totals[k])
        return {"spread": spread, "loads": loads, "influence": totals}

    def _corrected(self, k: int, sums: Sums) -> tuple[Floats, Floats]:
        """Give a component less its bias, and the standard error of that (Theorem 3.2).

        The bias is estimated by smoothing the component once more.
        """
        count, windows, loads = self.settings.points, self._windows[k], sums["loads"][k]
        target = np.zeros((count, 1 + self.terms))
        target[:, 1 + k] = self.knots[k]
        through_trend = np.linalg.solve(loads[count:], (target - loads[:count]).T).T
        again = windows.smoother(self.bandwidths[k], 1).curve * windows.counts
        correct = binning.centring(windows.counts) @ (2 * np.eye(count) - again)
        by_row = correct @ np.hstack([np.eye(count), through_trend])
        by_beta = correct @ self._fit.smooths[:-1, k].T
        taper = self.settings.taper
        independent = (by_row @ sums["spread"][k] * by_row).sum(axis=1)
        dependent = taper.variances(sums["influence"][k] @ by_row.T)
        variance = np.maximum(independent, dependent / taper.retained(sums["patches"][:, -1]))
        variance += (by_beta @ self._covariance * by_beta).sum(axis=1)
        return correct @ self.curves[k], np.sqrt(np.abs(variance))

    def _linearity_tests(self, sums: Sums, inflation: float) -> list[tuple[float, float]]:
        # A bandwidth chosen from these residuals would make the test reject too often.
        usual = rule_of_thumb(self.settings.kernel, self.scales.n_obs)
        others, generator, found = np.minimum(self.bandwidths, usual), self.generator(), []
        taper, n_boot = self.settings.taper, self.settings.n_boot
        totals, retained = sums["binned"], taper.retained(sums["patches"][:, -1])
        for k, knots in enumerate(self.knots):
            mapped = null_residual_map(k, self._products[:-1, :-1], self._windows, others)
            form = self.settings.kernel((knots - knots[:, None]) / usual)
            independent = inflation * mapped @ sums["noise"] @ mapped.T
            dependent = inflation * taper.covariance(totals @ mapped.T) / retained
            tests = [
                kernel_test(mapped @ self._products[:-1, -1], covariance, form, n_boot, generator)
                for covariance in (independent, dependent)
            ]
            found.append(max(tests, key=lambda test: test[1]))  # the more cautious
        return found

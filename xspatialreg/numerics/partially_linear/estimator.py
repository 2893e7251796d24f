"""The partially linear fit of Gao, Lu and Tjøstheim (2006) to one sample, pass by pass.

The sample's terms are the nonlinear ones, X, and then the linear ones, Z. Marginal integration is
linear in the response, so Z and Y are smoothed together, as the *responses*, and beta is the least
squares fit of what that leaves of Y on what it leaves of Z.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.curves import binning
from xspatialreg.numerics.curves.base import LEAST_SLACK, CurveFit, Smoothing, unshrunk
from xspatialreg.numerics.curves.selection import BlockSearch, Modes
from xspatialreg.numerics.curves.windows import rule_of_thumb
from xspatialreg.numerics.moments import inverse_covariance, least_squares
from xspatialreg.numerics.partially_linear import integration
from xspatialreg.numerics.partially_linear.curvature import (
    kernel_test,
    null_residual_map,
    ratio_test,
)
from xspatialreg.numerics.robust import Taper, hotelling
from xspatialreg.numerics.sample import Pass, Sample, Scales, Sums, picked_terms
from xspatialreg.numerics.search import FOLDS
from xspatialreg.numerics.status import Status

CANDIDATES = 9

_PILOT_ROWS = 8192  # from which the anchors are made
_BLOCK = 2048  # rows whose weights at every knot are held at once


@dataclass(frozen=True)
class PartiallyLinearSettings(Smoothing):
    """The arguments of a partially linear fit."""

    nonlinear: int  # the number of such terms
    integration_bandwidths: tuple[float, ...] | None  # of each, where it is integrated out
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
        self._as_printed = isinstance(settings.dependence, Taper)  # with the paper's normal law

    @classmethod
    def passes(cls, search: bool) -> list[Pass]:
        """List the passes over the data."""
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
        x = picked_terms(sums)
        self._anchors = integration.anchors_of(x[: self.terms], self.settings.trim)
        self._windows = self.windows()
        self.fence(x)

    def all_moments(self, sample: Sample) -> Sums:
        """Sum the local moments at every candidate bandwidth, and the histograms of each fold."""
        return {
            "moments": self._moments(sample, np.outer(self.candidates, np.ones(self.terms))),
            "grams": self.fold_grams(
                sample, self._responses(sample), np.ones(sample.y.size), FOLDS
            ),
        }

    def try_all(self, sums: Sums) -> None:
        """Fit at every candidate bandwidth."""
        modes = Modes.of(self._windows, self.candidates, 1, corrected=False)
        self._excess, self._trials = BlockSearch(sums["grams"], modes).excess(), []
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
        """Take the best bandwidth, correcting leave-one-out errors for correlation."""
        self.settle(sums["scores"] / self.scales.n_obs + self._excess)

    def moments(self, sample: Sample) -> Sums:
        """Sum the local moments at the final bandwidths."""
        return {"moments": self._moments(sample, self.bandwidths[None])[0]}

    def solve(self, sums: Sums) -> None:
        """Find beta (2.11) and the components (2.13)."""
        self._fit = self._solution(self.bandwidths, sums["moments"])
        self.curves, self._bread = (
            self._fit.curves,
            inverse_covariance(self._fit.products[:-1, :-1]),
        )
        own = sum(max(projection.leverage.sum() - 1, 1.0) for projection in self._fit.projections)
        self.dof = 1 + self._fit.beta.size + own

    def residuals(self, sample: Sample) -> Sums:
        """Sum what the variances of beta, of the components and of the tests need."""
        places, responses = self.places(sample), self._responses(sample)
        left = responses - [binning.sum_curves(places, smooth) for smooth in self._fit.smooths]
        errors = left[-1] - self._fit.beta @ left[:-1]
        robust, patches = self.settings.dependence, sample.marks["patch"]
        leverage = (self._bread @ left[:-1] * left[:-1]).sum(axis=0)
        binned = partial(binning.sums_by_label, places, self.settings.points)
        linear = robust.totals(patches, responses * errors)[:, :-1]
        sums = {
            "squares": np.square(errors).sum(),
            "noise": self._gram(sample, responses[:-1], errors**2),
            "scores": robust.totals(patches, left * errors)[:, :-1],
            "leverage": np.bincount(patches, leverage, robust.size),
            "binned": np.hstack([binned(errors, patches, robust.size), linear]),
            "patch_counts": binned(np.ones(errors.size), patches, robust.size),
        }
        errors = unshrunk(errors, binning.sum_curves(places, self._leverage(self._fit)))
        return sums | self._influence(sample.x[: self.terms], places, errors, patches)

    def infer(self, sums: Sums) -> None:
        """Form the covariance of beta (Theorem 3.1), the intervals and the linearity tests."""
        n_obs, counts = self.scales.n_obs, sums["patch_counts"].reshape(-1, *self.knots.shape)
        self.variance = sums["squares"] / (n_obs - 1)
        if not np.isfinite(self._fit.beta).all():
            return
        inflation = n_obs / max(n_obs - self.dof, 1.0)  # residuals are smaller than errors
        of_beta = np.sqrt(inflation) * sums["scores"] @ self._bread
        self._set_intervals(sums, of_beta, counts)
        self._tests = np.array(self._linearity_tests(sums, counts[:, 0].sum(axis=1), inflation))
        if self._fit.beta.size:
            weights = counts[:, 0].sum(axis=1) if self._as_printed else sums["leverage"]
            self._spread = self.settings.dependence.joint(of_beta, weights, self._fit.beta.size)
            self.effective_n = float(self._spread.effective_n)

    def results(self) -> dict[str, Any]:
        """Give the fit in the data's units."""
        scales, p = self.scales, self.terms
        if not np.isfinite(self._fit.beta).all():
            return {"status": Status.DEGENERATE}
        units = scales.response_sd / scales.term_sd[p:]
        beta = units * self._fit.beta
        results = super().results()
        narrower = self.settings.integration_bandwidths
        results |= {
            "intercept": scales.response_mean - beta @ scales.term_mean[p:],
            "integration_bandwidth": results["bandwidth"] if narrower is None else narrower,
            "linearity_statistic": self._tests[:, 0],
            "linearity_p_value": self._tests[:, 1],
        }
        return results | self._coefficients(beta, units) if beta.size else results

    def _coefficients(self, beta: Floats, units: Floats) -> dict[str, Any]:
        """Give beta's intervals and tests (Corollary 3.1)."""
        covariance = self._spread.variance * np.outer(units, units)
        dof = np.inf if self._as_printed else self._spread.dof
        spread = self._spread._replace(variance=covariance, dof=np.asarray(dof))
        se, gap = np.sqrt(np.diagonal(covariance)), beta - self.settings.beta_null
        margin = spread._replace(variance=se**2).half_width(self.settings.level)
        wald, wald_p_value = hotelling(gap, spread)
        return {
            "beta": beta,
            "beta_se": se,
            "beta_lower": beta - margin,
            "beta_upper": beta + margin,
            "beta_covariance": covariance,
            "beta_freedom": dof,
            "p_value": 2 * special.stdtr(dof, -np.abs(gap) / se),
            "wald_statistic": wald,
            "wald_p_value": wald_p_value,
        }

    def _leverage(self, solution: _Solution) -> Floats:
        """Give the mean leverage of the rows at each ``(term, knot)``."""
        summed = np.array([projection.leverage for projection in solution.projections])
        return summed / np.maximum(self.counts, 1e-9)

    def _responses(self, sample: Sample) -> Floats:
        return np.vstack([sample.x[self.terms :], sample.y])

    def _gram(self, sample: Sample, extra: Floats, weights: Floats) -> Floats:
        return binning.gram(self.places(sample), self.settings.points, extra, weights)

    def _integrators(self, bandwidths: Floats) -> list[integration.Integrator]:
        given, integrators = self.settings.integration_bandwidths, []
        others = bandwidths if given is None else given / self._sd
        for k in range(self.terms):
            own = np.where(np.arange(self.terms) == k, bandwidths, others)
            integrators.append(
                integration.Integrator(k, self._anchors, self._windows[k], own, self._bend)
            )
        return integrators

    def _moments(self, sample: Sample, bandwidths: Floats) -> Floats:
        x, places = sample.x[: self.terms], self.places(sample)
        responses = self._responses(sample) - np.einsum("ks,kr->sr", self._trend, x)
        return np.array(
            [
                [integrator.moments(x, places, responses) for integrator in self._integrators(h)]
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
        """Sum what the intervals need of the rows' weights at each knot, then 1 and the terms."""
        size = self.settings.points + 1 + self.terms
        spread = np.zeros((self.terms, size, size))
        loads = np.zeros((self.terms, size, 1 + self.terms))
        totals = np.zeros((self.terms, self.settings.dependence.size, size))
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

    def _set_intervals(self, sums: Sums, of_beta: Floats, counts: Floats) -> None:
        """Centre intervals on the components less their bias (Theorem 3.2).

        The bias is estimated by smoothing each component once more.
        """
        smooth = self._windows.curve(self.bandwidths, 1)
        again = smooth * self.counts[:, None]
        correct = binning.centred(2 * np.eye(self.settings.points) - again, self.counts)
        by_row = np.array([correct[k] @ self._with_trend(k, sums) for k in range(self.terms)])
        by_beta = correct @ self._fit.smooths[:-1].transpose(1, 2, 0)
        totals = (sums["influence"] @ by_row.swapaxes(1, 2)).swapaxes(0, 1)
        totals -= np.tensordot(of_beta, by_beta, (1, 2))
        weights = np.einsum("pkg,kag->pka", counts, np.square(correct @ smooth))
        dependent = self.dependent_margin(totals, weights, counts[:, 0].sum(axis=1))
        independent = np.sqrt(np.abs((by_row @ sums["spread"] * by_row).sum(axis=2)))
        centre = (correct @ self.curves[..., None])[..., 0]
        self.set_intervals(centre, np.maximum(self.quantile * independent, dependent))

    def _with_trend(self, k: int, sums: Sums) -> Floats:
        """Map a row's weights in `_influence` to those in component `k`, with its linear trend."""
        count, loads = self.settings.points, sums["loads"][k]
        target = np.zeros((count, 1 + self.terms))
        target[:, 1 + k] = self.knots[k]
        through_trend = np.linalg.solve(loads[count:], (target - loads[:count]).T).T
        return np.hstack([np.eye(count), through_trend])

    def _linearity_tests(
        self, sums: Sums, rows: Floats, inflation: float
    ) -> list[tuple[float, float]]:
        # A bandwidth chosen from these residuals would make the test reject too often.
        usual = rule_of_thumb(self.settings.kernel, self.scales.n_obs)
        others, generator, outcomes = np.minimum(self.bandwidths, usual), self.generator(), []
        for k, knots in enumerate(self.knots):
            mapped = null_residual_map(k, self._products[:-1, :-1], self._windows, others)
            binned = mapped @ self._products[:-1, -1]
            form = self.settings.kernel((knots - knots[:, None]) / usual)
            noise = inflation * mapped @ sums["noise"] @ mapped.T
            totals = np.sqrt(inflation) * sums["binned"] @ mapped.T
            tests = [
                kernel_test(binned, noise, form, self.settings.n_boot, generator),
                ratio_test(binned, self.settings.dependence.joint(totals, rows), form),
            ]
            outcomes.append(max(tests, key=lambda test: test[1]))  # the more cautious
        return outcomes

"""Fit one site, given what its regions decided, and forecast at it."""

from typing import NamedTuple

import numpy as np

from xspatialreg.numerics import spread
from xspatialreg.numerics.auto_avcm import features, ridges, varying
from xspatialreg.numerics.auto_avcm.region import Problem
from xspatialreg.numerics.auto_avcm.sample import rows_of
from xspatialreg.numerics.auto_avcm.stencil import Neighbourhood, Shape, Terms
from xspatialreg.numerics.compiled import Floats

_LONE_PENALTY = 3.0  # of a site whose regions sampled no site with data


class Prior(NamedTuple):
    """What regions pass on to their sites. The first axis is the region, until it is `blended`."""

    pooled: Floats
    site_penalty: Floats
    spread_slope: Floats
    error_quantile: Floats

    def blended(self, weights: Floats) -> "Prior":
        """Average the regions that have results, by weights that add up to one, or to zero."""
        if not weights.any():
            leads = self.site_penalty.shape[1]
            table = np.tile(spread.normal_table(), (leads, 1))
            pooled, slope = (np.zeros(each.shape[1:]) for each in (self.pooled, self.spread_slope))
            return Prior(pooled, np.full(leads, _LONE_PENALTY), slope, table)
        used = weights > 0
        # A penalty is one over a variance, and may be infinite.
        parts = self._replace(site_penalty=1 / self.site_penalty)
        mean = Prior(*((each[used].T @ weights[used]).T for each in parts))
        return mean._replace(site_penalty=1 / mean.site_penalty)


class Site(NamedTuple):
    """One site's results. Coefficients apply to terms over `scale`, and give the same units."""

    coefficient: Floats  # (lead, term)
    scale: Floats  # (variable)
    damping: Floats  # (lead)
    spread_level: Floats  # (lead)
    spread_slope: Floats  # (lead, feature)
    error_quantile: Floats  # (lead, score)
    residual_variance: float  # of the linear part at lead 1, in the response's units


def fit_site(
    around: Neighbourhood, site: int, problem: Problem, shape: Shape, prior: Prior, seasons: Floats
) -> Site:
    """Fit a site's departure from its regions, and the level of its errors."""
    terms = problem.terms
    x, y, scales = rows_of(around, site, shape.stride, problem.steps)
    coefficient = ridges.fit_site(
        x, y, terms, terms.within(shape), prior.pooled, prior.site_penalty
    )
    errors = y - coefficient.astype(x.dtype) @ x
    table = features.spread_features(x, terms, seasons)
    level = spread.log_level(table, prior.spread_slope.astype(x.dtype), errors)
    damping = np.nan_to_num(y) @ x[0] / np.maximum(~np.isnan(y) @ x[0] ** 2, 1e-30)
    variance = float(np.nanmean(errors[0] ** 2)) * scales[0] ** 2
    return Site(coefficient, scales, damping, level, *prior[2:], variance)


class Curves(NamedTuple):
    """The varying coefficients of all regions, which are the first axis."""

    pattern: Floats
    pattern_context: Floats
    pattern_centre: Floats
    curve: Floats

    def at(self, x: Floats, context: Floats, weights: Floats) -> Floats:
        """Blend the regions' ``(lead, origin)`` corrections to a site's linear forecast."""
        found = np.zeros((self.curve.shape[1], x.shape[1]))
        for k in np.flatnonzero(weights > 0):
            if self.curve[k].any():
                components = self.pattern[k] @ x + self.pattern_context[k] @ context
                components -= self.pattern_centre[k][:, None]
                found += weights[k] * varying.evaluate(components, self.curve[k])
        return found


def widths(x: Floats, terms: Terms, seasons: Floats, level: Floats, slope: Floats) -> Floats:
    """Give the ``(lead, origin)`` widths of a site's errors, over its scale."""
    return np.asarray(np.exp(level[:, None] + slope @ features.spread_features(x, terms, seasons)))

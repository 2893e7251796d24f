"""The rivals of a guided forecast: the raw guidance, and least squares on it at each site."""

from collections.abc import Sequence

import numpy as np

from xspatialreg.forecasting.guidance.tables import interpolated
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.problem import TARGET, Problem, basis_at
from xspatialreg.forecasting.rows import FeatureRows, Read
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.support import Support

_RIDGE = 1e-4  # per row, on standardised columns: harmonics are collinear within one season


def reads(inputs: Inputs, guides: Sequence[str], steps: int) -> dict[str, Read]:
    """Say what `raw_guidance` reads."""
    return {f"{name} raw": inputs.guides[name].at_site("raw", (1, steps)) for name in guides}


def raw_guidance(rows: FeatureRows, guides: Sequence[str], lead: int) -> Floats:
    """Give ``(site, variable, origin)``: the ensembles' means at the sites."""
    parts = [interpolated(rows, f"{name} raw", rows.origins + lead, lead) for name in guides]
    return np.concatenate(parts, axis=1)


def predictors(rows: FeatureRows, guides: Sequence[str], lead: int) -> Floats:
    """Give ``(site, column, origin)``: the cycle's harmonics, and then the raw guidance."""
    basis = basis_at(rows, lead)
    harmonics = np.broadcast_to(basis, (rows.sites.size, *basis.shape))
    return np.concatenate([harmonics, raw_guidance(rows, guides, lead)], axis=1)


def fit_least_squares(
    problem: Problem, rows: FeatureRows, cycle: Floats, support: Support
) -> Floats:
    """Regress each site on its `predictors`, for ``(site, lead, column)`` coefficients."""
    used = np.column_stack([cycle != 0, np.ones((len(cycle), len(problem.guides)), bool)])
    coefficients = []
    for lead in problem.leads:
        x = predictors(rows, problem.guides, lead)
        y = support.restored(
            rows.read(TARGET, rows.origins + lead)[:, 0] + cycle @ basis_at(rows, lead)
        )
        known = np.isfinite(x.sum(axis=1) + y)[:, None]
        count, x, y = known.sum(axis=2), np.where(known, x, 0), np.where(known, y[:, None], 0)
        mean, level = x.sum(axis=2) / count, y.sum(axis=2) / count
        x = np.nan_to_num((x - mean[..., None]) * known * used[..., None])
        x *= np.abs(x).max(axis=2, keepdims=True) > 1e-9 * np.abs(mean[..., None])  # not a constant
        gram = x @ x.mT
        ridge = _RIDGE * np.diagonal(gram, 0, 1, 2)
        slopes = np.linalg.solve(
            gram + np.where(ridge > 0, ridge, 1)[..., None] * np.eye(x.shape[1]), x @ y.mT
        )[..., 0]
        slopes[:, 0] = level[:, 0] - (slopes * mean)[:, 1:].sum(axis=1)
        coefficients.append(slopes)
    return np.stack(coefficients, axis=1)
